//! Triangularisation by orthogonal transformations of the columns.
//!
//! Both methods take one row after another as the pivot, find the inner product of every other
//! row with it, and subtract a multiple of it from each. They are blocked by panels of rows: a
//! panel meets all its pivots while it is in the first-level cache, and one pass along it both
//! subtracts a pivot and projects on the next. Panels change no bit of the result.

use core::ops::Range;

#[cfg(feature = "std")]
use super::blocked::{Blocks, LONGEST_UNBLOCKED, PIVOTS};
use super::column::{for_pack_groups, keep, load_group, most_packs, packs, store_group};
use super::matrix::{Matrix, Vector};
use super::storage::{Extent, List};
use super::unroll::each_index;
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// The packs in a column of a panel: two cache lines, and no more than stay in registers.
const fn panel_packs<T: Number, S: Simd<T>, R: Extent>() -> usize {
    let (wanted, column_has) =
        (if size_of::<S::Pack>() >= 64 { 2 } else { 4 }, most_packs::<T, S, R>());
    if column_has < wanted { column_has } else { wanted }
}

/// Calls `body(top, bottom, i)` for each panel of rows, with each pivot up to its own last.
#[inline(always)]
fn each_pivot<T: Number, S: Simd<T>, R: Extent>(
    n: usize,
    upwards: bool,
    mut body: impl FnMut(usize, usize, usize),
) {
    let height = const { panel_packs::<T, S, R>() * S::WIDTH };
    let nth = |place: usize, count: usize| if upwards { count - 1 - place } else { place };
    if const { matches!(R::FIXED, Some(n) if n <= panel_packs::<T, S, R>() * S::WIDTH) } {
        each_index::<R>(
            n,
            #[inline(always)]
            |place| body(0, n, nth(place, n)),
        );
    } else {
        // The panel that meets the fewest pivots is the one that may be short.
        let panels = n.div_ceil(height);
        let short = if upwards { 0 } else { panels * height - n.next_multiple_of(S::WIDTH) };
        for panel in 0..panels {
            let end = (nth(panel, panels) + 1) * height - short;
            let (top, bottom) = (end.saturating_sub(height), n.min(end));
            for place in 0..if upwards { n - top } else { bottom } {
                body(top, bottom, nth(place, n));
            }
        }
    }
}

/// `P` packs of rows of a block, from `row` down.
struct Panel<'a, T: Number, R: Extent, C: Extent, const P: usize> {
    block: &'a mut Matrix<T, R, C>,
    row: usize,
}

impl<T: Number, R: Extent, C: Extent, const P: usize> Panel<'_, T, R, C, P> {
    /// sums += Σₖ (column k) · wₖ · (entry (i, k)), over `columns`. With `removal` = (p, β), each
    /// column first loses β times its entry in row p.
    #[inline(always)]
    fn project<S: Simd<T>>(
        &mut self,
        simd: S,
        sums: &mut [S::Pack; P],
        (i, columns): (usize, Range<usize>),
        removal: Option<(usize, [S::Pack; P])>,
        weights: Option<&[T]>,
    ) {
        let stride = self.block.stride();
        let mut rest = &mut self.block.entries_mut()[columns.start * stride..];
        for k in columns {
            let column;
            (column, rest) = rest.split_at_mut(stride);
            let mut group: [S::Pack; P] = load_group(simd, &column[self.row..]);
            if let Some((pivot, multipliers)) = removal {
                let entry = simd.splat(column[pivot]);
                for p in 0..P {
                    group[p] = simd.mul_sub(multipliers[p], entry, group[p]);
                }
                store_group(simd, &mut column[self.row..], group);
            }
            let mut weight = simd.splat(column[i]);
            if let Some(weights) = weights {
                weight = simd.mul(simd.splat(weights[k]), weight);
            }
            for p in 0..P {
                sums[p] = simd.mul_add(group[p], weight, sums[p]);
            }
        }
    }
}

/// The scratch space of [`absorb`].
#[derive(Clone)]
pub struct Reflections<T: Number, R: Extent> {
    /// The inner products with the pivot row, and then its multipliers.
    work: Vector<T, R>,
    /// For each pivot: Tᵢᵢ as it was, ρ, and the divisor of β.
    pub scalars: List<[T; 3], R>,
    /// Made at the first use with long rows.
    #[cfg(feature = "std")]
    blocks: Option<Box<Blocks<T>>>,
}

