//! Kernels on whole columns.

use core::ops::Range;

use super::matrix::{Columns, Matrix};
use super::storage::Extent;
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// The packs that cover `rows`.
#[inline(always)]
pub(super) fn packs<T: Number, S: Simd<T>>(rows: &Range<usize>) -> Range<usize> {
    rows.start / S::WIDTH..rows.end.div_ceil(S::WIDTH)
}

/// The most packs that a column of `R` rows can have.
pub(super) const fn most_packs<T: Number, S: Simd<T>, R: Extent>() -> usize {
    match R::FIXED {
        Some(rows) => rows.div_ceil(S::WIDTH),
        None => usize::MAX,
    }
}

/// Runs `$body` on groups of at most `$most` ≤ 4 packs, with `$row` the first row of a group and
/// the constant `$P` its number of packs. Groups of a constant size live in registers.
macro_rules! for_pack_groups {
    ($S:ty, $packs:expr, $most:expr, |$row:ident, $P:ident| $body:expr) => {{
        let core::ops::Range { start: mut pack, end } = $packs;
        while pack < end {
            let $row = pack * <$S>::WIDTH;
            pack += if const { $most >= 4 } && end - pack >= 4 {
                const $P: usize = 4;
                $body;
                4
            } else if const { $most >= 3 } && end - pack >= 3 {
                const $P: usize = 3;
                $body;
                3
            } else if const { $most >= 2 } && end - pack >= 2 {
                const $P: usize = 2;
                $body;
                2
            } else {
                const $P: usize = 1;
                $body;
                1
            };
        }
    }};
}
pub(super) use for_pack_groups;

#[inline(always)]
pub(super) fn load_group<T: Number, S: Simd<T>, const P: usize>(
    simd: S,
    source: &[T],
) -> [S::Pack; P] {
    let source = &source[..P * S::WIDTH];
    let mut group = [simd.splat(T::ZERO); P];
    for p in 0..P {
        group[p] = simd.load(&source[p * S::WIDTH..]);
    }
    group
}

#[inline(always)]
pub(super) fn store_group<T: Number, S: Simd<T>, const P: usize>(
    simd: S,
    target: &mut [T],
    group: [S::Pack; P],
) {
    let target = &mut target[..P * S::WIDTH];
    for p in 0..P {
        simd.store(&mut target[p * S::WIDTH..], group[p]);
    }
}

/// Whether terms are added to a sum or subtracted from it.
#[derive(Clone, Copy, PartialEq)]
pub enum Sign {
    Plus,
    Minus,
}

/// What a sum starts from.
#[derive(Clone, Copy)]
pub enum Start<X> {
    Zero,
    /// What the target holds.
    Target,
    From(X),
}

/// target = start ± Σₖ columns[k] · weight(k), summed in the order of `terms`.
///
/// `R` is the length of a column.
#[inline(always)]
pub fn combine<T: Number, S: Simd<T>, R: Extent>(
    simd: S,
    (target, rows): (&mut [T], Range<usize>),
    start: Start<&[T]>,
    sign: Sign,
    (columns, terms): (Columns<'_, T>, Range<usize>),
    weight: impl Fn(usize) -> T,
) {
    for_pack_groups!(S, packs::<T, S>(&rows), most_packs::<T, S, R>(), |row, P| {
        let mut sum: [S::Pack; P] = match start {
            Start::Zero => [simd.splat(T::ZERO); P],
            Start::Target => load_group(simd, &target[row..]),
            Start::From(source) => load_group(simd, &source[row..]),
        };
        for k in terms.clone() {
            let term: [S::Pack; P] = load_group(simd, &columns.entries[k * columns.stride + row..]);
            let weight = simd.splat(weight(k));
            for p in 0..P {
                sum[p] = match sign {
                    Sign::Plus => simd.mul_add(term[p], weight, sum[p]),
                    Sign::Minus => simd.mul_sub(term[p], weight, sum[p]),
                };
            }
        }
        store_group(simd, &mut target[row..], sum)
    });
}

/// target = source / divisor. A true division: a reciprocal would round twice, and x / x must be 1.
#[inline(always)]
pub fn divide<T: Number, S: Simd<T>>(
    simd: S,
    (target, rows): (&mut [T], Range<usize>),
    source: &[T],
    divisor: T,
) {
    let divisor = simd.splat(divisor);
    for pack in packs::<T, S>(&rows) {
        let row = pack * S::WIDTH;
        simd.store(&mut target[row..], simd.div(simd.load(&source[row..]), divisor));
    }
}

/// target += source.
#[inline(always)]
pub fn add<T: Number, S: Simd<T>>(simd: S, (target, rows): (&mut [T], Range<usize>), source: &[T]) {
    for pack in packs::<T, S>(&rows) {
        let row = pack * S::WIDTH;
        let sum = simd.add(simd.load(&target[row..]), simd.load(&source[row..]));
        simd.store(&mut target[row..], sum);
    }
}

/// Passes a carry, zero at first, along the columns of `matrix` and leaves it in `carry`.
///
/// For each group of rows, `order` lists the columns in which those rows may be other than zero,
/// and `mix(j, column, carry)` returns the new column and carry.
#[inline(always)]
pub fn sweep<T: Number, S: Simd<T>, R: Extent, C: Extent, O: Iterator<Item = usize>>(
    simd: S,
    (matrix, rows): (&mut Matrix<T, R, C>, Range<usize>),
    carry: &mut [T],
    order: impl Fn(Range<usize>) -> O,
    mix: impl Fn(usize, S::Pack, S::Pack) -> (S::Pack, S::Pack),
) {
    let (stride, entries) = (matrix.stride(), matrix.entries_mut());
    for_pack_groups!(S, packs::<T, S>(&rows), most_packs::<T, S, R>(), |row, P| {
        let mut carried = [simd.splat(T::ZERO); P];
        for j in order(row..row + P * S::WIDTH) {
            let target = &mut entries[j * stride + row..];
            let mut column: [S::Pack; P] = load_group(simd, target);
            for p in 0..P {
                (column[p], carried[p]) = mix(j, column[p], carried[p]);
            }
            store_group(simd, target, column);
        }
        store_group(simd, &mut carry[row..], carried)
    });
}

/// Zeroing part of the pack that starts at `row`: for the edge of a triangle.
pub(super) mod keep {
    use super::{Number, Simd};

    /// Keeps the rows from `first` on. A single number is taken to be one of them.
    #[inline(always)]
    pub fn from<T: Number, S: Simd<T>>(
        simd: S,
        pack: S::Pack,
        (row, first): (usize, usize),
    ) -> S::Pack {
        if const { S::WIDTH == 1 } {
            return pack;
        }
        simd.if_positive(simd.ones_from(first.saturating_sub(row)), pack, simd.splat(T::ZERO))
    }

    /// Keeps the rows before `end`. A single number is taken to be one of them.
    #[inline(always)]
    pub fn before<T: Number, S: Simd<T>>(
        simd: S,
        pack: S::Pack,
        (row, end): (usize, usize),
    ) -> S::Pack {
        if const { S::WIDTH == 1 } {
            return pack;
        }
        simd.if_positive(simd.ones_from(end.saturating_sub(row)), simd.splat(T::ZERO), pack)
    }
}
