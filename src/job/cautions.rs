//! What a user should be told of a run, besides its round-off.

use super::Warn;
use crate::error::{Cause, Error, Limit, Result};
use crate::estimate::{DynForm, Estimator};
use crate::model::Model;
use crate::report::text::counted;
use crate::scalar::Precision;
use crate::study::{Fit, FitOptions};

/// A share of outliers, beyond those of chance, that casts doubt on the model.
const SUSPICIOUS: f64 = 0.2;

/// A gate at this share makes a fitted variance 1.3% too low, and one at 0.99 over 8%.
const TIGHT: f64 = 0.999;

/// So many rejected rows together look more like a jump of the state than like outliers.
const LONG_RUN: usize = 5;

/// The message of `error`, with its step if that helps.
pub fn placed(error: &Error) -> String {
    match error {
        Error::Unsupported { step: step @ 2.., .. }
        | Error::Unsupported { step, limit: Limit::MissingObservation, .. } => {
            format!("at step {step}, {error}")
        }
        _ => error.to_string(),
    }
}

/// Without observations, nothing in the filter meets a value that has overflowed.
#[inline]
pub fn require_finite(
    estimator: &Estimator,
    (mean, variances): (&[f64], &[f64]),
    (form, step): (DynForm, usize),
) -> Result<()> {
    let is_finite =
        |i: usize| mean[i].is_finite() && variances.get(i).is_none_or(|p| p.is_finite());
    match (0..mean.len()).any(|i| !is_finite(i) && !estimator.is_diffuse(i)) {
        true => Err(Error::Breakdown { form: form.name(), step, cause: Cause::Overflow }),
        false => Ok(()),
    }
}

/// A constant gain reports the steady deviation even of a state that it knows nothing about.
pub fn of_the_start(model: &Model, form: DynForm, warn: Warn) -> Result<()> {
    if form.is_recursive() {
        return Ok(());
    }
    let optimal = Estimator::new(model, DynForm::SQRT, Precision::F64)?;
    if let Some(i) = (0..model.state_count()).find(|&i| optimal.is_diffuse(i)) {
        let state = &model.states()[i];
        warn(format!(
            "`{state}` is diffuse, but a constant gain starts from x0 and ignores P0, so the first \
             rows are less certain than they say; `kalmanac compare` tells when it settles"
        ));
    }
    Ok(())
}

pub fn before_a_fit(options: &FitOptions, warn: Warn) {
    if let Some(share) = options.gate.filter(|share| (0.5..TIGHT).contains(share)) {
        warn(format!("a gate of {share} rejects good rows too, so the variances will be too low"));
    }
    if !options.form.is_recursive() && options.gate.is_none() {
        let cause = "steady ignores P0, so unless x0 is already that accurate the fit is biased";
        warn(format!("{cause}; any other form gives this model's likelihood"));
    }
}

pub fn after_a_fit(fit: &Fit, options: &FitOptions, warn: Warn) {
    fit.discrepancy.iter().map(ToString::to_string).chain(fit.warning.clone()).for_each(warn);
    let Some((share, steps)) = options.gate.zip(fit.rejected.as_ref()) else { return };
    of_the_gate(share, (steps.len(), fit.rows), warn);
    let longest = steps.chunk_by(|a, b| a + 1 == *b).max_by_key(|run| run.len());
    if let Some([first, .., last]) = longest.filter(|run| run.len() >= LONG_RUN) {
        warn(format!(
            "the gate rejected every row from {first} to {last}; if the state jumped there, the \
             fitted noise leaves that out"
        ));
    }
}

/// The count of a gate that lets this `share` of good rows pass, unless it warns of it.
pub fn of_the_gate(share: f64, (rejected, rows): (usize, usize), warn: Warn) -> Option<String> {
    let count = format!("the gate rejected {rejected} of {}", counted(rows, "row"));
    if rejected as f64 <= (1.0 - share + SUSPICIOUS) * rows as f64 {
        return Some(count);
    }
    warn(format!("{count}: so many suggest that Q or R is too small"));
    None
}
