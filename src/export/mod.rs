//! A model's filter as C or Rust, with a test that holds it to the results of `filter`.
#![allow(missing_docs)]

mod code;
mod exported;
mod fields;
mod filter;
mod options;
mod replay;
mod rows;
mod text;
mod tolerance;

pub use exported::{Exported, Test, export, obstacle};
pub(crate) use filter::can_write;
pub use options::{Language, Optimise, Options};
pub use text::default_name;
