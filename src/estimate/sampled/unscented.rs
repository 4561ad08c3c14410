//! The unscented Kalman filter, on P or on its Cholesky factor. The points are drawn afresh for
//! the update.

use std::borrow::Cow;

use nalgebra::{DMatrix, DVector, Dyn};

use super::functions::{Functions, Part};
use super::joint::{Joint, eliminate, row_norm};
use super::round_off::{Innovation, RoundOff};
use super::sampler::{Halt, Sampler, Spread};
use super::transform::Transform;
use crate::error::{Cause, Error};
use crate::estimate::checkpoint::Checkpoint;
use crate::estimate::links::Square;
use crate::estimate::{Ensemble, Likelihood};
use crate::form::Score;
use crate::linalg::Matrix;
use crate::scalar::{DoubleDouble as Wide, InStage, Number, Real, Stage, input_epsilon};
use crate::tape::wrapped;

#[derive(Clone)]
pub struct Unscented<T: Real> {
    pub is_factored: bool,
    pub mean: Vec<T>,
    /// The Cholesky factor of P, or P.
    pub kept: Joint<T>,
    /// That factor, for a filter that keeps P.
    pub root: Square<T>,
    /// The variances that the round-off in P is relative to.
    scales: Vec<f64>,
    pub motion: Transform<T>,
    /// Whether the last row began with a prediction.
    pub has_moved: bool,
    pub sensor: Transform<T>,
    /// The Cholesky factor of the covariance of (y, x), with zeros for a y that is not used. The
    /// covariance version stops after the observations, which leaves P − K S Kᵀ below them.
    joint: Joint<T>,
    /// For each observation that is used: its innovation given those before it, and the deviation
    /// of that.
    pub innovations: Vec<Option<(T, T)>>,
    /// For each observation, the largest deviation that its innovation has had.
    largest: Vec<f64>,
    /// From the first row on that may have an exact observation.
    round_off: Option<RoundOff>,
}

/// The innovations of a row that may have exact observations, as round-off sees them.
struct Scrutiny {
    x: DVector<f64>,
    h: DMatrix<f64>,
    /// Each with its observation.
    informative: Vec<(usize, Innovation)>,
    redundant: Vec<(Innovation, f64)>,
}

fn in_f64<T: Real>(values: &[T]) -> DVector<f64> {
    DVector::from_iterator(values.len(), values.iter().map(|value| value.to_f64()))
}

impl<T: Real> Unscented<T> {
    pub fn new(mean: DVector<T>, factor: &DMatrix<T>, m: usize, is_factored: bool) -> Self {
        let n = mean.len();
        let mut filter = Self {
            is_factored,
            mean: mean.as_slice().to_vec(),
            kept: Joint::new(n),
            root: Matrix::zeros(Dyn(n), Dyn(n)),
            scales: vec![0.0; n],
            motion: Transform::new(n, n),
            has_moved: false,
            sensor: Transform::new(m, n),
            joint: Joint::new(m + n),
            innovations: vec![None; m],
            largest: vec![0.0; m],
            round_off: None,
        };
        filter.keep(factor);
        filter
    }

    /// P ← C Cᵀ.
    fn keep(&mut self, c: &DMatrix<T>) {
        self.kept.set((c.ncols(), |i, j| c[(i, j)]), self.is_factored);
        self.note_scales();
    }

    fn note_scales(&mut self) {
        self.scales
            .iter_mut()
            .zip(self.kept.result.diagonal())
            .for_each(|(scale, p)| *scale = p.to_f64());
    }

    /// A pivot of P that is no greater than this is round-off.
    pub fn floor(&self, state: usize) -> f64 {
        2.0 * self.mean.len() as f64 * T::epsilon() * self.scales[state]
    }

    /// Sets `root`, if it keeps P.
    pub fn factorise(&mut self) -> Result<(), Cause> {
        if self.is_factored {
            return Ok(());
        }
        self.root.entries_mut().copy_from_slice(self.kept.result.entries());
        for j in 0..self.mean.len() {
            let floor = self.floor(j);
            if self.root[(j, j)].to_f64() < -8.0 * floor {
                return Err(Cause::IndefiniteCovariance);
            }
            eliminate(&mut self.root, j, floor);
        }
        Ok(())
    }

