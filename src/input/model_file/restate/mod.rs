//! The same model in other coordinates, as a file that reads the same data.

mod draft;
mod restatement;
mod term;
mod writer;

pub(crate) use restatement::{Restatement, Unit};

use super::document::Document;
use super::matrices::Matrices;
use super::observed::Observations;
use super::scope::Scope;
use super::states::States;
use crate::error::Result;
use crate::model::Model;
use draft::Draft;

/// The text of `model` after `change`. `None` if it has no file.
pub(crate) fn restated(model: &Model, change: &Restatement) -> Result<Option<String>> {
    let Some(text) = model.to_toml() else { return Ok(None) };
    let document = &Document::parse(model.source(), &text)?;
    let (states, scope) =
        (States::read(document)?, &mut Scope::new(document, model.time().is_some())?);
    states.iter().try_for_each(|states| scope.add_states(states))?;
    let observations = Observations::read(scope)?;
    let all = Matrices::read(scope, (states, observations.as_ref()), model.input_count())?;
    writer::write((model, scope, &all), change, Draft::new(document, &text)?).map(Some)
}
