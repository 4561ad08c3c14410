//! Deciding a relation between two matrices of fractions.

use num_traits::Signed;

use super::rational::{Matrix, distance, semidefinite_rank};
use crate::input::algebra::Relation;

/// How a relation fails.
pub struct Gap {
    pub reason: &'static str,
    /// The largest entry of the difference. It is never 0, as the tolerance is.
    pub size: f64,
}

/// `difference` is the left side less the right.
pub fn gap(relation: Relation, difference: Matrix) -> Option<Gap> {
    let size = distance(&difference, &Matrix::zeros(difference.nrows(), difference.ncols()));
    let is_strict = matches!(relation, Relation::Above | Relation::Below);
    let reason = match relation {
        Relation::Equal | Relation::Differs if size == 0.0 => return None,
        Relation::Equal | Relation::Differs => "the two sides differ",
        _ if difference != difference.transpose() => "their difference is not symmetric",
        _ => {
            let is_reversed = matches!(relation, Relation::AtMost | Relation::Below);
            let excess = if is_reversed { -difference } else { difference };
            match semidefinite_rank(&excess) {
                Some(rank) if rank == excess.nrows() || !is_strict => return None,
                Some(_) if size == 0.0 => "the two sides are equal",
                Some(_) => "their difference is singular",
                None if excess.len() == 1 && excess[0].is_negative() => "the order is the reverse",
                None => "their difference has an eigenvalue of the wrong sign",
            }
        }
    };
    Some(Gap { reason, size: size.max(f64::MIN_POSITIVE) })
}
