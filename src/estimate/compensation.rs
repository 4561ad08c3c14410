//! Kahan's compensated sums, for the increments of x and of the diagonal that a form keeps.
//!
//! The form takes its step as ever. Each such number is then formed again as its old value, plus its
//! increment, plus what the last sum rounded away. Where an increment is not small, nothing is lost by
//! adding it and digits may be lost by subtracting it, so the form's own result stands.

use nalgebra::Dyn;

use crate::form::{Spread, Sums, System};
use crate::scalar::{InStage, Real, Stage};

type DynSums<'a, T> = Sums<'a, T, Dyn, Dyn>;
type DynSpread<'a, T> = Spread<'a, T, Dyn, Dyn>;

/// sum + increment + carry, and the new carry.
fn add<T: Real>(sum: T, increment: T, carry: T) -> (T, T) {
    let term = increment + carry;
    let total = sum + term;
    (total, if term == T::ZERO { T::ZERO } else { term - (total - sum) })
}

/// x += correction, which is compensated if there are `carries`.
#[inline]
pub fn correct<T: Real>(x: &mut [T], correction: &[T], carries: &mut [T]) {
    if carries.is_empty() {
        return x.iter_mut().zip(correction).for_each(|(x, &correction)| *x += correction);
    }
    for ((x, &correction), carry) in x.iter_mut().zip(correction).zip(carries) {
        (*x, *carry) = add(*x, correction, *carry);
    }
}

/// Sets each entry of `next` that has an increment to its sum with that of `x`. The others lose
/// their carries.
pub fn advance<T: Real>(
    (x, next): (&[T], &mut [T]),
    increment: impl Fn(usize) -> Option<T>,
    carries: &mut [T],
) {
    for (i, carry) in carries.iter_mut().enumerate() {
        (next[i], *carry) = increment(i).map_or((next[i], T::ZERO), |by| add(x[i], by, *carry));
    }
}

/// The same as [`add`] where `test` is positive, and otherwise `plain` with no carry.
fn add_if<T: Real>(test: T, (sum, increment): (T, T), carry: &mut T, plain: &mut T) {
    let (total, rest) = add(sum, increment, *carry);
    (*plain, *carry) = (test.if_positive(total, *plain), test.if_positive(rest, T::ZERO));
}

/// Row i of F − I, where that is not zero.
fn excess<T: Real>(system: &System<T, Dyn, Dyn>, i: usize) -> impl Iterator<Item = (usize, T)> {
    let entry = move |k| if k == i { system.f[(i, i)] - T::ONE } else { system.f[(i, k)] };
    (0..system.f.ncols()).map(move |k| (k, entry(k))).filter(|&(_, entry)| entry != T::ZERO)
}

#[derive(Clone)]
pub struct Compensation<T> {
    /// What the last sums have rounded away: from x, and then from the diagonal.
    pub carries: Vec<T>,
    /// x and the diagonal before this half of the step.
    before: Vec<T>,
    increments: Vec<T>,
    /// Whether the form's mean is the estimate, and not the correction of an extended filter.
    has_mean: bool,
}

impl<T: Real> Compensation<T> {
    pub fn new(n: usize, has_mean: bool) -> Self {
        let (before, increments) = (vec![T::ZERO; 2 * n], vec![T::ZERO; n]);
        Self { carries: before.clone(), before, increments, has_mean }
    }

    pub fn carries_of_mean(&mut self) -> &mut [T] {
        &mut self.carries[..self.increments.len()]
    }

    pub fn before_update(&mut self, sums: &mut DynSums<'_, T>) {
        let (mean, diagonal) = self.before.split_at_mut(sums.mean.len());
        mean.copy_from_slice(sums.mean);
        for (i, old) in diagonal.iter_mut().enumerate() {
            *old = sums.spread.diagonal(i).map_or(T::ZERO, |entry| *entry);
        }
    }

    pub fn before_prediction(&mut self, sums: &mut DynSums<'_, T>, system: &System<T, Dyn, Dyn>) {
        self.before_update(sums);
        // With E = F − I, the increment of P is Q + E P + (F P) Eᵀ.
        if let Spread::Covariance { p, .. } = &sums.spread {
            for (i, increment) in self.increments.iter_mut().enumerate() {
                *increment =
                    excess(system, i).fold(system.q[(i, i)], |sum, (k, e)| sum + e * p[(k, i)]);
            }
        }
    }

