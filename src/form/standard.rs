//! The textbook form.

use super::covariance::{self, Gain, UpperFactor};
use super::keeping_p::form_keeping_p;
use super::kernel::{Kernel, Mean};
use super::{Branchless, Parts, System};
use crate::linalg::{Matrix, Part, Size, multiply};
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// Keeps all of P, updates it as (I − KH)P, and never symmetrises it.
///
/// In order: P ← (F P) Fᵀ + Q; S = H (P Hᵀ) + R, all of it, factored as L D Uᵀ;
/// K = (P Hᵀ) S⁻¹; A = I − K H; P ← A P. Reading one triangle of S would let any asymmetry of P
/// feed back into the gain, and grow.
#[derive(Clone)]
pub struct Standard<T: Number, N: Size, M: Size> {
    mean: Mean<T, N, M>,
    p: Matrix<T, N, N>,
    gain: Gain<T, N, M>,
    upper: UpperFactor<T, M>,
    identity: Matrix<T, N, N>,
    a: Matrix<T, N, N>,
    work: Matrix<T, N, N>,
}

impl<T: Number, N: Size, M: Size> Kernel<T, N, M> for Standard<T, N, M> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        covariance::propagate(simd, (&mut self.p, Part::All), system, &mut self.work);
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        // K = P Hᵀ S⁻¹ and x ← x + K (y − H x).
        self.gain.correct_mean(simd, (&mut self.mean, &self.p), system, y, Some(&mut self.upper));
        // A = I − K H and P ← A P.
        self.gain.complete(simd, &mut self.a, &self.identity, &system.h);
        multiply(simd, &mut self.work, &self.a, self.p.factor());
        self.p.assign(simd, &self.work);
    }
}

form_keeping_p!(Standard, "standard");

impl<T: Number, N: Size, M: Size> Branchless<T, N, M> for Standard<T, N, M> {
    fn blank((n, m): (N, M)) -> Self {
        Self {
            mean: Mean::zero(n, m),
            p: Matrix::zeros(n, n),
            gain: Gain::new(n, m),
            upper: UpperFactor::new(m),
            identity: Matrix::identity(n),
            a: Matrix::zeros(n, n),
            work: Matrix::zeros(n, n),
        }
    }

    #[inline(always)]
    fn parts(&mut self) -> Parts<'_, T, N, M> {
        Parts { mean: &mut self.mean.x, p: (&mut self.p, &mut []), q: None, sensor: None }
    }

    #[inline(always)]
    fn innovations(&self) -> impl Iterator<Item = (T, T)> {
        self.gain.innovations()
    }
}
