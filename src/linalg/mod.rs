//! The few kernels that the forms need, on matrices whose columns are padded to the pack width.
//!
//! A kernel that takes a range of rows rounds it outwards to whole packs. Callers either keep
//! exact zeros in the extra rows or never read them.

#[cfg(feature = "std")]
mod blocked;
mod column;
#[cfg(feature = "std")]
mod large;
mod matrix;
mod operands;
mod orthogonal;
mod product;
mod root;
mod storage;
mod triangular;
mod unroll;
#[cfg(feature = "std")]
mod zeros;

pub(crate) use column::{Sign, Start, add, combine, divide, sweep};
pub use matrix::MatrixRef;
pub(crate) use matrix::{Matrix, Vector};
pub(crate) use operands::Part;
#[cfg(feature = "std")]
pub(crate) use orthogonal::reflect_identity;
pub(crate) use orthogonal::{Reflections, absorb, weighted_gram_schmidt};
pub(crate) use product::{add_product, multiply, subtract_product};
#[cfg(feature = "std")]
pub(crate) use root::CovarianceCheck;
pub(crate) use root::Root;
pub use storage::Size;
pub(crate) use storage::{Extent, List};
pub(crate) use triangular::{eliminate, eliminate_asymmetric, solve_lower, solve_lower_transposed};
pub(crate) use unroll::each_index;
