//! Each matrix of a model file, and f and h, in the new coordinates.

use super::draft::Draft;
use super::restatement::{Restatement, Unit};
use super::term::{Term, list, matrix};
use crate::input::model_file::matrices::Matrices;
use crate::input::model_file::matrix::Written;
use crate::input::model_file::scope::Scope;
use crate::input::model_file::states::{Block, Shape, States};
use crate::model::Formula;
use crate::tape::{Algebra, Id, is_name};

type Grid = Vec<Vec<Term>>;

pub(super) struct Writer<'a> {
    pub scope: &'a Scope<'a>,
    pub states: &'a States,
    pub change: &'a Restatement,
    /// The old coordinate of each new one.
    pub order: Vec<usize>,
    pub draft: Draft,
}

/// Each state, with its rows of P.
pub(super) fn coordinates(
    states: &States,
) -> impl Iterator<Item = (&Block, std::ops::Range<usize>)> {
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

    /// A origin − `less`, by rows.
    fn at_origin(&mut self, a: &Written, less: &dyn Fn(usize) -> f64) -> Vec<Term> {
        let origins = Vec::from_iter(self.change.states.iter().map(|unit| unit.origin));
        let row = |(i, row): (usize, Vec<Term>)| {
            // The large terms come first, so that they cancel exactly where they can.
            let own = row
                .get(i)
                .map_or(Term::ZERO, |entry| entry.times(origins[i]))
                .plus(&Term::Number(-less(i)));
            let others = (0..origins.len()).filter(|&j| j != i).map(|j| row[j].times(origins[j]));
            others.fold(own, |sum, term| sum.plus(&term))
        };
        self.grid(a).into_iter().enumerate().map(row).collect()
    }

    /// Writes c or d again, with these terms added to it.
    fn offset(&mut self, written: &Written, rows: &[Line], added: &[Term]) {
        let old = self.grid(written);
        let terms =
            Vec::from_iter(rows.iter().map(|&(i, factor)| added[i].plus(&old[i][0]).times(factor)));
        if terms != old.concat() {
            self.draft.set("", written.key, list(&terms));
        }
    }

    /// Writes Q or R again, for noises of these sizes.
    fn noise(&mut self, written: &Written, sizes: &[f64]) {
        let inverse = Vec::from_iter(sizes.iter().map(|size| 1.0 / size).enumerate());
        self.rescale(written, &inverse, &inverse);
    }

    pub fn motion(&mut self, all: &Matrices) {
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
        let drift = self.at_origin(&all.f, &|i| if is_discrete { units[i].origin } else { 0.0 });
        self.offset(&all.c, &rows, &drift);
        match &all.g {
            None => self.rescale(&all.q, &rows, &rows),
            Some(g) => {
                let sizes = &self.change.noises[0];
                self.rescale(g, &rows, &Vec::from_iter(sizes.iter().copied().enumerate()));
                self.noise(&all.q, sizes);
            }
        }
    }

    /// Returns what is to be taken from each observation. Where H sees an origin, that is H origin.
    pub fn sensor(&mut self, all: &Matrices) -> Vec<Term> {
        let (rows, units) = (self.of_observations(), &self.change.observations);
        self.rescale(&all.h, &rows, &self.of_states(1));
        let is_moved =
            units.iter().any(|&unit| unit != Unit::SAME) || !self.draft.renamed.is_empty();
        if let Some((h, _)) = all.sensor.as_ref().filter(|_| is_moved) {
            let terms =
                self.grid(h).concat().into_iter().zip(units).map(|(old, unit)| unit.new_term(&old));
            self.draft.set("", "h", list(&Vec::from_iter(terms)));
        }
        let split = |(seen, unit): (Term, &Unit)| match seen {
            Term::ZERO if all.sensor.is_none() => {
                (Term::Number(unit.origin), Term::Number(-unit.origin))
            }
            Term::ZERO => (Term::Number(unit.origin), Term::ZERO),
            _ => (seen, Term::ZERO),
        };
        let (taken, added): (_, Vec<_>) =
            self.at_origin(&all.h, &|_| 0.0).into_iter().zip(units).map(split).unzip();
        self.offset(&all.d, &rows, &added);
        match all.sensor {
            Some((_, Some(_))) => self.noise(&all.r, &self.change.noises[1]),
            _ => self.rescale(&all.r, &rows, &rows),
        }
        taken
    }

    pub fn start(&mut self, all: &Matrices) {
        let (rows, Restatement { states: units, shift, .. }) = (self.of_states(-1), self.change);
        let is_diffuse = |i| {
            let mut own = all.p0.entries.iter().filter(|(_, at)| (at.row, at.column) == (i, i));
            own.any(|&(id, _)| self.scope.tape.known(id) == Some(f64::INFINITY))
        };
        let diffuse = Vec::from_iter((0..units.len()).map(is_diffuse));
        self.point(&all.x0, &|i, old| match old {
            // No filter but `steady` reads it, and the origin is the better guess.
            _ if diffuse[i] && units[i].origin != 0.0 => Term::ZERO,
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
