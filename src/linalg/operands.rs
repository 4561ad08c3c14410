//! What a matrix product is given.

use super::column::Start;
use super::matrix::Factor;

/// The part of a result that is wanted. Entries outside it are left unspecified.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    All,
    Lower,
}

/// The operands of one product, which has the dimensions of `b` and `rows` rows.
pub(super) struct Product<'a, T, K, C> {
    pub target: &'a mut [T],
    pub start: Start<&'a [T]>,
    pub a: &'a [T],
    /// The distance between the columns of `target`, `start` and `a`.
    pub stride: usize,
    pub rows: usize,
    pub part: Part,
    pub b: Factor<'a, T, K, C>,
}
