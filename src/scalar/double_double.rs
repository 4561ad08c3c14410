//! Double-double arithmetic: the precision that round-off is measured against.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::pair::Pair;

/// The unevaluated sum of two `f64`s: about 32 decimal digits with the range of an `f64`.
///
/// Each operation has a relative error of a few units of 2⁻¹⁰⁶, sums that cancel included.
/// A result that overflows is not finite, but may be NaN where an `f64` would be infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
#[repr(C)]
pub struct DoubleDouble {
    pub(super) high: f64,
    pub(super) low: f64,
}

impl DoubleDouble {
    /// The exact sum `a + b`.
    #[inline(always)]
    pub fn from_sum(a: f64, b: f64) -> Self {
        Self::of(Pair::sum(a, b))
    }

    /// The nearest `f64` and the remainder.
    #[inline(always)]
    pub fn parts(self) -> (f64, f64) {
        (self.high, self.low)
    }

    #[inline(always)]
    pub(super) fn of(Pair { high, low }: Pair<f64>) -> Self {
        Self { high, low }
    }

    #[inline(always)]
    pub(super) fn pair(self) -> Pair<f64> {
        Pair { high: self.high, low: self.low }
    }
}

impl From<f64> for DoubleDouble {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

macro_rules! by_pairs {
    ($($trait:ident $method:ident $of_pairs:ident),*) => {$(
        impl $trait for DoubleDouble {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::of(self.pair().$of_pairs(other.pair()))
            }
        }
    )*};
}

by_pairs!(Add add plus, Sub sub minus, Mul mul times, Div div over);

impl Neg for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}
