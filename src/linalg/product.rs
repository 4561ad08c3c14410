//! Matrix products, in tiles that stay in registers.
//!
//! Each entry is summed in the order of k, starting from the matrix that the product is added to.

use core::ops::Range;

#[cfg(feature = "std")]
use nalgebra::Dyn;

use super::column::{Start, for_pack_groups, load_group, most_packs, packs, store_group};
use super::matrix::{Band, Factor, Matrix};
use super::operands::{Part, Product};
use super::storage::Extent;
#[cfg(feature = "std")]
use super::zeros::FEWEST_TERMS;
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// target = A B.
#[inline(always)]
pub fn multiply<T: Number, S: Simd<T>, R: Extent, K: Extent, C: Extent>(
    simd: S,
    target: &mut Matrix<T, R, C>,
    a: &Matrix<T, R, K>,
    b: Factor<'_, T, K, C>,
) {
    product::<T, S, R, K, C, false>(simd, target, Part::All, Start::Zero, a, b);
}

/// target = start + A B.
#[inline(always)]
pub fn add_product<T: Number, S: Simd<T>, R: Extent, K: Extent, C: Extent>(
    simd: S,
    (target, part): (&mut Matrix<T, R, C>, Part),
    start: Start<&Matrix<T, R, C>>,
    a: &Matrix<T, R, K>,
    b: Factor<'_, T, K, C>,
) {
    product::<T, S, R, K, C, false>(simd, target, part, start, a, b);
}

/// target = start − A B.
#[inline(always)]
pub fn subtract_product<T: Number, S: Simd<T>, R: Extent, K: Extent, C: Extent>(
    simd: S,
    (target, part): (&mut Matrix<T, R, C>, Part),
    start: Start<&Matrix<T, R, C>>,
    a: &Matrix<T, R, K>,
    b: Factor<'_, T, K, C>,
) {
    product::<T, S, R, K, C, true>(simd, target, part, start, a, b);
}

#[inline(always)]
fn product<T: Number, S: Simd<T>, R: Extent, K: Extent, C: Extent, const MINUS: bool>(
    simd: S,
    target: &mut Matrix<T, R, C>,
    part: Part,
    start: Start<&Matrix<T, R, C>>,
    a: &Matrix<T, R, K>,
    b: Factor<'_, T, K, C>,
) {
    let (rows, stride) = (target.nrows(), target.stride());
    assert!(
        a.nrows() == rows && a.ncols() == b.rows.count() && target.ncols() == b.columns.count()
    );
    let start = match start {
        Start::Zero => Start::Zero,
        Start::Target => Start::Target,
        Start::From(matrix) => Start::From(matrix.entries()),
    };
    let target = target.entries_mut();
    let mut product = Product { target, start, a: a.entries(), stride, rows, part, b };
    if const { R::FIXED.is_some() } {
        product.run::<S, R, MINUS>(simd);
    } else {
        #[cfg(feature = "std")]
        product.enter::<S, MINUS>(simd);
    }
}

/// Whether tiles have one column: wider ones gain nothing on single numbers or double-doubles.
const fn is_narrow<T: Number, S: Simd<T>>() -> bool {
    S::WIDTH == 1 || size_of::<T>() > 8
}

/// Whether a product with `C` columns, taken four at a time, can leave `count` over.
const fn can_leave<C: Extent>(count: usize) -> bool {
    match C::FIXED {
        Some(columns) => columns % 4 == count,
        None => true,
    }
}

