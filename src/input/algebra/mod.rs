//! Files of matrix algebra: claims to verify, and forms given by their formulas.

#[cfg(feature = "cli")]
mod claims_file;
mod form_file;
#[cfg(feature = "cli")]
mod kind;
mod notation;
#[cfg(feature = "cli")]
mod statement;

#[cfg(feature = "cli")]
pub(crate) use claims_file::{Declarations, in_markdown, read};
#[cfg(feature = "cli")]
pub(crate) use kind::Kind;
#[cfg(feature = "cli")]
pub(crate) use statement::{Chain, Relation, Statement};
