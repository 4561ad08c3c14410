//! Householder reflections in blocks, which turns most of their work into matrix products.
//!
//! A block of pivots is taken one by one on its own rows, V. For the rows B below it, B Vᵀ and V Vᵀ
//! give every inner product by a short recurrence, and B −= β V is one more product.

use core::ops::Range;

use nalgebra::Dyn;

use super::column::{Sign, Start, combine, packs};
use super::matrix::{Columns, Factor, Matrix};
use super::operands::{Part, Product};
use super::storage::Extent;
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// The pivots of a block. No pack is longer, and the results do not depend on the pack.
pub const PIVOTS: usize = 16;

/// Rows of at most this many entries are reflected one pivot at a time.
pub const LONGEST_UNBLOCKED: usize = super::large::THRESHOLD - 1;

#[derive(Clone)]
pub struct Blocks<T: Number> {
    /// The inner product of each row with each pivot row of the block, and then its multiplier.
    multipliers: Matrix<T, Dyn, Dyn>,
    pivot_rows: Matrix<T, Dyn, Dyn>,
    most_columns: usize,
}

impl<T: Number> Blocks<T> {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self {
            multipliers: Matrix::zeros(Dyn(rows), Dyn(PIVOTS)),
            pivot_rows: Matrix::zeros(Dyn(PIVOTS), Dyn(columns)),
            most_columns: columns,
        }
    }

    /// For a block of this shape, if it has the room.
    pub fn fitted(mut self: Box<Self>, rows: usize, columns: usize) -> Option<Box<Self>> {
        (self.multipliers.nrows() == rows && columns <= self.most_columns).then(|| {
            self.pivot_rows.set_columns(columns);
            self
        })
    }

    /// Applies the reflections of the pivots from `top` on to the rows below them.
    #[inline(always)]
    pub fn reflect_below<S: Simd<T>, R: Extent, C: Extent>(
        &mut self,
        simd: S,
        (triangle, block): (&mut Matrix<T, R, R>, &mut Matrix<T, R, C>),
        top: usize,
        scalars: &[[T; 3]],
    ) {
        let (n, stride, bottom) = (block.nrows(), block.stride(), top + PIVOTS);
        for k in 0..block.ncols() {
            self.pivot_rows.column_mut(k)[..PIVOTS].copy_from_slice(&block.column(k)[top..bottom]);
        }
        let (target, b) = (self.multipliers.entries_mut(), self.pivot_rows.transposed());
        of_rows(target, Start::Zero, (block.entries(), stride), top..n, b).enter::<S, false>(simd);
        for j in 0..PIVOTS {
            let (earlier, column, _) = self.multipliers.around_column(j);
            let (with_pivots, below) = column.split_at_mut(bottom);
            let entries = earlier.entries.get(bottom..).unwrap_or_default();
            combine::<T, S, Dyn>(
                simd,
                (below, 0..n - bottom),
                Start::Target,
                Sign::Minus,
                (Columns { entries, stride }, 0..j),
                #[inline(always)]
                |i| with_pivots[top + i],
            );
            let [diagonal, norm, divisor] = scalars[top + j];
            let (diagonal, norm, divisor) =
                (simd.splat(diagonal), simd.splat(norm), simd.splat(divisor));
            let own = &mut triangle.column_mut(top + j)[bottom..];
            for pack in packs::<T, S>(&(0..n - bottom)) {
                let row = pack * S::WIDTH;
                let old = simd.load(&own[row..]);
                let gram = simd.mul_add(old, diagonal, simd.load(&below[row..]));
                simd.store(&mut below[row..], simd.div(simd.mul_add(old, norm, gram), divisor));
                simd.store(&mut own[row..], simd.div(gram, norm));
            }
        }
        let (a, b) = ((self.multipliers.entries(), stride), self.pivot_rows.factor());
        of_rows(block.entries_mut(), Start::Target, a, bottom..n, b).enter::<S, true>(simd);
    }
}

/// The product for some `rows`, the first of which begins a pack.
#[inline(always)]
fn of_rows<'a, T>(
    target: &'a mut [T],
    start: Start<&'a [T]>,
    (a, stride): (&'a [T], usize),
    rows: Range<usize>,
    b: Factor<'a, T, Dyn, Dyn>,
) -> Product<'a, T, Dyn, Dyn> {
    let (target, a) = (&mut target[rows.start..], &a[rows.start..]);
    Product { target, start, a, stride, rows: rows.len(), part: Part::All, b }
}
