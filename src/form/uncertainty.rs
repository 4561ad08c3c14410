//! The ways in which forms keep their uncertainty, and the covariance that each stands for.

use crate::linalg::{
    Extent, Matrix, MatrixRef, Part, Sign, Start, add_product, combine, divide, eliminate,
};
use crate::scalar::simd::{Simd, Task};
use crate::scalar::{Number, Real};

/// A covariance P in a form's own representation. Every matrix is n × n.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Uncertainty<'a, T: Real> {
    /// P itself, which need not be exactly symmetric.
    Covariance(MatrixRef<'a, T>),
    /// Any C with P = C Cᵀ.
    Factor(MatrixRef<'a, T>),
    /// Any C and w with P = C diag(w) Cᵀ.
    WeightedFactor(MatrixRef<'a, T>, &'a [T]),
    /// The lower triangle of P⁻¹.
    Information(MatrixRef<'a, T>),
    /// The lower triangular L with P⁻¹ = L Lᵀ.
    InformationFactor(MatrixRef<'a, T>),
}

impl<T: Real> Uncertainty<'_, T> {
    /// Whether this is an inverse, whose expansion is as ill-conditioned as P.
    #[cfg(feature = "std")]
    pub(crate) fn is_inverse(&self) -> bool {
        matches!(self, Self::Information(_) | Self::InformationFactor(_))
    }

    /// Each state's deviation or, for an inverse, its deviation given all the others.
    #[cfg(feature = "std")]
    pub(crate) fn rough_deviations(&self, target: &mut [f64]) {
        let (Self::Covariance(a)
        | Self::Factor(a)
        | Self::WeightedFactor(a, _)
        | Self::Information(a)
        | Self::InformationFactor(a)) = self;
        let square = |i, j| a[(i, j)].to_f64().powi(2);
        let diagonal = |i: usize| match self {
            Self::Covariance(_) | Self::Information(_) => a[(i, i)].to_f64().abs(),
            Self::Factor(_) | Self::InformationFactor(_) => {
                (0..a.ncols()).map(|j| square(i, j)).sum()
            }
            Self::WeightedFactor(_, w) => {
                (0..a.ncols()).map(|j| w[j].to_f64() * square(i, j)).sum()
            }
        };
        let deviation =
            |i| if self.is_inverse() { 1.0 / diagonal(i).sqrt() } else { diagonal(i).sqrt() };
        target.iter_mut().enumerate().for_each(|(i, to)| *to = deviation(i));
    }
}

/// Up to this size, [`Uncertainty::write`] squares a factor without the vector kernels.
#[cfg(feature = "bindings")]
pub(crate) const SMALL_FACTOR: usize = 8;

#[cfg(feature = "bindings")]
impl<T: Real> Uncertainty<'_, T> {
    /// Writes P by rows, expanded in `f64`.
    #[inline]
    pub(crate) fn write(self, scratch: &mut Expansion<f64, nalgebra::Dyn>, target: &mut [f64]) {
        #[inline]
        fn square<T: Real, const N: usize>(c: MatrixRef<'_, T>, target: &mut [f64]) {
            let columns: [[f64; N]; N] =
                core::array::from_fn(|k| core::array::from_fn(|i| c[(i, k)].to_f64()));
            for (i, row) in target.as_chunks_mut::<N>().0[..N].iter_mut().enumerate() {
                *row = core::array::from_fn(|j| {
                    columns.iter().fold(0.0, |sum, column| sum + column[i] * column[j])
                });
            }
        }
        match self {
            Self::Factor(c) if c.nrows() <= SMALL_FACTOR => {
                type Square<T> = fn(MatrixRef<'_, T>, &mut [f64]);
                let squares: [Square<T>; SMALL_FACTOR] = [
                    square::<T, 1>,
                    square::<T, 2>,
                    square::<T, 3>,
                    square::<T, 4>,
                    square::<T, 5>,
                    square::<T, 6>,
                    square::<T, 7>,
                    square::<T, 8>,
                ];
                squares[c.nrows() - 1](c, target);
            }
            _ => {
                let p = scratch.expand(self);
                for (i, row) in target.chunks_exact_mut(p.nrows()).enumerate() {
                    row.iter_mut().enumerate().for_each(|(j, to)| *to = p[(i, j)]);
                }
            }
        }
    }
}

/// Expands any [`Uncertainty`] to P, in the precision `W`, without allocating.
#[derive(Clone)]
pub struct Expansion<W: Number, N: Extent> {
    pub covariance: Matrix<W, N, N>,
    /// P = left · rightᵀ.
    left: Matrix<W, N, N>,
    right: Matrix<W, N, N>,
}

#[derive(Clone, Copy, PartialEq)]
enum Work {
    /// `left` stands for `right` too.
    Square,
    Multiply,
    InvertInformation,
    InvertFactor,
}

impl<W: Real, N: Extent> Expansion<W, N> {
    pub fn new(n: N) -> Self {
        let zeros = Matrix::zeros(n, n);
        Self { covariance: zeros.clone(), left: zeros.clone(), right: zeros }
    }

    pub fn expand<T: Real>(&mut self, uncertainty: Uncertainty<'_, T>) -> &Matrix<W, N, N> {
        self.run(uncertainty, false);
        &self.covariance
    }

    /// Computes only the diagonal of `covariance`.
    #[cfg(feature = "std")]
    pub fn expand_diagonal<T: Real>(
        &mut self,
        uncertainty: Uncertainty<'_, T>,
    ) -> &Matrix<W, N, N> {
        self.run(uncertainty, true);
        &self.covariance
    }

    fn run<T: Real>(&mut self, uncertainty: Uncertainty<'_, T>, diagonal_only: bool) {
        let widen = |value: T| W::from_wide(value.to_wide());
        let copy = |target: &mut Matrix<W, N, N>, source: MatrixRef<'_, T>| {
            for (j, column) in source.column_iter().enumerate() {
                let pairs = target.column_mut(j).iter_mut().zip(column.as_slice());
                pairs.for_each(|(target, &entry)| *target = widen(entry));
            }
        };
        let work = match uncertainty {
            Uncertainty::Covariance(p) if diagonal_only => {
                return (0..p.nrows()).for_each(|i| self.covariance[(i, i)] = widen(p[(i, i)]));
            }
            Uncertainty::Covariance(p) => return copy(&mut self.covariance, p),
            Uncertainty::Factor(c) => {
                copy(&mut self.left, c);
                Work::Square
            }
            Uncertainty::WeightedFactor(c, weights) => {
                copy(&mut self.left, c);
                self.right.fill_with(|i, j| self.left[(i, j)] * widen(weights[j]));
                Work::Multiply
            }
            Uncertainty::Information(y) => {
                copy(&mut self.covariance, y);
                Work::InvertInformation
            }
            Uncertainty::InformationFactor(l) => {
                copy(&mut self.covariance, l);
                Work::InvertFactor
            }
        };
        W::dispatch(Finish { expansion: self, work, diagonal_only });
    }

    /// With Y = L D Lᵀ, P = L⁻ᵀ D⁻¹ L⁻¹: sets left = L⁻ᵀ and right = L⁻ᵀ D⁻¹.
    #[inline(always)]
    fn invert<S: Simd<W>>(&mut self, simd: S, work: Work) {
        let n = self.covariance.nrows();
        let (source, l) = (&mut self.covariance, &mut self.right);
        if work == Work::InvertInformation {
            eliminate(simd, source, l, n);
        } else {
            for j in 0..n {
                let diagonal = source[(j, j)];
                for i in j + 1..n {
                    l[(i, j)] = source[(i, j)] / diagonal;
                }
                source[(j, j)] = diagonal * diagonal;
            }
        }
        self.left.clear();
        for j in 0..n {
            let (before, column, _) = self.left.around_column(j);
            let (rows, sign) = (0..j, Sign::Minus);
            combine::<W, S, N>(
                simd,
                (column, rows),
                Start::Zero,
                sign,
                (before, 0..j),
                #[inline(always)]
                |k| l[(j, k)],
            );
            column[j] = W::ONE;
        }
        l.clear();
        for j in 0..n {
            let target = (l.column_mut(j), 0..j + 1);
            divide(simd, target, self.left.column(j), source[(j, j)]);
        }
    }
}

struct Finish<'a, W: Number, N: Extent> {
    expansion: &'a mut Expansion<W, N>,
    work: Work,
    diagonal_only: bool,
}

impl<W: Real, N: Extent> Task<W> for Finish<'_, W, N> {
    type Output = ();
    const ROWS: Option<usize> = N::FIXED;

    #[inline(always)]
    fn run<S: Simd<W>>(self, simd: S) {
        if matches!(self.work, Work::InvertInformation | Work::InvertFactor) {
            self.expansion.invert(simd, self.work);
        }
        let Expansion { covariance, left, right } = self.expansion;
        let (left, right) = (&*left, if self.work == Work::Square { &*left } else { &*right });
        if !self.diagonal_only {
            add_product(simd, (covariance, Part::Lower), Start::Zero, left, right.transposed());
            return covariance.mirror();
        }
        let n = left.nrows();
        let sums = covariance.column_mut(0);
        sums.fill(W::ZERO);
        for k in 0..n {
            let (a, b) = (left.column(k), right.column(k));
            for row in (0..n).step_by(S::WIDTH) {
                let sum = simd.mul_add(
                    simd.load(&a[row..]),
                    simd.load(&b[row..]),
                    simd.load(&sums[row..]),
                );
                simd.store(&mut sums[row..], sum);
            }
        }
        for i in 1..n {
            covariance[(i, i)] = covariance[(i, 0)];
        }
    }
}
