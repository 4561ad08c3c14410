//! The same model in other coordinates, as a file that reads the same data.

mod draft;
mod names;
mod restatement;
mod term;
mod writer;

pub(crate) use restatement::{Restatement, Unit};

use super::matrices::Matrices;
use super::observed::Observations;
use super::scope::Scope;
use super::states::States;
use crate::error::Result;
use crate::input::document::Document;
use crate::model::Model;
use draft::Draft;
use writer::{Writer, coordinates};

/// The text of `model` after `change`. `None` if it has no file.
pub(crate) fn restated(model: &Model, change: &Restatement) -> Result<Option<String>> {
    let Some(text) = model.to_toml() else { return Ok(None) };
    let document = &Document::of_model(model.source(), &text)?;
    let (states, scope) =
        (States::read(document)?, &mut Scope::new(document, model.time().is_some())?);
    states.iter().try_for_each(|states| scope.add_states(states))?;
    let observations = Observations::read(scope)?;
    let all = Matrices::read(scope, (states, observations.as_ref()), model.input_count())?;
    let mut blocks = Vec::from_iter(coordinates(&all.states));
    if change.reverses {
        blocks.reverse();
    }
    let (order, draft) =
        (blocks.iter().flat_map(|block| block.1.clone()).collect(), Draft::new(document, &text)?);
    let mut writer = Writer { scope, states: &all.states, change, order, draft };
    if change.reverses {
        writer.list_states(blocks.iter().map(|block| block.0));
    }
    writer.rename(model)?;
    writer.motion(&all);
    let taken = writer.sensor(&all);
    writer.observations(model, &taken);
    writer.start(&all);
    writer.after_update()?;
    writer.truth()?;
    Ok(Some(writer.draft.finish()))
}
