//! What a check is asked to do.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::scalar::Precision;
use crate::study::compare::Estimates;

/// How much of a run is held against the reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CheckMode {
    /// All of a small job, and windows of a large one, by a budget of operations.
    Auto,
    /// Every row.
    Full,
    /// Nothing. The library checks only when it is asked to.
    #[default]
    Off,
}

impl FromStr for CheckMode {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.trim().to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "full" => Ok(Self::Full),
            "off" => Ok(Self::Off),
            _ => Err(Error::Input(format!("`{name}` is not a way to check (auto, full, off)"))),
        }
    }
}

/// The job that a [`Checker`](super::Checker) follows.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// How much to check.
    pub mode: CheckMode,
    /// The job's form.
    pub form: DynForm,
    /// The job's precision.
    pub precision: Precision,
    /// The estimates that it gives; the filter's by default.
    pub estimates: Estimates,
    /// Whether a filter is read before each update, as x(k|k−1), rather than after it.
    pub predicted: bool,
}

impl CheckOptions {
    /// For a filter in `form` and `precision`.
    pub fn new(mode: CheckMode, form: DynForm, precision: Precision) -> Self {
        Self { mode, form, precision, estimates: Estimates::Filtered, predicted: false }
    }

    /// The later rows that an estimate needs, unless it needs them all.
    pub(super) fn lag(&self) -> usize {
        if let Estimates::Lagged(lag) = self.estimates { lag } else { 0 }
    }
}
