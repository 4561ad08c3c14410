//! What the model takes from the data as it is, or computes from it: `observations` and `[truth]`.

use std::sync::Arc;

use super::matrix::Written;
use super::scope::{Context, Scope};
use super::states::{Block, Shape, States};
use crate::error::Result;
use crate::input::document::Value;
use crate::model::{Angles, Column, Computed, MAX_DIMENSION, Truth, label, numbered};
use crate::spelling::suggestion;
use crate::tape::{Id, Input, Node, Program, Tape};

/// Each with its value, if it is computed.
pub(super) struct Observations(pub Vec<(Column, Option<Id>)>);

impl Observations {
    pub fn read(scope: &mut Scope) -> Result<Option<Self>> {
        const KEY: &str = "observations";
        let document = scope.document;
        let Some(items) = document.list(KEY, |value| document.column(KEY, value))? else {
            return Ok(None);
        };
        let mut all = Vec::new();
        for column in items {
            let name = label(&column);
            if !scope.is_definition(&name) {
                all.push((column, None));
                continue;
            }
            let value = scope.named(&name, Context::Data)?;
            let Some(shape) = Shape::of(&value).filter(|&shape| shape != Shape::Rotation) else {
                let problem = format!("must be a scalar or a column, but is {value}");
                return Err(document.key_error(KEY, format!("the observation `{name}` {problem}")));
            };
            if all.len() + value.parts().len() > MAX_DIMENSION {
                let problem =
                    format!("there are more observations than the limit of {MAX_DIMENSION}");
                return Err(document.key_error(KEY, problem));
            }
            let entries = Block { name, shape }.entries().into_iter().zip(value.parts());
            all.extend(entries.map(|(name, &id)| (Column::Named(name), Some(id))));
        }
        Ok(Some(Self(all)))
    }

    /// y1, y2, ….
    pub fn numbered(count: usize) -> Self {
        Self(numbered('y', count).map(|name| (Column::Named(name), None)).collect())
    }

    pub fn columns(&self) -> Vec<Column> {
        self.0.iter().map(|(column, _)| column.clone()).collect()
    }

    /// Has x0 or P0 read an observation from y, so that it needs no column of its own.
    pub fn serve(&self, scope: &mut Scope, start: &mut Written) {
        let Scope { tape, names, .. } = scope;
        let mut replacements = Vec::new();
        for (i, (column, computed)) in self.0.iter().enumerate() {
            let variable = names.variables.iter().position(|known| known == column);
            let own = computed.or_else(|| Some(tape.input(Input::Column(variable?))));
            if let Some(id) = own.filter(|&id| !tape.uses([id]).is_constant()) {
                replacements.push((id, tape.input(Input::Observation(i))));
            }
        }
        let served = tape.substitute(&start.ids(), &replacements);
        start.entries.iter_mut().zip(served).for_each(|(entry, id)| entry.0 = id);
    }

    pub fn computed(&self, tape: &mut Tape) -> Result<Option<Computed>, String> {
        let computed = Vec::from_iter((0..self.0.len()).filter(|&i| self.0[i].1.is_some()));
        if computed.is_empty() {
            return Ok(None);
        }
        let result = |i: usize| self.0[i].1.unwrap_or_else(|| tape.input(Input::Observation(i)));
        let results: Vec<_> = (0..self.0.len()).map(result).collect();
        let program = Arc::new(Program::new(tape, &[&results]));
        // Finding the sources of each is a pass over the program.
        tape.spend(computed.len() * program.operations(0).0)?;
        let sources = |i| (i, program.inputs_of(i).into_iter().filter_map(Input::column).collect());
        Ok(Some(Computed { sources: computed.into_iter().map(sources).collect(), program }))
    }
}

/// `[truth]`, before its programs are laid out.
pub(super) struct WrittenTruth {
    quantities: States,
    estimated: Vec<Id>,
    actual: Vec<Id>,
}

impl WrittenTruth {
    pub fn read(scope: &mut Scope, states: &States) -> Result<Option<Self>> {
        const KEY: &str = "truth";
        let document = scope.document;
        let (mut blocks, mut estimated, mut actual) = (Vec::new(), Vec::new(), Vec::new());
        for (name, written) in document.entries(KEY)? {
            let fault =
                |problem: String| Err(document.error(written, format!("in [{KEY}], {problem}")));
            if !scope.is_state(name) && !scope.is_definition(name) {
                if document.is_misplaced(name) {
                    return Err(document.misplaced(name, KEY, written));
                }
                let nearest = suggestion(name, states.blocks.iter().map(|block| &*block.name));
                return fault(format!("`{name}` is neither a state nor a definition{nearest}"));
            }
            let (value, first) = (scope.named(name, Context::State)?, actual.len());
            for item in document.items(KEY, written)?.unwrap_or(std::slice::from_ref(written)) {
                actual.extend(data(scope, item)?);
            }
            let own =
                states.blocks.iter().find(|block| block.name == name).map(|block| block.shape);
            let shape =
                own.or(Shape::of(&value)).filter(|shape| shape.sizes().0 == actual.len() - first);
            let Some(shape) = shape.filter(|_| actual.len() <= MAX_DIMENSION) else {
                let count = actual.len() - first;
                return fault(format!("`{name}` is {value}, but has {count} column(s)"));
            };
            estimated.extend(value.parts());
            blocks.push(Block { name: name.to_owned(), shape });
        }
        Ok((!blocks.is_empty()).then(|| Self {
            quantities: States::new(blocks),
            estimated,
            actual,
        }))
    }

    /// `errors` names the rows of P, and `angles` what wraps.
    pub fn truth(self, tape: &Tape, errors: &[String], angles: &[String]) -> Truth {
        let Self { quantities, estimated, actual } = self;
        let [estimated, actual] = [estimated, actual].map(|ids| quantities.point(&ids, Id::ZERO));
        let column = |(place, &id): (usize, &Id)| match tape.node(id) {
            Node::Input(input) => Some((input.column()?, place)),
            _ => None,
        };
        let (names, mut manifold) = (quantities.errors(), quantities.manifold);
        manifold.angles = Angles::among(&names, angles);
        Truth {
            states: errors.iter().map(|name| names.iter().position(|own| own == name)).collect(),
            names,
            manifold,
            columns: actual.iter().enumerate().filter_map(column).collect(),
            estimated: Arc::new(Program::new(tape, &[&estimated])),
            actual: Arc::new(Program::new(tape, &[&actual])),
        }
    }
}

/// A data column, or a definition that is computed from some.
fn data(scope: &mut Scope, item: &Value) -> Result<Vec<Id>> {
    let column = scope.document.column("truth", item)?;
    if scope.is_definition(&label(&column)) {
        return Ok(scope.named(&label(&column), Context::Data)?.parts().to_vec());
    }
    let node = scope.names.column(column, Context::Data);
    Ok(vec![scope.tape.push(node.map_err(|problem| scope.document.error(item, problem))?)])
}
