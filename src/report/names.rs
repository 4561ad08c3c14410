//! Distinct names for columns, which are also the keys of JSON objects.

use std::collections::HashSet;

use crate::input::escaped_cell;

/// Adds `_2`, `_3`, … to each name that is taken, and returns a warning for each. Of equal names,
/// the first of the lowest `rank` stays.
pub fn make_distinct(columns: &mut [String], rank: impl Fn(usize) -> u8) -> Vec<String> {
    let shown = |name: &str| escaped_cell(name).into_owned();
    let mut order = Vec::from_iter(0..columns.len());
    order.sort_by_key(|&i| rank(i));
    let mut taken = HashSet::new();
    order.retain(|&i| !taken.insert(shown(&columns[i])));
    let rename = |i: usize| {
        let name = &mut columns[i];
        let mut others = (2..).map(|count| format!("{name}_{count}"));
        let other = others.find(|other| taken.insert(shown(other))).unwrap_or_default();
        let warning = format!("another column is `{name}` too, so column {} is `{other}`", i + 1);
        *name = other;
        warning
    };
    order.into_iter().map(rename).collect()
}
