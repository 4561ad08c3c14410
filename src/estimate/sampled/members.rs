//! An [`Ensemble`] driven by a model.

use std::borrow::Cow;

use nalgebra::{DMatrix, DVector, Dyn};

use super::functions::{Functions, Part};
use super::sampler::{Halt, Sampler, Spread};
use super::winding::{Ray, Winding};
use crate::error::{Error, Result};
use crate::estimate::checkpoint::Checkpoint;
use crate::estimate::{Analysis, Ensemble, Likelihood, Localisation};
use crate::form::{Changed, Decorrelated};
use crate::linalg::Matrix;
use crate::model::EnsembleOptions;
use crate::scalar::simd::PORTABLE;
use crate::scalar::{DoubleDouble as Wide, Real};
use crate::tape::wrapped;

#[derive(Clone)]
pub struct Members<T: Real> {
    pub ensemble: Ensemble<T>,
    options: EnsembleOptions,
    /// Each member's predicted observations, in its row.
    expected: DMatrix<T>,
}

impl<T: Real> Members<T> {
    pub fn new(
        (mean, factor): (DVector<T>, &DMatrix<T>),
        observations: usize,
        analysis: Analysis,
        options: EnsembleOptions,
    ) -> Result<Self> {
        if !(options.inflation >= 1.0 && options.inflation.is_finite()) {
            return Err(Error::Input(format!(
                "the inflation must be at least 1, not {}",
                options.inflation
            )));
        }
        let mut ensemble =
            Ensemble::new((mean.len(), options.members), analysis, options.seed, |_, _| T::ZERO)?;
        for member in 0..options.members {
            let x = &mean + draw(&mut ensemble, factor);
            ensemble.members.row_mut(member).tr_copy_from(&x);
        }
        Ok(Self { ensemble, options, expected: DMatrix::zeros(options.members, observations) })
    }

    /// Each member through f or h. Noise that is added to the observations is left to the update.
    fn through(&mut self, functions: &mut Functions<T>, part: Part) -> Result<DMatrix<T>> {
        let width = if part == Part::Motion {
            self.ensemble.members.ncols()
        } else {
            self.expected.ncols()
        };
        let mut results = DMatrix::zeros(self.options.members, width);
        // Angles are kept beside those of the mean, so that plain averages are right.
        let (angles, mut winding) = (functions.angles(part).clone(), Winding::default());
        let mean = (!angles.places().is_empty()).then(|| self.ensemble.mean());
        let mut centre = mean.as_ref().and_then(|x| functions.at(part, x.as_slice(), &[]).ok());
        for (member, mut row) in results.row_iter_mut().enumerate() {
            let source = functions.noise(part);
            let noise = match part == Part::Motion || source.added.is_none() {
                true => draw(&mut self.ensemble, &source.factor),
                false => DVector::zeros(0),
            };
            let x = self.ensemble.members.row(member).transpose();
            let mut result = functions.at(part, x.as_slice(), noise.as_slice())?;
            if let Some(mean) = &mean {
                let centre = &*centre.get_or_insert_with(|| result.clone());
                let (step, mut change) = (x - mean, &result - centre);
                let ray =
                    Ray { x: mean.as_slice(), step: step.as_slice(), noise: noise.as_slice() };
                winding.unwind((functions, part), &ray, centre.as_slice(), change.as_mut_slice());
                angles.places().iter().for_each(|&i| result[i] = wrapped(centre[i]) + change[i]);
            }
            row.tr_copy_from(&result);
        }
        Ok(results)
    }

    fn spread(&self, values: &DMatrix<T>) -> Spread<'_, T> {
        let (mean, scale) =
            (self.ensemble.means_of(values), T::from_f64(values.nrows() as f64 - 1.0).sqrt());
        let matrix = Matrix::from_fn(Dyn(values.ncols()), Dyn(values.nrows()), |i, member| {
            (values[(member, i)] - mean[i]) / scale
        });
        Spread {
            mean: mean.as_slice().to_vec().into(),
            matrix: Cow::Owned(matrix),
            columns: Some(values.nrows()),
        }
    }
}

