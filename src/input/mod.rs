//! Model files, data files, and files of algebra.

pub(crate) mod algebra;
mod data;
mod document;
mod model_file;
mod order;
mod printable;
mod text_file;

#[cfg(feature = "bindings")]
#[doc(hidden)]
pub use data::{Cells, Frame, FrameRows, Reading};
pub use data::{DataFile, DataOptions, DateOrder, Decimal, TimeFormat};
#[cfg(feature = "cli")]
pub(crate) use data::{Epoch, Known};
#[cfg(feature = "cli")]
pub(crate) use document::error_on;
#[cfg(feature = "cli")]
pub(crate) use model_file::{Restatement, Unit, restated};
#[cfg(feature = "cli")]
pub(crate) use printable::{escaped, escaped_cell, is_command};
