//! A claim of `derivations/`.

use super::evidence::Evidence;
use crate::error::Result;

/// A result that a page of `derivations/` marks, and the way to check it.
pub struct Claim {
    pub id: &'static str,
    pub statement: &'static str,
    pub(super) check: fn(&mut Evidence<'_>) -> Result<()>,
}
