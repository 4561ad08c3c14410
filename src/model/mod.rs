//! Models, their data rows, and simulation.

mod builder;
mod dynamics;
mod errors;
mod evaluated;
mod evaluator;
mod expression;
mod function;
mod linear;
mod method;
mod nonlinear;
mod row;
mod simulate;
mod spelling;
mod template;
#[cfg(test)]
mod tests;
mod workload;

pub use builder::ModelBuilder;
pub(crate) use dynamics::{Dynamics, checked_model};
pub(crate) use evaluator::{Changes, Evaluator};
pub(crate) use expression::{Expression, Term, Variable};
pub(crate) use function::{Binary, Unary};
pub(crate) use linear::{Definition, MAX_DIMENSION, check_state_names, label, numbered};
pub use linear::{FirstStep, Model};
pub use method::{EnsembleOptions, Method};
pub(crate) use nonlinear::{Angles, Body, Map, Nonlinearity, wrapped};
pub use nonlinear::{Function, JacobianCheck, Noise, Scalar, check_jacobian};
pub(crate) use row::{Column, Needs};
pub use row::{Row, Rows};
pub use simulate::Simulation;
pub(crate) use spelling::suggestion;
pub(crate) use template::{Cell, Formula, Template, entry_name};
pub(crate) use workload::{Terms, Workload};
