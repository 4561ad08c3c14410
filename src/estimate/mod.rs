//! Running a form: the checked [`Filter`], and the loops built on it.

mod ability;
mod adaptive;
mod any_form;
mod arithmetic;
mod backward;
mod batch;
#[cfg(feature = "bindings")]
mod by_hand;
mod checkpoint;
mod choice;
mod compensation;
mod engine;
mod ensemble;
mod estimator;
mod forecast;
mod kalman;
mod links;
mod offline;
pub(crate) mod recorded;
mod replay;
mod rounding;
mod sampled;
mod series;
mod shared_gain;
mod smoother;
mod traced_form;
pub(crate) mod written;

pub(crate) use ability::Matrices;
pub use adaptive::{Adaptive, AdaptiveOptions, Gate, Reception};
pub(crate) use arithmetic::Arithmetic;
pub use batch::{Batch, BatchRecord};
#[cfg(feature = "bindings")]
#[doc(hidden)]
pub use by_hand::ByHand;
pub use choice::DynForm;
pub use ensemble::{Analysis, Ensemble, Localisation};
pub use estimator::Estimator;
pub(crate) use estimator::Moments;
pub use forecast::Forecast;
pub use offline::{GainSchedule, steady_state};
pub(crate) use series::read_all;
pub(crate) use shared_gain::SharedGainRuns;
pub use smoother::Smoother;

pub use crate::filter::{Filter, Inspection, Likelihood, Linear, Updated};
