//! What the commands and the Python package both do around the library's studies. Not part of the
//! library's interface.
#![allow(missing_docs)]

pub mod cautions;
pub mod checking;
pub mod comparing;
pub mod forms;
pub mod gating;
pub mod spacing;

/// Takes each warning as it arises.
pub type Warn<'a> = &'a (dyn Fn(String) + Sync);
