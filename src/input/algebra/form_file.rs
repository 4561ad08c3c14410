//! Reading a form from its formulas.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::notation::Notation;
use crate::error::Result;
use crate::estimate::DynForm;
use crate::estimate::written::{Formulas, GAIN, OF_PREDICTION, OF_UPDATE};
use crate::input::document::Document;
use crate::input::text_file;

pub(super) const KEYS: [&str; 5] = ["name", "gain", "update", "predict", "define"];

/// Forms are told apart by name. These are spelt out, as their constants would compile their kernels.
const TAKEN: [&str; 8] =
    ["standard", "symmetric", "joseph", "information", "sqrt", "ud", "srif", "steady"];

const ACCENTS: std::ops::RangeInclusive<char> = '\u{300}'..='\u{36f}';
const LONGEST_NAME: usize = 40;

impl DynForm {
    /// Reads a covariance form from a file of formulas, such as
    ///
    /// ```toml
    /// name = "short"
    /// gain = "P*H' * inv(H*P*H' + R)"
    /// update = "P - K*(H*P)"
    /// predict = "F*P*F' + Q"   # optional
    /// ```
    ///
    /// It runs them as they are written, right or wrong: `kalmanac verify FILE` says which. Each
    /// text that is read stays in memory until the program ends.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        from_text(path.as_ref(), text_file::read(path.as_ref())?).map(Self::written)
    }
}

pub(super) fn from_text(path: &Path, text: String) -> Result<&'static Formulas> {
    static READ: Mutex<Vec<(String, &Formulas)>> = Mutex::new(Vec::new());
    let mut read = READ.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, formulas)) = read.iter().find(|one| one.0 == text && one.1.path == path) {
        return Ok(formulas);
    }
    let formulas = Box::leak(Box::new(parse(path, &text)?));
    read.push((text, formulas));
    Ok(formulas)
}

fn parse(path: &Path, text: &str) -> Result<Formulas> {
    let source = path.display().to_string();
    let document = Document::parse((&source, 1), text, &KEYS)?;
    let mut notation = Notation::new(&source);
    for (name, value) in document.entries("define")? {
        if KEYS.contains(&name) && document.get(name).is_none() {
            return Err(document.misplaced(name, "define", value));
        } else if OF_PREDICTION.contains(&name) || OF_UPDATE.contains(&name) || name == GAIN {
            return Err(document.error(value, format!("`{name}` is given, and cannot be defined")));
        }
        notation.define(notation.read(&document, name, value)?)?;
    }
    let required = |key: &str| {
        document
            .get(key)
            .ok_or_else(|| document.key_error(key, format!("the key `{key}` is missing")))
    };
    let prediction = match document.get("predict") {
        Some(value) => notation.read(&document, "predict", value)?,
        None => notation.parse("predict", 1, "F*P*F' + Q")?,
    };
    let mut predict = notation.needed(std::slice::from_ref(&prediction), &OF_PREDICTION)?;
    predict.push(prediction);

    // Its faults are reported under its key, and other formulas know it by its letter.
    notation.read(&document, "gain", required("gain")?)?;
    notation.define(notation.read(&document, GAIN, required("gain")?)?)?;
    // The mean needs the gain, even if the new P does not.
    let results = [
        notation.parse("gain", 1, GAIN)?,
        notation.read(&document, "update", required("update")?)?,
    ];
    let mut update = notation.needed(&results, &OF_UPDATE)?;
    update.extend(results.last().cloned());
    Ok(Formulas::new(name(&document, path)?, path.to_owned(), [predict, update]))
}

/// It goes into tables, figures and the comments of exported code.
fn name(document: &Document, path: &Path) -> Result<String> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = document.get("name").map_or(Some(&*stem), |value| value.get_ref().as_str());
    let name = name.unwrap_or_default().trim();
    let is_plain =
        name.chars().all(|c| c.is_alphanumeric() || " -_.+()'".contains(c) || ACCENTS.contains(&c));
    let problem = if TAKEN.iter().any(|taken| taken.eq_ignore_ascii_case(name)) {
        format!("`{name}` is a built-in form; give another `name`")
    } else if !is_plain || !(1..=LONGEST_NAME).contains(&name.chars().count()) {
        format!("give a `name` of up to {LONGEST_NAME} letters, digits, spaces and - _ . + ( ) '")
    } else {
        return Ok(name.to_owned());
    };
    Err(document.key_error("name", problem))
}