    fn transform(&mut self, functions: &mut Functions<T>, part: Part) -> Result<(), Halt> {
        self.factorise()?;
        let l = if self.is_factored { &self.kept.result } else { &self.root };
        let transform = if part == Part::Motion { &mut self.motion } else { &mut self.sensor };
        Ok(transform.run((functions, part), &self.mean, l)?)
    }

    fn factor_joint(&mut self) {
        let (deviations, m) = (&self.sensor.joint, self.innovations.len());
        let entry = |i: usize, j| {
            if i >= m || self.innovations[i].is_some() { deviations[(i, j)] } else { T::ZERO }
        };
        self.joint.set((deviations.ncols(), entry), self.is_factored);
        (0..m)
            .filter(|_| !self.is_factored)
            .for_each(|j| eliminate(&mut self.joint.result, j, 0.0));
    }

    /// The innovations before observation i that are used, each over its deviation.
    pub fn whitened(&self, i: usize) -> impl Iterator<Item = (usize, T)> {
        let used = self.innovations[..i].iter().enumerate();
        used.filter_map(|(k, one)| one.map(|(e, deviation)| (k, e / deviation)))
    }

    /// Whether observation i, with this `innovation`, is an exact one of what is known exactly. It
    /// then says nothing, if it agrees.
    fn is_redundant(
        &self,
        functions: &Functions<T>,
        (i, innovation): (usize, T),
        scrutiny: &mut Scrutiny,
    ) -> bool {
        let (joint, mut slopes) = (&self.joint.result, scrutiny.h.row(i).transpose());
        let terms = slopes.abs().dot(&scrutiny.x.abs()) + self.sensor.mean[i].to_f64().abs();
        // Sigma points differ by no less than the round-off in these terms.
        let (mut points, mut size) = (terms, functions.y[i].to_f64().abs());
        for (k, earlier) in &scrutiny.informative {
            let share = joint[(i, *k)].to_f64() / joint[(*k, *k)].to_f64();
            slopes -= &earlier.slopes * share;
            points += share.abs() * earlier.points;
            size += share.abs() * earlier.terms;
        }
        let innovation =
            Innovation { value: innovation.to_f64(), slopes, terms: terms + size, points };
        let resolution = if self.is_factored { T::epsilon() } else { Number::sqrt(T::epsilon()) };
        let (deviation, floor) = (joint[(i, i)].to_f64(), 4.0 * resolution * self.largest[i]);
        let used = Vec::from_iter(scrutiny.informative.iter().map(|(k, _)| *k).chain([i]));
        let is_redundant =
            deviation <= floor + 2.0 * input_epsilon::<T>() * points && is_exact(functions, &used);
        match is_redundant {
            true => scrutiny.redundant.push((innovation, 100.0 * floor + 8.0 * deviation)),
            false => scrutiny.informative.push((i, innovation)),
        }
        is_redundant
    }
}

/// Whether the last of the observations `used` may have no noise that the others do not share.
fn is_exact<T: Real>(functions: &Functions<T>, used: &[usize]) -> bool {
    functions.sensor.added.as_ref().is_none_or(|noise| {
        let (j, mut joint) = (used.len() - 1, Joint::new(used.len()));
        joint.set((noise.ncols(), |i, k| noise[(used[i], k)]), true);
        joint.result[(j, j)].to_f64().abs() <= 4.0 * T::epsilon() * row_norm(&joint.result, j)
    })
}

impl<T: Real> Sampler<T> for Unscented<T> {
    fn predict(&mut self, functions: &mut Functions<T>, moves: bool) -> Result<(), Halt> {
        if self.round_off.is_none() && functions.may_be_exact() {
            self.round_off =
                Some(RoundOff::new(input_epsilon::<T>(), &in_f64(&self.mean), functions.row.k));
        }
        self.has_moved = moves;
        self.innovations.fill(None);
        if moves {
            self.transform(functions, Part::Motion)?;
            let deviations = &self.motion.joint;
            self.kept.set((deviations.ncols(), |i, j| deviations[(i, j)]), self.is_factored);
            self.note_scales();
            if let Some(round_off) = &mut self.round_off {
                let (n, f) = (self.mean.len(), functions.slopes(Part::Motion, &self.mean));
                let f = f.unwrap_or_else(|_| DMatrix::identity(n, n));
                round_off.predict(&f, &in_f64(&self.mean), &in_f64(&self.motion.mean));
            }
            self.mean.copy_from_slice(&self.motion.mean);
        }
        self.transform(functions, Part::Sensor)
    }

