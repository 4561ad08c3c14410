//! Number types: the arithmetic that a form is generic over.

#[cfg(feature = "std")]
pub(crate) mod counted;
mod double_double;
#[cfg(feature = "std")]
mod elementary;
mod emulated;
mod native;
mod number;
mod pair;
mod precision;
mod real;
pub(crate) mod simd;

pub use double_double::DoubleDouble;
#[cfg(feature = "std")]
pub(crate) use elementary::Elementary;
pub(crate) use emulated::Layout;
#[cfg(feature = "std")]
pub(crate) use emulated::ambient::{Ambient, FormatGuard};
pub use emulated::{Bf16, Bits, Emulated, F16};
pub use number::Number;
pub(crate) use number::derived_operators;
#[cfg(feature = "std")]
pub(crate) use number::{FaerTask, Lane, LaneTask};
pub use precision::{Precision, Stages};
pub use real::Real;
pub(crate) use real::input_epsilon;
pub use simd::InstructionSet;
