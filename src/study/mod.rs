//! Studies of a filter: how accurate each form is, what it costs, whether it is honest,
//! and which parameters suit the data.

mod check;
pub(crate) mod compare;
mod consistency;
pub mod equaliser;
mod fit;
pub(crate) mod pairs;
mod progress;
mod trial;

pub use check::{CheckMode, CheckOptions, Checker, Cure, Discrepancy, Verdict};
pub use compare::{
    CompareOptions, Comparison, Diagnosis, Estimates, Operations, Outcome, Recommendation,
    ReferenceQuality, Status, Stretch, Sweep, SweepPoint, compare, compare_steps, log_spaced,
    min_bits, sweep,
};
pub use consistency::{
    Bounded, Check, Consistency, ConsistencyOptions, InnovationSummary, StepAverages, consistency,
    consistency_on_data,
};
pub use fit::{Fit, FitOptions, FittedParameter, fit};
pub use progress::Progress;
