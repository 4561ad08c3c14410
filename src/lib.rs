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
pub mod scalar;

pub use error::{Cause, Error, Fault, Limit, Result};
pub use estimate::{Filter, Linear};
pub use nalgebra;
