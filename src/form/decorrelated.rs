//! Observations recombined so that their errors are independent.

use super::Changed;
use crate::linalg::{Extent, List, Matrix, Root, solve_lower};
use crate::scalar::simd::{PORTABLE, Simd};
use crate::scalar::{Number, Real};

/// With R = C diag(r) Cᵀ, the observations C⁻¹ y have the matrix C⁻¹ H and the variances r.
///
/// C has determinant ±1, so the likelihood is unchanged. R may be singular.
#[derive(Clone)]
pub struct Decorrelated<T: Number, M: Extent, N: Extent> {
    pub root: Root<T, M>,
    /// C⁻¹ H.
    pub h: Matrix<T, M, N>,
    /// The strictly lower triangle of C with its rows in pivot order.
    lower: Matrix<T, M, M>,
    /// Whether C = I, as it is for a regular diagonal R.
    is_identity: bool,
    /// Whether one of the variances is zero.
    pub has_exact: bool,
    spare: List<T, M>,
}

impl<T: Number, M: Extent, N: Extent> Decorrelated<T, M, N> {
    pub fn new(m: M, n: N) -> Self {
        Self {
            root: Root::new(m),
            h: Matrix::zeros(m, n),
            lower: Matrix::zeros(m, m),
            is_identity: true,
            has_exact: false,
            spare: List::filled(m, T::ZERO),
        }
    }

    #[inline(always)]
    pub fn variances(&self) -> &[T] {
        &self.root.weights
    }

    /// y ← C⁻¹ y.
    #[inline(always)]
    pub fn transform<S: Simd<T>>(&mut self, simd: S, y: &mut [T]) {
        let m = self.h.nrows();
        if m == 1 || self.is_identity {
            return;
        }
        self.spare.copy_from_slice(y);
        for i in 0..m {
            y[i] = self.spare[self.root.order[i]];
        }
        solve_lower(simd, &self.lower, y);
    }
}

impl<T: Number, M: Extent, N: Extent> Decorrelated<T, M, N> {
    /// The triangle of [`transform`](Self::transform), unless it does nothing.
    pub fn triangle(&self) -> Option<&Matrix<T, M, M>> {
        (!self.is_identity).then_some(&self.lower)
    }

    /// Takes the order of pivots from `other`.
    pub fn pivot_as<U: Number>(&mut self, other: &Decorrelated<U, M, N>) {
        self.root.order.copy_from_slice(&other.root.order);
        (self.is_identity, self.has_exact) = (other.is_identity, other.has_exact);
    }

    /// Visits the numbers that an update reads.
    pub fn each_entry(&mut self, mut visit: impl FnMut(&mut T)) {
        self.h.each_entry(&mut visit);
        self.lower.each_entry(&mut visit);
        self.root.weights.iter_mut().for_each(visit);
    }
}

impl<T: Real, M: Extent, N: Extent> Decorrelated<T, M, N> {
    pub fn prepare(&mut self, h: &Matrix<T, M, N>, r: &Matrix<T, M, M>, changed: Changed) {
        if changed.observation_noise {
            self.root.factor(&|i, j| r[(i, j)]);
            self.adopt_root();
        }
        self.set_rows(h);
    }

    /// After `root` has changed.
    pub fn adopt_root(&mut self) {
        let Root { columns, order, .. } = &self.root;
        self.lower.fill_with(|i, j| if i > j { columns[(order[i], j)] } else { T::ZERO });
        self.is_identity = self.root.is_diagonal && order.is_sorted();
        self.has_exact = self.root.weights.contains(&T::ZERO);
    }

    pub fn set_rows(&mut self, h: &Matrix<T, M, N>) {
        let m = h.nrows();
        self.h.fill_with(|i, j| h[(self.root.order[i], j)]);
        if !self.root.is_diagonal {
            for j in 0..h.ncols() {
                let column = &mut self.h.column_mut(j)[..m];
                solve_lower(PORTABLE, &self.lower, column);
            }
        }
    }

    /// Whether no combination of the observations is exact, as far as this precision can tell.
    pub fn is_regular(&self) -> bool {
        self.root.rank == self.h.nrows()
    }

    /// Sets column i of `target` to row i of C⁻¹ H over `divisor(rᵢ)`, or to zero where rᵢ is 0.
    pub fn scaled_rows(&self, target: &mut Matrix<T, N, M>, divisor: impl Fn(T) -> T) {
        for (i, &variance) in self.variances().iter().enumerate() {
            let divisor = divisor(variance);
            for j in 0..self.h.ncols() {
                target[(j, i)] =
                    if variance > T::ZERO { self.h[(i, j)] / divisor } else { T::ZERO };
            }
        }
    }
}
