//! A filter that learns its noise as it goes, and refuses outliers.

mod gate;
mod learner;
mod options;

use nalgebra::DMatrix;

use super::{DynForm, Estimator, Likelihood};
use crate::distribution::chi_squared_tail;
use crate::error::{Error, Limit, Result};
use crate::model::{Dynamics, Method, Model, Row};
use crate::scalar::Precision;
pub use gate::Gate;
use learner::Learner;
pub use options::AdaptiveOptions;

/// Once the rejected rows outnumber the others by this many, the fault is taken to lie with Q and R,
/// and they learn from rejected rows too. Otherwise noise that starts too small could never grow.
const MAJORITY: usize = 4;

/// What became of a row's observations.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// Their NIS and likelihood, whether or not they were used.
    pub likelihood: Likelihood,
    /// Whether the gate kept them out.
    pub rejected: bool,
}

#[cfg(feature = "cli")]
impl Reception {
    /// The likelihood as it is printed: a rejected row adds nothing, but shows its NIS.
    pub(crate) fn counted(self) -> Likelihood {
        let log_likelihood = if self.rejected { 0.0 } else { self.likelihood.log_likelihood };
        Likelihood { log_likelihood, ..self.likelihood }
    }
}

/// An [`Estimator`] that re-estimates Q and R from its innovations, or gates them, or both.
///
/// Each variance gets a factor of its own, and correlations stay as the model has them. So the
/// estimates are always semidefinite, and a variance of zero stays zero. Unlike a plain filter, it
/// allocates in every step.
pub struct Adaptive {
    estimator: Estimator,
    /// With the model's own Q and R at the current row, and that row.
    learner: Option<(Learner, Dynamics<f64>, Row)>,
    /// Whether the current row began with a prediction, and so has a Q.
    has_predicted: bool,
    /// What the deviations of its noise were multiplied by, if they adapt.
    scales: Vec<f64>,
    is_rejected: bool,
    gate: Option<f64>,
    rejected: usize,
    /// The number of rows with observations that passed the gate.
    accepted: usize,
    /// The number of those that came to it, with any that a diffuse state took untested.
    observed: usize,
}

impl Adaptive {
    /// Starts `form` from the model's prior, and from its Q and R.
    pub fn new(
        model: &Model,
        form: DynForm,
        precision: Precision,
        options: &AdaptiveOptions,
    ) -> Result<Self> {
        let adapts = options.process_noise || options.observation_noise;
        if let Some(share) = options.gate.filter(|share| !(0.5..1.0).contains(share)) {
            return Err(Error::Input(format!(
                "the gate is the share of good rows that pass, from 0.5 to just below 1, not {share}"
            )));
        }
        if let Some(rows) = options.memory.filter(|rows| !(2.0..).contains(rows)) {
            return Err(Error::Input(format!("the memory must be at least 2 rows, not {rows}")));
        }
        if adapts && model.method() != Method::Extended {
            let method = model.method();
            return Err(Error::Input(format!(
                "the {method} method cannot adapt its noise; ekf can"
            )));
        }
        if adapts && model.takes_noise()[1] {
            return Err(Error::Input(
                "adapting needs additive observation noise, but h takes v".into(),
            ));
        }
        if !form.is_recursive() && (adapts || options.gate.is_some()) {
            let limit = Limit::Other("a constant gain can neither adapt nor leave a row out");
            return Err(Error::Unsupported { form: form.name(), step: 0, limit });
        }
        let learner = || {
            Ok::<_, Error>((
                Learner::new(model, options)?,
                Dynamics::new(model, Precision::F64)?,
                Row::default(),
            ))
        };
        let (estimator, learner) =
            (Estimator::new(model, form, precision)?, adapts.then(learner).transpose()?);
        Ok(Self {
            estimator,
            learner,
            has_predicted: false,
            scales: Vec::new(),
            is_rejected: false,
            gate: options.gate,
            rejected: 0,
            accepted: 0,
            observed: 0,
        })
    }

    /// As [`Estimator::predict`], with the noise as it is estimated from the rows before.
    #[inline]
    pub fn predict(&mut self, row: &Row) -> Result<()> {
        if let Some((learner, matrices, current)) = &mut self.learner {
            self.has_predicted = matrices.advance(row)?.predicts;
            current.clone_from(row);
            learner.scales().clone_into(&mut self.scales);
            self.estimator.scale_noise(&self.scales);
        }
        self.observed += usize::from(self.gate.is_some() && row.has_observations());
        self.estimator.predict(row)
    }

    /// As [`Estimator::update`], unless the gate rejects the row. Then it learns from the row.
    #[inline]
    pub fn update(&mut self) -> Result<Reception> {
        let before =
            self.gate.zip(self.gate.map(|_| self.estimator.engine.duplicate()).transpose()?);
        let likelihood = self.estimator.update()?;
        let Likelihood { degrees_of_freedom, nis, .. } = likelihood;
        let undone =
            before.filter(|(share, _)| chi_squared_tail(degrees_of_freedom, nis) < 1.0 - share);
        let rejected = undone.is_some();
        if let Some((_, before)) = undone {
            self.estimator.engine = before;
            self.estimator.skip()?;
            self.rejected += 1;
        } else if likelihood.degrees_of_freedom > 0 {
            self.accepted += 1;
        }
        if let Some((learner, _, row)) = &mut self.learner {
            learner.learn(row, rejected && self.rejected < self.accepted + MAJORITY)?;
        }
        self.is_rejected = rejected;
        Ok(Reception { likelihood, rejected })
    }

    /// The filter, whether it rejected the current row, and the scales of the noise in that row.
    pub(crate) fn last_step(&self) -> (&Estimator, bool, &[f64]) {
        (&self.estimator, self.is_rejected, &self.scales)
    }

    /// The estimate. Take steps through [`predict`](Self::predict) and [`update`](Self::update) only.
    pub fn estimator(&mut self) -> &mut Estimator {
        &mut self.estimator
    }

    /// The number of rows that the gate has rejected.
    pub fn rejected(&self) -> usize {
        self.rejected
    }

    /// The rows that the gate has rejected, and all that came to it with observations.
    #[cfg(feature = "cli")]
    pub(crate) fn tally(&self) -> (usize, usize) {
        (self.rejected, self.observed)
    }

    /// Q and R at the current row, as now estimated; `None` if neither adapts. Q is NaN at a first
    /// row that has no prediction.
    pub fn noise(&self) -> Option<[DMatrix<f64>; 2]> {
        let (learner, matrices, _) = self.learner.as_ref()?;
        let [mut q, r] = super::rounding::scaled_noise(matrices, learner.scales());
        if !self.has_predicted {
            q.fill(f64::NAN);
        }
        Some([q, r])
    }
}
