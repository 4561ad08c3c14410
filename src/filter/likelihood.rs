//! The likelihood of a row.

use crate::form::Score;
use crate::scalar::Real;

/// What one row of observations adds to the likelihood.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Likelihood {
    /// The normalised innovation squared, eᵀ S⁻¹ e.
    pub nis: f64,
    /// The number of observations in `nis`: not those that are missing, redundant, or spent on
    /// a diffuse state.
    pub degrees_of_freedom: usize,
    /// The logarithm of the density of the row, given those before it. During a diffuse start it
    /// is Durbin and Koopman's diffuse likelihood.
    pub log_likelihood: f64,
    /// ln det S, to all its digits however large `nis` is.
    pub(crate) log_determinant: f64,
}

pub(super) const LN_2PI: f64 = 1.837_877_066_409_345_5;

impl Likelihood {
    pub(crate) fn new<T: Real>(score: Score<T>, degrees_of_freedom: usize) -> Self {
        let (nis, log_determinant) = (score.nis.to_f64(), score.log_determinant);
        let log_likelihood = -0.5 * (degrees_of_freedom as f64 * LN_2PI + log_determinant + nis);
        Self { nis, degrees_of_freedom, log_likelihood, log_determinant }
    }
}
