//! The names that a model asks for, and the headers that match them.

use crate::input::printable::escaped_cell;
use crate::model::{Column, Needs, Role};

/// The names that the model uses, with or without y1, y2, … where those are only defaults.
pub(super) fn names(needs: &Needs, with_defaults: bool) -> Vec<&str> {
    let sources = needs.computed.iter().flat_map(|computed| &computed.sources);
    let is_read = |i: usize| {
        (with_defaults || !needs.default_observations) && sources.clone().all(|one| one.0 != i)
    };
    let observations = needs.observations.iter().enumerate().filter(|&(i, _)| is_read(i));
    let variables = sources.clone().flat_map(|(_, all)| all).map(|&i| &needs.variables[i]);
    let variables = variables.chain(needs.variables_for(Role::Start));
    let observations = observations.map(|(_, column)| column);
    let columns = observations.chain(&needs.inputs).chain(variables).chain(&needs.time);
    columns.filter_map(name).collect()
}

pub(super) fn has_all(headers: &[String], names: &[&str]) -> bool {
    names.iter().all(|name| !matches(headers, name).is_empty())
}

pub(super) fn name(column: &Column) -> Option<&str> {
    match column {
        Column::Named(name) => Some(name),
        Column::Position(_) => None,
    }
}

/// Without the apostrophe that keeps a spreadsheet from running a header as a formula.
pub(super) fn undefused(header: &str) -> &str {
    header
        .strip_prefix('\'')
        .filter(|rest| rest.starts_with(['=', '+', '-', '@']))
        .unwrap_or(header)
}

/// What is left of a name when letter case, spaces and a comment marker are ignored.
pub(super) fn loosely(name: &str) -> impl Iterator<Item = char> {
    let visible = |c: &char| !c.is_whitespace() && !['\u{200B}', '\u{FEFF}'].contains(c);
    undefused(name).trim_start_matches('#').chars().filter(visible).flat_map(char::to_lowercase)
}

/// The headers that match `name` most closely.
pub(super) fn matches(headers: &[String], name: &str) -> Vec<usize> {
    let printed = escaped_cell(name);
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|header| header == name,
        &|header| [name.trim(), printed.trim()].contains(&undefused(header).trim()),
        &|header| loosely(header).eq(loosely(name)),
    ];
    let passing = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..headers.len()).filter(|&i| test(&headers[i])).collect()
    };
    tests.into_iter().map(passing).find(|found| !found.is_empty()).unwrap_or_default()
}
