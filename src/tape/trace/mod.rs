//! Recording any code that is generic over its number type, by running it on [`Traced`] numbers.

mod fold;
mod formulas;
mod number;
mod recorder;
mod routine;
mod sign;

pub(crate) use number::{Traced, Tracing, record};
pub(crate) use recorder::ANY;
#[cfg(feature = "cli")]
pub(crate) use recorder::Guard;
pub(crate) use routine::{Check, Condition, Routine, Status};
pub(crate) use sign::Sign;
