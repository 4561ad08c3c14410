//! Independent equations a · δ = b + noise on a state, and the eliminations that keep them so.
//!
//! A variance may be zero, and nothing is inverted. Both eliminations are orthogonal
//! transformations with their square roots left out, pivoted so that no multiplier is large.

use crate::scalar::Real;

#[derive(Clone)]
pub struct Equation<T> {
    /// The coefficients a, followed by the value b.
    pub entries: Vec<T>,
    pub variance: T,
    /// While the noise is shared between equations: this one's coefficient on each source.
    pub sources: Vec<T>,
}

fn subtract<T: Real>(target: &mut [T], multiplier: T, source: &[T]) {
    target.iter_mut().zip(source).for_each(|(target, &source)| *target -= multiplier * source);
}

/// `b` may be a column of a sparse F, so its zeros are passed over.
pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).filter(|(_, b)| **b != T::ZERO).fold(T::ZERO, |sum, (&a, &b)| sum + a * b)
}

impl<T: Real> Equation<T> {
    /// The size of each term, for states of these deviations.
    fn terms<'a>(&'a self, deviations: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.entries.iter().zip(deviations).map(|(a, deviation)| a.to_f64().abs() * deviation)
    }

    /// Scales by a power of two, so that the larger of signal and noise is about 1.
    pub fn normalise(&mut self, deviations: &[f64]) {
        let size = self.terms(deviations).fold(self.variance.to_f64().sqrt(), f64::max);
        let power_of_two = f64::from_bits(size.to_bits() & (0x7ff << 52));
        let scale = T::from_f64(1.0 / power_of_two);
        if scale.is_finite() && scale > T::ZERO {
            self.entries.iter_mut().chain(&mut self.sources).for_each(|entry| *entry *= scale);
            self.variance = self.variance * scale * scale;
        }
    }

    /// How much a term of this size says. An exact equation must not win on round-off alone.
    fn strength(&self, term: f64) -> f64 {
        term * term / (self.variance.to_f64() + T::epsilon())
    }
}

/// Leaves the coefficient j zero in every equation but the first, with all of them still independent.
fn eliminate<T: Real>(equations: &mut [Equation<T>], j: usize) {
    let Some((first, others)) = equations.split_first_mut() else { return };
    let pivot = first.entries[j];
    for other in others {
        let multiplier = other.entries[j] / pivot;
        if multiplier == T::ZERO {
            continue;
        }
        // r₂ ← r₂ − μ r₁ has the variance v = v₂ + μ² v₁, and r₁ + (μ v₁ / v) r₂ is independent of it.
        subtract(&mut other.entries, multiplier, &first.entries);
        let (own, covariance) = (other.variance, multiplier * first.variance);
        other.variance += multiplier * covariance;
        if other.variance > T::ZERO {
            subtract(&mut first.entries, -(covariance / other.variance), &other.entries);
            first.variance *= own / other.variance;
        }
    }
}

/// Reduces `equations` to a graded triangle, and returns how many of them still involve the state.
pub fn compress<T: Real>(equations: &mut [Equation<T>], deviations: &[f64]) -> usize {
    equations.iter_mut().for_each(|equation| equation.normalise(deviations));
    for done in 0..equations.len() {
        let (rest, mut best) = (&mut equations[done..], (0.0, 0, 0));
        for (i, equation) in rest.iter().enumerate() {
            let largest =
                |most: (usize, f64), (j, term)| if term > most.1 { (j, term) } else { most };
            let (j, term) = equation.terms(deviations).enumerate().fold((0, 0.0), largest);
            if equation.strength(term) > best.0 {
                best = (equation.strength(term), i, j);
            }
        }
        let (strength, i, j) = best;
        if strength == 0.0 {
            return done;
        }
        rest.swap(0, i);
        eliminate(rest, j);
        rest[1..].iter_mut().for_each(|equation| equation.entries[j] = T::ZERO);
    }
    equations.len()
}

/// Makes equations that share sources of noise independent, by weighted Gram-Schmidt from the
/// noisiest down. `weights` are the variances of the sources.
pub fn decorrelate<T: Real>(equations: &mut [Equation<T>], weights: &[T], deviations: &[f64]) {
    let covariance = |a: &[T], b: &[T]| {
        a.iter().zip(b).zip(weights).fold(T::ZERO, |sum, ((&a, &b), &weight)| sum + a * weight * b)
    };
    for equation in equations.iter_mut() {
        equation.variance = covariance(&equation.sources, &equation.sources);
        equation.normalise(deviations);
    }
    for done in 0..equations.len() {
        let rest = &mut equations[done..];
        let noisiest = (0..rest.len())
            .fold(0, |most, i| if rest[i].variance > rest[most].variance { i } else { most });
        rest.swap(0, noisiest);
        let Some((first, others)) = rest.split_first_mut() else { return };
        for other in others.iter_mut().filter(|_| first.variance > T::ZERO) {
            let multiplier = covariance(&other.sources, &first.sources) / first.variance;
            subtract(&mut other.entries, multiplier, &first.entries);
            subtract(&mut other.sources, multiplier, &first.sources);
            other.variance = covariance(&other.sources, &other.sources);
        }
    }
}
