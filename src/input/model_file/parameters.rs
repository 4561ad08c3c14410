//! `[parameters]`: each a number, or a table that also gives its bounds.

use crate::error::Result;
use crate::input::document::{Document, Value, number};
use crate::model::Bounds;
use crate::spelling::suggestion;

const KEYS: [&str; 4] = ["value", "min", "max", "fixed"];

/// The number in the entry of a parameter.
pub(super) fn written_value<'v, 'a>(entry: &'v Value<'a>) -> &'v Value<'a> {
    entry.get_ref().get("value").unwrap_or(entry)
}

pub(super) fn read(document: &Document, name: &str, entry: &Value) -> Result<(f64, Bounds)> {
    let fault = |at: &Value, problem: String| match document.is_misplaced(name) {
        true => document.misplaced(name, "parameters", entry),
        false => document.error(at, format!("the parameter `{name}` {problem}")),
    };
    let mut bounds = Bounds::default();
    for (key, value) in entry.get_ref().as_table().into_iter().flatten() {
        let key = &**key.get_ref();
        let limit = || number(value).map_err(|why| fault(value, format!("has a {key} that {why}")));
        match (key, value.get_ref().as_bool()) {
            ("value", _) => {}
            ("min", _) => bounds.min = limit()?,
            ("max", _) => bounds.max = limit()?,
            ("fixed", Some(is_fixed)) => bounds.is_fixed = is_fixed,
            ("fixed", None) => return Err(fault(value, "needs true or false for `fixed`".into())),
            _ => {
                let (known, nearest) = (KEYS.join(", "), suggestion(key, KEYS));
                return Err(fault(value, format!("has `{key}`, but takes only {known}{nearest}")));
            }
        }
    }
    let written = written_value(entry);
    let value = number(written).map_err(|why| match written.get_ref().is_table() {
        true => fault(written, "must be a number, or a table with a `value`".into()),
        false => fault(written, why),
    })?;
    bounds.check(name, value).map_err(|problem| document.error(written, problem))?;
    Ok((value, bounds))
}
