//! A model's matrices, row by row, rounded to a filter's precision.

use nalgebra::{DMatrix, Dyn};

use super::extended::Linearisation;
use crate::error::{Error, Result};
use crate::estimate::any_form::DynSettings;
use crate::estimate::rounding::{Rounding, scaled_noise};
use crate::filter::Settings;
use crate::form::Prior;
use crate::linalg::Root;
use crate::model::{Angles, Dynamics, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Elementary, Precision, Real};

/// Evaluates in `f64`, or in double-double where that is the working precision.
#[derive(Clone)]
enum Evaluation {
    Narrow(Source<f64>),
    Wide(Source<Wide>),
}

#[derive(Clone)]
struct Source<E> {
    dynamics: Dynamics<E>,
    angles: [Angles; 2],
    /// x(k−1|k−1), x(k|k−1), and the observations expected of that.
    points: [Vec<E>; 3],
}

impl<E: Elementary> Source<E> {
    fn new(model: &Model) -> Result<Self> {
        let (n, m) = (model.state_count(), model.observation_count());
        Ok(Self {
            dynamics: Dynamics::new(model)?,
            angles: [model.state_angles().clone(), model.observation_angles().clone()],
            points: [n, n, m].map(|length| vec![E::ZERO; length]),
        })
    }

    /// Linearises f at `mean` and h at the prediction, and turns `y` into the innovation.
    fn linearise<T: Real>(
        &mut self,
        (mean, at): Extended<'_, T>,
        (row, predicts): (&Row, bool),
        y: &mut [T],
    ) -> Result<()> {
        let ([before, predicted, expected], [of_states, of_observations]) =
            (&mut self.points, &self.angles);
        before.iter_mut().zip(mean).for_each(|(to, x)| *to = E::from_wide(x.to_wide()));
        match predicts {
            true => self.dynamics.linearise_motion(before, row, predicted)?,
            false => predicted.copy_from_slice(before),
        }
        of_states.wrap(predicted);
        for (about, x) in at.about.iter_mut().zip(predicted.iter_mut()) {
            *about = T::from_wide(x.to_wide());
            *x = E::from_wide(about.to_wide());
            if !about.is_finite() {
                return Err(Error::NotFinite { matrix: "the predicted state", row: 0, column: 0 });
            }
        }
        self.dynamics.linearise_sensor(predicted, row, expected)?;
        of_observations.wrap(expected);
        for ((y, kept), h) in y.iter_mut().zip(&mut at.expected).zip(expected.iter()) {
            let rounded = T::from_wide(h.to_wide());
            // A NaN would pass for a missing value.
            *y = if rounded.is_finite() || y.is_nan() {
                *y - rounded
            } else {
                T::from_f64(f64::INFINITY)
            };
            *kept = h.to_f64();
        }
        of_observations.wrap(y);
        Ok(())
    }
}

/// For a nonlinear model: the estimate, and where to note its linearisation.
pub(super) type Extended<'a, T> = (&'a [T], &'a mut Linearisation<T>);

#[derive(Clone)]
pub(crate) struct RoundedModel<T: Real> {
    evaluation: Evaluation,
    target: Target<T>,
}

#[derive(Clone)]
struct Target<T: Real> {
    noise_root: Root<T, Dyn>,
    y: Vec<T>,
    rounding: Rounding,
    /// What an adaptive filter multiplies the deviations of w and v by. Otherwise empty.
    scales: Vec<f64>,
}

impl<T: Real> Target<T> {
    fn start<E: Elementary + Real>(
        &mut self,
        from: &Dynamics<E>,
    ) -> Result<(DynSettings<T>, Prior<T, Dyn>)> {
        let ((m, n), round) = (from.h().shape(), self.rounding);
        let mut settings = Settings::new(Dyn(n), Dyn(m));
        settings.set_transition(&round.matrix(from.f()))?;
        self.set_noise(from, from.linear.q(), &mut settings)?;
        settings.set_observation(&round.matrix(from.h()))?;
        settings.set_observation_noise(&round.covariance(from.r()))?;
        settings.apply_mask();
        let (x0, p0) = from.linear.prior();
        let prior = Prior::new(Dyn(n), &|i| round.entry(x0[i]), &round.covariance(p0))?;
        Ok((settings, prior))
    }

