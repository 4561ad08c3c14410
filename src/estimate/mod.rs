//! Running a form: the checked [`Filter`], and the loops built on it.

#[cfg(feature = "std")]
mod diffuse;
mod filter;
mod inspect;
mod linear;
#[cfg(feature = "std")]
mod redundancy;
mod settings;
#[cfg(feature = "std")]
mod subspace;

pub use filter::{Filter, Likelihood, Updated};
pub use inspect::Inspection;
pub use linear::Linear;
