//! A matrix as the model states it: numbers and expressions.

use nalgebra::DMatrix;

use super::{Expression, Variable};

/// The position of an entry, from 0, and the line of the model file that gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    pub row: usize,
    pub column: usize,
    pub line: usize,
}

/// An expression and all the entries that it fills, so that it is evaluated once for them all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Formula {
    pub expression: Expression,
    pub cells: Vec<Cell>,
}

/// A matrix or column vector before its expressions are evaluated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Template {
    pub name: &'static str,
    /// The line of its key in the model file; 0 if it comes from no file.
    pub line: usize,
    /// The plain numbers, with 0 where a formula goes.
    pub numbers: DMatrix<f64>,
    pub formulas: Vec<Formula>,
}

impl Template {
    pub fn constant(name: &'static str, numbers: DMatrix<f64>) -> Self {
        Self { name, line: 0, numbers, formulas: Vec::new() }
    }

    pub fn zeros(name: &'static str, rows: usize, columns: usize) -> Self {
        Self::constant(name, DMatrix::zeros(rows, columns))
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.formulas.iter().flat_map(|formula| formula.expression.variables())
    }

    pub fn is_constant(&self) -> bool {
        self.variables().next().is_none()
    }

    /// The expression that fills an entry, and its line.
    pub fn expression_at(&self, row: usize, column: usize) -> Option<(&Expression, usize)> {
        self.formulas.iter().find_map(|formula| {
            let cell = formula.cells.iter().find(|cell| (cell.row, cell.column) == (row, column));
            cell.map(|cell| (&formula.expression, cell.line))
        })
    }
}

/// How messages name an entry: `F[1, 2]`, or `x0[2]` in a vector.
pub(crate) fn entry_name(matrix: &str, row: usize, column: usize) -> String {
    match matrix {
        "x0" | "c" | "d" => format!("{matrix}[{}]", row + 1),
        _ => format!("{matrix}[{}, {}]", row + 1, column + 1),
    }
}