    pub fn after_prediction(&mut self, sums: &mut DynSums<'_, T>, system: &System<T, Dyn, Dyn>) {
        let (n, Self { before, increments, .. }) = (sums.mean.len(), &mut *self);
        let old = &before[n..];
        let others = |i: usize| (0..n).filter(move |&k| k != i);
        let gain = |new: T, old: T| (new - old) * (new + old);
        for (i, increment) in increments.iter_mut().enumerate() {
            *increment = match &sums.spread {
                Spread::Constant => T::ZERO,
                Spread::Covariance { moved, .. } => {
                    excess(system, i).fold(*increment, |sum, (k, e)| sum + moved[(i, k)] * e)
                }
                // L′ᵢᵢ² is the sum of the squares in row i of [√Q, F L].
                Spread::Factor { l, moved, noise, .. } => {
                    let own = noise[(i, i)] * noise[(i, i)] + gain(moved[(i, i)], old[i]);
                    let squares = others(i).fold(own, |sum, k| sum + moved[(i, k)] * moved[(i, k)]);
                    squares / (l[(i, i)] + old[i])
                }
                // D′ᵢ is the weighted sum of the squares in row i of [F U, U_Q].
                Spread::WeightedFactor { moved, noise: (noise, weights), .. } => {
                    let own = old[i] * gain(moved[(i, i)], T::ONE);
                    let sum =
                        others(i).fold(own, |sum, k| sum + old[k] * moved[(i, k)] * moved[(i, k)]);
                    (i..n).fold(sum, |sum, k| sum + weights[k] * noise[(i, k)] * noise[(i, k)])
                }
            };
        }
        self.add_to_diagonal(&mut sums.spread);
        if self.has_mean {
            let _stage = InStage::<T>::enter(Stage::Mean);
            move_mean((&self.before[..n], sums.mean), system, &mut self.carries);
        }
    }

    pub fn after_update(&mut self, sums: &mut DynSums<'_, T>) {
        let (n, Self { before, increments, .. }) = (sums.mean.len(), &mut *self);
        let old = &before[n..];
        increments.fill(T::ZERO);
        match &sums.spread {
            Spread::Constant => {}
            // Pᵢᵢ loses (K S Kᵀ)ᵢᵢ.
            Spread::Covariance { gain, s, .. } => {
                for (j, i) in (0..s.nrows()).flat_map(|j| (0..n).map(move |i| (j, i))) {
                    increments[i] -= gain[(i, j)] * s[(j, j)] * gain[(i, j)];
                }
            }
            // A rotation takes (1 − c) Lⱼⱼ = s² Lⱼⱼ / (1 + c).
            Spread::Factor { observed: (projected, variances), .. } => {
                for (i, mut square) in variances.iter().copied().enumerate() {
                    for j in (0..n).rev() {
                        let (f, before) = (projected[(i, j)], square);
                        square += f * f;
                        let share = f * f / (square + square.sqrt() * before.sqrt());
                        let entry = old[j] + increments[j];
                        increments[j] -= entry * square.if_positive(share, T::ZERO);
                    }
                }
            }
            // Dⱼ loses vⱼ² / αⱼ.
            Spread::WeightedFactor { observed: (projected, variances), .. } => {
                for (i, mut alpha) in variances.iter().copied().enumerate() {
                    for j in 0..n {
                        let weighted = (old[j] + increments[j]) * projected[(i, j)];
                        alpha += weighted * projected[(i, j)];
                        increments[j] -= weighted * alpha.if_positive(weighted / alpha, T::ZERO);
                    }
                }
            }
        }
        self.add_to_diagonal(&mut sums.spread);
        let _stage = InStage::<T>::enter(Stage::Mean);
        if self.has_mean {
            sums.mean.copy_from_slice(&self.before[..n]);
            correct(sums.mean, sums.correction, &mut self.carries);
        }
    }

    fn add_to_diagonal(&mut self, spread: &mut DynSpread<'_, T>) {
        let (n, quarter) = (self.increments.len(), T::from_f64(0.25));
        for (i, &increment) in self.increments.iter().enumerate() {
            let Some(entry) = spread.diagonal(i) else { return };
            let (old, size) = (self.before[n + i], increment.if_positive(increment, -increment));
            add_if(old * quarter - size, (old, increment), &mut self.carries[n + i], entry);
        }
    }
}

/// Sets x′ to x + ((F − I) x + drift) in each row whose diagonal entry is near 1.
fn move_mean<T: Real>(
    (x, next): (&[T], &mut [T]),
    system: &System<T, Dyn, Dyn>,
    carries: &mut [T],
) {
    for i in 0..x.len() {
        let increment = excess(system, i).fold(system.drift[i], |sum, (k, e)| sum + e * x[k]);
        add_if(nearness(system.f[(i, i)]), (x[i], increment), &mut carries[i], &mut next[i]);
    }
}

/// Positive between ½ and 2, where f − 1 is exact.
fn nearness<T: Real>(f: T) -> T {
    (f - T::from_f64(0.5)).if_positive(T::ONE - (f - T::ONE), T::ZERO)
}

impl<T: Real> DynSpread<'_, T> {
    fn diagonal(&mut self, i: usize) -> Option<&mut T> {
        match self {
            Self::Constant => None,
            Self::Covariance { p: matrix, .. } | Self::Factor { l: matrix, .. } => {
                Some(&mut matrix[(i, i)])
            }
            Self::WeightedFactor { d, .. } => Some(&mut d[i]),
        }
    }
}
