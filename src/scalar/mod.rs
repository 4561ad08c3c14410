//! Number types: the arithmetic that a form is generic over.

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
#[cfg(feature = "std")]
pub(crate) mod soft;
mod stage;

pub use double_double::DoubleDouble;
#[cfg(feature = "std")]
pub(crate) use elementary::Elementary;
pub(crate) use emulated::Layout;
pub use emulated::{Bf16, Bits, Emulated, F16};
pub use number::Number;
#[cfg(feature = "std")]
pub(crate) use number::{FaerTask, Lane, LaneTask};
pub(crate) use number::{InStage, derived_operators};
#[cfg(feature = "std")]
pub(crate) use precision::Manner;
pub use precision::{Mixture, Precision};
pub use real::Real;
pub(crate) use real::input_epsilon;
pub use simd::InstructionSet;
#[cfg(feature = "std")]
pub(crate) use soft::{FormatGuard, Formats, FormatsGuard, Soft};
pub use stage::Stage;
