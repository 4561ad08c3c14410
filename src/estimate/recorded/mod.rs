//! The filter of one model, recorded without the model's zeros: what `export` writes, and what
//! `compare` counts.

mod checks;
mod pattern;
mod pivoting;
mod recording;
mod step;

#[cfg(feature = "cli")]
pub(crate) use pattern::Entry;
pub(crate) use recording::Recording;
#[cfg(feature = "cli")]
pub(crate) use recording::Storage;
