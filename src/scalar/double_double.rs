//! Double-double arithmetic: the precision that round-off is measured against.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{Number, Real, derived_operators};

/// The unevaluated sum of two `f64`s: about 32 decimal digits with the range of an `f64`.
///
/// Each operation has a relative error of a few units of 2⁻¹⁰⁶, sums that cancel included.
/// A result that overflows is not finite, but may be NaN where an `f64` would be infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
#[repr(C)]
pub struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    /// The exact sum `a + b` (Knuth's two-sum).
    #[inline(always)]
    pub fn from_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let b_share = high - a;
        let low = (a - (high - b_share)) + (b - b_share);
        Self { high, low }
    }

    /// The nearest `f64` and the remainder.
    #[inline(always)]
    pub fn parts(self) -> (f64, f64) {
        (self.high, self.low)
    }

    /// The exact sum, given |a| ≥ |b| (Dekker's fast two-sum).
    #[inline(always)]
    fn from_ordered_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let low = b - (high - a);
        Self { high, low }
    }

    /// The exact product `a * b`.
    #[inline(always)]
    fn from_product(a: f64, b: f64) -> Self {
        let high = a * b;
        let low = a.fused_mul_add(b, -high);
        Self { high, low }
    }
}

impl From<f64> for DoubleDouble {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let highs = Self::from_sum(self.high, other.high);
        let lows = Self::from_sum(self.low, other.low);
        let sum = Self::from_ordered_sum(highs.high, highs.low + lows.high);
        Self::from_ordered_sum(sum.high, sum.low + lows.low)
    }
}

impl Sub for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Mul for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let highs = Self::from_product(self.high, other.high);
        let cross = self.low.fused_mul_add(other.high, self.high * other.low);
        Self::from_ordered_sum(highs.high, highs.low + cross)
    }
}

impl Div for DoubleDouble {
    type Output = Self;

    /// One step of long division. Both remainders are formed so that x / x is exactly 1.
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let high_remainder = (-first).fused_mul_add(other.high, self.high);
        let low_remainder = (-first).fused_mul_add(other.low, self.low);
        Self::from_ordered_sum(first, (high_remainder + low_remainder) / other.high)
    }
}

derived_operators!([] DoubleDouble);

impl Number for DoubleDouble {
    const ZERO: Self = Self { high: 0.0, low: 0.0 };
    const ONE: Self = Self { high: 1.0, low: 0.0 };

    /// One Newton step from the `f64` root.
    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = Number::sqrt(self.high);
        if root == 0.0 || !root.is_finite() {
            return root.into();
        }
        let remainder = (-root).fused_mul_add(root, self.high) + self.low;
        Self::from_ordered_sum(root, remainder / (2.0 * root))
    }

    /// Rounded twice: nothing is measured against the last bits of this format.
    #[inline(always)]
    fn fused_mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        if self.high > 0.0 { then } else { otherwise }
    }
}

impl Real for DoubleDouble {
    #[inline(always)]
    fn epsilon() -> f64 {
        f64::EPSILON * f64::EPSILON
    }

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value.into()
    }

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.high
    }

    #[inline(always)]
    fn from_wide(value: DoubleDouble) -> Self {
        value
    }

    #[inline(always)]
    fn to_wide(self) -> DoubleDouble {
        self
    }
}
