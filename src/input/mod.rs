//! Model files and data files.

mod data;
mod model_file;
mod printable;

pub use data::{DataFile, DataOptions, DateOrder, Decimal, TimeFormat};
#[cfg(feature = "cli")]
pub(crate) use model_file::{Restatement, Unit, restated};
#[cfg(feature = "cli")]
pub(crate) use printable::{escaped, escaped_cell, is_command};
