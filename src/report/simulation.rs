//! The table that `simulate` prints, laid out so that the same model reads it back.

use std::io::Write;

use super::records::Records;
use crate::model::{Column, Model, Role, Row, label};

/// Where a column comes from.
#[derive(Clone, Copy)]
pub enum Source {
    Step,
    Time,
    State(usize),
    Observation(usize),
    Input(usize),
    Variable(usize),
}

impl Source {
    /// The columns that the model reads back have the first claim to a name.
    pub fn rank(self) -> u8 {
        u8::from(matches!(self, Self::Step | Self::State(_)))
    }
}

/// Whether a simulation has a value for this variable.
fn is_simulated(model: &Model, variable: usize) -> bool {
    let mut truths = model.truth().into_iter().flat_map(|truth| &truth.columns);
    model.needs().role(variable) <= Role::Start || truths.any(|one| one.0 == variable)
}

/// What a user should know before filtering the table.
pub fn warning(model: &Model, columns: &[String]) -> Option<String> {
    let needs = model.needs();
    let is_printed = |&i: &usize| {
        columns.iter().any(|name| name.eq_ignore_ascii_case(&label(&needs.variables[i])))
    };
    let mut sources = needs.computed.iter().flat_map(|computed| &computed.sources);
    let (i, _) = sources.find(|(_, all)| !all.is_empty() && all.iter().all(is_printed))?;
    Some(format!(
        "this table has every column that `{}` is computed from, so `filter` will compute it again \
         and pass over the simulated one",
        label(&needs.observations[*i])
    ))
}

/// The step, the time, the true states, and the data. A column that the model reads by position
/// stands there, and a state that shares its name with a data column gets `_true` added.
pub fn columns(model: &Model) -> Vec<(String, Source)> {
    let needs = model.needs();
    let mut data: Vec<(&Column, Source)> =
        needs.time.iter().map(|column| (column, Source::Time)).collect();
    let groups = [
        (&needs.observations, Source::Observation as fn(usize) -> Source),
        (&needs.inputs, Source::Input),
        (&needs.variables, Source::Variable),
    ];
    for (group, source) in groups {
        for (i, column) in group.iter().enumerate() {
            let is_drawn = match source(i) {
                Source::Variable(i) => is_simulated(model, i),
                _ => true,
            };
            if is_drawn && data.iter().all(|(taken, _)| *taken != column) {
                data.push((column, source(i)));
            }
        }
    }
    let (mut named, mut placed) = (Vec::new(), Vec::new());
    for (column, source) in data {
        match column {
            Column::Named(name) => named.push((name.clone(), source)),
            Column::Position(position) => placed.push((*position, source)),
        }
    }

    let is_taken = |name: &str| named.iter().any(|(taken, _)| taken.eq_ignore_ascii_case(name));
    let times = usize::from(matches!(named.first(), Some((_, Source::Time))));
    let state = |(i, name): (usize, &String)| {
        (if is_taken(name) { format!("{name}_true") } else { name.clone() }, Source::State(i))
    };
    let mut columns = Vec::from_iter((!is_taken("k")).then(|| ("k".to_owned(), Source::Step)));
    columns.extend_from_slice(&named[..times]);
    columns.extend(model.states().iter().enumerate().map(state));
    columns.extend_from_slice(&named[times..]);

    placed.sort_by_key(|&(position, _)| position);
    for (position, source) in placed {
        columns.extend(
            (columns.len() + 1..position).map(|gap| (format!("column{gap}"), Source::Step)),
        );
        let name = format!("column{position}");
        columns.insert(position - 1, (if is_taken(&name) { name + "_2" } else { name }, source));
    }
    columns
}

pub fn write<W: Write>(
    records: &mut Records<W>,
    sources: &[Source],
    row: &Row,
    state: &[f64],
) -> std::io::Result<()> {
    for source in sources {
        match *source {
            Source::Step => records.integer(row.k),
            Source::Time => records.text(&row.time_text),
            Source::State(i) => records.number(state[i]),
            Source::Observation(i) => records.optional(row.observations[i]),
            Source::Input(i) => records.optional(row.inputs[i]),
            Source::Variable(i) => records.optional(row.variables[i]),
        }
    }
    records.end_record()
}
