//! Packs of numbers, and the choice of instructions at run time.
//!
//! Kernels vectorise down the columns of a matrix and never sum across a pack, so the width of a
//! pack does not change a single bit of a result. Only fusing `a * b + c` does.

mod instruction_set;
mod pack;
mod target;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
pub mod x86;

pub use instruction_set::InstructionSet;
pub use pack::{PORTABLE, Scalar, Simd, Task, widest_pack};
pub use target::{Software, Target};
