//! Models, their data rows, and simulation.

mod row;

pub(crate) use row::{Column, Needs};
pub use row::{Row, Rows};
