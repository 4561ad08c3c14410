//! The zeros at the ends of rows and columns, which a product can pass over without changing a bit.
//!
//! They are sought anew in each product. A dense matrix shows that it has none at the first entry.

use core::ops::Range;

use super::operands::Product;
use super::storage::Extent;
use crate::scalar::Number;

/// A sum of fewer terms is not worth the search.
pub(super) const FEWEST_TERMS: usize = 12;

/// `terms` without those at either end that are zero.
#[inline(always)]
fn trimmed(mut terms: Range<usize>, is_zero: impl Fn(usize) -> bool) -> Range<usize> {
    while terms.start < terms.end && is_zero(terms.start) {
        terms.start += 1;
    }
    while terms.start < terms.end && is_zero(terms.end - 1) {
        terms.end -= 1;
    }
    terms
}

impl<T: Number, K: Extent, C: Extent> Product<'_, T, K, C> {
    /// The columns of A that matter to `height` rows from `row` on.
    #[inline(always)]
    pub(super) fn terms_of_rows(&self, row: usize, height: usize) -> Range<usize> {
        trimmed(
            0..self.b.rows.count(),
            #[inline(always)]
            |k| {
                self.a[k * self.stride + row..][..height]
                    .iter()
                    .fold(true, |all, &a| all & (a == T::ZERO))
            },
        )
    }

    /// Those of `terms` that matter to these `columns` of B.
    #[inline(always)]
    pub(super) fn terms_of_columns(
        &self,
        columns: Range<usize>,
        terms: Range<usize>,
    ) -> Range<usize> {
        let b = &self.b;
        trimmed(
            terms,
            #[inline(always)]
            |k| columns.clone().all(|j| b.entries[k * b.row_step + j * b.column_step] == T::ZERO),
        )
    }

    /// Whether the packs of rows of A are mostly zeros, going by the first, the middle and the last.
    #[inline(always)]
    pub(super) fn is_sparse(&self, height: usize) -> bool {
        let last = self.rows.saturating_sub(1) / height;
        let mut terms = 0;
        for pack in [0, last / 2, last] {
            terms += self.terms_of_rows(pack * height, height).len();
        }
        terms < 2 * self.b.rows.count()
    }
}
