//! Double-double arithmetic: the precision that round-off is measured against.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::pair::Pair;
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
    fn of(Pair { high, low }: Pair<f64>) -> Self {
        Self { high, low }
    }

    #[inline(always)]
    fn pair(self) -> Pair<f64> {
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

derived_operators!([] DoubleDouble);

impl Number for DoubleDouble {
    const ZERO: Self = Self { high: 0.0, low: 0.0 };
    const ONE: Self = Self { high: 1.0, low: 0.0 };

    const COLUMN_MULTIPLE: usize = if super::simd::widest_pack::<f64>() > 1 { 4 } else { 1 };

    #[inline(always)]
    fn sqrt(self) -> Self {
        if self.high == f64::INFINITY { self } else { Self::of(self.pair().root()) }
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

    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    #[inline(always)]
    fn dispatch<K: super::Task<Self>>(task: K) -> K::Output {
        super::simd::pairs::dispatch(task)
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
