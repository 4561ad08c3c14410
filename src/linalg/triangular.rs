//! Symmetric elimination and triangular solves.

use super::column::{Sign, Start, combine, divide};
use super::matrix::Matrix;
use super::storage::Extent;
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// Eliminates the first `pivots` rows and columns of A = L D Lᵀ, reading its lower triangle.
///
/// Those columns of `a` become L D, so D is on its diagonal, and those of `l` become L. The other
/// columns of `a` become the Schur complement. Both upper triangles are left unspecified.
#[inline(always)]
pub fn eliminate<T: Number, S: Simd<T>, N: Extent>(
    simd: S,
    a: &mut Matrix<T, N, N>,
    l: &mut Matrix<T, N, N>,
    pivots: usize,
) {
    let n = a.nrows();
    for j in 0..n {
        let (before, column, _) = a.around_column(j);
        if j > 0 {
            combine::<T, S, N>(
                simd,
                (column, j..n),
                Start::Target,
                Sign::Minus,
                (before, 0..j.min(pivots)),
                #[inline(always)]
                |k| l[(j, k)],
            );
        }
        if j < pivots && j + 1 < n {
            divide(simd, (l.column_mut(j), j + 1..n), column, column[j]);
        }
    }
}

/// x ← L⁻¹ x, where L has ones on its diagonal, whatever `l` holds there.
#[inline(always)]
pub fn solve_lower<T: Number, S: Simd<T>, N: Extent>(simd: S, l: &Matrix<T, N, N>, x: &mut [T]) {
    let n = l.nrows();
    for i in 1..n {
        let mut sum = x[i];
        for k in 0..i {
            sum = simd.scalar_mul_add(-l[(i, k)], x[k], sum);
        }
        x[i] = sum;
    }
}

/// x ← L⁻ᵀ x, where `finish(i, sum)` divides by the diagonal entry i, if L has one.
#[inline(always)]
pub fn solve_lower_transposed<T: Number, S: Simd<T>, N: Extent>(
    simd: S,
    l: &Matrix<T, N, N>,
    x: &mut [T],
    finish: impl Fn(usize, T) -> T,
) {
    let n = l.nrows();
    let x = &mut x[..n];
    for i in (0..n).rev() {
        let (column, mut sum) = (&l.column(i)[..n], x[i]);
        for k in (i + 1..n).rev() {
            sum = simd.scalar_mul_add(-column[k], x[k], sum);
        }
        x[i] = finish(i, sum);
    }
}
