//! What a form shows of itself so that many filters can share its arithmetic.

use super::kernel::Kernel;
use super::{Decorrelated, Form};
use crate::linalg::{Matrix, Size, Vector};
use crate::scalar::Number;

/// A form that a [`Batch`](crate::estimate::Batch) can run: one whose step never branches on a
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

/// Makes a form with a `zero` [`Batched`], given the field that has its innovations, and its parts.
macro_rules! batched {
    ($form:ident, $update:ident, |$this:ident| $parts:expr) => {
        impl<T: $crate::scalar::Real, N: Size, M: Size> super::Batched for $form<T, N, M> {
            type On<V: Number> = $form<V, N, M>;
        }

        impl<T: Number, N: Size, M: Size> super::Branchless<T, N, M> for $form<T, N, M> {
            fn blank(sizes: (N, M)) -> Self {
                Self::zero(sizes)
            }

            #[inline(always)]
            fn parts(&mut self) -> super::batched::Parts<'_, T, N, M> {
                let $this = self;
                $parts
            }

            #[inline(always)]
            fn innovations(&self) -> impl Iterator<Item = (T, T)> {
                self.$update.innovations()
            }
        }
    };
}
pub(super) use batched;
