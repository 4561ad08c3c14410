//! From the precision in which a model is evaluated to that of its filter.

use nalgebra::{DMatrix, Dyn};

use crate::error::{Cause, Error};
use crate::linalg::Root;
use crate::model::Dynamics;
use crate::scalar::{Precision, Real};

/// Q and R with their deviations multiplied by `scales`.
pub(super) fn scaled_noise<E: Real>(from: &Dynamics<E>, scales: &[f64]) -> [DMatrix<E>; 2] {
    let (of_q, of_r) = scales.split_at(from.linear.q().nrows());
    [(from.linear.q(), of_q), (from.r(), of_r)].map(|(matrix, scales)| {
        matrix.map_with_location(|i, j, entry| {
            if entry.is_finite() { entry * E::from_f64(scales[i] * scales[j]) } else { entry }
        })
    })
}

/// Rounds to `T`, by way of a narrower precision if one is given.
#[derive(Clone, Copy)]
pub(super) struct Rounding(pub Option<Precision>);

impl Rounding {
    #[inline]
    pub fn number<T: Real, E: Real>(self, value: E) -> T {
        match self.0 {
            Some(precision) => T::from_f64(precision.round(value.to_f64())),
            None => T::from_wide(value.to_wide()),
        }
    }

    /// Overflow gives NaN, since an infinite variance would mean something else.
    #[inline]
    pub fn entry<T: Real, E: Real>(self, value: E) -> T {
        let rounded: T = self.number(value);
        if rounded.is_finite() || !value.is_finite() { rounded } else { T::from_f64(f64::NAN) }
    }

    pub fn matrix<T: Real, E: Real>(self, matrix: &DMatrix<E>) -> impl Fn(usize, usize) -> T {
        move |i, j| self.entry(matrix[(i, j)])
    }

    /// A singular covariance, once rounded, may be indefinite at a level that `T` can see. It is
    /// then read as a filter in that precision reads it: by its pivots that stand above round-off.
    pub fn covariance<T: Real, E: Real>(self, matrix: &DMatrix<E>) -> impl Fn(usize, usize) -> T {
        let (n, rounded) = (matrix.nrows(), self.matrix::<T, E>(matrix));
        let is_infinite = move |i: usize| !matrix[(i, i)].is_finite();
        let finite = |i, j| if is_infinite(i) || is_infinite(j) { T::ZERO } else { rounded(i, j) };
        let root = self.0.and_then(|precision| {
            let mut root = Root::new(Dyn(n));
            let verdict = root.factor_checked("", &finite);
            matches!(verdict, Err(Error::Indefinite { .. } | Error::Asymmetric { .. })).then(|| {
                root.factor_above(2.0 * precision.unit_roundoff(), &finite);
                root
            })
        });
        move |i, j| match &root {
            Some(Root { columns, weights, .. }) if !is_infinite(i) => {
                (0..n).fold(T::ZERO, |sum, k| sum + columns[(i, k)] * weights[k] * columns[(j, k)])
            }
            _ => rounded(i, j),
        }
    }
}

/// The model was valid before it was rounded, so a matrix that is refused now is a breakdown.
pub(crate) fn blame_rounding(error: Error, form: &'static str, step: usize) -> Error {
    match error {
        Error::NotFinite { matrix, .. }
        | Error::Asymmetric { matrix, .. }
        | Error::Indefinite { matrix, .. } => {
            Error::Breakdown { form, step, cause: Cause::Unrepresentable(matrix) }
        }
        other => other,
    }
}
