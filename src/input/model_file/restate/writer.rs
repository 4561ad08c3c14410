//! Each key of a model file in the new coordinates.

use super::draft::{Draft, printed};
use super::restatement::{Restatement, Unit};
use super::term::{Term, list, matrix};
use crate::error::Result;
use crate::input::model_file::matrices::Matrices;
use crate::input::model_file::matrix::Written;
use crate::input::model_file::scope::Scope;
use crate::input::model_file::states::{Block, Shape, States};
use crate::model::{Column, Formula, Model, label};
use crate::tape::{Algebra, Id, is_name};

type Grid = Vec<Vec<Term>>;

struct Writer<'a> {
    scope: &'a Scope<'a>,
    states: &'a States,
    change: &'a Restatement,
    /// The old coordinate of each new one.
    order: Vec<usize>,
    draft: Draft,
}

pub(super) fn write(
    (model, scope, all): (&Model, &Scope<'_>, &Matrices),
    change: &Restatement,
    draft: Draft,
) -> Result<String> {
    let mut blocks = Vec::from_iter(coordinates(&all.states));
    if change.reverses {
        blocks.reverse();
    }
    let order = blocks.iter().flat_map(|block| block.1.clone()).collect();
    let mut writer = Writer { scope, states: &all.states, change, order, draft };
    if change.reverses {
        let names = blocks.iter().map(|(Block { name, shape }, _)| match shape {
            Shape::Scalar => Term::Text(name.clone()).toml(),
            Shape::Vector(size) => format!("{{ name = \"{name}\", size = {size} }}"),
            Shape::Rotation => format!("{{ name = \"{name}\", rotation = true }}"),
        });
        writer.draft.set("", "states", format!("[{}]", Vec::from_iter(names).join(", ")));
    }
    writer.rename_states(all)?;
    writer.motion(all);
    writer.sensor(all);
    writer.start(all);
    writer.observations(model);
    Ok(writer.draft.finish())
}

/// Each state, with its rows of P.
fn coordinates(states: &States) -> impl Iterator<Item = (&Block, std::ops::Range<usize>)> {
    states.blocks.iter().scan(0, |end, block| {
        Some((block, std::mem::replace(end, *end + block.shape.sizes().1)..*end))
    })
}

/// The place of a row or a column in the old matrix, and what it is multiplied by.
type Line = (usize, f64);

impl Writer<'_> {
    fn term(&mut self, key: &str, (id, formula): &(Id, Formula)) -> Term {
        let text = match key {
            "f" | "h" => self.draft.of_new_states(&formula.text),
            _ => formula.text.to_string(),
        };
        match (self.scope.tape.known(*id), formula.part) {
            (Some(number), _) => Term::Number(number),
            (_, None) => Term::Text(text),
            (_, Some((i, j))) => {
                let whole = if is_name(&text) {
                    text
                } else {
                    self.draft.name("define", &format!("old_{key}"), &Term::Text(text))
                };
                Term::Text(format!("{whole}[{}, {}]", i + 1, j + 1))
            }
        }
    }

    fn grid(&mut self, written: &Written) -> Grid {
        let (rows, columns) = written.shape.unwrap_or((1, 1));
        let mut grid = vec![vec![Term::ZERO; columns]; rows];
        for entry in &written.entries {
            grid[entry.1.row][entry.1.column] = self.term(written.key, entry);
        }
        grid
    }

    /// The lines of the states, in their new order, with their sizes to this power.
    fn of_states(&self, power: i32) -> Vec<Line> {
        self.order.iter().map(|&i| (i, self.change.states[i].size.powi(power))).collect()
    }

    fn of_observations(&self) -> Vec<Line> {
        self.change.observations.iter().map(|unit| 1.0 / unit.size).enumerate().collect()
    }

    /// Writes a matrix again, if the file has it and it changes.
    fn rescale(&mut self, written: &Written, rows: &[Line], columns: &[Line]) {
        let is_same = |lines: &[Line]| lines.iter().enumerate().all(|(i, &line)| line == (i, 1.0));
        if self.scope.document.get(written.key).is_some() && !(is_same(rows) && is_same(columns)) {
            let grid = self.grid(written);
            self.draft.set("", written.key, matrix(&scaled(&grid, rows, columns)));
        }
    }

    /// Has every function of the states read the old ones, which are computed from the new.
    fn rename_states(&mut self, all: &Matrices) -> Result<()> {
        let (document, units) = (self.scope.document, &self.change.states);
        let has_functions = all.motion.is_some()
            || all.sensor.is_some()
            || ["after_update", "truth"].iter().any(|key| document.get(key).is_some());
        let moved = coordinates(self.states)
            .filter(|(_, span)| units[span.clone()].iter().any(|&unit| unit != Unit::SAME));
        let moved = Vec::from_iter(moved.filter(|_| has_functions));
        for (block, span) in &moved {
            let old = |(name, unit): (String, &Unit)| {
                Term::Text(name).times(unit.size).plus(&Term::Number(unit.origin)).expression()
            };
            let entries =
                Vec::from_iter(block.entries().into_iter().zip(&units[span.clone()]).map(old))
                    .join(", ");
            let value = if block.shape == Shape::Scalar { entries } else { format!("[{entries}]") };
            let name =
                self.draft.name("define", &format!("old_{}", block.name), &Term::Text(value));
            let entries = block
                .entries()
                .into_iter()
                .zip(1..)
                .map(|(entry, i)| (entry, format!("{name}[{i}]")));
            self.draft.renamed.extend(entries.chain([(block.name.clone(), name.clone())]));
            self.draft
                .table("truth")
                .iter_mut()
                .filter(|own| own.0 == block.name)
                .for_each(|own| own.0.clone_from(&name));
        }
        for (name, value) in document.entries("define")? {
            let value = printed(value, &|text| self.draft.of_new_states(text));
            self.draft.set("define", name, value);
        }
        for (name, value) in document.entries("after_update")? {
            let text = value
                .get_ref()
                .as_str()
                .map_or_else(|| printed(value, &str::to_owned).replace('"', ""), str::to_owned);
            let old = Term::Text(self.draft.of_new_states(&text));
            let whole =
                moved.iter().find(|(block, _)| block.name == name && block.shape != Shape::Scalar);
            let new = match (whole, self.states.errors().iter().position(|own| own == name)) {
                (Some((_, span)), _) => {
                    let old = self.draft.name("define", &format!("updated_{name}"), &old);
                    let entry = |(unit, i): (&Unit, usize)| {
                        unit.new_term(&Term::Text(format!("{old}[{i}]")))
                    };
                    list(&Vec::from_iter(units[span.clone()].iter().zip(1..).map(entry)))
                }
                (_, entry) => entry.map_or(Unit::SAME, |i| units[i]).new_term(&old).toml(),
            };
            self.draft.set("after_update", name, new);
        }
        Ok(())
    }

    /// Writes x0 or f again, with each coordinate put through `new`.
    fn point(&mut self, written: &Written, new: &dyn Fn(usize, Term) -> Term) {
        let mut terms = Vec::new();
        for i in self.order.clone() {
            match self.states.manifold.rotation_at(i) {
                None => terms.push(new(i, self.term(written.key, &written.entries[i]))),
                Some((first, _)) if first < i => {}
                Some((_, place)) => {
                    let entries = &written.entries[place..place + 4];
                    match written.items.get(entries[0].1.item) {
                        Some(Shape::Rotation) => {
                            terms.push(Term::Text(self.draft.of_new_states(&entries[0].1.text)))
                        }
                        _ => {
                            terms.extend(entries.iter().map(|entry| self.term(written.key, entry)))
                        }
                    }
                }
            }
        }
        self.draft.set("", written.key, list(&terms));
    }

    /// Writes c or d again as (old + A origin − `less`) / size, if that changes it.
    fn offset(
        &mut self,
        (written, a): (&Written, &Written),
        rows: &[Line],
        less: &dyn Fn(usize) -> f64,
    ) {
        let origins = Vec::from_iter(self.change.states.iter().map(|unit| unit.origin));
        if origins.iter().all(|&origin| origin == 0.0) && rows.iter().all(|row| less(row.0) == 0.0)
        {
            return self.rescale_vector(written, rows);
        }
        let (old, a) = (self.grid(written), self.grid(a));
        let entry = |&(i, factor): &Line| {
            // The large terms come first, so that they cancel exactly where they can.
            let own = a[i]
                .get(i)
                .map_or(Term::ZERO, |entry| entry.times(origins[i]))
                .plus(&Term::Number(-less(i)));
            let others = (0..origins.len()).filter(|&j| j != i).map(|j| a[i][j].times(origins[j]));
            others.fold(own, |sum, term| sum.plus(&term)).plus(&old[i][0]).times(factor)
        };
        let terms = Vec::from_iter(rows.iter().map(entry));
        if self.scope.document.get(written.key).is_some()
            || terms.iter().any(|term| *term != Term::ZERO)
        {
            self.draft.set("", written.key, list(&terms));
        }
    }

    fn rescale_vector(&mut self, written: &Written, rows: &[Line]) {
        if self.scope.document.get(written.key).is_some() {
            let terms = scaled(&self.grid(written), rows, &[(0, 1.0)]).concat();
            self.draft.set("", written.key, list(&terms));
        }
    }

    fn motion(&mut self, all: &Matrices) {
        let (rows, columns, units) = (self.of_states(-1), self.of_states(1), &self.change.states);
        self.rescale(&all.f, &rows, &columns);
        self.rescale(&all.b, &rows, &unchanged(all.b.shape.map_or(0, |shape| shape.1)));
        if let Some((f, _)) = all
            .motion
            .as_ref()
            .filter(|_| rows != unchanged(rows.len()) || !self.draft.renamed.is_empty())
        {
            self.point(f, &|i, old| units[i].new_term(&old));
        }
        let is_discrete = all.motion.is_none() && all.interval.is_none();
        self.offset((&all.c, &all.f), &rows, &|i| if is_discrete { units[i].origin } else { 0.0 });
        match &all.g {
            None => self.rescale(&all.q, &rows, &rows),
            Some(g) if self.scope.document.get("G").is_some() => {
                let sizes = self.change.noises.iter().copied().chain(std::iter::repeat(1.0));
                let noises =
                    Vec::from_iter(sizes.take(all.q.shape.map_or(0, |shape| shape.0)).enumerate());
                let inverse = Vec::from_iter(noises.iter().map(|&(i, size)| (i, 1.0 / size)));
                self.rescale(g, &rows, &noises);
                self.rescale(&all.q, &inverse, &inverse);
            }
            Some(_) => {}
        }
    }

    fn sensor(&mut self, all: &Matrices) {
        let (rows, units) = (self.of_observations(), &self.change.observations);
        self.rescale(&all.h, &rows, &self.of_states(1));
        let is_moved =
            units.iter().any(|&unit| unit != Unit::SAME) || !self.draft.renamed.is_empty();
        if let Some((h, _)) = all.sensor.as_ref().filter(|_| is_moved) {
            let terms =
                self.grid(h).concat().into_iter().zip(units).map(|(old, unit)| unit.new_term(&old));
            self.draft.set("", "h", list(&Vec::from_iter(terms)));
        }
        self.offset((&all.d, &all.h), &rows, &|i| {
            if all.sensor.is_none() { units[i].origin } else { 0.0 }
        });
        if all.sensor.as_ref().is_none_or(|(_, noise)| noise.is_none()) {
            self.rescale(&all.r, &rows, &rows);
        }
    }

    fn start(&mut self, all: &Matrices) {
        let (rows, Restatement { states: units, shift, .. }) = (self.of_states(-1), self.change);
        self.point(&all.x0, &|i, old| match old {
            // It stands for the stationary mean.
            Term::ZERO if all.stationary.contains(&i) => old,
            _ => units[i].new_term(&old.plus(&Term::Number(shift[i]))),
        });
        if rows != unchanged(rows.len()) {
            let mut p0 = scaled(&self.grid(&all.p0), &rows, &rows);
            for (new, _) in
                self.order.iter().enumerate().filter(|(_, old)| all.stationary.contains(old))
            {
                p0[new][new] = Term::Text("stationary".into());
            }
            self.draft.set("", "P0", matrix(&p0));
        }
    }

    /// Each that changes is computed from its column.
    fn observations(&mut self, model: &Model) {
        let (needs, units) = (model.needs(), &self.change.observations);
        if units.iter().all(|&unit| unit == Unit::SAME) {
            return;
        }
        let mut names = Vec::new();
        for (i, (column, unit)) in needs.observations.iter().zip(units).enumerate() {
            let is_placed = needs.default_observations && self.change.reads_by_position;
            let source = match column {
                Column::Position(place) => Term::Number(*place as f64),
                Column::Named(_) if is_placed => Term::Number(i as f64 + 1.0),
                Column::Named(name) => Term::Text(name.clone()),
            };
            let name = label(column);
            // An entry of a vector that is computed has the name of that, and its number.
            let entry = name.rsplit_once('_').filter(|(whole, _)| self.scope.is_definition(whole));
            let is_computed =
                needs.computed.iter().flat_map(|one| &one.sources).any(|one| one.0 == i);
            let old = match entry.filter(|_| !self.scope.is_definition(&name)) {
                Some((whole, place)) if is_computed => format!("{whole}[{place}]"),
                _ if is_computed => name,
                _ if *unit == Unit::SAME => {
                    names.push(source);
                    continue;
                }
                _ => self.draft.name("columns", &format!("reading_{}", i + 1), &source),
            };
            let new = unit.new_term(&Term::Text(old));
            names.push(Term::Text(self.draft.name("define", &format!("observed_{}", i + 1), &new)));
        }
        self.draft.set("", "observations", list(&names));
    }
}

fn unchanged(count: usize) -> Vec<Line> {
    (0..count).map(|i| (i, 1.0)).collect()
}

fn scaled(grid: &Grid, rows: &[Line], columns: &[Line]) -> Grid {
    let row = |&(i, by_row): &Line| {
        columns.iter().map(|&(j, factor)| grid[i][j].times(by_row * factor)).collect()
    };
    rows.iter().map(row).collect()
}
