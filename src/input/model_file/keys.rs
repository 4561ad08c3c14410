//! The keys of a model file, and the lists and columns that they hold.

use toml::de::DeValue;

use crate::error::{Error, Result};
use crate::input::document::{Document, Value};
use crate::model::{Column, MAX_DIMENSION};

#[rustfmt::skip]
pub(super) const KEYS: [&str; 25] = [
    "states", "observations", "inputs", "time", "first_step",
    "F", "B", "c", "G", "Q", "H", "d", "R", "x0", "P0", "parameters", "columns",
    "f", "h", "angles", "A", "Qc", "define", "after_update", "truth",
];

pub(super) const TABLES: [&str; 5] = ["parameters", "columns", "define", "after_update", "truth"];

/// Keys that are also likely names of a parameter, and are never taken for a key in the wrong place.
const FREE_NAMES: [&str; 5] = ["A", "Qc", "define", "after_update", "truth"];

impl<'a> Document<'a> {
    pub fn of_model(source: &'a str, text: &'a str) -> Result<Self> {
        Self::parse((source, 1), text, &KEYS)
    }

    /// A required key is absent, perhaps because TOML took it for part of a table above it.
    pub fn missing(&self, key: &str) -> Error {
        for table in TABLES {
            if let Some(value) = self.get(table).and_then(|table| table.get_ref().get(key)) {
                return self.misplaced(key, table, value);
            }
        }
        let advice = match key {
            "F" => "; a nonlinear model has `f` in its place",
            "H" => "; a nonlinear model may have `h` in its place",
            "P0" => "; P0 = \"diffuse\" means no prior knowledge",
            _ => "",
        };
        self.key_error(key, format!("the key `{key}` is missing{advice}"))
    }

    /// Whether a key in a table is more likely a key of the model, written too low in the file.
    pub fn is_misplaced(&self, name: &str) -> bool {
        // Beside F, A or H, a parameter may well be called f or h.
        let rivals: &[&str] = match name {
            "f" | "F" => &["F", "A"],
            "h" => &["H"],
            "Q" => &["Qc"],
            _ => &[],
        };
        let is_given = rivals.iter().chain([&name]).any(|key| self.get(key).is_some());
        KEYS.contains(&name) && !FREE_NAMES.contains(&name) && !is_given
    }

    /// A list of names or columns. One item needs no brackets.
    pub fn list<T>(
        &self,
        key: &str,
        read: impl Fn(&Value<'a>) -> Result<T>,
    ) -> Result<Option<Vec<T>>> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let items = self.items(key, value)?.unwrap_or(std::slice::from_ref(value));
        items.iter().map(read).collect::<Result<_>>().map(Some)
    }

    /// The items of `value`, if it is a list.
    pub fn items<'v>(&self, key: &str, value: &'v Value<'a>) -> Result<Option<&'v [Value<'a>]>> {
        match value.get_ref().as_array() {
            Some(items) if items.len() > MAX_DIMENSION => {
                let count = items.len();
                let problem =
                    format!("`{key}` has a list of {count} items; the limit is {MAX_DIMENSION}");
                Err(self.error(value, problem))
            }
            items => Ok(items.map(|items| &items[..])),
        }
    }

    pub fn column(&self, key: &str, value: &Value) -> Result<Column> {
        let column = match value.get_ref() {
            DeValue::String(name) if !name.trim().is_empty() => {
                Some(Column::Named(name.to_string()))
            }
            DeValue::Integer(integer) => usize::from_str_radix(integer.as_str(), integer.radix())
                .ok()
                .filter(|&position| position > 0)
                .map(Column::Position),
            _ => None,
        };
        column.ok_or_else(|| {
            let problem =
                "must give a data column by its header, in quotes, or its position from 1";
            self.error(value, format!("`{key}` {problem}"))
        })
    }
}
