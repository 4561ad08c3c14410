//! The result of a fit.

use crate::model::Model;
use crate::study::Discrepancy;

/// What [`fit`](super::fit) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The model with the best values.
    pub model: Model,
    /// One for each parameter that was free.
    pub parameters: Vec<FittedParameter>,
    /// The log-likelihood of `model`.
    pub log_likelihood: f64,
    /// Why `model` is not known to be a maximum; `None` if the search converged.
    pub failure: Option<String>,
    /// Why the maximum may not be the estimate that is wanted.
    pub warning: Option<String>,
    /// The number of passes over the data.
    pub evaluations: usize,
    /// Where round-off spoils the filter of `model`, if
    /// [`FitOptions::check`](super::FitOptions::check) found that it does.
    pub discrepancy: Option<Discrepancy>,
    /// With [`FitOptions::gate`](super::FitOptions::gate), the steps whose rows it left out.
    pub rejected: Option<Vec<usize>>,
    /// The number of rows that have observations, with any that it left out.
    pub rows: usize,
}

/// The estimate of one parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedParameter {
    /// Its name in the model.
    pub name: String,
    /// Its best value.
    pub value: f64,
    /// From the observed information. There is none on a boundary, or without a maximum.
    pub standard_error: Option<f64>,
    /// Whether it is at an end of its valid range, beyond which the likelihood would rise.
    pub is_on_boundary: bool,
    /// Whether it was found to be a variance or a deviation, and kept positive.
    pub is_positive: bool,
    /// Values near the best, each with its log-likelihood while the others are held.
    pub slice: Vec<(f64, f64)>,
}

impl FittedParameter {
    /// Whether the value and its standard error are both within a tenth of `other`'s standard error.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let Some((own, error)) = self.standard_error.zip(other.standard_error) else {
            return self.is_on_boundary && other.is_on_boundary;
        };
        (self.value - other.value).abs().max((own - error).abs()) <= 0.1 * error
    }
}
