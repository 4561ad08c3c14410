//! Data files, read as people save them.
//!
//! Bytes pass through `decode`, `records` and `split` to become cells. From a `sample` of the first
//! lines, `layout` finds the table and `columns` the model's part of it. `reader` then fills each
//! row, with `number` for the values and `clock` for the time, which is a number in `digits`, a
//! `stamp` in a known spelling, or fits a `pattern`.

mod calendar;
mod cell;
mod clock;
mod columns;
mod computed;
mod decode;
mod digits;
mod directives;
#[cfg(feature = "cli")]
mod epoch;
#[cfg(feature = "bindings")]
mod frame;
mod headers;
mod layout;
mod messages;
#[cfg(feature = "cli")]
mod months;
mod number;
mod options;
mod pattern;
mod reader;
mod records;
mod sample;
mod split;
mod stamp;

#[cfg(feature = "cli")]
pub(crate) use epoch::{Epoch, Known};
#[cfg(feature = "bindings")]
pub use frame::{Cells, Frame, FrameRows, Reading};
pub use options::{DataOptions, DateOrder, Decimal, TimeFormat};
pub use reader::DataFile;

#[cfg(test)]
mod tests;
