//! One matrix of a model, kept up to date from row to row.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Definition, Model, Row, Template};
use crate::error::Result;
use crate::scalar::{DoubleDouble, Real};
use crate::tape::{Format, Machine, Uses};

/// The current value of a [`Template`]. Its entries may be infinite or NaN.
#[derive(Clone)]
pub(super) struct Evaluated<E> {
    pub values: DMatrix<E>,
    /// Whether `values` changed since the owner last cleared this.
    pub has_changed: bool,
    /// Whether every entry that varies is finite.
    is_finite: bool,
    pub machine: Machine<E>,
    /// Whether a variance is negative is a jump, and lands as it does in `f64`: 1 − 0.2 − 0.8 is 0
    /// there, and −6e-17 in double-double.
    is_covariance: bool,
    /// The formulas that vary, each with its position.
    varying: Arc<[(usize, (usize, usize))]>,
    /// Stands in for `values` until the entries that vary have been evaluated.
    placeholder: Option<DMatrix<E>>,
    /// The dt of the last evaluation.
    interval: Option<DoubleDouble>,
}

impl<E: Real> Evaluated<E> {
    /// Evaluates the constant entries, and leaves 0 in the others.
    pub fn new(template: &Template, model: &Model, format: Format) -> Result<Self> {
        let mut machine = model.machine::<E>(&template.program, format)?;
        let is_covariance = matches!(template.name, "Q" | "Qc" | "R" | "P0");
        let mut variances =
            template.formulas.iter().enumerate().filter(|(_, at)| at.row == at.column);
        if is_covariance && variances.any(|(i, _)| machine.result(i) < E::ZERO) {
            machine.take_constants_in_f64();
        }
        let (mut values, mut varying) = (template.numbers.map(E::from_f64), Vec::new());
        for (i, formula) in template.formulas.iter().enumerate() {
            match template.program.is_constant(i) {
                true => values[(formula.row, formula.column)] = machine.result(i),
                false => varying.push((i, (formula.row, formula.column))),
            }
        }
        let placeholder =
            (!varying.is_empty()).then(|| DMatrix::identity(values.nrows(), values.ncols()));
        let varying = varying.into();
        Ok(Self {
            values,
            has_changed: true,
            is_finite: true,
            machine,
            is_covariance,
            varying,
            placeholder,
            interval: None,
        })
    }

    /// The same, if those entries are finite.
    pub fn finite(template: &Template, model: &Model, format: Format) -> Result<Self> {
        let matrix = Self::new(template, model, format)?;
        matrix.require_finite(&model.definition, template, None, |_, _| false).map(|()| matrix)
    }

    #[inline]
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
        let is_repeat = || {
            self.machine.program().uses == Uses::INTERVAL
                && self.is_finite
                && self.interval == Some(row.dt)
        };
        if !self.varies() || is_repeat() {
            return;
        }
        (self.interval, self.is_finite) = (Some(row.dt), true);
        row.run(&mut self.machine, &[], &[]);
        let is_negative =
            |&(i, (r, c)): &(usize, (usize, usize))| r == c && self.machine.result(i) < E::ZERO;
        if self.is_covariance
            && self.varying.iter().any(is_negative)
            && self.machine.take_constants_in_f64()
        {
            self.machine.run_on(0);
        }
        for &(i, at) in self.varying.iter() {
            let value = self.machine.result(i);
            self.is_finite &= value.is_finite();
            let value = if !value.is_finite() && excused(at.0) { E::ZERO } else { value };
            let entry = &mut self.values[at];
            self.has_changed |= *entry != value;
            *entry = value;
        }
    }

    /// Evaluates the entries that vary, which must be finite.
    #[inline]
    pub fn advance(
        &mut self,
        definition: &Definition,
        template: &Template,
        row: &Row,
    ) -> Result<()> {
        self.advance_excusing(definition, template, row, |_| false)
    }

    #[inline]
    pub fn advance_excusing(
        &mut self,
        definition: &Definition,
        template: &Template,
        row: &Row,
        excused: impl Fn(usize) -> bool,
    ) -> Result<()> {
        self.update(row, excused);
        if self.is_finite {
            return Ok(());
        }
        self.require_finite(definition, template, Some(row), |_, _| false)
    }

    pub fn require_finite(
        &self,
        definition: &Definition,
        template: &Template,
        row: Option<&Row>,
        allowed: impl Fn(usize, usize) -> bool,
    ) -> Result<()> {
        match self.first_fault(allowed) {
            Some(at) => Err(definition.not_finite(template, at, self.values[at].to_f64(), row)),
            None => Ok(()),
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
