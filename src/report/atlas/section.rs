//! The parts that the atlas is put together from.

use super::page::Page;
use super::survey::Survey;
use crate::error::Result;

/// Writes its part of a page.
pub type Section = fn(&Survey, &mut Page) -> Result<()>;

/// A further page, which the atlas links to.
pub struct Appendix {
    pub file: &'static str,
    pub title: &'static str,
    pub sections: &'static [Section],
}
