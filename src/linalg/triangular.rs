//! Symmetric elimination and triangular solves.

use super::column::{Sign, Start, combine, divide};
use super::matrix::Matrix;
use super::storage::Extent;
use super::unroll::each_index;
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
    each_index::<N>(
        n,
        #[inline(always)]
        |j| {
            let column = reduce_column(simd, a, (j, j), j.min(pivots), l);
            if j < pivots && j + 1 < n {
                divide(simd, (l.column_mut(j), j + 1..n), column, column[j]);
            }
        },
    );
}

/// Factors all of A = L D Uᵀ, with L and U unit lower triangular, without pivoting.
///
/// The lower triangle of `a` becomes L D, and that of `transpose` U D, as in [`eliminate`].
#[inline(always)]
pub fn eliminate_asymmetric<T: Number, S: Simd<T>, N: Extent>(
    simd: S,
    (a, l): (&mut Matrix<T, N, N>, &mut Matrix<T, N, N>),
    (transpose, u): (&mut Matrix<T, N, N>, &mut Matrix<T, N, N>),
) {
    let n = a.nrows();
    for j in 0..n {
        (j + 1..n).for_each(|i| transpose[(i, j)] = a[(j, i)]);
    }
    each_index::<N>(
        n,
        #[inline(always)]
        |j| {
            let pivot = reduce_column(simd, a, (j, j), j, u)[j];
            if j + 1 < n {
                let row = reduce_column(simd, transpose, (j + 1, j), j, l);
                divide(simd, (u.column_mut(j), j + 1..n), row, pivot);
                divide(simd, (l.column_mut(j), j + 1..n), a.column(j), pivot);
            }
        },
    );
}

/// From row i down, takes from column j its first `terms` columns times row j of `multipliers`.
#[inline(always)]
fn reduce_column<'a, T: Number, S: Simd<T>, N: Extent>(
    simd: S,
    a: &'a mut Matrix<T, N, N>,
    (i, j): (usize, usize),
    terms: usize,
    multipliers: &Matrix<T, N, N>,
) -> &'a [T] {
    let n = a.nrows();
    let (before, column, _) = a.around_column(j);
    if j > 0 {
        combine::<T, S, N>(
            simd,
            (column, i..n),
            Start::Target,
            Sign::Minus,
            (before, 0..terms),
            #[inline(always)]
            |k| multipliers[(j, k)],
        );
    }
    column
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
