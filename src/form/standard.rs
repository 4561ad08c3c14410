//! The textbook form.

use super::covariance::{self, Gain, UpperFactor};
use super::kernel::{Kernel, Mean};
use super::{
    Batched, Branchless, Correction, Form, Parts, Prior, Score, Sums, System, Uncertainty,
};
use crate::error::Fault;
use crate::linalg::{Matrix, Part, Size, multiply};
use crate::scalar::simd::Simd;
use crate::scalar::{Number, Real};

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

impl<T: Real, N: Size, M: Size> Form for Standard<T, N, M> {
    type Real = T;
    type States = N;
    type Observations = M;
    type In<U: Real> = Standard<U, N, M>;

    const NAME: &'static str = "standard";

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

impl<T: Real, N: Size, M: Size> Batched for Standard<T, N, M> {
    type On<V: Number> = Standard<V, N, M>;
}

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
