//! A comparison whose rows can be read again.

use crate::error::Result;
use crate::model::{Model, Rows};
use crate::study::CompareOptions;

pub type Open<'a> = &'a mut dyn FnMut(&Model) -> Result<Box<dyn Rows>>;

pub struct Job<'a> {
    pub model: &'a Model,
    /// Gives the rows of `model` from their start. For another model, it fails if that cannot read
    /// the same data.
    pub open: Open<'a>,
    pub options: CompareOptions,
}

impl Job<'_> {
    pub(super) fn rows(&mut self) -> Result<Box<dyn Rows>> {
        (self.open)(self.model)
    }
}
