//! The checked [`Filter`]: a form, with everything that is the same for all forms done once.

mod checked;
mod inspect;
mod likelihood;
mod linear;
mod recursion;
mod setters;
mod settings;
#[cfg_attr(not(feature = "std"), path = "regular.rs")]
mod singular;
mod typed;

pub use inspect::Inspection;
pub use likelihood::Likelihood;
pub use linear::Linear;
pub use typed::{Filter, Updated};
#[cfg(feature = "std")]
pub(crate) use {
    checked::Checked,
    inspect::infinite_entry,
    recursion::Recursion,
    settings::{Settings, check_finite, check_shape, unit},
    singular::{Resolution, Singular, Subspace, Tracked, Transition, WideMatrix, WideSystem},
};
