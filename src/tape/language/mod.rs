//! The language of expressions: scalars, vectors, matrices and rotations, unrolled onto a tape.

mod elimination;
mod formula;
mod functions;
mod habits;
mod operators;
mod parse;
mod unroll;
mod value;

pub(crate) use formula::{Formula, Values};
pub(crate) use habits::TRANSPOSE;
pub(crate) use parse::{Expression, is_name};
#[cfg(test)]
pub(super) use parse::{MAX_DEPTH, MAX_LENGTH};
pub(crate) use value::{Grid, Value};
