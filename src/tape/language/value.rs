//! What an expression stands for: a matrix of nodes, or a rotation.

use std::fmt;
use std::ops::Index;
use std::rc::Rc;

use crate::tape::record::{Id, Tape};

/// A matrix of nodes. A vector is a column, and a scalar is 1 × 1.
#[derive(Clone)]
pub(crate) struct Grid {
    pub rows: usize,
    pub columns: usize,
    /// Column by column.
    pub entries: Rc<[Id]>,
}

#[derive(Clone)]
pub(crate) enum Value {
    Grid(Grid),
    Rotation([Id; 4]),
}

impl Grid {
    pub fn column(entries: impl IntoIterator<Item = Id>) -> Self {
        let entries: Rc<[Id]> = entries.into_iter().collect();
        Self { rows: entries.len(), columns: 1, entries }
    }

    /// Fails before it starts if the tape cannot afford the entries.
    pub fn from_fn(
        tape: &mut Tape,
        (rows, columns): (usize, usize),
        mut entry: impl FnMut(&mut Tape, usize, usize) -> Id,
    ) -> Result<Self, String> {
        tape.spend(rows.saturating_mul(columns))?;
        let entries = (0..rows * columns).map(|at| entry(tape, at % rows, at / rows)).collect();
        Ok(Self { rows, columns, entries })
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    pub fn scalar(&self) -> Option<Id> {
        (self.entries.len() == 1).then(|| self.entries[0])
    }

    /// Whether it is one column or one row.
    pub fn is_vector(&self) -> bool {
        self.rows == 1 || self.columns == 1
    }
}

impl Index<(usize, usize)> for Grid {
    type Output = Id;

    fn index(&self, (i, j): (usize, usize)) -> &Id {
        &self.entries[j * self.rows + i]
    }
}

impl Value {
    pub fn parts(&self) -> &[Id] {
        match self {
            Self::Grid(grid) => &grid.entries,
            Self::Rotation(q) => q,
        }
    }

    pub fn grid(&self) -> Option<&Grid> {
        if let Self::Grid(grid) = self { Some(grid) } else { None }
    }

    pub fn scalar(&self) -> Option<Id> {
        self.grid()?.scalar()
    }

    /// The entries of a column or a row.
    pub fn vector(&self) -> Option<&[Id]> {
        self.grid().filter(|grid| grid.is_vector()).map(|grid| &*grid.entries)
    }
}

impl From<Id> for Value {
    fn from(id: Id) -> Self {
        Self::Grid(Grid::column([id]))
    }
}

/// Its shape, as messages give it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.grid().map(Grid::shape) {
            None => f.write_str("a rotation"),
            Some((1, 1)) => f.write_str("a scalar (1 × 1)"),
            Some((rows, columns)) => write!(f, "{rows} × {columns}"),
        }
    }
}