    fn update(&mut self, functions: &mut Functions<T>) -> Result<Likelihood, Halt> {
        let (m, n) = (self.innovations.len(), self.mean.len());
        if functions.y.iter().all(|y| y.is_nan()) {
            return Ok(Likelihood::default());
        }
        let mut scrutiny = self.round_off.is_some().then(|| {
            // Without a derivative, only the size of an observation tells of its round-off.
            let h =
                functions.slopes(Part::Sensor, &self.mean).unwrap_or_else(|_| DMatrix::zeros(m, n));
            Scrutiny { x: in_f64(&self.mean), h, informative: Vec::new(), redundant: Vec::new() }
        });
        let (y, angles) = (&functions.y, functions.angles(Part::Sensor).places());
        self.innovations
            .iter_mut()
            .zip(y)
            .for_each(|(one, y)| *one = (!y.is_nan()).then_some((T::ZERO, T::ONE)));
        self.factor_joint();
        for i in (0..m).filter(|&i| !y[i].is_nan()) {
            let (stage, joint) = (InStage::<T>::enter(Stage::Mean), &self.joint.result);
            let e = y[i] - self.sensor.mean[i];
            let e = if angles.contains(&i) { wrapped(e) } else { e };
            let (e, deviation) =
                (self.whitened(i).fold(e, |e, (k, z)| e - joint[(i, k)] * z), joint[(i, i)]);
            drop(stage);
            self.largest[i] = self.largest[i].max(row_norm(&self.sensor.joint, i));
            if scrutiny
                .as_mut()
                .is_some_and(|scrutiny| self.is_redundant(functions, (i, e), scrutiny))
            {
                self.innovations[i] = None;
                self.factor_joint();
            } else if deviation == T::ZERO {
                return Err(Cause::SingularInnovation.into());
            } else {
                self.innovations[i] = Some((e, deviation));
            }
        }
        let (used, joint) = (self.innovations.iter().flatten().count(), &self.joint.result);
        let _stage = InStage::<T>::enter(Stage::Mean);
        if used > 0 {
            for i in 0..n {
                let change =
                    self.whitened(m).fold(T::ZERO, |sum, (k, z)| sum + joint[(m + i, k)] * z);
                self.mean[i] += change;
            }
            self.kept.result.fill_with(|i, j| joint[(m + i, m + j)]);
        }
        if let Some((round_off, Scrutiny { x, informative, redundant, .. })) =
            self.round_off.as_mut().zip(scrutiny)
        {
            let gain =
                |k| DVector::from_fn(n, |i, _| joint[(m + i, k)].to_f64() / joint[(k, k)].to_f64());
            let informative: Vec<_> =
                informative.into_iter().map(|(k, one)| (one, gain(k))).collect();
            let correction = round_off.update(&x, &informative, &redundant)?;
            self.mean
                .iter_mut()
                .zip(&correction)
                .for_each(|(x, &change)| *x += T::from_f64(change));
        }
        functions.model.state_angles().wrap(&mut self.mean);
        let innovations =
            self.innovations.iter().flatten().map(|&(e, deviation)| (e, deviation * deviation));
        Ok(if used > 0 {
            Likelihood::new(Score::of_independent(innovations), used)
        } else {
            Likelihood::default()
        })
    }

    fn move_to(&mut self, mean: &[T]) {
        self.mean.copy_from_slice(mean);
    }

    fn mean(&self) -> Cow<'_, [T]> {
        Cow::Borrowed(&self.mean)
    }

    fn state(&self) -> Spread<'_, T> {
        let columns = self.is_factored.then_some(self.mean.len());
        Spread { mean: self.mean(), matrix: Cow::Borrowed(&self.kept.result), columns }
    }

    fn observations(&self) -> Spread<'_, T> {
        let (mean, matrix) = (Cow::Borrowed(&*self.sensor.mean), Cow::Borrowed(&self.sensor.joint));
        Spread { mean, matrix, columns: Some(self.sensor.points()) }
    }

    fn ensemble(&self) -> Option<Ensemble<Wide>> {
        None
    }

    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        self.keep(&checkpoint.factor()?);
        self.mean.iter_mut().zip(&checkpoint.mean).for_each(|(x, &wide)| *x = T::from_wide(wide));
        self.round_off = None;
        Ok(())
    }
}
