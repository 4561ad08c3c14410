//! The backward information filter of the smoother.

mod equations;
mod information;
mod pass;

pub use equations::{Equation, compress};
pub use information::{BackwardInformation, Origin};
pub use pass::{Backward, widened};
