//! The tables of a model file in the new coordinates: what its expressions see, and what it reads.

use super::draft::printed;
use super::restatement::Unit;
use super::term::{Term, list};
use super::writer::{Writer, coordinates};
use crate::error::Result;
use crate::input::model_file::states::{Block, Shape};
use crate::model::{Column, Model, label};
use crate::tape::is_name;

impl<'a> Writer<'a> {
    /// `states`, in the order of `blocks`.
    pub fn list_states<'b>(&mut self, blocks: impl Iterator<Item = &'b Block>) {
        let names = blocks.map(|Block { name, shape }| match shape {
            Shape::Scalar => Term::Text(name.clone()).toml(),
            Shape::Vector(size) => format!("{{ name = \"{name}\", size = {size} }}"),
            Shape::Rotation => format!("{{ name = \"{name}\", rotation = true }}"),
        });
        self.draft.set("", "states", format!("[{}]", Vec::from_iter(names).join(", ")));
    }

    /// Each state that has other units, with those.
    fn moved(&self) -> Vec<(&'a Block, &'a [Unit])> {
        let all = coordinates(self.states).map(|(block, span)| (block, &self.change.states[span]));
        all.filter(|(_, units)| units.iter().any(|&unit| unit != Unit::SAME)).collect()
    }

    /// Has every function read the old states and noises, which are computed from the new.
    pub fn rename(&mut self, model: &Model) -> Result<()> {
        for (block, units) in self.moved().into_iter().filter(|(block, _)| is_name(&block.name)) {
            let old = |(name, unit): (String, &Unit)| {
                Term::Text(name).times(unit.size).plus(&Term::Number(unit.origin)).expression()
            };
            let entries =
                Vec::from_iter(block.entries().into_iter().zip(units).map(old)).join(", ");
            let value = if block.shape == Shape::Scalar { entries } else { format!("[{entries}]") };
            let name =
                self.draft.name("define", &format!("old_{}", block.name), &Term::Text(value));
            let entries = block
                .entries()
                .into_iter()
                .zip(1..)
                .map(|(entry, i)| (entry, format!("{name}[{i}]")));
            self.draft.renamed.extend(entries.chain([(block.name.clone(), name.clone())]));
        }
        let taken = ['w', 'v']
            .into_iter()
            .zip(&self.change.noises)
            .zip(model.takes_noise())
            .filter(|one| one.1);
        for ((letter, sizes), _) in taken {
            let names = (1..).map(|i| format!("{letter}{i}")).zip(sizes);
            let noises = names.filter(|(name, size)| {
                **size != 1.0 && !self.scope.knows(name) && !self.scope.is_state(name)
            });
            let old = |(name, &size): (String, &f64)| {
                (name.clone(), format!("({})", Term::Text(name).times(size).expression()))
            };
            self.draft.renamed.extend(Vec::from_iter(noises.map(old)));
        }
        // In a linear model, a definition that has a state's name in it means a column, or serves [truth].
        let has_functions = !model.is_linear() || model.truth().is_some();
        for (name, value) in
            self.scope.document.entries("define")?.into_iter().filter(|_| has_functions)
        {
            let value = printed(value, &|text| self.draft.of_new_states(text));
            self.draft.set("define", name, value);
        }
        Ok(())
    }

    /// The entries of `old`, which is a scalar or a vector with these `units`, in the new ones.
    fn in_new_units(&mut self, stem: &str, old: Term, units: &[Unit]) -> Vec<Term> {
        if let [unit] = units {
            return vec![unit.new_term(&old)];
        }
        let old = self.draft.name("define", stem, &old);
        units
            .iter()
            .zip(1..)
            .map(|(unit, i)| unit.new_term(&Term::Text(format!("{old}[{i}]"))))
            .collect()
    }

    /// The units of a state, or of one entry of it, unless they stay.
    fn units_of(&self, name: &str) -> Option<Vec<Unit>> {
        self.moved().into_iter().find_map(|(block, units)| match block.name == name {
            true => Some(units.to_vec()),
            false => Some(vec![units[block.entries().iter().position(|entry| entry == name)?]]),
        })
    }

    pub fn after_update(&mut self) -> Result<()> {
        for (name, value) in self.scope.document.entries("after_update")? {
            let text = value
                .get_ref()
                .as_str()
                .map_or_else(|| printed(value, &str::to_owned).replace('"', ""), str::to_owned);
            let old = Term::Text(self.draft.of_new_states(&text));
            let units = self.units_of(name).unwrap_or(vec![Unit::SAME]);
            let new = match &self.in_new_units(&format!("updated_{name}"), old, &units)[..] {
                [only] => only.toml(),
                entries => list(entries),
            };
            self.draft.set("after_update", name, new);
        }
        Ok(())
    }

    /// A name for a data column, or the name of a definition.
    fn source(&mut self, stem: &str, column: &Column) -> String {
        match column {
            Column::Named(name) if self.scope.is_definition(name) => name.clone(),
            _ => self.draft.name("columns", stem, &as_term(column)),
        }
    }

    /// The true value of a state is computed from its columns.
    pub fn truth(&mut self) -> Result<()> {
        let document = self.scope.document;
        for (name, value) in document.entries("truth")? {
            let Some(units) = self.units_of(name) else { continue };
            let mut sources = Vec::new();
            for item in document.items("truth", value)?.unwrap_or(std::slice::from_ref(value)) {
                sources
                    .push(self.source(&format!("given_{name}"), &document.column("truth", item)?));
            }
            let old = if sources.len() == 1 {
                sources.concat()
            } else {
                format!("stack({})", sources.join(", "))
            };
            let entries = self.in_new_units(&format!("old_true_{name}"), Term::Text(old), &units);
            let named = entries.iter().map(|entry| {
                Term::Text(self.draft.name("define", &format!("new_true_{name}"), entry))
            });
            let named = list(&Vec::from_iter(named));
            self.draft.set("truth", name, named);
        }
        Ok(())
    }

    /// Each observation that loses what is `taken`, or has another size, is computed from its column.
    pub fn observations(&mut self, model: &Model, taken: &[Term]) {
        let (needs, units) = (model.needs(), &self.change.observations);
        let stays = |i: usize| taken[i] == Term::ZERO && units[i].size == 1.0;
        if (0..units.len()).all(stays) {
            return;
        }
        let mut names = Vec::new();
        for (i, column) in needs.observations.iter().enumerate() {
            let is_placed = needs.default_observations && self.change.reads_by_position;
            let (column, name) =
                (if is_placed { &Column::Position(i + 1) } else { column }, label(column));
            let old = match name.rsplit_once('_') {
                // An entry of a vector that is computed has the name of that, and its number.
                Some((whole, place)) if needs.computes(i) && !self.scope.is_definition(&name) => {
                    format!("{whole}[{place}]")
                }
                _ if stays(i) => {
                    names.push(as_term(column));
                    continue;
                }
                _ => self.source(&format!("reading_{}", i + 1), column),
            };
            let new = Term::Text(old).minus(&taken[i]).times(1.0 / units[i].size);
            names.push(Term::Text(self.draft.name("define", &format!("observed_{}", i + 1), &new)));
        }
        self.draft.set("", "observations", list(&names));
    }
}

fn as_term(column: &Column) -> Term {
    match column {
        Column::Named(name) => Term::Text(name.clone()),
        Column::Position(place) => Term::Number(*place as f64),
    }
}
