//! Joseph's form, which is right for any gain.

use super::covariance::{self, Gain};
use super::keeping_p::form_keeping_p;
use super::kernel::{Kernel, Mean};
use super::{Branchless, Parts, System};
use crate::linalg::{Matrix, Part, Size, Start, add_product, multiply};
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// Keeps all of P, and updates it as (I − KH)P(I − KH)ᵀ + KRKᵀ. It never symmetrises.
///
/// In order: P ← (F P) Fᵀ + Q; K = (P Hᵀ) S⁻¹, with S = H (P Hᵀ) + R factored from its lower
/// triangle; A = I − K H; P ← (A P) Aᵀ + (K R) Kᵀ.
#[derive(Clone)]
pub struct Joseph<T: Number, N: Size, M: Size> {
    mean: Mean<T, N, M>,
    p: Matrix<T, N, N>,
    gain: Gain<T, N, M>,
    identity: Matrix<T, N, N>,
    a: Matrix<T, N, N>,
    work: Matrix<T, N, N>,
    kr: Matrix<T, N, M>,
}

impl<T: Number, N: Size, M: Size> Kernel<T, N, M> for Joseph<T, N, M> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        covariance::propagate(simd, (&mut self.p, Part::All), system, &mut self.work);
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        // K = P Hᵀ S⁻¹ and x ← x + K (y − H x).
        self.gain.correct_mean(simd, (&mut self.mean, &self.p), system, y, None);
        // A = I − K H and P ← (A P) Aᵀ + (K R) Kᵀ.
        self.gain.complete(simd, &mut self.a, &self.identity, &system.h);
        let k = &self.gain.cross;
        multiply(simd, &mut self.kr, k, system.r.factor());
        multiply(simd, &mut self.work, &self.a, self.p.factor());
        multiply(simd, &mut self.p, &self.work, self.a.transposed());
        add_product(simd, (&mut self.p, Part::All), Start::Target, &self.kr, k.transposed());
    }
}

form_keeping_p!(Joseph, "joseph");

impl<T: Number, N: Size, M: Size> Branchless<T, N, M> for Joseph<T, N, M> {
    fn blank((n, m): (N, M)) -> Self {
        Self {
            mean: Mean::zero(n, m),
            p: Matrix::zeros(n, n),
            gain: Gain::new(n, m),
            identity: Matrix::identity(n),
            a: Matrix::zeros(n, n),
            work: Matrix::zeros(n, n),
            kr: Matrix::zeros(n, m),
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
