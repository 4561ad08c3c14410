//! Files of matrix algebra: claims, and the formulas of a form.

#[cfg(feature = "cli")]
mod claims_file;
#[cfg(feature = "cli")]
mod declarations;
#[cfg(feature = "cli")]
mod form_claims;
mod form_file;
#[cfg(feature = "cli")]
mod kind;
mod notation;
#[cfg(feature = "cli")]
mod statement;

#[cfg(feature = "cli")]
pub(crate) use {
    claims_file::{Page, in_markdown, read},
    form_claims::claims_of,
    kind::Kind,
    statement::{Chain, Relation, Statement},
};
