//! A matrix as the model states it: numbers and formulas.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::linalg::CovarianceCheck;
use crate::tape::{Format, Program};

/// An entry that an expression gives.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Formula {
    /// Its position, from 0.
    pub row: usize,
    pub column: usize,
    /// What messages call its row. In a list that holds vectors, it is the place of the item.
    pub item: usize,
    pub line: usize,
    pub text: Arc<str>,
    /// Its row and column in the value of `text`, unless that is a scalar.
    pub part: Option<(usize, usize)>,
}

/// A matrix or column vector before its formulas are evaluated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Template {
    pub name: &'static str,
    /// The line of its key in the model file; 0 if it comes from no file.
    pub line: usize,
    /// The plain numbers, with 0 where a formula goes.
    pub numbers: DMatrix<f64>,
    pub formulas: Vec<Formula>,
    /// It has a result for each formula.
    pub program: Arc<Program>,
}

impl Template {
    pub fn constant(name: &'static str, numbers: DMatrix<f64>) -> Self {
        Self { name, line: 0, numbers, formulas: Vec::new(), program: Arc::default() }
    }

    pub fn zeros(name: &'static str, rows: usize, columns: usize) -> Self {
        Self::constant(name, DMatrix::zeros(rows, columns))
    }

    pub fn is_constant(&self) -> bool {
        self.program.uses.is_constant()
    }

    /// The check that it is a covariance, once it has been evaluated in `format`.
    pub fn check(&self, format: Format) -> CovarianceCheck {
        let n = self.numbers.nrows();
        let is_diagonal = self.formulas.iter().all(|formula| formula.row == formula.column)
            && self
                .numbers
                .iter()
                .enumerate()
                .all(|(at, &entry)| entry == 0.0 || at % (n + 1) == 0);
        let format = if self.is_constant() { Format::default() } else { format };
        CovarianceCheck::new(n, format.epsilon(), is_diagonal)
    }

    /// The place among `formulas` of the one that fills an entry.
    pub fn formula_at(&self, at: (usize, usize)) -> Option<usize> {
        self.formulas.iter().position(|formula| (formula.row, formula.column) == at)
    }

    /// Whether an entry is this number, whatever the parameters and the row.
    pub fn is_always(&self, at: (usize, usize), number: f64) -> bool {
        self.numbers[at] == number && self.formula_at(at).is_none()
    }
}

impl Formula {
    /// As messages give it: `F[1, 2] = "dt"`.
    pub fn quoted(&self, key: &str) -> String {
        let name = entry_name(key, self.item, self.column);
        if self.text.is_empty() { name } else { format!("{name} = \"{}\"", self.text) }
    }
}

/// How messages name an entry: `F[1, 2]`, or `x0[2]` in a vector.
pub(crate) fn entry_name(matrix: &str, row: usize, column: usize) -> String {
    match matrix {
        "x0" | "c" | "d" | "f" | "h" | "after_update" => format!("{matrix}[{}]", row + 1),
        "dt" => "the interval".into(),
        _ => format!("{matrix}[{}, {}]", row + 1, column + 1),
    }
}
