//! Where a filter's digits go, what cures that, and what it asks of a fixed-point format. Every
//! statement comes from a run.
#![allow(missing_docs)]

mod changes;
mod cures;
mod fixed_point;
mod job;
mod ranges;
mod restated;
mod search;
mod vanishing;

pub use fixed_point::{FixedPoint, StateRange, fixed_point};
pub use job::Job;
pub use search::explain;
