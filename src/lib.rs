//! Precision-aware Kalman filtering.
#![cfg_attr(not(feature = "std"), no_std)]

mod error;
pub mod estimate;
pub mod form;
#[cfg(feature = "std")]
pub mod input;
mod linalg;
#[cfg(feature = "std")]
pub mod model;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod report;
pub mod scalar;
#[cfg(feature = "std")]
pub mod study;

pub use error::{Cause, Error, Fault, Limit, Result};
#[cfg(feature = "std")]
pub use estimate::{DynForm, Estimator};
pub use estimate::{Filter, Linear};
#[cfg(feature = "std")]
pub use model::Model;
pub use nalgebra;
pub use scalar::Precision;
