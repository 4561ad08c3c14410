//! What the two inverse forms have in common: a prediction that inverts neither F nor Q.
//!
//! Write the noise as √Q w with w ~ N(0, I), so that x′ − drift = [F √Q] (x, w). Elimination
//! solves these n equations for n of the 2n unknowns, and leaves the others, u, free:
//!
//! (x, w) = B (u, x′ − drift).
//!
//! The information on (x, w) becomes information on (u, x′), and marginalising u predicts. This
//! needs only that [F √Q] has full rank, which is to say a regular predicted covariance.
//! Solving for x throughout gives the textbook recursion with F⁻¹; solving for w, that with Q⁻¹.

use core::cmp::Reverse;

use super::{Changed, Decorrelated, Prior, System};
use crate::error::{Fault, Limit};
use crate::linalg::{List, Matrix, Size, Vector};
use crate::scalar::simd::PORTABLE;
use crate::scalar::{Number, Real};

/// The basis is chosen again once a state's information has moved by this factor.
const REPLAN_FACTOR: f64 = 256.0;

/// The change of variables B, transposed. Its last row is zero, for a right-hand side.
#[derive(Clone)]
pub struct Basis<T: Number, N: Size> {
    /// The rows of B that give x.
    pub state: Matrix<T, N::Joint, N>,
    /// The rows of B that give w.
    pub noise: Matrix<T, N::Joint, N>,
    /// The diagonal of P⁻¹ for which B was chosen.
    planned_for: List<f64, N>,
    is_stale: bool,
    equations: Matrix<T, N::Joint, N>,
    /// The largest term that went into each coefficient of `equations`.
    magnitudes: Matrix<f64, N::Joint, N>,
    right_sides: Matrix<T, N, N>,
    /// The equation that was solved for each unknown.
    solved_by: List<Option<usize>, N::Joint>,
}

impl<T: Real, N: Size> Basis<T, N> {
    pub fn new(n: N) -> Self {
        let zeros = Matrix::zeros(n.joint(), n);
        Self {
            state: zeros.clone(),
            noise: zeros.clone(),
            planned_for: List::filled(n, 0.0),
            is_stale: true,
            equations: zeros,
            magnitudes: Matrix::zeros(n.joint(), n),
            right_sides: Matrix::zeros(n, n),
            solved_by: List::filled(n.joint(), None),
        }
    }

    pub fn notice(&mut self, changed: Changed) {
        self.is_stale |= changed.dynamics();
    }

    /// Chooses B again if the system has changed or `information`, the diagonal of P⁻¹, has moved
    /// far. Returns whether it did.
    #[inline]
    pub fn refresh<M: Size>(
        &mut self,
        system: &System<T, N, M>,
        information: impl Fn(usize) -> f64,
    ) -> Result<bool, Fault> {
        let has_moved = |(i, &then): (usize, &f64)| {
            let now = information(i).abs();
            now > REPLAN_FACTOR * then || then > REPLAN_FACTOR * now
        };
        if !self.is_stale && !self.planned_for.iter().enumerate().any(has_moved) {
            return Ok(false);
        }
        for i in 0..self.planned_for.len() {
            self.planned_for[i] = information(i).abs();
        }
        self.is_stale = true;
        self.solve(system)?;
        self.write_basis();
        self.is_stale = false;
        Ok(true)
    }

    /// Gauss-Jordan elimination on [F √Q | I].
    #[inline(never)]
    fn solve<M: Size>(&mut self, system: &System<T, N, M>) -> Result<(), Fault> {
        let n = system.f.nrows();
        for k in 0..n {
            let scale = system.noise_weights[k].sqrt();
            for i in 0..n {
                self.equations[(k, i)] = system.f[(i, k)];
                self.equations[(n + k, i)] = system.noise_columns[(i, k)] * scale;
            }
        }
        self.magnitudes.fill_with(|v, i| self.equations[(v, i)].to_f64().abs());
        self.right_sides.fill_with(|i, j| if i == j { T::ONE } else { T::ZERO });
        self.solved_by.fill(None);
        for i in 0..n {
            let unknown = self.best_unknown(system, i).ok_or(Limit::SingularPrediction)?;
            self.solved_by[unknown] = Some(i);
            let pivot = self.equations[(unknown, i)];
            (0..2 * n).for_each(|v| self.equations[(v, i)] /= pivot);
            (0..=i).for_each(|j| self.right_sides[(j, i)] /= pivot);
            for other in (0..n).filter(|&other| other != i) {
                let multiplier = self.equations[(unknown, other)];
                if multiplier == T::ZERO {
                    continue;
                }
                for v in 0..2 * n {
                    let term = multiplier * self.equations[(v, i)];
                    self.equations[(v, other)] -= term;
                    let magnitude = &mut self.magnitudes[(v, other)];
                    *magnitude = magnitude.max(term.to_f64().abs());
                }
                for j in 0..=i {
                    let term = multiplier * self.right_sides[(j, i)];
                    self.right_sides[(j, other)] -= term;
                }
            }
        }
        Ok(())
    }

