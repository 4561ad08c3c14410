//! What is known about the state at the start.

use crate::error::{Error, Result};
use crate::linalg::{List, Matrix, MatrixRef, Root, Size, Vector};
use crate::scalar::{Number, Real};

/// The checked mean and covariance that a form starts from.
///
/// A diffuse state appears here as N(0, 1). The filter replaces the estimate once the data have
/// given it one, by a prediction with F = 0.
#[derive(Clone)]
pub struct Prior<T: Number, N: Size> {
    pub(crate) mean: Vector<T, N>,
    pub(crate) covariance: Matrix<T, N, N>,
    pub(crate) root: Root<T, N>,
    pub(crate) is_diffuse: List<bool, N>,
    /// x0 as it was given, diffuse states included.
    pub(crate) guess: Vector<T, N>,
}

impl<T: Real, N: Size> Prior<T, N> {
    /// +∞ on the diagonal of P0 marks a diffuse state, and the rest of its row is ignored.
    pub(crate) fn new(
        n: N,
        x0: &dyn Fn(usize) -> T,
        p0: &dyn Fn(usize, usize) -> T,
    ) -> Result<Self> {
        if let Some(i) = (0..n.count()).find(|&i| !x0(i).is_finite()) {
            return Err(Error::NotFinite { matrix: "x0", row: i + 1, column: 1 });
        }
        let mut is_diffuse = List::filled(n, false);
        for i in 0..n.count() {
            is_diffuse[i] = p0(i, i).to_f64() == f64::INFINITY;
        }
        let finite = |i: usize, j: usize| match is_diffuse[i] || is_diffuse[j] {
            true if i == j => T::ONE,
            true => T::ZERO,
            false => p0(i, j),
        };
        let mut root = Root::new(n);
        root.factor_checked("P0", &finite)?;
        let (mut mean, mut guess) = (Vector::zero_vector(n), Vector::zero_vector(n));
        guess.fill_with(|i, _| x0(i));
        mean.fill_with(|i, _| if is_diffuse[i] { T::ZERO } else { x0(i) });
        let mut covariance = Matrix::zeros(n, n);
        covariance.fill_with(|i, j| finite(i.max(j), i.min(j)));
        Ok(Self { mean, covariance, root, is_diffuse, guess })
    }

    /// x0.
    pub fn mean(&self) -> &[T] {
        self.mean.as_slice()
    }

    /// P0, which may be singular.
    pub fn covariance(&self) -> MatrixRef<'_, T> {
        self.covariance.view()
    }

    /// A square C and weights w ≥ 0 such that P0 = C diag(w) Cᵀ.
    pub fn covariance_factor(&self) -> (MatrixRef<'_, T>, &[T]) {
        (self.root.columns.view(), &self.root.weights)
    }

    #[cfg(feature = "std")]
    pub(crate) fn diffuse_count(&self) -> usize {
        self.is_diffuse.iter().filter(|&&diffuse| diffuse).count()
    }
}
