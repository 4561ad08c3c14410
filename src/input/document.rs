//! A file of TOML, with the line of every value.

use std::fmt::Display;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::spelling::suggestion;

pub(super) type Value<'a> = Spanned<DeValue<'a>>;

pub(super) struct Document<'a> {
    pub source: &'a str,
    /// That of the text, in bytes.
    pub length: usize,
    table: DeTable<'a>,
    /// The offset of each line feed.
    line_ends: Vec<usize>,
    first_line: usize,
}

impl<'a> Document<'a> {
    /// Refuses bad TOML and unknown keys. The text starts on `first_line` of `source`.
    pub fn parse(
        (source, first_line): (&'a str, usize),
        text: &'a str,
        keys: &[&str],
    ) -> Result<Self> {
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let mut document =
            Self { source, length: text.len(), table: DeTable::new(), line_ends, first_line };
        document.table = match DeTable::parse(text) {
            Ok(table) => table.into_inner(),
            Err(error) => return Err(document.syntax_error(text, &error)),
        };
        let unknown = document.table.keys().filter(|key| !keys.contains(&&**key.get_ref()));
        if let Some(key) = unknown.min_by_key(|key| key.span().start) {
            let name = key.get_ref();
            let advice = match suggestion(name, keys.iter().copied()) {
                nearest if nearest.is_empty() => format!("; the keys are {}", keys.join(", ")),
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
        // A word processor puts these in, and they are hard to see.
        let advice = match line.chars().find(|&c| !c.is_ascii() && !c.is_alphanumeric()) {
            Some('“' | '”' | '‘' | '’') => {
                "; its curly quotes must be plain ones".to_owned()
            }
            Some(c) if c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}') => {
                format!("; its invisible U+{:04X} must be a plain space", u32::from(c))
            }
            _ => String::new(),
        };
        let problem = format!("this is not valid TOML: {}{advice}\n    {excerpt}", error.message());
        self.error(&Spanned::new(span, ()), problem)
    }

    pub fn get(&self, key: &str) -> Option<&Value<'a>> {
        self.table.get(key)
    }

    pub fn line<T>(&self, item: &Spanned<T>) -> usize {
        self.first_line + self.line_ends.partition_point(|&end| end < item.span().start)
    }

    pub fn error<T>(&self, item: &Spanned<T>, problem: impl Display) -> Error {
        self.error_on(self.line(item), problem)
    }

    pub fn error_on(&self, line: usize, problem: impl Display) -> Error {
        error_on(self.source, line, problem)
    }

    pub fn key_error(&self, key: &str, problem: impl Display) -> Error {
        match self.get(key) {
            Some(value) => self.error(value, problem),
            None => Error::Input(format!("{}: {problem}", self.source)),
        }
    }

    pub fn misplaced(&self, key: &str, table: &str, value: &Value) -> Error {
        self.error(
            value,
            format!("`{key}` must come before [{table}], or it is part of that table"),
        )
    }

    /// The entries of a table such as `[parameters]`, in the order of the file.
    pub fn entries(&self, key: &str) -> Result<Vec<(&str, &Value<'a>)>> {
        let Some(value) = self.get(key) else { return Ok(Vec::new()) };
        entries(value)
            .ok_or_else(|| self.error(value, format!("`{key}` must be a table: write [{key}]")))
    }
}

pub(crate) fn error_on(source: &str, line: usize, problem: impl Display) -> Error {
    Error::Input(format!("{source}, line {line}: {problem}"))
}

/// Those of `value` in the order of the file, if it is a table.
pub(super) fn entries<'v, 'a>(value: &'v Value<'a>) -> Option<Vec<(&'v str, &'v Value<'a>)>> {
    let table = value.get_ref().as_table()?;
    let mut entries: Vec<_> =
        table.iter().map(|(name, value)| (&**name.get_ref(), value)).collect();
    entries.sort_by_key(|(_, value)| value.span().start);
    Some(entries)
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