fn draw<T: Real>(ensemble: &mut Ensemble<T>, factor: &DMatrix<T>) -> DVector<T> {
    factor * DVector::from_fn(factor.ncols(), |_, _| ensemble.normal())
}

impl<T: Real> Sampler<T> for Members<T> {
    fn predict(&mut self, functions: &mut Functions<T>, moves: bool) -> Result<(), Halt> {
        if moves {
            self.ensemble.members = self.through(functions, Part::Motion)?;
            if self.options.inflation > 1.0 {
                self.ensemble.inflate(T::from_f64(self.options.inflation));
            }
        }
        self.expected = self.through(functions, Part::Sensor)?;
        Ok(())
    }

    fn update(&mut self, functions: &mut Functions<T>) -> Result<Likelihood, Halt> {
        let (mut y, means) = (functions.y.clone(), self.ensemble.means_of(&self.expected));
        for &i in functions.model.observation_angles().places() {
            y[i] = means[i] + wrapped(y[i] - means[i]);
        }
        let used: Vec<_> = (0..y.len()).filter(|&i| !y[i].is_nan()).collect();
        if used.is_empty() {
            return Ok(Likelihood::default());
        }
        // Each member's observations are decorrelated as the columns of an H would be.
        let (m, count) = (Dyn(used.len()), Dyn(self.options.members));
        let noise = functions.sensor.added.as_ref().map(|factor| factor.select_rows(&used));
        let r = noise.map(|factor| &factor * factor.transpose());
        let r = Matrix::from_fn(m, m, |i, j| r.as_ref().map_or(T::ZERO, |r| r[(i, j)]));
        let (mut sensor, mut y) =
            (Decorrelated::new(m, count), Vec::from_iter(used.iter().map(|&i| y[i])));
        sensor.prepare(
            &Matrix::from_fn(m, count, |i, member| self.expected[(member, used[i])]),
            &r,
            Changed::SENSOR,
        );
        sensor.transform(PORTABLE, &mut y);

        let localise = |radius| {
            let (mean, n) = (self.ensemble.mean(), self.ensemble.members.ncols());
            let nearest = functions.nearest_states(mean.as_slice())?;
            let observations: Vec<_> =
                sensor.root.order.iter().map(|&i| nearest[used[i]] as f64).collect();
            Localisation::new(
                &Vec::from_iter((0..n).map(|i| i as f64)),
                &observations,
                n as f64,
                radius,
            )
        };
        let localisation = self.options.localisation.map(localise).transpose()?;
        let expected = DMatrix::from_fn(count.0, m.0, |member, i| sensor.h[(i, member)]);
        Ok(self.ensemble.assimilate(expected, &y, sensor.variances(), localisation.as_ref())?)
    }

    fn move_to(&mut self, mean: &[T]) {
        let shift =
            DVector::from_column_slice(mean) - self.ensemble.means_of(&self.ensemble.members);
        self.ensemble.predict(|member| member.iter_mut().zip(&shift).for_each(|(x, &by)| *x += by));
    }

    fn mean(&self) -> Cow<'_, [T]> {
        self.ensemble.means_of(&self.ensemble.members).as_slice().to_vec().into()
    }

    fn state(&self) -> Spread<'_, T> {
        self.spread(&self.ensemble.members)
    }

    fn observations(&self) -> Spread<'_, T> {
        self.spread(&self.expected)
    }

    fn ensemble(&self) -> Option<Ensemble<Wide>> {
        Some(Ensemble::copy(&self.ensemble, false))
    }

    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let other = checkpoint.ensemble.as_ref().expect("one model has one method");
        self.ensemble = Ensemble::copy(other, self.ensemble.is_reversed);
        Ok(())
    }
}
