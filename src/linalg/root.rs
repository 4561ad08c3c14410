//! The factorisation of a covariance that may be singular, and the check that it is one.

use super::matrix::Matrix;
use super::storage::{Extent, List};
use crate::error::{Error, Result};
use crate::scalar::{Number, Real, input_epsilon};

/// A = C diag(w) Cᵀ with w ≥ 0, where C is unit lower triangular once its rows are put in `order`.
///
/// Each pivot is the row that has the largest share of its own variance left, so the choice does
/// not depend on units. A row with less than ε of its variance left gets the weight 0.
#[derive(Clone)]
pub struct Root<T: Number, N: Extent> {
    pub columns: Matrix<T, N, N>,
    pub weights: List<T, N>,
    /// Column j has its 1 in row `order[j]`.
    pub order: List<usize, N>,
    /// The number of pivots that stand clear of round-off. They come first.
    pub rank: usize,
    /// Whether A is diagonal.
    pub is_diagonal: bool,
    /// The variance that each row has left.
    remaining: List<T, N>,
}

impl<T: Number, N: Extent> Root<T, N> {
    pub fn new(n: N) -> Self {
        Self {
            columns: Matrix::zeros(n, n),
            weights: List::filled(n, T::ZERO),
            order: List::filled(n, 0),
            rank: 0,
            is_diagonal: true,
            remaining: List::filled(n, T::ZERO),
        }
    }
}

impl<T: Real, N: Extent> Root<T, N> {
    /// Factors the matrix whose lower triangle `lower` gives.
    pub fn factor(&mut self, lower: &dyn Fn(usize, usize) -> T) {
        self.factor_above(T::epsilon(), lower);
    }

    /// The same, where the entries have the relative error `epsilon`.
    pub fn factor_above(&mut self, epsilon: f64, lower: &dyn Fn(usize, usize) -> T) {
        let n = self.columns.nrows();
        let a = |i: usize, j: usize| lower(i.max(j), i.min(j));
        self.columns.clear();
        (self.rank, self.is_diagonal) = (0, true);
        for i in 0..n {
            (self.order[i], self.remaining[i]) = (i, a(i, i));
        }
        for j in 0..n {
            let (mut best, mut share) = (j, 0.0);
            for place in j..n {
                let i = self.order[place];
                let (left, whole) = (self.remaining[i].to_f64(), a(i, i).to_f64());
                // Rounded, so that firmware without a wider format makes the same choice.
                let own = T::from_f64(left / whole).to_f64();
                if left > 0.0 && own > share {
                    (best, share) = (place, own);
                }
                if share >= 1.0 {
                    break;
                }
            }
            self.order[j..=best].rotate_right(1);
            let pivot = self.order[j];
            self.columns[(pivot, j)] = T::ONE;
            self.weights[j] = if share > epsilon { self.remaining[pivot] } else { T::ZERO };
            if self.rank == j && (share >= 1.0 || share > 2.0 * j as f64 * epsilon) {
                self.rank += 1;
            }
            if self.weights[j] > T::ZERO {
                self.fill_column(j, &a);
            }
        }
    }

    fn fill_column(&mut self, j: usize, a: &dyn Fn(usize, usize) -> T) {
        let pivot = self.order[j];
        for place in j + 1..self.order.len() {
            let i = self.order[place];
            let covariance = self.left_after(j, (i, pivot), a(i, pivot));
            if covariance != T::ZERO {
                let multiplier = covariance / self.weights[j];
                self.columns[(i, j)] = multiplier;
                self.remaining[i] -= multiplier * covariance;
                self.is_diagonal = false;
            }
        }
    }

    /// What the first `count` columns leave of the entry (i, j).
    fn left_after(&self, count: usize, (i, j): (usize, usize), mut entry: T) -> T {
        for k in 0..if self.is_diagonal { 0 } else { count } {
            entry -= self.columns[(i, k)] * (self.weights[k] * self.columns[(j, k)]);
        }
        entry
    }

    /// Factors `a`, unless it is not finite, symmetric and positive semidefinite up to round-off.
    pub fn factor_checked(
        &mut self,
        matrix: &'static str,
        a: &dyn Fn(usize, usize) -> T,
    ) -> Result<()> {
        self.factor_checked_above(T::epsilon(), matrix, a)
    }

    /// The same, where the entries have the relative error `epsilon`.
    fn factor_checked_above(
        &mut self,
        epsilon: f64,
        matrix: &'static str,
        a: &dyn Fn(usize, usize) -> T,
    ) -> Result<()> {
        let n = self.columns.nrows();
        let slack = 16.0 * n as f64 * epsilon.max(input_epsilon::<T>());
        let deviation = |i: usize| Number::sqrt(a(i, i).to_f64().abs());
        let negligible = |value: T, i: usize, j: usize| {
            value == T::ZERO || value.to_f64().abs() <= slack * deviation(i) * deviation(j)
        };
        let entries = || (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
        if let Some((i, j)) = entries().find(|&(i, j)| !a(i, j).is_finite()) {
            return Err(Error::NotFinite { matrix, row: i + 1, column: j + 1 });
        }
        let differ = |i, j| a(i, j) != a(j, i) && !negligible(a(i, j) - a(j, i), i, j);
        if let Some((i, j)) = entries().find(|&(i, j)| i < j && differ(i, j)) {
            return Err(Error::Asymmetric { matrix, row: i + 1, column: j + 1 });
        }
        self.factor_above(epsilon, a);
        let used = self.weights.iter().take_while(|&&weight| weight > T::ZERO).count();
        for place in used..n {
            for other in used..=place {
                let (i, j) = (self.order[place], self.order[other]);
                let left = self.left_after(used, (i, j), a(i, j));
                if a(i, i) < T::ZERO || !negligible(left, i, j) {
                    return Err(Error::Indefinite { matrix, row: i + 1 });
                }
            }
        }
        Ok(())
    }
}

/// Checks `f64` covariances of one size, without allocating.
#[cfg(feature = "std")]
#[derive(Clone)]
pub struct CovarianceCheck {
    root: Root<f64, nalgebra::Dyn>,
    epsilon: f64,
    pub is_diagonal: bool,
}

#[cfg(feature = "std")]
impl CovarianceCheck {
    /// For entries with the relative error `epsilon`, of matrices that may be known to be diagonal.
    pub fn new(n: usize, epsilon: f64, is_diagonal: bool) -> Self {
        Self { root: Root::new(nalgebra::Dyn(n)), epsilon, is_diagonal }
    }

    /// Rows and columns with +∞ on the diagonal are left out.
    pub fn check(&mut self, name: &'static str, a: impl Fn(usize, usize) -> f64) -> Result<()> {
        if self.is_diagonal && (0..self.root.order.len()).all(|i| a(i, i) >= 0.0) {
            return Ok(());
        }
        let is_out = |i: usize| a(i, i) == f64::INFINITY;
        let entry = |i, j| if is_out(i) || is_out(j) { 0.0 } else { a(i, j) };
        self.root.factor_checked_above(self.epsilon, name, &entry)
    }
}
