//! Models, their data rows, and simulation.

#[cfg(feature = "bindings")]
mod access;
mod bounds;
mod builder;
mod definition;
mod dynamics;
mod errors;
mod evaluated;
mod evaluator;
mod flow;
mod linear;
mod method;
mod nonlinear;
mod parameters;
mod prior;
mod row;
mod simulate;
mod template;
#[cfg(test)]
mod tests;
mod traced;
mod transition;
mod truth;
mod workload;

pub(crate) use bounds::Bounds;
pub use builder::ModelBuilder;
pub(crate) use definition::Definition;
pub use definition::FirstStep;
pub(crate) use dynamics::{Dynamics, checked_model};
pub(crate) use evaluator::{Changes, Evaluator};
pub use linear::Model;
pub(crate) use linear::{MAX_DIMENSION, check_state_names, label, numbered};
pub use method::{EnsembleOptions, Method};
pub(crate) use nonlinear::{Angles, Body, Manifold, Map, Nonlinearity, Recorded};
pub use nonlinear::{Function, JacobianCheck, Noise, Scalar, check_jacobian};
pub(crate) use row::{Column, Computed, Needs, Role};
pub use row::{Row, Rows};
pub use simulate::Simulation;
pub(crate) use template::{Formula, Template, entry_name};
pub(crate) use traced::{TracedModel, TracedMotion, TracedSensor};
pub(crate) use truth::Truth;
pub(crate) use workload::{Terms, Workload};