impl<T: Number, R: Extent> Reflections<T, R> {
    pub fn new(rows: R) -> Self {
        Self {
            work: Vector::zero_vector(rows),
            scalars: List::filled(rows, [T::ZERO; 3]),
            #[cfg(feature = "std")]
            blocks: None,
        }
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
    reflections: &mut Reflections<T, R>,
) {
    let n = block.nrows();
    #[cfg(feature = "std")]
    if const { !matches!(C::FIXED, Some(..=LONGEST_UNBLOCKED)) }
        && block.ncols() > LONGEST_UNBLOCKED
        && pivots == n
    {
        return absorb_in_blocks(simd, triangle, block, reflections);
    }
    each_pivot::<T, S, R>(
        n,
        false,
        #[inline(always)]
        |top, bottom, i| {
            if i < pivots {
                reflect(simd, (triangle, block), top..bottom, (i, 0..pivots), reflections);
            }
        },
    );
}

#[cfg(feature = "std")]
#[inline(always)]
fn absorb_in_blocks<T: Number, S: Simd<T>, R: Extent, C: Extent>(
    simd: S,
    triangle: &mut Matrix<T, R, R>,
    block: &mut Matrix<T, R, C>,
    reflections: &mut Reflections<T, R>,
) {
    let (n, columns) = (block.nrows(), block.ncols());
    let kept = reflections.blocks.take().and_then(|blocks| blocks.fitted(n, columns));
    let mut blocks = kept.unwrap_or_else(|| Box::new(Blocks::new(n, columns)));
    simd.enter(
        #[inline(always)]
        || {
            for top in (0..n).step_by(PIVOTS) {
                let bottom = n.min(top + PIVOTS);
                for i in top..bottom {
                    reflect(simd, (triangle, block), top..bottom, (i, top..bottom), reflections);
                }
                if bottom < n {
                    blocks.reflect_below(simd, (triangle, block), top, &reflections.scalars);
                }
            }
        },
    );
    reflections.blocks = Some(blocks);
}

/// Takes the pivot i on a panel of rows, which has had those of `pivots` that come before it.
#[inline(always)]
fn reflect<T: Number, S: Simd<T>, R: Extent, C: Extent>(
    simd: S,
    (triangle, block): (&mut Matrix<T, R, R>, &mut Matrix<T, R, C>),
    Range { start: top, end: bottom }: Range<usize>,
    (i, Range { start: first, end: pivots }): (usize, Range<usize>),
    Reflections { work, scalars, .. }: &mut Reflections<T, R>,
) {
    let (columns, work) = (block.ncols(), work.entries_mut());
    let (column, rows) = (triangle.column_mut(i), packs::<T, S>(&(i.max(top)..bottom)));
    let diagonal = if i < top { scalars[i][0] } else { column[i] };
    // gᵣ = the inner product of rows r and i of [T B].
    for_pack_groups!(S, rows.clone(), panel_packs::<T, S, R>(), |row, P| {
        let mut gram: [S::Pack; P] = load_group(simd, &column[row..]);
        for p in 0..P {
            gram[p] = simd.mul(gram[p], simd.splat(diagonal));
        }
        let mut panel = Panel::<_, _, _, P> { block, row };
        if i == first {
            panel.project(simd, &mut gram, (i, 0..columns), None, None);
        } else {
            let removal = Some((i - 1, load_group(simd, &work[row..])));
            panel.project(simd, &mut gram, (i, 0..columns), removal, None);
        }
        store_group(simd, &mut work[row..], gram)
    });
    // With ρ² = gᵢ: βᵣ = (Tᵣᵢ ρ + gᵣ) / (Tᵢᵢ ρ + gᵢ), then Tᵣᵢ = gᵣ / ρ and Bᵣ −= βᵣ Bᵢ.
    if i >= top {
        let square = work[i].above_underflow().if_positive(work[i], T::ONE);
        let norm = square.sqrt();
        scalars[i] = [diagonal, norm, simd.scalar_mul_add(diagonal, norm, square)];
    }
    let (norm, divisor) = (simd.splat(scalars[i][1]), simd.splat(scalars[i][2]));
    for pack in rows {
        let row = pack * S::WIDTH;
        let (old, gram) = (simd.load(&column[row..]), simd.load(&work[row..]));
        if i + 1 < pivots.min(bottom) && i + 1 < row + S::WIDTH {
            let multipliers = simd.div(simd.mul_add(old, norm, gram), divisor);
            simd.store(&mut work[row..], keep::from(simd, multipliers, (row, i + 1)));
        }
        simd.store(&mut column[row..], keep::from(simd, simd.div(gram, norm), (row, i)));
    }
}

/// Applies the reflections of [`absorb`], which has left these rows in its block and these scalars,
/// to the further rows [0 I]. They become [`left` `right`].
#[cfg(feature = "std")]
#[inline(always)]
pub fn reflect_identity<T: Number, S: Simd<T>, N: Extent>(
    simd: S,
    (vectors, scalars): (&Matrix<T, N, N>, &[[T; 3]]),
    left: &mut Matrix<T, N, N>,
    right: &mut Matrix<T, N, N>,
) {
    let (n, stride) = (right.nrows(), right.stride());
    right.clear();
    (0..n).for_each(|i| right[(i, i)] = T::ONE);
    for_pack_groups!(S, packs::<T, S>(&(0..n)), panel_packs::<T, S, N>(), |row, P| {
        let mut multipliers = [simd.splat(T::ZERO); P];
        // One pass subtracts the last vector and projects on the next.
        for i in 0..=n {
            let (last, next, mut gram) =
                (i.saturating_sub(1), i.min(n - 1), [simd.splat(T::ZERO); P]);
            let (mut rest, mut later) = (right.entries_mut(), vectors.entries());
            for _ in 0..n {
                let (column, entries);
                ((column, rest), (entries, later)) =
                    (rest.split_at_mut(stride), later.split_at(stride));
                let mut group: [S::Pack; P] = load_group(simd, &column[row..]);
                for p in 0..P {
                    group[p] = simd.mul_sub(multipliers[p], simd.splat(entries[last]), group[p]);
                    gram[p] = simd.mul_add(group[p], simd.splat(entries[next]), gram[p]);
                }
                store_group(simd, &mut column[row..], group);
            }
            let Some(&[_, norm, divisor]) = scalars.get(i) else { break };
            for p in 0..P {
                multipliers[p] = simd.div(gram[p], simd.splat(divisor));
                gram[p] = simd.div(gram[p], simd.splat(norm));
            }
            store_group(simd, &mut left.column_mut(i)[row..], gram);
        }
    });
}

/// U D Uᵀ = A diag(a) Aᵀ + B diag(b) Bᵀ by modified weighted Gram-Schmidt, from the last row up.
///
/// B is upper triangular. A and B are destroyed. U must have zeros below its diagonal already.
/// Where D has a zero or has underflowed, that whole column of U is zero. The columns of A before `split` and
/// those from it on are summed apart, so that the sums overlap.
#[inline(always)]
pub fn weighted_gram_schmidt<T: Number, S: Simd<T>, N: Extent>(
    simd: S,
    (u, d): (&mut Matrix<T, N, N>, &mut [T]),
    (a, a_weights, split): (&mut Matrix<T, N, N>, &[T], usize),
    (b, b_weights): (&mut Matrix<T, N, N>, &[T]),
    work: &mut Vector<T, N>,
) {
    let (n, work) = (u.nrows(), work.entries_mut());
    let (in_a, in_b) = (Some(&a_weights[..n]), Some(&b_weights[..n]));
    each_pivot::<T, S, N>(
        n,
        true,
        #[inline(always)]
        |top, bottom, i| {
            let rows = packs::<T, S>(&(top..bottom.min(i + 1)));
            // gᵣ = the weighted inner product of rows r and i of [B A].
            for_pack_groups!(S, rows.clone(), panel_packs::<T, S, N>(), |row, P| {
                let [mut of_left, mut of_right, mut of_b] = [[simd.splat(T::ZERO); P]; 3];
                let mut a = Panel::<_, _, _, P> { block: a, row };
                let mut b = Panel::<_, _, _, P> { block: b, row };
                b.project(simd, &mut of_b, (i, i..i + 1), None, in_b);
                if i + 1 == n {
                    a.project(simd, &mut of_left, (i, 0..split), None, in_a);
                    a.project(simd, &mut of_right, (i, split..n), None, in_a);
                } else {
                    let removal = Some((i + 1, load_group(simd, &work[row..])));
                    b.project(simd, &mut of_b, (i, i + 1..n), removal, in_b);
                    a.project(simd, &mut of_left, (i, 0..split), removal, in_a);
                    a.project(simd, &mut of_right, (i, split..n), removal, in_a);
                }
                for p in 0..P {
                    of_b[p] = simd.add(simd.add(of_left[p], of_b[p]), of_right[p]);
                }
                store_group(simd, &mut work[row..], of_b)
            });
            // Dᵢ = gᵢ and Uᵣᵢ = gᵣ / gᵢ, which is also the multiplier of row r.
            if i < bottom {
                d[i] = work[i];
            }
            let (column, divisor) = (u.column_mut(i), simd.splat(d[i]));
            // The first pivot has no row to pass an error on to.
            let test = if i == 0 { divisor } else { simd.splat(d[i].above_underflow()) };
            for pack in rows {
                let row = pack * S::WIDTH;
                let multipliers = match i {
                    0 => simd.splat(T::ONE),
                    _ => simd.div(simd.load(&work[row..]), divisor),
                };
                let multipliers = simd.if_positive(test, multipliers, simd.splat(T::ZERO));
                simd.store(&mut work[row..], keep::before(simd, multipliers, (row, i)));
                simd.store(&mut column[row..], keep::before(simd, multipliers, (row, i + 1)));
            }
        },
    );
}
