//! Estimates written into arrays, for the Python package. Not part of the library's interface.
#![allow(missing_docs)]

mod lanes;
mod many;
mod record;
mod run;
mod shared;

pub use many::{Stopped, run_all, shares_covariance};
pub use record::Record;
pub use run::{Run, Task};
