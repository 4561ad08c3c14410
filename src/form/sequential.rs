//! What `sqrt` and `ud` have in common: they take independent observations one at a time.

use core::ops::Range;

use super::kernel::{Mean, check_pivots};
use super::sums::Observed;
use super::{Correction, Decorrelated, Score, System};
use crate::error::{Cause, Fault};
use crate::linalg::{List, Matrix, Size, Vector, divide, sweep};
use crate::scalar::simd::Simd;
use crate::scalar::{InStage, Number, Real, Stage};

/// The scratch space of a measurement update on a factor C of P.
///
/// The rows of H C are carried below C through the same column operations. Each observation then
/// finds its row hᵀC up to date, and no product with a transpose is needed.
#[derive(Clone)]
pub struct Sequential<T: Number, N: Size, M: Size> {
    pub sensor: Decorrelated<T, M, N>,
    /// H C.
    pub projected: Matrix<T, M, N>,
    /// The variance of each innovation, given those before it.
    pub variances: List<T, M>,
    pub innovations: List<T, M>,
    gain: Matrix<T, N, M>,
    state_carry: Vector<T, N>,
    /// For observation i: the carry that it left in the rows of H C, and its scale.
    shares: Matrix<T, M, M>,
    scales: List<T, M>,
}

impl<T: Number, N: Size, M: Size> Sequential<T, N, M> {
    pub fn new(n: N, m: M) -> Self {
        Self {
            sensor: Decorrelated::new(m, n),
            projected: Matrix::zeros(m, n),
            variances: List::filled(m, T::ZERO),
            innovations: List::filled(m, T::ZERO),
            gain: Matrix::zeros(n, m),
            state_carry: Vector::zero_vector(n),
            shares: Matrix::zeros(m, m),
            scales: List::filled(m, T::ZERO),
        }
    }

    #[inline(always)]
    pub fn begin<S: Simd<T>>(
        &mut self,
        simd: S,
        mean: &mut Mean<T, N, M>,
        system: &System<T, N, M>,
        y: &[T],
    ) {
        let _stage = InStage::<T>::enter(Stage::Mean);
        mean.innovation(simd, &system.h, y, &mut self.innovations);
        self.sensor.transform(simd, &mut self.innovations);
    }

    /// Takes observation i: applies `mix` along the columns of C and of H C (see [`sweep`]), which
    /// leaves its gain times `scale` in the carry. `order` is told the rows of C that it is for.
    #[inline(always)]
    pub fn observe<S: Simd<T>, O: Iterator<Item = usize>>(
        &mut self,
        simd: S,
        (i, scale): (usize, T),
        factor: &mut Matrix<T, N, N>,
        order: impl Fn(Range<usize>) -> O + Copy,
        mix: impl Fn(usize, S::Pack, S::Pack) -> (S::Pack, S::Pack) + Copy,
    ) {
        let (m, n) = (self.projected.nrows(), self.projected.ncols());
        if i + 1 < m {
            sweep(
                simd,
                (&mut self.projected, i + 1..m),
                self.shares.column_mut(i),
                #[inline(always)]
                |_| order(0..n),
                mix,
            );
            // The later innovations lose the part that this one explains.
            let _stage = InStage::<T>::enter(Stage::Mean);
            self.scales[i] = scale;
            let explained = self.innovations[i] / scale;
            for later in i + 1..m {
                let (share, e) = (self.shares[(later, i)], self.innovations[later]);
                self.innovations[later] = simd.scalar_mul_add(-share, explained, e);
            }
        }
        sweep(simd, (factor, 0..n), self.state_carry.entries_mut(), order, mix);
        divide(simd, (self.gain.column_mut(i), 0..n), self.state_carry.entries(), scale);
    }

    #[inline(always)]
    pub fn finish<S: Simd<T>>(&self, simd: S, mean: &mut Mean<T, N, M>) {
        mean.correct(simd, &self.gain, &self.innovations);
    }

    pub fn observed(&self) -> Observed<'_, T, N, M> {
        (&self.projected, self.sensor.variances())
    }

    #[inline(always)]
    pub fn innovations(&self) -> impl Iterator<Item = (T, T)> {
        self.innovations.iter().copied().zip(self.variances.iter().copied())
    }
}

impl<T: Real, N: Size, M: Size> Sequential<T, N, M> {
    #[inline(always)]
    pub fn check(&self) -> Result<(), Fault> {
        check_pivots(self.variances.iter().copied(), Cause::SingularInnovation)
    }

    pub fn score(&self) -> Score<T> {
        Score::of_independent(self.innovations())
    }

    pub fn correction(&self) -> Correction<'_, T, N, M> {
        let lower = self.sensor.triangle();
        Correction {
            order: lower.map(|_| &*self.sensor.root.order),
            lower,
            shares: Some(&self.shares),
            scales: &self.scales,
            gain: &self.gain,
            variances: (&self.variances, 1),
        }
    }
}
