//! The check of a run, and the one warning about round-off.

use super::Warn;
use crate::estimate::DynForm;
use crate::model::Model;
use crate::study::{CheckMode, CheckOptions, Checker, Discrepancy};

/// The rows for which word of a negative variance waits for the check, to share its warning.
const PATIENCE: usize = 10_000;

pub struct Checking<'a> {
    pub checker: Checker,
    model: &'a Model,
    form: DynForm,
    warn: Warn<'a>,
    has_warned: bool,
    has_been_negative: bool,
    /// What is still to be said of the first negative variance.
    negative: Option<String>,
    patience: usize,
}

impl<'a> Checking<'a> {
    pub fn new(model: &'a Model, options: CheckOptions, warn: Warn<'a>) -> Self {
        Self {
            checker: Checker::new(model, options),
            model,
            form: options.form,
            warn,
            has_warned: false,
            has_been_negative: false,
            negative: None,
            patience: if options.mode == CheckMode::Off { 0 } else { PATIENCE },
        }
    }

    /// Says what is known after `step`, whose estimate has these `variances`.
    #[inline]
    pub fn report(&mut self, step: usize, variances: &[f64]) {
        if self.has_warned {
            return;
        }
        if variances.iter().any(|&variance| variance < 0.0) && !self.has_been_negative {
            self.negative = negative_variance((self.model, self.form), step, variances);
            self.has_been_negative = true;
            // After that, wrong formulas leave no estimate for round-off to spoil.
            if self.form.is_refuted(self.model) {
                self.has_warned = true;
                return say(self.warn, None, self.negative.take());
            }
        }
        if let Some(discrepancy) = self.checker.discrepancy() {
            self.has_warned = true;
            say(self.warn, Some(discrepancy), self.negative.take());
        } else if self.negative.is_some() {
            match self.patience.checked_sub(1) {
                Some(left) => self.patience = left,
                None => say(self.warn, None, self.negative.take()),
            }
        }
    }

    pub fn finish(self) {
        if !self.has_warned {
            say(self.warn, self.checker.finish().discrepancy.as_ref(), self.negative);
        }
    }
}

pub fn negative_variance(
    (model, form): (&Model, DynForm),
    step: usize,
    variances: &[f64],
) -> Option<String> {
    let i = variances.iter().position(|&variance| variance < 0.0)?;
    let (state, variance) = (&model.error_states()[i], variances[i]);
    let fact = format!("the variance of `{state}` negative ({variance:e}) at step {step}");
    Some(match form.is_refuted(model) {
        true => format!("{}, which is not the Kalman filter, made {fact}", form.spelling()),
        false => format!("round-off made {fact}; the sqrt and ud forms cannot go negative"),
    })
}

fn say(warn: Warn, discrepancy: Option<&Discrepancy>, negative: Option<String>) {
    let parts: Vec<_> = discrepancy.map(ToString::to_string).into_iter().chain(negative).collect();
    if !parts.is_empty() {
        warn(parts.join("; "));
    }
}
