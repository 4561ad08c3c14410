//! What a form shows of its last half step, so that its increments can be summed with compensation.

use crate::linalg::{Matrix, Size};
use crate::scalar::Number;

/// The sums of a form.
pub struct Sums<'a, T: Number, N: Size, M: Size> {
    pub mean: &'a mut [T],
    /// K e, after an update.
    pub correction: &'a [T],
    pub spread: Spread<'a, T, N, M>,
}

/// The covariance, with what the prediction and the update have left in their scratch space.
pub enum Spread<'a, T: Number, N: Size, M: Size> {
    Constant,
    Covariance {
        p: &'a mut Matrix<T, N, N>,
        /// F P.
        moved: &'a Matrix<T, N, N>,
        /// K L, and L D, where S = L D Lᵀ.
        gain: &'a Matrix<T, N, M>,
        s: &'a Matrix<T, M, M>,
    },
    Factor {
        l: &'a mut Matrix<T, N, N>,
        /// F L, each row as it was at its reflection, and √Q.
        moved: &'a Matrix<T, N, N>,
        noise: &'a Matrix<T, N, N>,
        observed: Observed<'a, T, N, M>,
    },
    WeightedFactor {
        d: &'a mut [T],
        /// F U and U_Q, each row orthogonal to those below it, and D_Q.
        moved: &'a Matrix<T, N, N>,
        noise: (&'a Matrix<T, N, N>, &'a [T]),
        observed: Observed<'a, T, N, M>,
    },
}

/// Independent observations: each row of H times the factor, as it was at its turn, and its variance.
pub type Observed<'a, T, N, M> = (&'a Matrix<T, M, N>, &'a [T]);
