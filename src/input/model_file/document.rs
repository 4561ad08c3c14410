//! The TOML of a model file, with the line of every value.

use std::fmt::Display;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::model::{Column, MAX_DIMENSION};
use crate::spelling::suggestion;

pub(super) type Value<'a> = Spanned<DeValue<'a>>;

#[rustfmt::skip]
pub(super) const KEYS: [&str; 25] = [
    "states", "observations", "inputs", "time", "first_step",
    "F", "B", "c", "G", "Q", "H", "d", "R", "x0", "P0", "parameters", "columns",
    "f", "h", "angles", "A", "Qc", "define", "after_update", "truth",
];

pub(super) const TABLES: [&str; 5] = ["parameters", "columns", "define", "after_update", "truth"];

/// Keys that are also likely names of a parameter, and are never taken for a key in the wrong place.
const FREE_NAMES: [&str; 5] = ["A", "Qc", "define", "after_update", "truth"];

pub(super) struct Document<'a> {
    source: &'a str,
    /// That of the text, in bytes.
    pub length: usize,
    table: DeTable<'a>,
    /// The offset of each line feed.
    line_ends: Vec<usize>,
}

impl<'a> Document<'a> {
    /// Refuses bad TOML and unknown keys.
    pub fn parse(source: &'a str, text: &'a str) -> Result<Self> {
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let mut document = Self { source, length: text.len(), table: DeTable::new(), line_ends };
        document.table = match DeTable::parse(text) {
            Ok(table) => table.into_inner(),
            Err(error) => return Err(document.syntax_error(text, &error)),
        };
        let unknown = document.table.keys().filter(|key| !KEYS.contains(&&**key.get_ref()));
        if let Some(key) = unknown.min_by_key(|key| key.span().start) {
            let name = key.get_ref();
            let advice = match suggestion(name, KEYS) {
                nearest if nearest.is_empty() => format!("; the keys are {}", KEYS.join(", ")),
                nearest => nearest,
            };
            return Err(document.error(key, format!("unknown key `{name}`{advice}")));
        }
        Ok(document)
    }

    fn syntax_error(&self, text: &str, error: &toml::de::Error) -> Error {
        let span = error.span().unwrap_or(0..0);
        let before = text.get(..span.start).unwrap_or(text);
        let start = before.rfind('\n').map_or(0, |end| end + 1);
        let line = text[start..].lines().next().unwrap_or_default();
        let excerpt: String = line.chars().filter(|c| !c.is_control()).take(100).collect();
        let problem = format!("this is not valid TOML: {}\n    {excerpt}", error.message());
        self.error(&Spanned::new(span, ()), problem)
    }

    pub fn get(&self, key: &str) -> Option<&Value<'a>> {
        self.table.get(key)
    }

    pub fn line<T>(&self, item: &Spanned<T>) -> usize {
        1 + self.line_ends.partition_point(|&end| end < item.span().start)
    }

    pub fn error<T>(&self, item: &Spanned<T>, problem: impl Display) -> Error {
        self.error_on(self.line(item), problem)
    }

    pub fn error_on(&self, line: usize, problem: impl Display) -> Error {
        Error::Input(format!("{}, line {line}: {problem}", self.source))
    }

    pub fn key_error(&self, key: &str, problem: impl Display) -> Error {
        match self.get(key) {
            Some(value) => self.error(value, problem),
            None => Error::Input(format!("{}: {problem}", self.source)),
        }
    }

    /// A required key is absent, perhaps because TOML took it for part of a table above it.
    pub fn missing(&self, key: &str) -> Error {
        for table in TABLES {
            if let Some(value) = self.get(table).and_then(|table| table.get_ref().get(key)) {
                return self.misplaced(key, table, value);
            }
        }
        let advice = if key == "P0" { "; P0 = \"diffuse\" means no prior knowledge" } else { "" };
        self.key_error(key, format!("the key `{key}` is missing{advice}"))
    }

    /// The entries of a table such as `[parameters]`, in the order of the file.
    pub fn entries(&self, key: &str) -> Result<Vec<(&str, &Value<'a>)>> {
        let Some(value) = self.get(key) else { return Ok(Vec::new()) };
        let Some(table) = value.get_ref().as_table() else {
            return Err(self.error(value, format!("`{key}` must be a table: write [{key}]")));
        };
        let mut entries: Vec<_> =
            table.iter().map(|(name, value)| (&**name.get_ref(), value)).collect();
        entries.sort_by_key(|(_, value)| value.span().start);
        Ok(entries)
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

    pub fn misplaced(&self, key: &str, table: &str, value: &Value) -> Error {
        self.error(
            value,
            format!("`{key}` must come before [{table}], or it is part of that table"),
        )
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

/// The nearest `f64` to a TOML number, or what is wrong with the value.
pub(super) fn number(value: &Value) -> Result<f64, String> {
    let digits = match value.get_ref() {
        DeValue::Float(float) => float.as_str(),
        DeValue::Integer(integer) if integer.radix() == 10 => integer.as_str(),
        DeValue::Integer(integer) => {
            let whole = u128::from_str_radix(integer.as_str(), integer.radix());
            return whole.map(|whole| whole as f64).map_err(|_| "is too large".to_owned());
        }
        other => return Err(format!("must be a number, but is of type {}", other.type_str())),
    };
    match digits.parse::<f64>() {
        Ok(number) if number.is_finite() || digits.ends_with("inf") => Ok(number),
        Ok(number) if number.is_infinite() => Err("is too large for an f64".to_owned()),
        _ => Err(format!("must be a number, not {digits}")),
    }
}
