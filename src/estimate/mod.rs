//! Running a form: the checked [`Filter`], and the loops built on it.

mod filter;
mod inspect;
mod linear;
mod setters;
mod settings;

pub use filter::{Filter, Likelihood, Updated};
pub use inspect::Inspection;
pub use linear::Linear;

#[cfg(feature = "std")]
mod adaptive;
#[cfg(feature = "std")]
mod batch;
#[cfg(feature = "std")]
mod choice;
#[cfg(feature = "std")]
mod diffuse;
#[cfg(feature = "std")]
mod ensemble;
#[cfg(feature = "std")]
mod estimator;
#[cfg(feature = "std")]
mod extended;
#[cfg(feature = "std")]
mod feed;
#[cfg(feature = "std")]
mod forecast;
#[cfg(feature = "std")]
mod offline;
#[cfg(feature = "std")]
mod redundancy;
#[cfg(feature = "std")]
mod run;
#[cfg(feature = "std")]
mod sampled;
#[cfg(feature = "std")]
mod smooth;
#[cfg(feature = "std")]
mod subspace;
#[cfg(feature = "std")]
pub use choice::DynForm;
#[cfg(feature = "std")]
pub(crate) use estimator::Belief;
#[cfg(feature = "std")]
pub use estimator::Estimator;
#[cfg(feature = "std")]
pub use offline::{GainSchedule, steady_state};
#[cfg(feature = "std")]
pub use smooth::Smoother;
#[cfg(feature = "std")]
pub(crate) use smooth::read_all;
#[cfg(feature = "std")]
pub use {
    adaptive::{Adaptive, AdaptiveOptions, Reception},
    batch::{Batch, BatchRecord},
    ensemble::{Analysis, Ensemble, Localisation},
    forecast::Forecast,
};
#[cfg(feature = "std")]
pub(crate) use {batch::cohort::Cohort, choice::Arithmetic};
