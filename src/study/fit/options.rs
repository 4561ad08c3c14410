//! The options of a fit.

use crate::estimate::DynForm;
use crate::scalar::Precision;
use crate::study::{CheckMode, Progress};

/// What [`fit`](super::fit) varies, and the filter that gives it the likelihood.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitOptions {
    /// The names of the parameters to fit. By default, all that the likelihood depends on.
    pub free: Vec<String>,
    /// `sqrt` by default.
    pub form: DynForm,
    /// `f64` by default.
    pub precision: Precision,
    /// How much of the filter to check at the best values; none by default.
    pub check: CheckMode,
    /// Leaves out the rows that a [`Gate`](crate::estimate::Gate) with this share rejects at the
    /// best values. It takes a few fits to find them.
    pub gate: Option<f64>,
    /// Leaves each [`slice`](super::FittedParameter::slice) empty, which saves 20 passes over the
    /// data for each parameter.
    pub skips_slices: bool,
    /// Told the number of passes over the data so far.
    pub progress: Progress,
}
