//! Precision-aware Kalman filtering: which form of the filter, in which precision, gives the right
//! answer on a model and its data, and what it costs.
//!
//! - [`Filter`] runs one of the eight [forms](form), chosen by type, in any [number
//!   type](scalar) and with fixed or dynamic sizes. It is all that firmware needs.
//! - `Estimator` runs a `Model` over rows of data, in a form and precision chosen at run time.
//! - `study::compare` measures every form and precision against a double-double reference.
//!
//! The last two need the `std` feature. The default feature, `cli`, adds the command line.
#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod algebra;
#[cfg(feature = "bindings")]
#[doc(hidden)]
pub mod arrays;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "std")]
mod distribution;
mod error;
#[cfg(feature = "std")]
pub mod estimate;
/// The checked [`Filter`].
#[cfg(not(feature = "std"))]
pub mod estimate {
    pub use crate::filter::{Filter, Inspection, Likelihood, Linear, Updated};
}
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod explain;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod export;
mod filter;
pub mod form;
#[cfg(feature = "std")]
pub mod input;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod job;
mod linalg;
#[cfg(feature = "std")]
mod memory;
#[cfg(feature = "std")]
pub mod model;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod report;
pub mod scalar;
#[cfg(feature = "std")]
mod spelling;
#[cfg(feature = "std")]
pub mod study;
#[cfg(feature = "std")]
mod tape;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod verify;

pub use error::{Cause, Error, Fault, Limit, Result};
#[cfg(feature = "std")]
pub use estimate::{DynForm, Estimator, Smoother};
pub use filter::{Filter, Linear};
#[cfg(feature = "std")]
pub use model::Model;
pub use nalgebra;
pub use scalar::Precision;

/// The Rust in the manual runs as doctests.
#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/nonlinear.md")]
struct Manual;
