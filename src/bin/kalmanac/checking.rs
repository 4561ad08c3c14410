//! `--check`, and the one warning about round-off.

use clap::Args;
use kalmanac::Model;
use kalmanac::study::{CheckMode, CheckOptions, Checker, Discrepancy};

use crate::arguments::FormArguments;
use crate::failure::tell;

/// The rows for which word of a negative variance waits for the check, to share its warning.
const PATIENCE: usize = 10_000;

#[derive(Args)]
pub struct CheckArguments {
    /// Warn if round-off spoils an estimate; auto samples a large job, and full checks every row
    #[arg(long, value_name = "auto|full|off", default_value = "auto")]
    pub check: CheckMode,
}

impl CheckArguments {
    pub fn options(&self, filter: FormArguments) -> CheckOptions {
        CheckOptions::new(self.check, filter.form, filter.precision)
    }
}

pub struct Checking {
    pub checker: Checker,
    has_warned: bool,
    negative: Option<String>,
    patience: usize,
}

impl Checking {
    pub fn new(model: &Model, options: CheckOptions) -> Self {
        let patience = if options.mode == CheckMode::Off { 0 } else { PATIENCE };
        Self { checker: Checker::new(model, options), has_warned: false, negative: None, patience }
    }

    /// Says what is known after a row, whose estimate may have had the first `negative` variance.
    #[inline]
    pub fn report(&mut self, negative: Option<String>) {
        if self.has_warned {
            return;
        }
        if negative.is_some() {
            self.negative = negative;
        }
        if let Some(discrepancy) = self.checker.discrepancy() {
            self.has_warned = true;
            warn(Some(discrepancy), self.negative.take());
        } else if self.negative.is_some() {
            match self.patience.checked_sub(1) {
                Some(left) => self.patience = left,
                None => warn(None, self.negative.take()),
            }
        }
    }

    pub fn finish(self) {
        if !self.has_warned {
            warn(self.checker.finish().discrepancy.as_ref(), self.negative);
        }
    }
}

pub fn warn(discrepancy: Option<&Discrepancy>, negative: Option<String>) {
    let parts: Vec<_> = discrepancy.map(ToString::to_string).into_iter().chain(negative).collect();
    if !parts.is_empty() {
        tell("warning", parts.join("; "));
    }
}