    fn set_noise<E: Elementary + Real>(
        &mut self,
        from: &Dynamics<E>,
        q: &DMatrix<E>,
        settings: &mut DynSettings<T>,
    ) -> Result<()> {
        let round = self.rounding;
        match from.g() {
            Some(g) => settings.set_shaped_process_noise(
                &round.matrix(g),
                &round.covariance(q),
                &mut self.noise_root,
            ),
            None => settings.set_process_noise(&round.covariance(q)),
        }
    }

    #[inline]
    fn advance<E: Elementary + Real>(
        &mut self,
        source: &mut Source<E>,
        row: &Row,
        settings: &mut DynSettings<T>,
        extended: Option<Extended<'_, T>>,
    ) -> Result<bool> {
        let (changes, round) = (source.dynamics.advance(row)?, self.rounding);
        for (y, &value) in self.y.iter_mut().zip(&row.observations) {
            *y = round.number(value);
        }
        if let Some(extended) = extended {
            source.linearise(extended, (row, changes.predicts), &mut self.y)?;
        } else {
            let linear = &source.dynamics.linear;
            let (drift, offset) = (linear.drift().as_slice(), linear.d().as_slice());
            settings.set_drift(|i| round.entry(drift[i]))?;
            settings.set_offset(|i| round.entry(offset[i]))?;
        }
        let from = &source.dynamics;
        if changes.transition {
            settings.set_transition(&round.matrix(from.f()))?;
        }
        let scaled = (!self.scales.is_empty()).then(|| scaled_noise(from, &self.scales));
        let [q, r] =
            scaled.as_ref().map_or([from.linear.q(), from.r()], |scaled| scaled.each_ref());
        if changes.process_noise || (changes.predicts && scaled.is_some()) {
            self.set_noise(from, q, settings)?;
        }
        if changes.observation {
            settings.set_observation(&round.matrix(from.h()))?;
        }
        if changes.observation_noise || scaled.is_some() {
            settings.set_observation_noise(&round.covariance(r))?;
        }
        Ok(changes.predicts)
    }
}

impl<T: Real> RoundedModel<T> {
    /// With `inputs`, the model is evaluated and rounded as for a filter in that precision.
    pub fn new(model: &Model, inputs: Option<Precision>) -> Result<Self> {
        let evaluation = match T::epsilon() < f64::EPSILON && inputs.is_none() {
            true => Evaluation::Wide(Source::new(model)?),
            false => Evaluation::Narrow(Source::new(model)?),
        };
        let (noise_root, y) =
            (Root::new(Dyn(model.noise_count())), vec![T::ZERO; model.observation_count()]);
        Ok(Self {
            evaluation,
            target: Target { noise_root, y, rounding: Rounding(inputs), scales: Vec::new() },
        })
    }

    /// The prior, and the matrices that are constant. The others stand in as the identity.
    pub fn start(&mut self) -> Result<(DynSettings<T>, Prior<T, Dyn>)> {
        match &self.evaluation {
            Evaluation::Narrow(from) => self.target.start(&from.dynamics),
            Evaluation::Wide(from) => self.target.start(&from.dynamics),
        }
    }

    /// Makes the next row set every matrix again.
    pub fn restart(&mut self) {
        match &mut self.evaluation {
            Evaluation::Narrow(from) => from.dynamics.linear.restart(),
            Evaluation::Wide(from) => from.dynamics.linear.restart(),
        }
    }

    /// Sets what `row` changes, and returns whether the row begins with a prediction.
    #[inline(never)]
    pub(super) fn advance(
        &mut self,
        row: &Row,
        settings: &mut DynSettings<T>,
        extended: Option<Extended<'_, T>>,
    ) -> Result<bool> {
        match &mut self.evaluation {
            Evaluation::Narrow(from) => self.target.advance(from, row, settings, extended),
            Evaluation::Wide(from) => self.target.advance(from, row, settings, extended),
        }
    }

    pub fn scale_noise(&mut self, scales: &[f64]) {
        scales.clone_into(&mut self.target.scales);
    }

    /// The observations of the last row or, for a nonlinear model, their innovations.
    pub fn observations(&self) -> &[T] {
        &self.target.y
    }
}
