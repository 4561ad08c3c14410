//! Reading a model from TOML.

mod assemble;
mod definitions;
mod function;
mod keys;
mod matrices;
mod matrix;
mod observed;
mod parameters;
mod point;
#[cfg(feature = "cli")]
mod restate;
mod scope;
mod states;

use std::path::Path;

use super::document::{self, Document};
use super::text_file;
use crate::error::Result;
use crate::model::Model;

#[cfg(feature = "cli")]
pub(crate) use restate::{Restatement, Unit, restated};

impl Model {
    /// Reads a model file. It may be in UTF-8, UTF-16 or Windows-1252, with any line ends.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        parse(&path.as_ref().display().to_string(), &text_file::read(path.as_ref())?)
    }

    /// Reads a model from the text of a model file.
    ///
    /// ```
    /// let model = kalmanac::model::Model::from_toml(
    ///     r#"
    ///     states = ["level"]
    ///     F = 1
    ///     Q = "q"
    ///     H = 1
    ///     R = 15099
    ///     P0 = "diffuse"
    ///     parameters = { q = 1469.1 }
    ///     "#,
    /// )?;
    /// assert_eq!(model.observations(), ["y1"]);
    /// # Ok::<(), kalmanac::Error>(())
    /// ```
    pub fn from_toml(text: &str) -> Result<Self> {
        text_file::check_size("the model", text.len() as u64)?;
        parse("the model", text.strip_prefix('\u{feff}').unwrap_or(text))
    }

    /// The text that it was read from, with the parameters as they are now and all else as it was.
    /// `None` for a model that was built from matrices.
    pub fn to_toml(&self) -> Option<String> {
        let original = self.text.as_deref()?;
        let (document, mut text) =
            (Document::of_model(self.source(), original).ok()?, original.to_owned());
        let entries = document.entries("parameters").ok()?;
        let written = entries.into_iter().map(|(_, entry)| parameters::written_value(entry));
        let mut places: Vec<_> = written.zip(self.parameters()).collect();
        // Dotted keys may give the values in another order than the names.
        places.sort_by_key(|(written, _)| std::cmp::Reverse(written.span().start));
        for (written, (_, value)) in places {
            if document::number(written).ok() != Some(*value) {
                text.replace_range(written.span(), &format!("{value:?}"));
            }
        }
        Some(text)
    }
}

fn parse(source: &str, text: &str) -> Result<Model> {
    let mut model = assemble::model(source, &Document::of_model(source, text)?)?;
    model.text = Some(text.into());
    Ok(model)
}