impl<T: Number, K: Extent, C: Extent> Product<'_, T, K, C> {
    /// For rows that are counted at run time. One copy serves every caller.
    #[cfg(feature = "std")]
    #[inline(always)]
    pub(super) fn enter<S: Simd<T>, const MINUS: bool>(&mut self, simd: S) {
        simd.enter(
            #[inline(always)]
            || {
                // Single numbers are counted or recorded, and each term must then be there.
                if S::WIDTH > 1 && self.b.rows.count() >= FEWEST_TERMS && self.is_sparse(S::WIDTH) {
                    self.run_sparse::<S, MINUS>(simd)
                } else {
                    self.run::<S, Dyn, MINUS>(simd)
                }
            },
        );
    }

    /// Two packs of rows at a time, over the terms that are not zero in them.
    #[cfg(feature = "std")]
    #[inline(always)]
    fn run_sparse<S: Simd<T>, const MINUS: bool>(&mut self, simd: S) {
        for_pack_groups!(S, packs::<T, S>(&(0..self.rows)), 2, |row, P| {
            let (own, mut j) = (self.terms_of_rows(row, P * S::WIDTH), 0);
            let end = if self.part == Part::Lower { row + P * S::WIDTH } else { usize::MAX };
            let end = end.min(self.b.columns.count());
            while j < end {
                let is_wide = const { !is_narrow::<T, S>() } && j + 4 <= end;
                let next = j + if is_wide { 4 } else { 1 };
                let band = self.band(j..next);
                let terms = band.start.max(own.start)..band.end.min(own.end);
                match is_wide {
                    true => self.tile::<S, P, 4, MINUS>(simd, row, j, terms),
                    false => self.tile::<S, P, 1, MINUS>(simd, row, j, terms),
                }
                j = next;
            }
        });
    }

    /// The rows of B that its band leaves in these columns.
    #[inline(always)]
    fn band(&self, columns: Range<usize>) -> Range<usize> {
        let inner = self.b.rows.count();
        match self.b.band {
            Band::Full => 0..inner,
            Band::Lower => columns.start.min(inner)..inner,
            Band::Upper => 0..inner.min(columns.end),
        }
    }

    #[inline(always)]
    fn run<S: Simd<T>, R: Extent, const MINUS: bool>(&mut self, simd: S) {
        let columns = self.b.columns.count();
        if const { is_narrow::<T, S>() } {
            for j in 0..columns {
                self.strip::<S, R, 1, MINUS>(simd, j);
            }
            return;
        }
        #[cfg(feature = "std")]
        if const { !matches!(C::FIXED, Some(0..super::large::THRESHOLD)) }
            && super::large::takes(self, MINUS)
        {
            return;
        }
        if const { !matches!(C::FIXED, Some(0..4)) } {
            for strip in 0..columns / 4 {
                self.strip::<S, R, 4, MINUS>(simd, 4 * strip);
            }
        }
        if const { can_leave::<C>(3) } && columns % 4 == 3 {
            self.strip::<S, R, 3, MINUS>(simd, columns - 3);
        } else if const { can_leave::<C>(2) } && columns % 4 == 2 {
            self.strip::<S, R, 2, MINUS>(simd, columns - 2);
        } else if const { can_leave::<C>(1) } && columns % 4 == 1 {
            self.strip::<S, R, 1, MINUS>(simd, columns - 1);
        }
    }

    /// Columns j .. j + W.
    #[inline(always)]
    fn strip<S: Simd<T>, R: Extent, const W: usize, const MINUS: bool>(
        &mut self,
        simd: S,
        j: usize,
    ) {
        let terms = self.band(j..j + W);
        #[cfg(feature = "std")]
        let terms = if const { S::WIDTH > 1 && R::FIXED.is_none() }
            && (size_of::<T>() > 8 || terms.len() >= FEWEST_TERMS)
        {
            self.terms_of_columns(j..j + W, terms)
        } else {
            terms
        };
        let rows = if self.part == Part::Lower { j..self.rows } else { 0..self.rows };
        for_pack_groups!(S, packs::<T, S>(&rows), tile_height::<T, S, R>(), |row, P| {
            self.tile::<S, P, W, MINUS>(simd, row, j, terms.clone())
        });
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn tile<S: Simd<T>, const P: usize, const W: usize, const MINUS: bool>(
        &mut self,
        simd: S,
        row: usize,
        j: usize,
        terms: Range<usize>,
    ) {
        let (stride, b) = (self.stride, self.b);
        assert!(j + W <= b.columns.count() && terms.end <= b.rows.count());
        assert!(terms.end * stride + row + P * S::WIDTH <= self.a.len() + stride);
        let mut sums = [[simd.splat(T::ZERO); P]; W];
        for c in 0..W {
            let at = (j + c) * stride + row;
            match self.start {
                Start::Zero => {}
                Start::Target => sums[c] = load_group(simd, &self.target[at..]),
                Start::From(source) => sums[c] = load_group(simd, &source[at..]),
            }
        }
        for k in terms {
            let at = k * stride + row;
            // SAFETY: The last of these terms lies within a, by the assertion above. Checks
            // in this loop would compete with the multiply-adds for the same ports.
            let term: [S::Pack; P] =
                load_group(simd, unsafe { self.a.get_unchecked(at..at + P * S::WIDTH) });
            for c in 0..W {
                let at = k * b.row_step + (j + c) * b.column_step;
                // SAFETY: (k, j + c) is an entry of b, by the assertion above.
                let weight = simd.splat(unsafe { *b.entries.get_unchecked(at) });
                for p in 0..P {
                    sums[c][p] = if MINUS {
                        simd.mul_sub(term[p], weight, sums[c][p])
                    } else {
                        simd.mul_add(term[p], weight, sums[c][p])
                    };
                }
            }
        }
        for c in 0..W {
            store_group(simd, &mut self.target[(j + c) * stride + row..], sums[c]);
        }
    }
}

/// The packs in a column of a tile. With 16 registers, three would spill a sum to memory.
const fn tile_height<T: Number, S: Simd<T>, R: Extent>() -> usize {
    let registers_allow = if is_narrow::<T, S>() || S::REGISTERS >= 32 { 4 } else { 2 };
    let column_has = most_packs::<T, S, R>();
    if column_has < registers_allow { column_has } else { registers_allow }
}
