//! What a form shows of its last half step, for compensated sums and for the smoother.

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
        turns: Turns<'a, T, N, M>,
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

/// With the rows of F L, the orthogonal transformations of a step of `sqrt`.
pub struct Turns<'a, T: Number, N: Size, M: Size> {
    /// For each row: the diagonal of √Q, the row's norm, and the divisor of the multipliers.
    pub reflections: &'a [[T; 3]],
    /// The cosines and the sines of each observation.
    pub rotations: [&'a Matrix<T, N, M>; 2],
    /// Those of the observations, each given the ones before it.
    pub innovations: &'a [T],
    pub variances: &'a [T],
}
