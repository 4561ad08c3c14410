//! A model's matrices, row by row, rounded to a filter's precision.

use nalgebra::{DMatrix, Dyn};

use super::extended::Linearisation;
use crate::error::{Error, Result};
use crate::estimate::any_form::DynSettings;
use crate::estimate::rounding::{Rounding, scaled_noise};
use crate::estimate::{Arithmetic, compensation};
use crate::filter::Settings;
use crate::form::Prior;
use crate::linalg::Root;
use crate::model::{Angles, Dynamics, Model, Row};
use crate::scalar::{DoubleDouble as Wide, InStage, Precision, Real, Stage};
use crate::tape::convert;

/// The model is stored in `f64`, or in double-double where it is evaluated in that.
#[derive(Clone)]
enum Evaluation {
    Narrow(Source<f64>),
    Wide(Source<Wide>),
}

macro_rules! evaluating {
    ($evaluation:expr, |$source:ident| $body:expr) => {
        match $evaluation {
            Evaluation::Narrow($source) => $body,
            Evaluation::Wide($source) => $body,
        }
    };
}

#[derive(Clone)]
struct Source<E> {
    dynamics: Dynamics<E>,
    observation_angles: Angles,
    /// x(k−1|k−1), x(k|k−1), and the observations expected of that.
    points: [Vec<E>; 3],
}

fn copy<A: Real, B: Real>(target: &mut [B], source: &[A]) {
    target.iter_mut().zip(source).for_each(|(to, &value)| *to = convert(value));
}

impl<E: Real> Source<E> {
    fn new(model: &Model, precision: Precision) -> Result<Self> {
        let (n, m) = (model.manifold().length(), model.observation_count());
        Ok(Self {
            dynamics: Dynamics::new(model, precision)?,
            observation_angles: model.observation_angles().clone(),
            points: [n, n, m].map(|length| vec![E::ZERO; length]),
        })
    }

    /// Linearises f at the estimate and h at the prediction, and turns `y` into the innovation.
    fn linearise<T: Real>(
        &mut self,
        at: &mut Linearisation<T>,
        (row, predicts): (&Row, bool),
        y: &mut [T],
    ) -> Result<()> {
        let [before, predicted, expected] = &mut self.points;
        copy(before, &at.point);
        match predicts {
            true => self.dynamics.linearise_motion(before, row, predicted)?,
            false => predicted.copy_from_slice(before),
        }
        at.manifold.angles.wrap(predicted);
        copy(&mut at.about, predicted);
        if predicts && !at.carries.is_empty() {
            self.dynamics.run_increments();
            let increment = |i| self.dynamics.increment(i, before).map(convert);
            compensation::advance((&at.point, &mut at.about), increment, &mut at.carries);
        }
        at.manifold.settle(&mut at.about);
        if !at.about.iter().all(|x| x.is_finite()) {
            return Err(Error::NotFinite { matrix: "the predicted state", row: 0, column: 0 });
        }
        copy(predicted, &at.about);
        self.dynamics.linearise_sensor(predicted, row, expected)?;
        self.observation_angles.wrap(expected);
        at.is_missing.iter_mut().zip(&*y).for_each(|(is_missing, y)| *is_missing = y.is_nan());
        for ((y, kept), &h) in y.iter_mut().zip(&mut at.expected).zip(expected.iter()) {
            // A NaN would pass for a missing value.
            let innovation = *y - convert(h);
            *y = if innovation.is_nan() && !y.is_nan() {
                T::from_f64(f64::INFINITY)
            } else {
                innovation
            };
            *kept = h.to_f64();
        }
        self.observation_angles.wrap(y);
        Ok(())
    }

    fn adjust<T: Real>(&mut self, point: &mut [T], row: &Row) -> Result<()> {
        let [x, ..] = &mut self.points;
        copy(x, point);
        self.dynamics.adjust(x, row).map(|()| copy(point, x))
    }
}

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
    /// Whether the drift or d can change. If not, they are set with the first F and H.
    means_vary: bool,
}

impl<T: Real> Target<T> {
    fn start<E: Real>(&mut self, from: &Dynamics<E>) -> Result<DynSettings<T>> {
        let (m, n) = from.h().shape();
        let mut settings = Settings::new(Dyn(n), Dyn(m));
        self.set_transition(from, &mut settings)?;
        self.set_noise(from, from.linear.q(), &mut settings)?;
        self.set_observation(from, &mut settings)?;
        self.set_observation_noise(from.r(), &mut settings)?;
        settings.apply_mask();
        Ok(settings)
    }

    fn prior<E: Real>(&self, from: &Dynamics<E>) -> Result<(Prior<T, Dyn>, Vec<T>)> {
        let ((x0, p0), round) = (from.prior(), self.rounding);
        let point: Vec<T> = x0.iter().map(|&x| round.entry(x)).collect();
        let _stage = InStage::<T>::enter(Stage::Predict);
        Ok((Prior::new(Dyn(p0.nrows()), &|i| point[i], &round.covariance(p0))?, point))
    }

    #[inline(never)]
    fn set_transition<E: Real>(
        &self,
        from: &Dynamics<E>,
        settings: &mut DynSettings<T>,
    ) -> Result<()> {
        let _stage = InStage::<T>::shared();
        match self.rounding {
            Rounding(None) => settings.set_transition_from(from.f().as_slice(), convert),
            round => settings.set_transition(&round.matrix(from.f())),
        }
    }

