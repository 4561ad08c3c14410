//! The textbook form.

use super::covariance::{self, Gain, UpperFactor, covariance_form};
use super::kernel::{Kernel, Mean};
use super::{Prior, System};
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

impl<T: Number, N: Size, M: Size> Standard<T, N, M> {
    fn zero((n, m): (N, M)) -> Self {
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
}

impl<T: Number, N: Size, M: Size> Kernel<T, N, M> for Standard<T, N, M> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        covariance::propagate(simd, (&mut self.p, Part::All), system, &mut self.work);
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        self.gain.correct_mean(simd, (&mut self.mean, &self.p), system, y, Some(&mut self.upper));
        self.gain.complete(simd, &mut self.a, &self.identity, &system.h);
        multiply(simd, &mut self.work, &self.a, self.p.factor());
        self.p.assign(simd, &self.work);
    }
}

covariance_form!(Standard, "standard");
