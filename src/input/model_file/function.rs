//! `f`, `h` and `[after_update]`: expressions in the states, with their Jacobians.

use std::sync::Arc;

use super::definitions::Source;
use super::matrix::{Size, Written};
use super::point::point_of;
use super::scope::{Context, Scope};
use super::states::{Shape, States};
use crate::error::Result;
use crate::model::{Body, Formula, Manifold, Map, Recorded};
use crate::spelling::suggestion;
use crate::tape::{Direction, Id, Input, Output, Program, jacobian};

/// `matrix` is the key that this one stands in for.
pub(super) fn read(scope: &mut Scope, key: &'static str, matrix: &str) -> Result<Option<Written>> {
    let document = scope.document;
    let Some(value) = document.get(key) else { return Ok(None) };
    if document.get(matrix).is_some() {
        let problem = format!("`{key}` stands in place of {matrix}, so give only one of them");
        return Err(document.error(value, problem));
    }
    let items = document.items(key, value)?.unwrap_or(std::slice::from_ref(value));
    if let Some(item) =
        items.iter().find(|item| item.get_ref().is_array() || item.get_ref().is_table())
    {
        let problem =
            format!("`{key}` must be a list of expressions; for a matrix, write `{matrix}`");
        return Err(document.error(item, problem));
    }
    Written::read(scope, key)
}

/// The size of the noise that `name` takes, which has as many components as its `covariance` has
/// rows. `None` if its noise is additive.
pub(super) fn noise_size(
    scope: &Scope,
    name: &'static str,
    covariance: Option<Size>,
) -> Result<Option<Size>> {
    let (document, mentioned) = (scope.document, scope.names.noises[usize::from(name == "h")]);
    let size = covariance.unwrap_or(Size { count: mentioned, key: name });
    if mentioned == 0 {
        return Ok(None);
    } else if size.count < mentioned {
        let Size { count, key } = size;
        let problem = format!(
            "`{name}` uses component {mentioned} of the noise, but {key} is {count} × {count}"
        );
        return Err(document.key_error(name, problem));
    } else if name == "f" && document.get("G").is_some() {
        return Err(document.key_error("G", "`f` uses w1, w2, … itself, so G has no meaning"));
    }
    Ok(Some(size))
}

/// The coordinates of a point of `manifold`, with each rotation as one.
fn outputs(manifold: &Manifold, point: &[Id]) -> Vec<Output> {
    let output = |i: usize| match manifold.rotation_at(i) {
        Some((first, place)) => {
            (first == i).then(|| Output::Rotation(std::array::from_fn(|k| point[place + k])))
        }
        None => Some(Output::Scalar(point[i])),
    };
    (0..manifold.dimension).filter_map(output).collect()
}

/// f or h, from the states and the `noise` to a point of `results`.
pub(super) fn differentiated(
    scope: &mut Scope,
    function: Written,
    (states, noise): (&States, Option<Size>),
    results: &Manifold,
) -> Result<Map> {
    let (tape, noises, values) =
        (&mut scope.tape, noise.map_or(0, |size| size.count), function.ids());
    let inputs = states.point(&states.inputs(tape), Id::ZERO);
    let mut directions = Vec::new();
    for argument in outputs(&states.manifold, &inputs) {
        match argument {
            Output::Scalar(id) => directions.push(Direction::Along(id)),
            Output::Rotation(q) => directions.extend((0..3).map(|axis| Direction::About(q, axis))),
        }
    }
    directions.extend((0..noises).map(|j| Direction::Along(tape.input(Input::Noise(j)))));
    let name = function.key;
    let entries = jacobian(tape, &outputs(results, &values), &directions).map_err(|problem| {
        scope.document.key_error(name, format!("with the Jacobian of `{name}`, and {problem}"))
    })?;
    let (entries, slopes): (_, Vec<_>) = entries.into_iter().map(|(i, j, id)| ((i, j), id)).unzip();
    let added = (0..results.dimension).filter(|&i| name == "f" && results.rotation_at(i).is_none());
    let increment = |i: usize| Some((i, tape.increment(values[i], inputs[i])?));
    let (incremented, increments): (_, Vec<_>) = added.filter_map(increment).unzip();
    tape.spend(0).map_err(|problem| scope.document.key_error(name, problem))?;
    let program = Arc::new(Program::new(tape, &[&values, &slopes, &increments]));
    let formulas = function.entries.into_iter().map(|(_, formula)| formula).collect();
    let recorded = Recorded { program, formulas, entries, incremented };
    Ok(Map { name, body: Body::Tape(Arc::new(recorded)), noises })
}

/// The whole point after `[after_update]`, all of whose expressions see the state before any.
pub(super) fn after_update(scope: &mut Scope, states: &States) -> Result<Option<Written>> {
    const KEY: &str = "after_update";
    let (document, names) = (scope.document, states.entries());
    let assignments = document.entries(KEY)?;
    if assignments.is_empty() {
        return Ok(None);
    }
    let kept = Formula { row: 0, column: 0, item: 0, line: 0, text: Arc::default(), part: None };
    let inputs = states.inputs(&mut scope.tape);
    let mut entries: Vec<_> = inputs.into_iter().map(|id| (id, kept.clone())).collect();
    for (item, (name, written)) in assignments.into_iter().enumerate() {
        let fault =
            |problem: String| Err(document.error(written, format!("in [{KEY}], {problem}")));
        let whole = states.spans().find(|(block, _)| block.name == name);
        let entry = || {
            let i = names.iter().position(|known| known == name)?;
            (states.shown[i] < states.manifold.dimension).then_some((Shape::Scalar, i..i + 1))
        };
        let Some((shape, span)) = whole.map(|(block, span)| (block.shape, span)).or_else(entry)
        else {
            if document.is_misplaced(name) {
                return Err(document.misplaced(name, KEY, written));
            }
            let nearest = suggestion(name, states.blocks.iter().map(|block| &*block.name));
            return fault(format!("`{name}` is not a state{nearest}"));
        };
        let label = format!("`{name}` in [{KEY}]");
        let value =
            scope.record(&Source::read(document, written, &label)?, Context::State, &label)?;
        if Shape::of(&value).map(Shape::sizes) != Some(shape.sizes()) {
            return fault(format!("the state `{name}` is {shape}, but its expression is {value}"));
        } else if entries[span.clone()].iter().any(|(_, formula)| formula.line > 0) {
            return fault(format!("`{name}` is set twice"));
        }
        let text = written.get_ref().as_str().unwrap_or_default().into();
        let formula = Formula { item, line: document.line(written), text, ..kept.clone() };
        let parts = entries[span].iter_mut().zip(value.parts());
        parts.for_each(|(entry, &id)| *entry = (id, formula.clone()));
    }
    Ok(Some(Written { entries: point_of(states, &entries), ..Written::zeros(KEY, 0, 0) }))
}

/// A function that needs no Jacobian.
pub(super) fn undifferentiated(scope: &Scope, function: Written) -> Map {
    let program = Arc::new(Program::new(&scope.tape, &[&function.ids()]));
    let formulas = function.entries.into_iter().map(|(_, formula)| formula).collect();
    let recorded = Recorded { program, formulas, entries: Vec::new(), incremented: Vec::new() };
    Map { name: function.key, body: Body::Tape(Arc::new(recorded)), noises: 0 }
}
