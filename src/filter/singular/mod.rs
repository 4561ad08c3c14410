//! Variances that are infinite or zero: the diffuse start, and exact observations.
//!
//! Both are questions of rank, and are settled in double-double by code that is compiled once.
//! Only `beside.rs` and `exchange.rs` know the working precision.

mod augmented;
mod beside;
mod diffuse;
mod exact;
mod exchange;
mod finite;
mod inputs;
mod known;
mod round_off;
mod subspace;
mod surprise;
mod tracked;

pub(crate) use beside::Singular;
pub(crate) use inputs::{Transition, WideMatrix, WideSystem};
pub(crate) use subspace::Subspace;
pub(crate) use tracked::{Resolution, Tracked};
