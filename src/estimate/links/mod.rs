//! The smoother of the square-root filter, which keeps only factors.
//!
//! Write the state as x = x̂ + L ξ, so that the filter takes ξ to be standard normal. Given the rows
//! up to k, ξₖ₋₁ = A ξₖ + b + C η with η standard normal too, and A and C are blocks of the
//! orthogonal matrices of the filter's own step. Later rows say nothing more of η, so this *link*
//! takes what is known of ξₖ one row back. Nothing is inverted, and no covariance is subtracted.

mod algebra;
mod chain;
mod interval;
mod junction;
mod linking;
mod turns;
#[cfg(feature = "bindings")]
mod whole;
mod window;

pub use algebra::{Algebra, Link, Square, is_tiny};
pub use chain::chain;
pub use linking::{Linking, Shown};
pub use turns::Replay;
