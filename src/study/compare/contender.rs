//! One form in one precision, followed through the data.

use std::time::{Duration, Instant};

use nalgebra::Dyn;

use super::advice::{self, Context};
use super::outcome::{Outcome, Status, digits};
use super::reference::{Errors, Reference};
use crate::error::{Cause, Error};
use crate::estimate::{DynForm, Estimator};
use crate::linalg::Matrix;
use crate::model::{Model, Row};
use crate::scalar::{DoubleDouble as Wide, Precision, Real};

pub struct Contender {
    pub form: DynForm,
    pub precision: Precision,
    estimator: Option<Estimator>,
    /// What stopped it.
    pub failure: Option<Error>,
    pub indefinite_at: Option<usize>,
    pub errors: Errors,
    work: Matrix<Wide, Dyn, Dyn>,
}

impl Contender {
    pub fn new(model: &Model, form: DynForm, precision: Precision) -> Self {
        let (estimator, failure) = match Estimator::new(model, form, precision) {
            Ok(estimator) => (Some(estimator), None),
            Err(error) => (None, Some(error)),
        };
        let n = Dyn(model.state_count());
        Self {
            form,
            precision,
            estimator,
            failure,
            indefinite_at: None,
            errors: Errors::default(),
            work: Matrix::zeros(n, n),
        }
    }

    /// Stops it for the reason that stopped its reference, which comes before any of its own.
    pub fn stop(&mut self, error: Error) {
        self.failure = Some(error);
    }

    /// Runs over the rows that `reference` has just run over.
    pub fn run(&mut self, batch: &[Row], reference: &Reference) {
        let (Some(estimator), None) = (&mut self.estimator, &self.failure) else { return };
        for (row, exact) in batch.iter().zip(reference.snapshots()) {
            if let Err(error) = estimator.advance(row) {
                self.failure = Some(error);
                return;
            }
            if exact.is_diffuse {
                continue;
            }
            let (is_diffuse, belief) = (estimator.any_diffuse(), estimator.belief());
            if is_diffuse || !belief.covariance.diagonal().all(Real::is_finite) {
                let cause = if is_diffuse { Cause::SingularInformation } else { Cause::Overflow };
                self.failure =
                    Some(Error::Breakdown { form: self.form.name(), step: row.k, cause });
                return;
            }
            let errors = exact.errors_of(belief);
            self.errors = self.errors.worst(errors);
            let is_watched = self.indefinite_at.is_none() && self.form.is_recursive();
            if is_watched && !exact.is_as_definite(belief, errors, &mut self.work) {
                self.indefinite_at = Some(row.k);
            }
        }
    }

    /// The smaller of its two digit counts.
    pub fn digits(&self) -> f64 {
        if self.failure.is_some() {
            0.0
        } else {
            digits(self.errors.state.max(self.errors.covariance))
        }
    }

    /// `limit` is the most digits that the reference can vouch for. `sample` is timed.
    pub fn finish(mut self, context: &Context<'_>, limit: f64, sample: &[Row]) -> Outcome {
        let (status, step) = match (&self.failure, self.indefinite_at) {
            (Some(Error::Unsupported { step, .. }), _) => {
                (Status::Unsupported, Some(*step).filter(|&step| step > 0))
            }
            (Some(Error::Breakdown { step, .. }), _) => (Status::Failed, Some((*step).max(1))),
            (Some(_), _) => (Status::Failed, None),
            (None, Some(step)) => (Status::Indefinite, Some(step)),
            (None, None) => (Status::Ok, None),
        };
        let finished = self.failure.is_none();
        // A form that stopped has no estimate from then on, so it keeps no digits.
        let count = |error: f64| match status {
            Status::Unsupported => None,
            Status::Failed => Some(0.0),
            _ => Some(digits(error).min(limit)),
        };
        Outcome {
            form: self.form,
            precision: self.precision,
            status,
            step,
            reason: advice::reason(&self, context),
            state_digits: count(self.errors.state),
            covariance_digits: count(self.errors.covariance),
            state_error_sigmas: finished.then_some(self.errors.sigmas),
            ns_per_step: self
                .estimator
                .as_mut()
                .filter(|_| finished)
                .map(|estimator| time(estimator, sample)),
            settles_at: None,
        }
    }
}

/// The nanoseconds of one step, in the fastest of a few passes over `rows`.
fn time(estimator: &mut Estimator, rows: &[Row]) -> f64 {
    let (began, mut best) = (Instant::now(), f64::INFINITY);
    for pass in 0..1000 {
        estimator.restart();
        // The first steps also factor the constant matrices and end a diffuse start.
        let (warm_up, timed) = rows.split_at(rows.len() / 4);
        warm_up.iter().for_each(|row| drop(estimator.advance(row)));
        let start = Instant::now();
        timed.iter().for_each(|row| drop(estimator.advance(row)));
        best = best.min(start.elapsed().as_nanos() as f64 / timed.len() as f64);
        if pass >= 2 && began.elapsed() > Duration::from_millis(3) {
            break;
        }
    }
    best
}
