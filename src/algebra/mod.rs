//! Claims that are written as matrix algebra, decided in fractions on random instances. Not part of
//! the library's interface.
#![allow(missing_docs)]

mod draw;
mod finding;
mod ranking;
pub(crate) mod rational;
mod relation;
mod search;
mod shrink;
mod sizes;
mod unrolled;
mod verdict;

pub use finding::{Finding, Refutation, Rows, Verdict, Verification};
pub use ranking::{Ranked, Ranking};
pub(crate) use verdict::finding;
pub use verdict::{differences, verify_file};
