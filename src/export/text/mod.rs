//! The text of an exported filter, in C or in Rust.

mod body;
mod expression;
mod files;
mod helpers;
mod interpreter;
mod names;
mod preamble;
mod syntax;
mod template;
mod test;

pub(super) use files::files;
pub(super) use names::check_name;
pub use names::default_name;
