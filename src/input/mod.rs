//! Model files and data files.

mod data;
mod expression;
mod model_file;

pub use data::{DataFile, DataOptions, DateOrder, Decimal, TimeFormat};
