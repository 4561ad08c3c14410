//! Computations as lists of scalar operations: recorded from expressions, differentiated, and run
//! in any precision.

mod cancellation;
mod format;
mod increment;
mod jacobian;
mod language;
mod machine;
mod op;
mod program;
pub(crate) mod quaternion;
#[cfg(feature = "cli")]
pub(crate) mod rational;
mod record;
pub(crate) mod slope;
#[cfg(test)]
mod tests;
pub(crate) mod trace;

pub(crate) use cancellation::Cancellations;
pub(crate) use format::{Format, convert};
pub(crate) use jacobian::{Direction, Output, jacobian};
pub(crate) use language::{Expression, Formula, Grid, TRANSPOSE, Value, Values, is_name};
pub(crate) use machine::Machine;
pub(crate) use op::{Algebra, Numbers, Op, wrapped};
pub(crate) use program::Program;
pub(crate) use record::{Id, Input, Node, Tape, Uses};
