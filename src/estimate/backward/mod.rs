//! The backward information filter of the smoother.

mod equations;
mod information;

pub use equations::{Equation, compress, lead_with};
pub use information::{AnyBackward, BackwardInformation, Origin};
