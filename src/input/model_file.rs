//! Reading a model from TOML.

mod assemble;
mod definitions;
mod document;
mod function;
mod matrices;
mod matrix;
mod observed;
mod parameters;
mod point;
#[cfg(feature = "cli")]
mod restate;
mod scope;
mod states;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::model::Model;
use document::Document;
#[cfg(feature = "cli")]
pub(crate) use restate::{Restatement, Unit, restated};

const MAX_BYTES: usize = 64 << 20;

impl Model {
    /// Reads a model file. It may be in UTF-8, UTF-16 or Windows-1252, with any line ends.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let source = path.as_ref().display().to_string();
        let unreadable = |error| Error::Input(format!("cannot read {source}: {error}"));
        let file = File::open(path.as_ref()).map_err(unreadable)?;
        check_size(&source, file.metadata().map_err(unreadable)?.len())?;
        // A pipe states no length, so the read has a bound of its own.
        let mut bytes = Vec::new();
        file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        check_size(&source, bytes.len() as u64)?;
        parse(&source, &decode(&bytes))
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
        check_size("the model", text.len() as u64)?;
        parse("the model", text.strip_prefix('\u{feff}').unwrap_or(text))
    }

    /// The text that it was read from, with the parameters as they are now and all else as it was.
    /// `None` for a model that was built from matrices.
    pub fn to_toml(&self) -> Option<String> {
        let original = self.text.as_deref()?;
        let (document, mut text) =
            (Document::parse(self.source(), original).ok()?, original.to_owned());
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

fn check_size(source: &str, bytes: u64) -> Result<()> {
    if bytes <= MAX_BYTES as u64 {
        return Ok(());
    }
    let limit = MAX_BYTES >> 20;
    Err(Error::Input(format!("{source} is larger than the limit of {limit} MB for a model file")))
}

fn decode(bytes: &[u8]) -> String {
    // TOML starts with an ASCII character, which in UTF-16 has one zero byte.
    let guess: &Encoding = match bytes {
        [_, 0, ..] => UTF_16LE,
        [0, _, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let text = guess.decode(bytes).0;
    if text.contains('\n') { text.into_owned() } else { text.replace('\r', "\n") }
}

fn parse(source: &str, text: &str) -> Result<Model> {
    let mut model = assemble::model(source, &Document::parse(source, text)?)?;
    model.text = Some(text.into());
    Ok(model)
}
