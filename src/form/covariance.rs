//! What the three forms that keep P itself have in common: its prediction, and the gain.

use super::kernel::{Mean, check_pivots};
use super::{Correction, Score, Spread, System};
use crate::error::{Cause, Fault};
use crate::linalg::{
    List, Matrix, Part, Sign, Size, Start, add_product, combine, divide, each_index, eliminate,
    eliminate_asymmetric, multiply, solve_lower, subtract_product,
};
use crate::scalar::simd::Simd;
use crate::scalar::{InStage, Number, Real, Stage};

/// P ← (F P) Fᵀ + Q, in the given part of P.
#[inline(always)]
pub fn propagate<T: Number, S: Simd<T>, N: Size, M: Size>(
    simd: S,
    (p, part): (&mut Matrix<T, N, N>, Part),
    system: &System<T, N, M>,
    work: &mut Matrix<T, N, N>,
) {
    multiply(simd, work, &system.f, p.factor());
    add_product(simd, (p, part), Start::From(&system.q), work, system.f.transposed());
}

/// The gain K = P Hᵀ S⁻¹, by way of S = H (P Hᵀ) + R = L D Lᵀ.
#[derive(Clone)]
pub struct Gain<T: Number, N: Size, M: Size> {
    /// C = P Hᵀ L⁻ᵀ, until `complete` makes it K.
    pub cross: Matrix<T, N, M>,
    /// C D⁻¹ = K L.
    pub gain: Matrix<T, N, M>,
    /// L D.
    s: Matrix<T, M, M>,
    l: Matrix<T, M, M>,
    /// L⁻¹ (y − H x).
    innovation: List<T, M>,
}

/// The other factor of an S that is not quite symmetric.
#[derive(Clone)]
pub struct UpperFactor<T: Number, M: Size> {
    ud: Matrix<T, M, M>,
    u: Matrix<T, M, M>,
}

impl<T: Number, M: Size> UpperFactor<T, M> {
    pub fn new(m: M) -> Self {
        Self { ud: Matrix::zeros(m, m), u: Matrix::zeros(m, m) }
    }
}

impl<T: Number, N: Size, M: Size> Gain<T, N, M> {
    pub fn new(n: N, m: M) -> Self {
        Self {
            cross: Matrix::zeros(n, m),
            gain: Matrix::zeros(n, m),
            s: Matrix::zeros(m, m),
            l: Matrix::zeros(m, m),
            innovation: List::filled(m, T::ZERO),
        }
    }

    /// Computes C and K L, and moves the mean by K e = (K L)(L⁻¹ e).
    ///
    /// With `upper`, all of S is read, and factored as L D Uᵀ, so that C = P Hᵀ U⁻ᵀ.
    #[inline(always)]
    pub fn correct_mean<S: Simd<T>>(
        &mut self,
        simd: S,
        (mean, p): (&mut Mean<T, N, M>, &Matrix<T, N, N>),
        system: &System<T, N, M>,
        y: &[T],
        upper: Option<&mut UpperFactor<T, M>>,
    ) {
        let (m, n) = (system.h.nrows(), system.h.ncols());
        multiply(simd, &mut self.cross, p, system.h.transposed());
        let s = (&mut self.s, if upper.is_some() { Part::All } else { Part::Lower });
        add_product(simd, s, Start::From(&system.r), &system.h, self.cross.factor());
        let u = match upper {
            Some(UpperFactor { ud, u }) => {
                eliminate_asymmetric(simd, (&mut self.s, &mut self.l), (ud, u));
                &*u
            }
            None => {
                eliminate(simd, &mut self.s, &mut self.l, m);
                &self.l
            }
        };
        each_index::<M>(
            m,
            #[inline(always)]
            |j| {
                let (before, column, _) = self.cross.around_column(j);
                if j > 0 {
                    combine::<T, S, N>(
                        simd,
                        (column, 0..n),
                        Start::Target,
                        Sign::Minus,
                        (before, 0..j),
                        #[inline(always)]
                        |k| u[(j, k)],
                    );
                }
                divide(simd, (self.gain.column_mut(j), 0..n), column, self.s[(j, j)]);
            },
        );
        let _stage = InStage::<T>::enter(Stage::Mean);
        mean.innovation(simd, &system.h, y, &mut self.innovation);
        solve_lower(simd, &self.l, &mut self.innovation);
        mean.correct(simd, &self.gain, &self.innovation);
    }

    /// Solves K L for K, and sets `target` to I − K H.
    #[inline(always)]
    pub fn complete<S: Simd<T>>(
        &mut self,
        simd: S,
        target: &mut Matrix<T, N, N>,
        identity: &Matrix<T, N, N>,
        h: &Matrix<T, M, N>,
    ) {
        let (m, n) = (h.nrows(), h.ncols());
        for j in (0..m).rev() {
            let (_, column, after) = self.cross.around_column(j);
            combine::<T, S, N>(
                simd,
                (column, 0..n),
                Start::From(self.gain.column(j)),
                Sign::Minus,
                (after, 0..m - 1 - j),
                #[inline(always)]
                |k| self.l[(j + 1 + k, j)],
            );
        }
        subtract_product(simd, (target, Part::All), Start::From(identity), &self.cross, h.factor());
    }

    /// For the form that keeps `p`, and has F P in `moved` after a prediction.
    pub fn spread<'a>(
        &'a self,
        p: &'a mut Matrix<T, N, N>,
        moved: &'a Matrix<T, N, N>,
    ) -> Spread<'a, T, N, M> {
        Spread::Covariance { p, moved, gain: &self.gain, s: &self.s }
    }

    #[inline(always)]
    pub fn innovations(&self) -> impl Iterator<Item = (T, T)> {
        self.innovation.iter().copied().zip(self.s.diagonal())
    }
}

impl<T: Real, N: Size, M: Size> Gain<T, N, M> {
    #[inline(always)]
    pub fn check(&self) -> Result<(), Fault> {
        check_pivots(self.s.diagonal(), Cause::SingularInnovation)
    }

    pub fn score(&self) -> Score<T> {
        Score::of_independent(self.innovations())
    }

    pub fn correction(&self) -> Correction<'_, T, N, M> {
        Correction {
            order: None,
            lower: Some(&self.l),
            shares: None,
            scales: &[],
            gain: &self.gain,
            variances: (self.s.entries(), self.s.stride() + 1),
        }
    }
}
