//! One step's data, and where such rows come from.

use crate::error::Result;
use crate::scalar::DoubleDouble;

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
    /// The data columns that the model's expressions use, in the order of `Needs::variables`.
    pub variables: Vec<f64>,
    /// The time. Dates and times of day count seconds from the first row.
    pub t: f64,
    /// The time since the previous row, and 0 in the first.
    pub dt: DoubleDouble,
    /// The time as the file spells it; empty without a time column.
    pub time_text: String,
    /// The row's line in its file, from 1; 0 if it comes from no file.
    pub line: u64,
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
    pub time: Option<Column>,
}
