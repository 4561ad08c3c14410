//! One step's data, and where such rows come from.

use std::sync::Arc;

use crate::error::Result;
use crate::scalar::{DoubleDouble, Real};
use crate::tape::{Input, Machine, Program};

/// All that the data say about one step.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The step, from 1.
    pub k: usize,
    /// y, in the order of H's rows. NaN marks a missing value.
    pub observations: Vec<f64>,
    /// u, in the order of B's columns.
    pub inputs: Vec<f64>,
    /// The data columns that the model's expressions use, in the order of
    /// [`Model::variables`](super::Model::variables).
    pub variables: Vec<f64>,
    /// The time. Dates and times of day count seconds from the first row.
    pub t: f64,
    /// The time since the previous row, and 0 in the first.
    pub dt: DoubleDouble,
    /// The time as the file spells it; empty without a time column.
    pub time_text: String,
    /// The row's line in its file, from 1; 0 if it comes from no file.
    pub line: u64,
    /// Whether the estimate has been brought to this step already, so that it has no prediction.
    pub(crate) is_reached: bool,
}

impl Row {
    pub(crate) fn has_observations(&self) -> bool {
        self.observations.iter().any(|y| !y.is_nan())
    }

    /// Copies all that formulas read, without allocating after the first time.
    pub(crate) fn copy_numbers(&mut self, other: &Self) {
        (self.k, self.t, self.dt, self.line) = (other.k, other.t, other.dt, other.line);
        self.observations.clone_from(&other.observations);
        self.inputs.clone_from(&other.inputs);
        self.variables.clone_from(&other.variables);
    }

    /// Runs `machine` on this row, at the point `x`. An empty `noise` is zero.
    #[inline]
    pub(crate) fn run<E: Real>(&self, machine: &mut Machine<E>, x: &[E], noise: &[E]) {
        machine.run(|input| match input {
            Input::Step => E::from_f64(self.k as f64),
            Input::Time => E::from_f64(self.t),
            Input::Interval => E::from_wide(self.dt),
            Input::Column(i) => E::from_f64(self.variables[i]),
            Input::Observation(i) => E::from_f64(self.observations[i]),
            Input::State(i) => x[i],
            Input::Noise(i) => noise.get(i).copied().unwrap_or(E::ZERO),
            Input::Control(_) | Input::Stored(_) | Input::Present(..) => {
                unreachable!("no formula reads {input:?}")
            }
        });
    }
}

/// A stream of rows.
pub trait Rows {
    /// Overwrites `row` with the next row, reusing its memory. Returns `false` at the end.
    fn read(&mut self, row: &mut Row) -> Result<bool>;
}

impl<R: Rows + ?Sized> Rows for &mut R {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        (**self).read(row)
    }
}

impl<R: Rows + ?Sized> Rows for Box<R> {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        (**self).read(row)
    }
}

impl Rows for std::slice::Iter<'_, Row> {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        Ok(self.next().map(|next| row.clone_from(next)).is_some())
    }
}

/// A column of a data file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Column {
    Named(String),
    /// Counted from 1.
    Position(usize),
}

/// The columns that a model reads.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Needs {
    /// One for each row of H.
    pub observations: Vec<Column>,
    /// Whether the model named no observations, so that they are the defaults y1, y2, ….
    pub default_observations: bool,
    pub inputs: Vec<Column>,
    /// The columns that expressions refer to.
    pub variables: Vec<Column>,
    /// Why each of those is read. One that is not listed is needed in every row.
    pub roles: Vec<Role>,
    /// Where an expression first uses each, as "model.toml, line 3".
    pub first_uses: Vec<(Column, String)>,
    pub time: Option<Column>,
    pub computed: Option<Computed>,
    /// The model's own names, one of which a column that is absent may be a slip for.
    pub names: Vec<String>,
    /// The names that `[columns]` gives, in their alphabetical order.
    pub aliases: Vec<(String, Column)>,
}

/// The most pressing use of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// The model cannot take a step without it.
    EveryRow,
    /// It enters x0 or P0.
    Start,
    Truth,
    /// It serves at most to compute an observation.
    Source,
}

/// The observations, where some are computed from other columns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Computed {
    /// It has a result for every observation.
    pub program: Arc<Program>,
    /// Each that is computed, with the variables that it is computed from.
    pub sources: Vec<(usize, Vec<usize>)>,
}

impl Computed {
    /// The bits of `nan`, which tell it from the NaN of a function outside its domain.
    pub const MISSING: u64 = f64::NAN.to_bits() | 2;
}

impl Needs {
    /// Those of rows that have the observations, or only drive the model.
    pub fn of_rows(&self, are_observed: bool) -> Self {
        let mut needs = self.clone();
        if !are_observed {
            (needs.observations, needs.default_observations) = (Vec::new(), false);
            needs.computed = None;
            // These rows may follow others. If they do not, x0 or P0 says what it lacks.
            let starting = needs.roles.iter_mut().filter(|role| **role == Role::Start);
            starting.for_each(|role| *role = Role::Source);
        }
        needs
    }

    /// Whether observation i is computed from other columns.
    #[cfg(feature = "cli")]
    pub fn computes(&self, i: usize) -> bool {
        self.computed.iter().flat_map(|one| &one.sources).any(|source| source.0 == i)
    }

    pub fn role(&self, variable: usize) -> Role {
        self.roles.get(variable).copied().unwrap_or(Role::EveryRow)
    }

    /// The variables whose role is at least as pressing as `role`.
    pub fn variables_for(&self, role: Role) -> impl Iterator<Item = &Column> {
        let all = self.variables.iter().enumerate();
        all.filter(move |&(i, _)| self.role(i) <= role).map(|(_, column)| column)
    }
}
