//! What a form shows of itself so that many filters can share its arithmetic.

use super::kernel::Kernel;
use super::{Decorrelated, Form};
use crate::linalg::{Matrix, Size, Vector};
use crate::scalar::Number;

/// A form that a `Batch` can run: one whose step never branches on a
/// value. These are `Standard`, `Symmetric`, `Joseph`, `Sqrt` and `Ud`.
pub trait Batched: Form + Branchless<Self::Real, Self::States, Self::Observations> {
    /// The same form on another kind of number.
    #[doc(hidden)]
    type On<V: Number>: Branchless<V, Self::States, Self::Observations>;
}

pub trait Branchless<T: Number, N: Size, M: Size>: Kernel<T, N, M> {
    /// A form in which everything is zero.
    fn blank(sizes: (N, M)) -> Self;

    fn parts(&mut self) -> Parts<'_, T, N, M>;

    /// The independent innovations of the last update, each with its variance.
    fn innovations(&self) -> impl Iterator<Item = (T, T)>;
}

/// A matrix, and its weights if it has any.
type Weighted<'a, T, N> = (&'a mut Matrix<T, N, N>, &'a mut [T]);

/// Everything in a form that outlasts a step.
pub struct Parts<'a, T: Number, N: Size, M: Size> {
    pub mean: &'a mut Vector<T, N>,
    /// P or its factor.
    pub p: Weighted<'a, T, N>,
    /// What a factored form has made of Q, and of H and R.
    pub q: Option<Weighted<'a, T, N>>,
    pub sensor: Option<&'a mut Decorrelated<T, M, N>>,
}

impl<T: Number, N: Size, M: Size> Parts<'_, T, N, M> {
    /// Visits the numbers of the estimate, the mean first.
    #[inline(always)]
    pub fn each_of_estimate(&mut self, mut visit: impl FnMut(&mut T)) {
        self.mean.each_entry(&mut visit);
        self.p.0.each_entry(&mut visit);
        self.p.1.iter_mut().for_each(visit);
    }
}
