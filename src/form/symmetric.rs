//! The cheapest form: one triangle of P.

use super::covariance::{self, Gain};
use super::keeping_p::form_keeping_p;
use super::kernel::{Kernel, Mean};
use super::{Branchless, Parts, System};
use crate::linalg::{Matrix, Part, Size, Start, subtract_product};
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// Computes only the lower triangle of P, and updates it as P − K S Kᵀ.
///
/// In order: P ← (F P) Fᵀ + Q; S = H (P Hᵀ) + R = L D Lᵀ; C = (P Hᵀ) L⁻ᵀ; P ← P − (C D⁻¹) Cᵀ.
/// The upper triangle is a copy, so P is symmetric by construction.
#[derive(Clone)]
pub struct Symmetric<T: Number, N: Size, M: Size> {
    mean: Mean<T, N, M>,
    p: Matrix<T, N, N>,
    gain: Gain<T, N, M>,
    work: Matrix<T, N, N>,
}

impl<T: Number, N: Size, M: Size> Kernel<T, N, M> for Symmetric<T, N, M> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        covariance::propagate(simd, (&mut self.p, Part::Lower), system, &mut self.work);
        self.p.mirror_packs(simd);
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        // S = L D Lᵀ, C = P Hᵀ L⁻ᵀ and x ← x + C D⁻¹ L⁻¹ (y − H x).
        self.gain.correct_mean(simd, (&mut self.mean, &self.p), system, y, None);
        // P ← P − (C D⁻¹) Cᵀ.
        let Gain { gain, cross, .. } = &self.gain;
        subtract_product(simd, (&mut self.p, Part::Lower), Start::Target, gain, cross.transposed());
        self.p.mirror_packs(simd);
    }
}

form_keeping_p!(Symmetric, "symmetric");

impl<T: Number, N: Size, M: Size> Branchless<T, N, M> for Symmetric<T, N, M> {
    fn blank((n, m): (N, M)) -> Self {
        Self {
            mean: Mean::zero(n, m),
            p: Matrix::zeros(n, n),
            gain: Gain::new(n, m),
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
