//! The cheapest form: one triangle of P.

use super::covariance::{self, Gain};
use super::kernel::{Kernel, Mean};
use super::{
    Batched, Branchless, Correction, Form, Parts, Prior, Score, Sums, System, Uncertainty,
};
use crate::error::Fault;
use crate::linalg::{Matrix, Part, Size, Start, subtract_product};
use crate::scalar::simd::Simd;
use crate::scalar::{Number, Real};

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

impl<T: Real, N: Size, M: Size> Form for Symmetric<T, N, M> {
    type Real = T;
    type States = N;
    type Observations = M;
    type In<U: Real> = Symmetric<U, N, M>;

    const NAME: &'static str = "symmetric";

    fn start(prior: &Prior<T, N>, system: &System<T, N, M>) -> Result<Self, Fault> {
        let mut form = Self::blank(system.sizes());
        form.mean.x.clone_from(&prior.mean);
        form.p.clone_from(&prior.covariance);
        Ok(form)
    }

    #[inline(always)]
    fn predict(&mut self, system: &System<T, N, M>) -> Result<(), Fault> {
        self.dispatch_propagate(system);
        Ok(())
    }

    #[inline(always)]
    fn update(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
        self.dispatch_correct(system, y);
        self.gain.check()
    }

    #[inline(always)]
    fn step(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
        self.dispatch_step(system, y);
        self.gain.check()
    }

    fn score(&mut self, _: &System<T, N, M>, _: &[T]) -> Score<T> {
        self.gain.score()
    }

    #[inline(always)]
    fn mean(&self) -> &[T] {
        self.mean.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.mean.x.as_mut_slice().copy_from_slice(mean);
    }

    fn sums(&mut self) -> Option<Sums<'_, T, N, M>> {
        self.mean.sums(self.gain.spread(&mut self.p, &self.work))
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::Covariance(self.p.view())
    }

    fn correction(&self) -> Option<Correction<'_, T, N, M>> {
        Some(self.gain.correction())
    }
}

impl<T: Real, N: Size, M: Size> Batched for Symmetric<T, N, M> {
    type On<V: Number> = Symmetric<V, N, M>;
}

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