    fn set_observation<E: Real>(
        &self,
        from: &Dynamics<E>,
        settings: &mut DynSettings<T>,
    ) -> Result<()> {
        let _stage = InStage::<T>::shared();
        settings.set_observation(&self.rounding.matrix(from.h()))
    }

    fn set_observation_noise<E: Real>(
        &self,
        r: &DMatrix<E>,
        settings: &mut DynSettings<T>,
    ) -> Result<()> {
        let _stage = InStage::<T>::enter(Stage::Update);
        settings.set_observation_noise(&self.rounding.covariance(r))
    }

    fn set_noise<E: Real>(
        &mut self,
        from: &Dynamics<E>,
        q: &DMatrix<E>,
        settings: &mut DynSettings<T>,
    ) -> Result<()> {
        let (round, _stage) = (self.rounding, InStage::<T>::enter(Stage::Predict));
        match from.g() {
            Some(g) => settings.set_shaped_process_noise(
                &round.matrix(g),
                &round.covariance(q),
                &mut self.noise_root,
            ),
            None if from.linear.is_q_diagonal() => {
                settings.set_diagonal_process_noise(|i| round.entry(q[(i, i)]))
            }
            None => settings.set_process_noise(&round.covariance(q)),
        }
    }

    #[inline]
    fn advance<E: Real>(
        &mut self,
        source: &mut Source<E>,
        row: &Row,
        settings: &mut DynSettings<T>,
        extended: Option<&mut Linearisation<T>>,
    ) -> Result<bool> {
        let (changes, round) = (source.dynamics.advance(row)?, self.rounding);
        for (i, y) in self.y.iter_mut().enumerate() {
            *y = round.number(source.dynamics.observation(row, i));
        }
        if let Some(extended) = extended {
            source.linearise(extended, (row, changes.predicts), &mut self.y)?;
        } else if self.means_vary || changes.transition || changes.observation {
            let linear = &source.dynamics.linear;
            let (drift, offset) = (linear.drift().as_slice(), linear.d().as_slice());
            settings.set_drift(|i| round.entry(drift[i]))?;
            settings.set_offset(|i| round.entry(offset[i]))?;
        }
        let sets_h = changes.observation && source.dynamics.take_change_of_h();
        let from = &source.dynamics;
        if changes.transition {
            self.set_transition(from, settings)?;
        }
        let scaled = (!self.scales.is_empty()).then(|| scaled_noise(from, &self.scales));
        let [q, r] =
            scaled.as_ref().map_or([from.linear.q(), from.r()], |scaled| scaled.each_ref());
        if changes.process_noise || (changes.predicts && scaled.is_some()) {
            self.set_noise(from, q, settings)?;
        }
        if sets_h {
            self.set_observation(from, settings)?;
        }
        if changes.observation_noise || scaled.is_some() {
            self.set_observation_noise(r, settings)?;
        }
        Ok(changes.predicts)
    }
}

impl<T: Real> RoundedModel<T> {
    pub fn new(model: &Model, arithmetic: Arithmetic) -> Result<Self> {
        let (evaluation, inputs) = match arithmetic.model_precision() {
            wide @ Precision::DoubleDouble => (Evaluation::Wide(Source::new(model, wide)?), None),
            narrow => {
                (Evaluation::Narrow(Source::new(model, narrow)?), arithmetic.input_precision())
            }
        };
        let (noise_root, y) =
            (Root::new(Dyn(model.noise_count())), vec![T::ZERO; model.observation_count()]);
        Ok(Self {
            evaluation,
            target: Target {
                noise_root,
                y,
                rounding: Rounding(inputs),
                scales: Vec::new(),
                means_vary: !model.has_constant_means(),
            },
        })
    }

    /// The matrices that are constant. The others stand in as the identity.
    pub fn start(&mut self) -> Result<DynSettings<T>> {
        evaluating!(&self.evaluation, |from| self.target.start(&from.dynamics))
    }

    /// The prior, and its mean as a point. It is that of `row`, for a model that starts from one.
    pub fn prior(&mut self, row: Option<&Row>) -> Result<(Prior<T, Dyn>, Vec<T>)> {
        evaluating!(&mut self.evaluation, |from| {
            row.map_or(Ok(()), |row| from.dynamics.start_from(row))?;
            self.target.prior(&from.dynamics)
        })
    }

    /// Makes the next row set every matrix again.
    pub fn restart(&mut self) {
        evaluating!(&mut self.evaluation, |from| from.dynamics.restart());
    }

    /// Moves `point` as `[after_update]` says.
    pub fn adjust(&mut self, point: &mut [T], row: &Row) -> Result<()> {
        evaluating!(&mut self.evaluation, |from| from.adjust(point, row))
    }

    /// Sets what `row` changes, and returns whether the row begins with a prediction.
    #[inline(never)]
    pub(super) fn advance(
        &mut self,
        row: &Row,
        settings: &mut DynSettings<T>,
        extended: Option<&mut Linearisation<T>>,
    ) -> Result<bool> {
        evaluating!(&mut self.evaluation, |from| self.target.advance(from, row, settings, extended))
    }

    pub fn decisions(&self, target: &mut Vec<f64>) {
        evaluating!(&self.evaluation, |from| {
            from.dynamics.machines().for_each(|machine| target.extend(machine.decisions()));
        });
    }

    pub fn scale_noise(&mut self, scales: &[f64]) {
        scales.clone_into(&mut self.target.scales);
    }

    /// The observations of the last row or, for a nonlinear model, their innovations.
    pub fn observations(&self) -> &[T] {
        &self.target.y
    }
}
