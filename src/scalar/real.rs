//! Floating-point formats, and the one that holds them all: double-double.

use core::ops::{AddAssign, DivAssign, MulAssign, SubAssign};

use num_traits::{One, Zero};

use super::{DoubleDouble, Number, derived_operators};

/// A floating-point format that a filter can run in. nalgebra can add and multiply its matrices.
pub trait Real:
    Number + PartialOrd + Zero + One + AddAssign + SubAssign + MulAssign + DivAssign
{
    /// The distance from 1 to the next larger number.
    fn epsilon() -> f64;

    /// The nearest number of this format.
    fn from_f64(value: f64) -> Self;

    /// The nearest `f64`.
    fn to_f64(self) -> f64;

    /// Rounds from the reference precision.
    #[inline(always)]
    fn from_wide(value: DoubleDouble) -> Self {
        Self::from_f64(value.to_f64())
    }

    /// Widens to the reference precision, exactly.
    #[inline(always)]
    fn to_wide(self) -> DoubleDouble {
        DoubleDouble::from(self.to_f64())
    }

    /// The absolute value.
    #[inline(always)]
    fn abs(self) -> Self {
        if self < Self::ZERO { -self } else { self }
    }

    /// Whether this is neither infinite nor NaN.
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.to_f64().is_finite()
    }

    /// Whether this is NaN.
    #[inline(always)]
    fn is_nan(self) -> bool {
        self.to_f64().is_nan()
    }
}

/// The relative error that an input of type `T` may carry: problems are stated in `f64` at best.
pub(crate) fn input_epsilon<T: Real>() -> f64 {
    T::epsilon().max(f64::EPSILON)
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

    #[inline(always)]
    fn above_underflow(self) -> Self {
        self.high.above_underflow().into()
    }

    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    #[inline(always)]
    fn dispatch<K: super::simd::Task<Self>>(task: K) -> K::Output {
        super::simd::x86::pairs::dispatch(task)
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
