//! The link of a prediction or of an update of the unscented filter.

use super::joint::Joint;
use crate::estimate::links::{Link, Square};
use crate::scalar::Real;

/// The link, and scratch space for it.
#[derive(Clone)]
pub struct HalfStep<T: Real> {
    pub link: Link<T>,
    /// Of the observations, the new x and the old ξ.
    pub joint: Joint<T>,
    /// Of what the first two leave of ξ.
    rest: Joint<T>,
}

impl<T: Real> HalfStep<T> {
    pub fn new(m: usize, n: usize) -> Self {
        Self { link: Link::identity(n), joint: Joint::new(m + 2 * n), rest: Joint::new(n) }
    }

    /// Finds the last rows of the factor again from the deviations, given its first `count` pivots.
    /// Elimination in P leaves those rows far from orthonormal once a pivot is near its round-off,
    /// and the backward pass would carry that error to every earlier row.
    pub fn project(&mut self, count: usize) {
        let (rows, columns) = (self.joint.result.nrows(), self.joint.deviations().ncols());
        for j in 0..count {
            let pivot = self.joint.result[(j, j)];
            if pivot == T::ZERO {
                continue;
            }
            // With q = dⱼ / Lⱼⱼ, a row d has the share d·q, and d (I − β q qᵀ) has that much less variance.
            let d = self.joint.deviations();
            (0..columns).for_each(|k| d[(j, k)] /= pivot);
            let along =
                |d: &Square<T>, i| (0..columns).fold(T::ZERO, |sum, k| sum + d[(i, k)] * d[(j, k)]);
            let (square, mut beta) = (along(d, j), T::ONE);
            match square > T::ONE {
                true => (0..columns).for_each(|k| d[(j, k)] /= square.sqrt()),
                false => beta /= T::ONE + (T::ONE - square).sqrt(),
            }
            for i in j + 1..rows {
                let d = self.joint.deviations();
                let share = along(d, i);
                (0..columns).for_each(|k| d[(i, k)] = d[(i, k)] - beta * share * d[(j, k)]);
                self.joint.result[(i, j)] = share;
            }
        }
        let d = &*self.joint.deviations();
        self.rest.set((columns, |i, k| d[(count + i, k)]), true);
        for (i, j) in (count..rows).flat_map(|i| (count..rows).map(move |j| (i, j))) {
            self.joint.result[(i, j)] = self.rest.result[(i - count, j - count)];
        }
    }
}
