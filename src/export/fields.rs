//! The fields of an exported filter's input.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Column, Model, label};
use crate::tape::Input;

pub struct Field {
    pub input: Input,
    pub name: String,
    pub about: String,
}

pub struct Fields {
    pub all: Vec<Field>,
    /// For each input, the first that is the same column.
    shared: BTreeMap<Input, Input>,
}

fn column(model: &Model, input: Input) -> Option<&Column> {
    match input {
        Input::Column(i) => model.needs().variables.get(i),
        Input::Control(i) => model.needs().inputs.get(i),
        Input::Observation(i) => model.needs().observations.get(i),
        _ => None,
    }
}

fn field(model: &Model, input: Input, calls: &[&str]) -> Field {
    let (name, meaning) = match (column(model, input), input) {
        (Some(column), _) => {
            let alias = model.needs().aliases.iter().find(|alias| alias.1 == *column);
            let name = match column {
                Column::Named(name) => name.clone(),
                Column::Position(place) => format!("column {place}"),
            };
            let meaning = match matches!(input, Input::Observation(i) if model.needs().computes(i))
            {
                true => format!("`{}`, for use only if its columns give NaN", label(column)),
                false => format!("The column `{}`", label(column)),
            };
            (alias.map_or(name, |alias| alias.0.clone()), meaning)
        }
        (_, Input::Step) => ("k".into(), "The row, from 1".into()),
        (_, Input::Time) => ("t".into(), "The time".into()),
        _ => ("dt".into(), "The time since the row before, and 0 in the first".into()),
    };
    Field { input, name, about: format!("{meaning}. Read by {}.", calls.join(", ")) }
}

impl Fields {
    /// For the `calls`, each with its name and what it reads.
    pub fn new(model: &Model, calls: &[(&str, BTreeSet<Input>)]) -> Self {
        // A parameter of 0 must not take a field away from the code that fills it in.
        let read = calls.iter().flat_map(|call| call.1.iter().copied());
        let inputs: BTreeSet<_> = read.chain(model.inputs_of_rows()).collect();
        let first = |&input: &Input| {
            let own = column(model, input);
            let first = inputs.iter().find(|&&other| own.is_some() && column(model, other) == own);
            (input, first.copied().unwrap_or(input))
        };
        let shared: BTreeMap<_, _> = inputs.iter().map(first).collect();
        let described = |&input: &Input| {
            let readers = calls.iter().filter(|call| call.1.iter().any(|own| shared[own] == input));
            let readers: Vec<_> = readers.map(|call| call.0).collect();
            field(model, input, if readers.is_empty() { &["nothing"] } else { &readers })
        };
        let all = inputs.iter().filter(|&input| shared[input] == *input).map(described).collect();
        Self { all, shared }
    }

    /// The input whose field has the value of this one.
    pub fn of(&self, input: Input) -> Input {
        self.shared[&input]
    }
}