    /// The unknown that adds most to the spread of equation i: its coefficient times its own
    /// deviation. That does not depend on units, and keeps the multipliers harmless.
    fn best_unknown<M: Size>(&self, system: &System<T, N, M>, i: usize) -> Option<usize> {
        let mut rejected = None;
        loop {
            let mut best = None;
            for v in (0..self.solved_by.len() - 1).filter(|&v| self.solved_by[v].is_none()) {
                let size = self.equations[(v, i)].to_f64().abs();
                let information = self.planned_for.get(v).copied().unwrap_or(1.0);
                let merit = Some((size / Number::sqrt(information), size, Reverse(v)));
                if size > 0.0 && merit > best && (rejected.is_none() || merit < rejected) {
                    best = merit;
                }
            }
            let (_, _, Reverse(v)) = best?;
            if !self.is_round_off(system, (v, i)) {
                return Some(v);
            }
            rejected = best;
        }
    }

    /// Whether the coefficient of v in equation i is within the rounding of the elimination, or
    /// of A = [F √Q]. It is Σ λⱼ Aⱼᵤ zᵤ, where λ combines the equations, and z is v with the solved
    /// unknowns that go with it.
    fn is_round_off<M: Size>(&self, system: &System<T, N, M>, (v, i): (usize, usize)) -> bool {
        let (n, size) = (system.f.nrows(), self.equations[(v, i)].to_f64().abs());
        let solved = self.solved_by.iter().enumerate();
        let solved = solved.filter_map(|(u, row)| Some((u, self.equations[(v, (*row)?)].to_f64())));
        let mut squares = 0.0;
        for (u, z) in solved.chain([(v, 1.0)]).filter(|&(_, z)| z != 0.0) {
            let (column, scale) = match u.checked_sub(n) {
                Some(k) => (system.noise_columns.column(k), system.noise_weights[k].to_f64()),
                None => (system.f.column(u), 1.0),
            };
            let share = z * Number::sqrt(scale) / size;
            for (lambda, a) in self.right_sides.column(i)[..=i].iter().zip(column) {
                let term = lambda.to_f64() * a.to_f64() * share;
                squares += term * term;
            }
        }
        2.0 * T::epsilon() * Number::sqrt(squares).max(self.magnitudes[(v, i)] / size) >= 1.0
    }

    fn write_basis(&mut self) {
        let n = self.planned_for.len();
        self.state.clear();
        self.noise.clear();
        let free = || (0..2 * n).filter(|&v| self.solved_by[v].is_none()).enumerate();
        for v in 0..2 * n {
            let row = if v < n { self.state.column_mut(v) } else { self.noise.column_mut(v - n) };
            match self.solved_by[v] {
                Some(i) => {
                    free().for_each(|(place, u)| row[place] = -self.equations[(u, i)]);
                    row[n..2 * n].copy_from_slice(&self.right_sides.column(i)[..n]);
                }
                None => free().filter(|&(_, u)| u == v).for_each(|(place, _)| row[place] = T::ONE),
            }
        }
    }
}

/// The prior as independent observations of x, and their values.
pub type PriorObservations<T, N> = (Decorrelated<T, N, N>, Vector<T, N>);

pub fn prior_observations<T: Real, N: Size>(
    prior: &Prior<T, N>,
) -> Result<PriorObservations<T, N>, Fault> {
    let n = prior.mean.shape().0;
    if prior.root.rank < n.count() {
        return Err(Limit::SingularPrior.into());
    }
    let (mut observations, mut values) = (Decorrelated::new(n, n), prior.mean.clone());
    observations.prepare(&Matrix::identity(n), &prior.covariance, Changed::SENSOR);
    observations.transform(PORTABLE, values.as_mut_slice());
    Ok((observations, values))
}

/// Decorrelates the system's observations, none of which may be exact.
pub fn prepare_sensor<T: Real, N: Size, M: Size>(
    sensor: &mut Decorrelated<T, M, N>,
    system: &System<T, N, M>,
    changed: Changed,
) -> Result<(), Fault> {
    sensor.prepare(&system.h, &system.r, changed);
    if sensor.is_regular() { Ok(()) } else { Err(Limit::SingularObservationNoise.into()) }
}
