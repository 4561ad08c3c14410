//! A filter whose predictions and updates come one at a time, in any order.
#![allow(missing_docs)]

use nalgebra::DMatrix;

use super::ability::Kalman;
use super::{DynForm, Estimator, Likelihood};
use crate::error::{Error, Limit, Result};
use crate::model::{FirstStep, Method, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Precision, Real};

/// Each prediction begins a row. An update belongs to the row that is open, or else begins row 1.
pub struct ByHand {
    /// With the matrices that have been set.
    model: Model,
    form: DynForm,
    precision: Precision,
    estimator: Estimator,
    /// The open row. Its `k` is 0 before the first.
    pub row: Row,
    phase: Phase,
    /// Whether the estimator's own model has set every matrix, and will set none again.
    is_settled: bool,
}

#[derive(Clone, PartialEq)]
enum Phase {
    /// No half step has been taken.
    AtStart,
    /// The prediction of row 1 waits for that row's values, which x0 or P0 needs.
    Waiting,
    Predicted,
    Updated,
    /// A half step failed on the way, and left no estimate.
    Broken(Error),
}

impl ByHand {
    pub fn new(model: &Model, form: DynForm, precision: Precision) -> Result<Self> {
        let row = Row {
            observations: vec![f64::NAN; model.observation_count()],
            inputs: vec![f64::NAN; model.input_count()],
            variables: vec![f64::NAN; model.variables().len()],
            ..Row::default()
        };
        let estimator = Estimator::new(model, form, precision)?;
        Ok(Self {
            model: model.clone(),
            form,
            precision,
            estimator,
            row,
            phase: Phase::AtStart,
            is_settled: false,
        })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn form(&self) -> DynForm {
        self.form
    }

    /// Begins the next row, whose time, inputs and variables `fill` gives.
    #[inline]
    pub fn predict(&mut self, fill: impl FnOnce(&mut Row) -> Result<()>) -> Result<()> {
        self.catch_up()?;
        if self.phase == Phase::Predicted {
            self.attempt(Phase::Updated, |own| own.estimator.engine.step(|filter| filter.skip()))?;
        }
        let Row { observations, inputs, variables, .. } = &mut self.row;
        [observations, inputs, variables].into_iter().for_each(|values| values.fill(f64::NAN));
        (self.row.k, self.row.is_reached) = (self.row.k + 1, false);
        let outcome = fill(&mut self.row).and_then(|()| {
            if self.phase == Phase::AtStart && self.model.starts_from_row() {
                self.phase = Phase::Waiting;
                return Ok(());
            }
            self.reach()
        });
        // A row that was refused may be given again.
        outcome.inspect_err(|_| self.row.k -= 1)
    }

    /// Takes the observations of the open row, which `fill` gives with any further variables.
    #[inline]
    pub fn update(&mut self, fill: impl FnOnce(&mut Row) -> Result<()>) -> Result<Likelihood> {
        self.require_sound()?;
        fill(&mut self.row)?;
        if let Some(i) = self.row.observations.iter().position(|y| y.is_infinite()) {
            return Err(Error::NotFinite { matrix: "y", row: i + 1, column: 1 });
        }
        let begins = self.phase == Phase::AtStart && self.model.starts_from_row();
        if begins && self.model.first_step() == FirstStep::Predict {
            let problem = "x0 or P0 comes from row 1, which begins with a prediction";
            return Err(Error::Input(format!("{problem}: predict first")));
        }
        self.row.k = self.row.k.max(1);
        self.row.is_reached = !begins && self.phase != Phase::Waiting;
        self.reach()?;
        self.attempt(Phase::Updated, |own| own.estimator.engine.step(|filter| filter.update(true)))
    }

    #[inline]
    fn reach(&mut self) -> Result<()> {
        let phase = if self.row.is_reached { self.phase.clone() } else { Phase::Predicted };
        self.attempt(phase, |own| own.estimator.engine.step(|filter| filter.predict(&own.row)))?;
        if !self.is_settled && !self.row.is_reached && self.row.k > 1 {
            let Self { model, .. } = self;
            self.is_settled =
                model.is_filtered_exactly() && model.is_time_invariant() && !model.is_continuous();
        }
        Ok(())
    }

    /// The estimator counts its updates, where an error must give the row.
    #[inline]
    fn attempt<R>(&mut self, next: Phase, work: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        let mut outcome = work(self);
        match &mut outcome {
            Ok(_) => self.phase = next,
            Err(Error::Breakdown { step, .. } | Error::Unsupported { step, .. }) => {
                *step = self.row.k
            }
            Err(_) => {}
        }
        if let Err(error @ Error::Breakdown { .. }) = &outcome {
            self.phase = Phase::Broken(error.clone());
        }
        outcome
    }

    #[inline]
    fn require_sound(&self) -> Result<()> {
        if let Phase::Broken(error) = &self.phase { Err(error.clone()) } else { Ok(()) }
    }

    #[inline]
    fn catch_up(&mut self) -> Result<()> {
        if self.phase == Phase::Waiting { self.reach() } else { self.require_sound() }
    }

    pub fn estimate(&mut self) -> Result<&mut Estimator> {
        if self.phase == Phase::AtStart && self.model.starts_from_row() {
            return Err(Error::Input("there is no estimate yet: x0 or P0 comes from row 1".into()));
        }
        self.catch_up().map(|()| &mut self.estimator)
    }

    pub fn write_covariance(&mut self, target: &mut [f64]) -> Result<()> {
        self.estimate().map(|estimate| estimate.write_covariance(target))
    }

    /// Replaces a matrix, other than x0 and P0, for every later half step.
    pub fn set_matrix(&mut self, key: &str, numbers: DMatrix<f64>) -> Result<()> {
        if !self.form.is_recursive() && !matches!(key, "B" | "c" | "d") {
            let (form, step) = (self.form.name(), self.row.k);
            return Err(Error::Unsupported { form, step, limit: Limit::TimeVarying });
        }
        let model = self.model.with_matrix(key, numbers.clone())?;
        // In `f64` the filter's own checks are the model's, so the usual changes need no new model.
        let is_plain = self.is_settled
            && self.precision == Precision::F64
            && numbers.iter().all(|entry| entry.is_finite())
            && (key != "Q" || !model.has_noise_gain());
        let set = |filter: &mut dyn Kalman| filter.set_constant(key, &numbers);
        if is_plain && self.estimator.engine.with_kalman(set) == Some(true) {
            self.model = model;
            return Ok(());
        }
        if matches!(self.phase, Phase::AtStart | Phase::Waiting) {
            self.estimator = Estimator::new(&model, self.form, self.precision)?;
            self.model = model;
            return Ok(());
        }
        // The start is past, and must not be held to the new matrix.
        let (n, mut origin) = (model.dimension(), vec![0.0; model.manifold().length()]);
        model.manifold().quaternions().for_each(|(_, place)| origin[place] = 1.0);
        let running = model.with_start(&origin, DMatrix::identity(n, n));
        match self.estimator.engine.with_kalman(|filter| filter.set_model(&running)) {
            Some(outcome) => outcome?,
            None => {
                let mut estimator = Estimator::new(&running, self.form, self.precision)?;
                estimator.resume(&mut self.estimator)?;
                self.estimator = estimator;
            }
        }
        (self.model, self.is_settled) = (model, false);
        Ok(())
    }

    /// `mean` is in the order of the states.
    pub fn set_mean(&mut self, mean: &[f64]) -> Result<()> {
        if let Some(i) = mean.iter().position(|x| !x.is_finite()) {
            return Err(Error::NotFinite { matrix: "the mean", row: i + 1, column: 1 });
        }
        let mut point = self.estimate()?.wide_mean().to_vec();
        let places = self.model.manifold().shown();
        places.into_iter().zip(mean).for_each(|(place, &x)| point[place] = x.into());
        let is_turn =
            |(_, place): (_, usize)| point[place..place + 4].iter().any(|x| x.to_f64() != 0.0);
        if !self.model.manifold().quaternions().all(is_turn) {
            return Err(Error::Input("the mean has a rotation whose quaternion is zero".into()));
        }
        // Until the first half step, a new matrix starts the filter again from the model.
        if self.phase == Phase::AtStart || self.model.method() != Method::Extended {
            let covariance = match self.phase {
                Phase::AtStart => self.model.matrix("P0")?,
                _ => None,
            };
            let covariance = covariance.unwrap_or_else(|| self.estimator.covariance().clone());
            return self.restart(&point, covariance);
        }
        self.estimator.engine.with_kalman(|filter| filter.set_mean(&point)).unwrap_or(Ok(()))
    }

    /// +∞ on the diagonal makes a state diffuse.
    pub fn set_covariance(&mut self, covariance: DMatrix<f64>) -> Result<()> {
        let mut point = self.estimate()?.wide_mean().to_vec();
        let (x0, n) = (self.model.matrix("x0")?, self.model.dimension());
        for i in (0..n).filter(|&i| self.estimator.is_diffuse(i)) {
            point[i] = x0.as_ref().map_or(0.0, |x0| x0[i]).into();
        }
        self.restart(&point, covariance)
    }

    fn restart(&mut self, point: &[Wide], covariance: DMatrix<f64>) -> Result<()> {
        let rounded: Vec<_> = point.iter().map(|x| x.to_f64()).collect();
        let model = self.model.with_start(&rounded, covariance);
        let mut estimator = Estimator::new(&model, self.form, self.precision)?;
        // Only double-double has lost anything in `rounded`.
        if point.iter().any(|x| x.parts().1 != 0.0) {
            estimator.engine.with_kalman(|filter| filter.set_mean(point)).transpose()?;
        }
        (self.model, self.estimator, self.is_settled) = (model, estimator, false);
        Ok(())
    }
}
