//! Floating-point formats that the processor lacks, emulated exactly.

mod operations;
mod rounding;

use core::fmt;
use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

pub(super) use operations::Operation;
pub(crate) use rounding::Layout;

use super::number::run_in_software;
use super::simd::Task;
use super::{DoubleDouble, Number, Real, derived_operators};

/// IEEE half precision: 11 bits, up to 65504.
pub type F16 = Emulated<format::Half>;

/// bfloat16: 8 bits, with the range of `f32`.
pub type Bf16 = Emulated<format::Brain>;

/// `BITS` bits of significand, the hidden one included, from 4 to 52, with the range of `f64`.
pub type Bits<const BITS: u32> = Emulated<format::Wide<BITS>>;

/// A number of an emulated format: [`F16`], [`Bf16`] or [`Bits`].
///
/// Every operation is rounded once, to nearest with ties to even, with the format's own overflow
/// and subnormals. A filter fuses `a * b + c` wherever it would in `f32`, so `Bits<24>` gives the
/// bits of `f32` for as long as both stay in range.
///
/// ```
/// use kalmanac::scalar::{F16, Real};
///
/// let sum = F16::from_f64(2048.0) + F16::from_f64(1.0);
/// assert_eq!(sum.to_f64(), 2048.0);
/// ```
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Emulated<F: Format>(f64, PhantomData<F>);

use format::Format;

pub(crate) mod format {
    use super::Layout;

    pub trait Format: Copy + PartialOrd + Send + Sync + 'static {
        fn layout() -> Layout;
    }

    macro_rules! formats {
        ($($name:ident $(<const $bits:ident>)? = $layout:expr;)*) => {$(
            #[derive(Clone, Copy, PartialEq, PartialOrd)]
            pub struct $name$(<const $bits: u32>)?;

            impl$(<const $bits: u32>)? Format for $name$(<$bits>)? {
                #[inline(always)]
                fn layout() -> Layout {
                    $layout
                }
            }
        )*};
    }

    formats! {
        Half = Layout::F16;
        Brain = Layout::BF16;
        Wide<const BITS> = const { Layout::with_bits(BITS) };
    }
}

impl<F: Format> Emulated<F> {
    #[inline(always)]
    fn of(operation: Operation, operands: [Self; 3]) -> Self {
        Self(operation.to_nearest(&F::layout(), operands.map(|one| one.0)), PhantomData)
    }
}

impl<F: Format> fmt::Debug for Emulated<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

// The operations stay out of line: copies of the rounding would swell every kernel.

impl<F: Format> Add for Emulated<F> {
    type Output = Self;

    #[inline(never)]
    fn add(self, other: Self) -> Self {
        Self::of(Operation::Add, [self, other, self])
    }
}

impl<F: Format> Sub for Emulated<F> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<F: Format> Neg for Emulated<F> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, PhantomData)
    }
}

impl<F: Format> Mul for Emulated<F> {
    type Output = Self;

    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        Self::of(Operation::Multiply, [self, other, self])
    }
}

impl<F: Format> Div for Emulated<F> {
    type Output = Self;

    #[inline(never)]
    fn div(self, other: Self) -> Self {
        Self::of(Operation::Divide, [self, other, self])
    }
}

derived_operators!([F: Format] Emulated<F>);

impl<F: Format> Number for Emulated<F> {
    const ZERO: Self = Self(0.0, PhantomData);
    const ONE: Self = Self(1.0, PhantomData);

    #[inline(never)]
    fn sqrt(self) -> Self {
        Self::of(Operation::Root, [self; 3])
    }

    #[inline(never)]
    fn fused_mul_add(self, factor: Self, addend: Self) -> Self {
        Self::of(Operation::MulAdd, [self, factor, addend])
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        if self.0 > 0.0 { then } else { otherwise }
    }

    #[inline(always)]
    fn above_underflow(self) -> Self {
        Self(self.0.above_underflow(), PhantomData)
    }

    #[inline(always)]
    fn dispatch<K: Task<Self>>(task: K) -> K::Output {
        run_in_software(task)
    }
}

impl<F: Format> Real for Emulated<F> {
    fn epsilon() -> f64 {
        F::layout().epsilon()
    }

    fn from_f64(value: f64) -> Self {
        Self::from_wide(value.into())
    }

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.0
    }

    #[inline(never)]
    fn from_wide(value: DoubleDouble) -> Self {
        Self(F::layout().round(value.parts().0, || value.parts().1), PhantomData)
    }
}
