//! Triangularisation by orthogonal transformations of the columns.

use core::ops::Range;

use super::column::{
    Sign, Start, combine, divide, for_pack_groups, load_group, most_packs, packs, store_group,
};
use super::matrix::{Matrix, Vector};
use super::storage::Extent;
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// block ← block − multipliers · (row i of block), in the given rows and columns.
#[inline(always)]
fn subtract_row<T: Number, S: Simd<T>, R: Extent, C: Extent>(
    simd: S,
    (block, rows, columns): (&mut Matrix<T, R, C>, Range<usize>, Range<usize>),
    multipliers: &[T],
    i: usize,
) {
    let packs = packs::<T, S>(&rows);
    for k in columns {
        let column = block.column_mut(k);
        let weight = simd.splat(column[i]);
        for_pack_groups!(S, packs.clone(), most_packs::<T, S, R>(), |row, P| {
            let mut group: [S::Pack; P] = load_group(simd, &column[row..]);
            let multipliers: [S::Pack; P] = load_group(simd, &multipliers[row..]);
            for p in 0..P {
                group[p] = simd.mul_sub(multipliers[p], weight, group[p]);
            }
            store_group(simd, &mut column[row..], group)
        });
    }
}

/// Replaces the lower triangular T by the triangular factor of T Tᵀ + B Bᵀ, and destroys B.
///
/// One Householder reflection for each of the first `pivots` rows folds that row of B into the
/// diagonal of T. It touches one column of T, so T's zeros cost nothing. T must have a
/// non-negative diagonal, and zeros in any column whose diagonal entry is zero; it keeps both.
#[inline(always)]
pub fn absorb<T: Number, S: Simd<T>, R: Extent, C: Extent>(
    simd: S,
    triangle: &mut Matrix<T, R, R>,
    block: &mut Matrix<T, R, C>,
    pivots: usize,
    work: &mut Vector<T, R>,
) {
    let (n, columns, work) = (block.nrows(), 0..block.ncols(), work.entries_mut());
    for i in 0..pivots {
        let column = triangle.column_mut(i);
        // gᵣ = the inner product of rows r and i of [T B].
        let diagonal = simd.splat(column[i]);
        for pack in packs::<T, S>(&(i..n)) {
            let row = pack * S::WIDTH;
            simd.store(&mut work[row..], simd.mul(simd.load(&column[row..]), diagonal));
        }
        combine::<T, S, R>(
            simd,
            (work, i..n),
            Start::Target,
            Sign::Plus,
            (block.columns(), columns.clone()),
            #[inline(always)]
            |k| block[(i, k)],
        );
        // With ρ² = gᵢ: βᵣ = (Tᵣᵢ ρ + gᵣ) / (Tᵢᵢ ρ + gᵢ), then Tᵣᵢ = gᵣ / ρ and Bᵣ −= βᵣ Bᵢ.
        let square = work[i].if_positive(work[i], T::ONE);
        let norm = square.sqrt();
        let divisor = simd.splat(simd.scalar_mul_add(column[i], norm, square));
        let norm = simd.splat(norm);
        for pack in packs::<T, S>(&(i..n)) {
            let row = pack * S::WIDTH;
            let (old, gram) = (simd.load(&column[row..]), simd.load(&work[row..]));
            if i + 1 < n {
                simd.store(&mut work[row..], simd.div(simd.mul_add(old, norm, gram), divisor));
            }
            simd.store(&mut column[row..], simd.div(gram, norm));
        }
        // βᵢ is exactly 1, so row i of B becomes exactly zero and T stays triangular.
        if i + 1 < n {
            subtract_row(simd, (block, i..n, columns.clone()), work, i);
        }
    }
}

/// U D Uᵀ = A diag(a) Aᵀ + B diag(b) Bᵀ by modified weighted Gram-Schmidt, from the last row up.
///
/// B is upper triangular. A and B are destroyed. U must have zeros below its diagonal already.
/// Where D has a zero, that whole column of U is zero.
#[inline(always)]
pub fn weighted_gram_schmidt<T: Number, S: Simd<T>, N: Extent>(
    simd: S,
    (u, d): (&mut Matrix<T, N, N>, &mut [T]),
    (a, a_weights): (&mut Matrix<T, N, N>, &[T]),
    (b, b_weights): (&mut Matrix<T, N, N>, &[T]),
    work: &mut Vector<T, N>,
) {
    let (n, work) = (u.nrows(), work.entries_mut());
    for i in (0..n).rev() {
        // gᵣ = the weighted inner product of rows r and i of [B A].
        combine::<T, S, N>(
            simd,
            (work, 0..i + 1),
            Start::Zero,
            Sign::Plus,
            (b.columns(), i..n),
            #[inline(always)]
            |k| b_weights[k] * b[(i, k)],
        );
        combine::<T, S, N>(
            simd,
            (work, 0..i + 1),
            Start::Target,
            Sign::Plus,
            (a.columns(), 0..n),
            #[inline(always)]
            |k| a_weights[k] * a[(i, k)],
        );
        // Dᵢ = gᵢ and Uᵣᵢ = gᵣ / gᵢ. Uᵢᵢ is exactly 1, so row i becomes exactly zero.
        d[i] = work[i];
        let column = u.column_mut(i);
        divide(simd, (column, 0..i + 1), work, d[i].if_positive(d[i], T::ONE));
        if i > 0 {
            subtract_row(simd, (b, 0..i + 1, i..n), column, i);
            subtract_row(simd, (a, 0..i + 1, 0..n), column, i);
        }
    }
}
