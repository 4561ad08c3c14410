//! One matrix of a model, kept up to date from row to row.

use nalgebra::DMatrix;

use super::expression::Program;
use super::{Cell, Row, Template, Variable};
use crate::scalar::{DoubleDouble, Elementary};

/// The current value of a [`Template`]. Its entries may be infinite or NaN.
#[derive(Clone, Debug)]
pub(super) struct Evaluated<E> {
    pub values: DMatrix<E>,
    /// Whether `values` changed since the owner last cleared this.
    pub has_changed: bool,
    /// Whether every entry that varies is finite.
    pub is_finite: bool,
    varying: Vec<(Program<E>, Vec<Cell>)>,
    /// Stands in for `values` until the entries that vary have been evaluated.
    placeholder: Option<DMatrix<E>>,
    /// The dt of the last evaluation.
    interval: Option<DoubleDouble>,
    varies_with_interval_alone: bool,
}

impl<E: Elementary> Evaluated<E> {
    /// Evaluates the constant entries, and leaves 0 in the others.
    pub fn new(template: &Template, parameters: &[(String, f64)]) -> Self {
        let mut values = template.numbers.map(E::from_f64);
        let mut varying = Vec::new();
        for formula in &template.formulas {
            let program = formula.expression.compile(parameters);
            match program.constant() {
                Some(value) => {
                    formula.cells.iter().for_each(|at| values[(at.row, at.column)] = value)
                }
                None => varying.push((program, formula.cells.clone())),
            }
        }
        let identity = |i, j| if i == j { E::ONE } else { E::ZERO };
        let placeholder = (!varying.is_empty())
            .then(|| DMatrix::from_fn(values.nrows(), values.ncols(), identity));
        Self {
            values,
            has_changed: true,
            is_finite: true,
            varying,
            placeholder,
            interval: None,
            varies_with_interval_alone: template.variables().all(|v| v == Variable::Interval),
        }
    }

    pub fn varies(&self) -> bool {
        !self.varying.is_empty()
    }

    /// The values, or the identity while some have never been evaluated.
    #[inline]
    pub fn current(&self) -> &DMatrix<E> {
        match (&self.placeholder, self.interval) {
            (Some(placeholder), None) => placeholder,
            _ => &self.values,
        }
    }

    /// Evaluates the entries that vary. With `excused`, a row of the matrix takes 0 in place of
    /// a value that is not finite.
    #[inline]
    pub fn update(&mut self, row: &Row, excused: impl Fn(usize) -> bool) {
        // Evenly spaced rows are the common case, and need no work after the first.
        if !self.varies()
            || (self.varies_with_interval_alone && self.is_finite && self.interval == Some(row.dt))
        {
            return;
        }
        self.interval = Some(row.dt);
        self.is_finite = true;
        for (program, cells) in &mut self.varying {
            let value = program.run(row);
            self.is_finite &= value.is_finite();
            for cell in cells {
                let value = if !value.is_finite() && excused(cell.row) { E::ZERO } else { value };
                let entry = &mut self.values[(cell.row, cell.column)];
                self.has_changed |= *entry != value;
                *entry = value;
            }
        }
    }

    /// The first entry that is not finite and not `allowed` to be so.
    pub fn first_fault(&self, allowed: impl Fn(usize, usize) -> bool) -> Option<(usize, usize)> {
        let (rows, columns) = self.values.shape();
        let mut entries = (0..columns).flat_map(|j| (0..rows).map(move |i| (i, j)));
        entries.find(|&(i, j)| !self.values[(i, j)].is_finite() && !allowed(i, j))
    }

    /// Whether the variance of component `i` is infinite.
    #[inline]
    pub fn is_unbounded(&self, i: usize) -> bool {
        self.values[(i, i)].to_f64() == f64::INFINITY
    }
}
