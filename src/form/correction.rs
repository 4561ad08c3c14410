//! The gain of an update, as the form applied it.

use crate::linalg::{Matrix, Size};
use crate::scalar::Number;

/// How the last update moved the mean, so that other means can follow it to the same bits.
///
/// The innovation e = y − H x is put in `order` and solved with the unit triangle `lower`. Then
/// each eᵢ in turn takes `shares` (·, i) · eᵢ / `scales[i]` from the later ones, and x gains `gain` e.
pub struct Correction<'a, T: Number, N: Size, M: Size> {
    pub order: Option<&'a [usize]>,
    pub lower: Option<&'a Matrix<T, M, M>>,
    pub shares: Option<&'a Matrix<T, M, M>>,
    pub scales: &'a [T],
    pub gain: &'a Matrix<T, N, M>,
    /// The variance of eᵢ is the entry i × `step`, of the pair (entries, step).
    pub variances: (&'a [T], usize),
}
