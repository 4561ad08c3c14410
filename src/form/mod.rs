//! The forms of the filter.

#[cfg(feature = "std")]
mod riccati;

#[cfg(feature = "std")]
pub use riccati::{SteadyState, solve_riccati};
