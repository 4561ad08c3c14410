//! Products and linear systems in the solver's two precisions.

use faer::linalg::solvers::Solve;
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::{ClosedAddAssign, ClosedSubAssign, DMatrix};
use num_traits::{One, Zero};

use crate::scalar::simd::{Simd, Task};
use crate::scalar::{DoubleDouble, Number, Real};

pub type Wide = DMatrix<DoubleDouble>;

/// A precision in which the solver can work.
pub trait Dense: Real + ClosedAddAssign + ClosedSubAssign + Zero + One {
    fn product(a: &DMatrix<Self>, b: &DMatrix<Self>) -> DMatrix<Self>;

    /// A⁻¹ B by elimination with row pivoting. It is not finite if a pivot is zero.
    fn solve(a: DMatrix<Self>, b: DMatrix<Self>) -> DMatrix<Self>;
}

impl Dense for f64 {
    fn product(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
        let mut c = DMatrix::zeros(a.nrows(), b.ncols());
        let (a, b) = (view(a), view(b));
        faer::linalg::matmul::matmul(view_mut(&mut c), Accum::Replace, a, b, 1.0, Par::Seq);
        c
    }

    fn solve(a: DMatrix<f64>, mut b: DMatrix<f64>) -> DMatrix<f64> {
        view(&a).partial_piv_lu().solve_in_place(view_mut(&mut b));
        b
    }
}

impl Dense for DoubleDouble {
    fn product(a: &Wide, b: &Wide) -> Wide {
        Self::dispatch(WideProduct(a, b))
    }

    fn solve(mut a: Wide, mut b: Wide) -> Wide {
        let n = a.nrows();
        let size = |entry: Self| entry.to_f64().abs();
        for k in 0..n {
            let best = (k..n).max_by(|&i, &j| size(a[(i, k)]).total_cmp(&size(a[(j, k)])));
            a.swap_rows(k, best.unwrap_or(k));
            b.swap_rows(k, best.unwrap_or(k));
            // Gauss-Jordan: clear column k above the pivot as well as below it.
            let column = a.column(k).into_owned();
            for mut target in a.column_iter_mut().skip(k + 1).chain(b.column_iter_mut()) {
                let quotient = target[k] / column[k];
                target.axpy(-quotient, &column, Self::ONE);
                target[k] = quotient;
            }
        }
        b
    }
}

/// A B, compiled for the processor: without its fused multiply-add this is many times slower.
struct WideProduct<'a>(&'a Wide, &'a Wide);

impl Task<DoubleDouble> for WideProduct<'_> {
    type Output = Wide;
    const ROWS: Option<usize> = None;

    #[inline(always)]
    fn run<S: Simd<DoubleDouble>>(self, _: S) -> Wide {
        let Self(a, b) = self;
        let rows = a.nrows();
        let mut c = Wide::zeros(rows, b.ncols());
        for j in 0..b.ncols() {
            let target = &mut c.as_mut_slice()[j * rows..][..rows];
            for k in 0..a.ncols() {
                let (source, weight) = (&a.as_slice()[k * rows..][..rows], b[(k, j)]);
                if !weight.is_zero() {
                    for i in 0..rows {
                        target[i] += source[i] * weight;
                    }
                }
            }
        }
        c
    }
}

pub fn view(a: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(a.as_slice(), a.nrows(), a.ncols())
}

fn view_mut(a: &mut DMatrix<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = a.shape();
    MatMut::from_column_major_slice_mut(a.as_mut_slice(), rows, columns)
}

/// A B.
pub fn product<T: Dense>(a: &DMatrix<T>, b: &DMatrix<T>) -> DMatrix<T> {
    T::product(a, b)
}

/// A X Aᵀ for a symmetric X. The zeros of A are always in the right factor, which skips them.
pub fn congruence<T: Dense>(a: &DMatrix<T>, x: &DMatrix<T>) -> DMatrix<T> {
    let transposed = a.transpose();
    symmetric_part(&product(&product(x, &transposed).transpose(), &transposed))
}

/// (A + Aᵀ) / 2.
pub fn symmetric_part<T: Real>(a: &DMatrix<T>) -> DMatrix<T> {
    let half = T::from_f64(0.5);
    a.map_with_location(|i, j, entry| entry * half + a[(j, i)] * half)
}

pub fn convert<A: Real, B: Real>(a: &DMatrix<A>) -> DMatrix<B> {
    a.map(|entry| B::from_wide(entry.to_wide()))
}

/// The largest magnitude among `values`, where NaN counts as infinite.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, x| if x.is_nan() { f64::INFINITY } else { most.max(x.abs()) })
}

/// An upper bound on the 2-norm of a square matrix.
pub fn norm_bound<T: Real>(a: &DMatrix<T>) -> f64 {
    a.nrows() as f64 * largest(a.iter().map(|entry| entry.to_f64()))
}

/// The largest |Aᵢⱼ| / (sᵢ sⱼ).
pub fn relative_size<T: Real>(a: &DMatrix<T>, s: &[f64]) -> f64 {
    largest(a.map_with_location(|i, j, entry| entry.to_f64() / s[i] / s[j]).iter().copied())
}
