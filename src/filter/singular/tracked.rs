//! Numbers that know whether they could be zero.
//!
//! Rank is a property of the model that was meant, and the one that arrives has been rounded. So
//! each number carries its first-order change under a few fixed perturbations of the inputs, each
//! as large as their rounding. A value no larger than those changes is zero for all that the
//! inputs can tell. The test depends on no unit, and follows errors however they grow.

use std::ops::{Div, Neg};

use crate::scalar::{DoubleDouble as Wide, Number, Real, input_epsilon};

/// The number of perturbations. All of them fall short of a true error by a factor of 30 about
/// once in a million, and by 128 three hundred times less often.
const PERTURBATIONS: usize = 4;

/// The number of those that stand for double-double's own rounding, and their relative size. It is
/// far above that rounding, so two are enough.
const ROUNDINGS: usize = 2;
const OWN_ROUNDING: f64 = 1e-29;

const LANES: usize = PERTURBATIONS + ROUNDINGS;

/// Multiplies and folds, as in SplitMix64.
#[inline]
fn mix(bits: u64, word: u64) -> u64 {
    let bits = (bits ^ word).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (bits ^ (bits >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(32)
}

/// One of four numbers between −1 and 1 that `bits` hold.
#[inline]
fn share(bits: u64, lane: usize) -> f64 {
    f64::from((bits >> (16 * lane)) as i16) / 32768.0
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tracked {
    pub value: Wide,
    changes: [f64; LANES],
}

impl Tracked {
    pub const ZERO: Self = Self::exact(Wide::ZERO);
    pub const ONE: Self = Self::exact(Wide::ONE);

    pub const fn exact(value: Wide) -> Self {
        Self { value, changes: [0.0; LANES] }
    }

    /// An input that may be wrong by about `error`. The same value in the same `place` has the
    /// same error, as an entry of a constant matrix has at every step.
    pub fn input(value: Wide, error: f64, place: [usize; 3]) -> Self {
        let bits = place.iter().fold(value.to_f64().to_bits(), |bits, &at| mix(bits, at as u64));
        let mut changes = [0.0; LANES];
        for (lane, change) in changes[..PERTURBATIONS].iter_mut().enumerate() {
            *change = error * (share(bits, lane) + 0.5f64.copysign(share(bits, lane)));
        }
        Self { value, changes }
    }

    /// Adds the rounding of an operation on terms of this size. It is drawn from the bits of the
    /// result, so that two roundings cancel only where the results do.
    #[inline]
    fn rounded(mut self, size: f64) -> Self {
        let (high, low) = self.value.parts();
        let bits = mix(high.to_bits() ^ size.to_bits().rotate_left(21), low.to_bits());
        for (lane, change) in self.changes[PERTURBATIONS..].iter_mut().enumerate() {
            *change += OWN_ROUNDING * size * share(bits, lane);
        }
        self
    }

    #[inline]
    pub fn size(self) -> f64 {
        self.value.to_f64().abs()
    }

    #[inline]
    pub fn error(self) -> f64 {
        self.changes.iter().fold(0.0, |most, change| change.abs().max(most))
    }

    /// Whether it is more than `factor` times its error.
    #[inline]
    pub fn exceeds(self, factor: f64) -> bool {
        self.size() > factor * self.error()
    }

    /// Whether it is zero under every perturbation.
    #[inline]
    pub fn is_void(self) -> bool {
        self.size() == 0.0 && self.changes == [0.0; LANES]
    }

    /// self + a b.
    #[inline]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        let (near, near_a, near_b) = (self.value.to_f64(), a.value.to_f64(), b.value.to_f64());
        let mut changes = self.changes;
        for (lane, change) in changes.iter_mut().enumerate() {
            *change += a.changes[lane] * near_b + near_a * b.changes[lane];
        }
        Self { value: self.value + a.value * b.value, changes }
            .rounded(near.abs() + (near_a * near_b).abs())
    }
}

impl Neg for Tracked {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, changes: self.changes.map(Neg::neg) }
    }
}

