//! A claim of `derivations/`.

use super::evidence::Evidence;
use crate::error::Result;

/// A result that a page of `derivations/` marks, and the way to check it.
pub struct Claim {
    pub id: &'static str,
    pub statement: &'static str,
    /// What the `claims` blocks of its page leave to be checked.
    pub(super) check: fn(&mut Evidence<'_>) -> Result<()>,
}

impl Claim {
    /// The names that choose it: its `page`, its id, and the part of that before the dot.
    pub fn topics<'a>(&self, page: &'a str) -> [&'a str; 3] {
        [page, self.id, self.id.split_once('.').map_or(self.id, |(family, _)| family)]
    }
}
