//! Number types: the arithmetic that a form is generic over.

#[cfg(feature = "std")]
pub(crate) mod counted;
mod double_double;
#[cfg(feature = "std")]
mod elementary;
mod emulated;
mod native;
mod pair;
mod precision;
pub(crate) mod simd;

pub use double_double::DoubleDouble;
#[cfg(feature = "std")]
pub(crate) use elementary::Elementary;
pub(crate) use emulated::Layout;
#[cfg(feature = "std")]
pub(crate) use emulated::format::{AMBIENT, Ambient};
pub use emulated::{Bf16, Bits, Emulated, F16};
pub use precision::Precision;
pub use simd::InstructionSet;

use core::fmt::Debug;
use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_traits::{One, Zero};

use simd::Task;

/// Arithmetic without comparisons: all that the kernels of a filter step need.
///
/// The kernels choose between values with [`Number::if_positive`] and never branch on one, so
/// the same code also runs on vectors that hold one filter in each lane.
pub trait Number:
    Copy
    + Debug
    + PartialEq
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The additive identity.
    const ZERO: Self;
    /// The multiplicative identity.
    const ONE: Self;

    /// The square root.
    fn sqrt(self) -> Self;

    /// `self * factor + addend`, rounded once.
    fn fused_mul_add(self, factor: Self, addend: Self) -> Self;

    /// `then` if `self > 0`, and `otherwise` if not.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;

    /// Matrix columns are padded to a multiple of this many entries, at most 16.
    #[doc(hidden)]
    const COLUMN_MULTIPLE: usize = 1;

    /// Runs `task` with the best instructions that this type and processor allow.
    #[doc(hidden)]
    #[inline(always)]
    fn dispatch<K: Task<Self>>(task: K) -> K::Output {
        simd::dispatch_scalar(task)
    }

    /// Runs `task` with as many lanes as this type and processor allow.
    #[doc(hidden)]
    #[cfg(feature = "std")]
    fn dispatch_lanes<K: simd::LaneTask<Self>>(task: K) -> K::Output {
        simd::run_in_one_lane(task)
    }

    /// Runs `task` if faer has kernels for this type, and says whether it did.
    #[doc(hidden)]
    #[cfg(feature = "std")]
    #[inline(always)]
    fn with_faer<K: native::FaerTask<Self>>(_task: K) -> bool {
        false
    }
}

#[cfg(feature = "std")]
pub(crate) use native::FaerTask;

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

/// The traits that follow from [`Number`]. With these, nalgebra adds and multiplies its matrices.
macro_rules! derived_operators {
    ([$($generics:tt)*] $number:ty) => {
        derived_operators!([$($generics)*] $number: AddAssign add_assign +);
        derived_operators!([$($generics)*] $number: SubAssign sub_assign -);
        derived_operators!([$($generics)*] $number: MulAssign mul_assign *);
        derived_operators!([$($generics)*] $number: DivAssign div_assign /);

        impl<$($generics)*> num_traits::Zero for $number {
            fn zero() -> Self {
                Self::ZERO
            }

            fn is_zero(&self) -> bool {
                *self == Self::ZERO
            }
        }

        impl<$($generics)*> num_traits::One for $number {
            fn one() -> Self {
                Self::ONE
            }
        }
    };
    ([$($generics:tt)*] $number:ty: $trait:ident $method:ident $operator:tt) => {
        impl<$($generics)*> core::ops::$trait for $number {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    };
}
use derived_operators;