impl Div for Tracked {
    type Output = Self;

    #[inline]
    #[expect(clippy::suspicious_arithmetic_impl, reason = "the quotient rule")]
    fn div(self, divisor: Self) -> Self {
        let (value, near) = (self.value / divisor.value, divisor.value.to_f64());
        let change = |lane| (self.changes[lane] - value.to_f64() * divisor.changes[lane]) / near;
        Self { value, changes: std::array::from_fn(change) }.rounded(value.to_f64().abs())
    }
}

/// Σ aᵢ bᵢ, over the shorter of the two.
pub fn dot(a: &[Tracked], b: &[Tracked]) -> Tracked {
    let terms = a.iter().zip(b).filter(|(a, b)| !a.is_void() && !b.is_void());
    terms.fold(Tracked::ZERO, |sum, (&a, &b)| sum.plus_product(a, b))
}

/// target += factor · source, over the shorter of the two.
pub fn add_multiple(target: &mut [Tracked], factor: Tracked, source: &[Tracked]) {
    if !factor.is_void() {
        for (target, &source) in target.iter_mut().zip(source).filter(|(_, s)| !s.is_void()) {
            *target = target.plus_product(factor, source);
        }
    }
}

/// How finely the inputs of a filter are given.
#[derive(Clone, Copy)]
pub struct Resolution {
    /// The relative error of an input.
    pub unit_roundoff: f64,
    /// The spacing of the format near zero.
    pub underflow: f64,
    /// A number within this many times its error could be zero.
    pub margin: f64,
}

impl Resolution {
    pub fn of<T: Real>() -> Self {
        let epsilon = input_epsilon::<T>();
        let power = |exponent: i32| 2f64.powi(-exponent);
        // Double-double loses its second word below 2⁻⁹⁶⁰.
        let is_lost = |exponent: i32| T::from_f64(power(exponent + 1)) == T::ZERO;
        let first = (0..960).step_by(32).find(|&exponent| is_lost(exponent + 31)).unwrap_or(960);
        let underflow = power((first..960).find(|&exponent| is_lost(exponent)).unwrap_or(960));
        // 128 in f64 and 11 in f32. A format of few bits has no room for a wide margin.
        let margin = epsilon.powf(-0.15).clamp(2.0, 128.0);
        Self { unit_roundoff: epsilon / 2.0, underflow, margin }
    }

    /// The margin of a pivot. What is divided by it then still stands clear of zero.
    pub fn pivot_margin(&self) -> f64 {
        self.margin * self.margin.min(32.0)
    }

    /// The error of an entry of a matrix. A power of two is taken to have been one in `f64` too.
    pub fn error_of(&self, entry: Wide) -> f64 {
        let entry = entry.to_f64().abs();
        let is_power_of_two = entry.to_bits() << 12 == 0;
        entry * if is_power_of_two { f64::EPSILON / 2.0 } else { self.unit_roundoff }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// a b − c, from inputs that are scaled by `unit`.
    fn difference([a, b, c]: [f64; 3], unit: f64) -> Tracked {
        let input = |value: f64, place| {
            Tracked::input(value.into(), Resolution::of::<f64>().error_of(value.into()), [place; 3])
        };
        (-input(c * unit, 0)).plus_product(input(a * unit, 1), input(b, 2))
    }

    #[test]
    fn round_off_is_told_from_a_small_number_in_any_unit() {
        let margin = Resolution::of::<f64>().margin;
        for unit in [1e-200, 1.0, 1e200] {
            assert!(!difference([0.1, 3.0, 0.3], unit).exceeds(margin));
            assert!(difference([0.1, 3.0, 0.3 + 1e-13], unit).exceeds(margin));
        }
        assert!(difference([0.1, 3.0, 0.3], 1.0).size() > 0.0);
    }
}
