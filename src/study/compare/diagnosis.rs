//! The health of a covariance at one step.

use faer::{Mat, Side};
use nalgebra::DMatrix;

use super::reference::{Errors, Snapshot};
use crate::estimate::{DynForm, Moments};
use crate::scalar::{DoubleDouble as Wide, Number, Precision, Real};

/// One form in one precision at one step. The errors are those of [`Outcome`](super::Outcome).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The step, from 1.
    pub step: usize,
    /// The form.
    pub form: DynForm,
    /// The precision.
    pub precision: Precision,
    /// max |x̂ᵢ − xᵢ| / max(|xᵢ|, σᵢ).
    pub state_error: f64,
    /// max |x̂ᵢ − xᵢ| / σᵢ.
    pub state_error_sigmas: f64,
    /// max |P̂ᵢⱼ − Pᵢⱼ| / (σᵢ σⱼ).
    pub covariance_error: f64,
    /// max |P̂ᵢⱼ − P̂ⱼᵢ| / (σᵢ σⱼ).
    pub asymmetry: f64,
    /// Of the symmetric part of P̂, scaled to a diagonal of ±1.
    pub smallest_eigenvalue: f64,
    /// The largest magnitude of those eigenvalues over the smallest.
    pub condition: f64,
}

/// Eigenvalues below this share of the largest are found again in double-double.
const SMALL: f64 = 1e-6;

impl Diagnosis {
    pub(super) fn new(
        (step, form, precision): (usize, DynForm, Precision),
        estimate: Moments<'_>,
        exact: &Snapshot,
        errors: Errors,
    ) -> Self {
        let (p, sigma, n) = (estimate.covariance, &exact.deviations, exact.deviations.len());
        let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
        let gaps =
            pairs.map(|(i, j)| (p[(i, j)] - p[(j, i)]).to_f64().abs() / (sigma[i] * sigma[j]));
        let scale =
            |i: usize| p[(i, i)].abs().if_positive(Wide::ONE / p[(i, i)].abs().sqrt(), Wide::ZERO);
        let scales: Vec<_> = (0..n).map(scale).collect();
        let correlation = DMatrix::from_fn(n, n, |i, j| {
            (p[(i, j)] + p[(j, i)]) * Wide::from(0.5) * scales[i] * scales[j]
        });
        let values = eigenvalues(&correlation, 2).unwrap_or_else(|| vec![f64::NAN]);
        let sizes = || values.iter().map(|value| value.abs());
        let extreme = |pick: fn(f64, f64) -> f64| sizes().fold(f64::NAN, pick);
        Self {
            step,
            form,
            precision,
            state_error: errors.state,
            state_error_sigmas: errors.sigmas,
            covariance_error: errors.covariance,
            asymmetry: gaps.fold(0.0, f64::max),
            smallest_eigenvalue: values.iter().copied().fold(f64::NAN, f64::min),
            condition: extreme(f64::max) / extreme(f64::min),
        }
    }
}

/// A factor can hold an eigenvalue that is far below the round-off of `f64`. So the small ones are
/// taken again from Vᵀ A V on their own eigenvectors (Rayleigh-Ritz), up to `refinements` times.
fn eigenvalues(a: &DMatrix<Wide>, refinements: usize) -> Option<Vec<f64>> {
    let n = a.nrows();
    if !a.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let eigen =
        Mat::from_fn(n, n, |i, j| a[(i, j)].to_f64()).self_adjoint_eigen(Side::Lower).ok()?;
    let mut values: Vec<f64> = (0..n).map(|i| eigen.S()[i]).collect();
    let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
    let small: Vec<_> = (0..n).filter(|&i| values[i].abs() < SMALL * largest).collect();
    if refinements > 0 && !small.is_empty() {
        let v = DMatrix::from_fn(n, small.len(), |i, j| Wide::from(eigen.U()[(i, small[j])]));
        let refined = eigenvalues(&(v.transpose() * (a * &v)), refinements - 1)?;
        small.into_iter().zip(refined).for_each(|(i, value)| values[i] = value);
    }
    Some(values)
}
