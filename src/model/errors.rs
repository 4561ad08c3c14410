//! Errors in the values of a model, placed in its file and in the data.

use super::linear::label;
use super::{Definition, Row, Template, Variable, entry_name};
use crate::error::Error;

fn step_of(row: &Row) -> String {
    match row.line {
        0 => format!("step {}", row.k),
        line => format!("step {} (line {line} of the data)", row.k),
    }
}

impl Definition {
    pub(super) fn error_at(
        &self,
        line: usize,
        row: Option<&Row>,
        problem: impl std::fmt::Display,
    ) -> Error {
        let step = row.map_or_else(String::new, |row| format!("at {}, ", step_of(row)));
        let line = if line == 0 { String::new() } else { format!(", line {line}") };
        Error::Input(format!("{}{line}: {step}{problem}", self.source))
    }

    /// Adds the file, the line and the step to an error about a whole matrix.
    #[cold]
    pub(super) fn place(&self, template: &Template, row: Option<&Row>, error: Error) -> Error {
        if template.line == 0 { error } else { self.error_at(template.line, row, error) }
    }

    /// Entry (i, j) has `value`, which is not finite.
    #[cold]
    pub(super) fn not_finite(
        &self,
        template: &Template,
        (i, j): (usize, usize),
        value: f64,
        row: Option<&Row>,
    ) -> Error {
        let Some((expression, line)) = template.expression_at(i, j) else {
            let error = Error::NotFinite { matrix: template.name, row: i + 1, column: j + 1 };
            return self.place(template, None, error);
        };
        let entry = format!("{} = \"{}\"", entry_name(template.name, i, j), expression.text);
        let missing = row.and_then(|row| {
            expression.variables().find_map(|variable| match variable {
                Variable::Column(index) if row.variables[index].is_nan() => Some(index),
                _ => None,
            })
        });
        let has_no_interval = row.is_some_and(|row| row.k == 1)
            && expression.variables().any(|variable| variable == Variable::Interval)
            && !matches!(template.name, "H" | "d" | "R");
        let problem = match missing.map(|index| label(&self.needs.variables[index])) {
            Some(column) => format!("{entry} needs the column `{column}`, which has no value"),
            None if has_no_interval => format!(
                "{entry} is {value}, as dt is 0 in the first row; first_step = \"update\" skips \
                 that prediction"
            ),
            None => format!("{entry} is {value}, but must be finite"),
        };
        self.error_at(line, row, problem)
    }

    /// A diffuse state has a covariance with another.
    #[cold]
    pub(super) fn correlated_diffuse_state(&self, i: usize, j: usize) -> Error {
        let entry = entry_name("P0", i, j);
        let problem = format!("{entry} must be 0, as a diffuse state is correlated with no other");
        self.place(&self.p0, None, Error::Input(problem))
    }

    #[cold]
    pub(super) fn diffuse_and_nonlinear(&self, state: usize) -> Error {
        let problem = format!(
            "`{}` is diffuse, but f, h, angles, ukf and enkf need an estimate to work from: give \
             it a finite variance in P0",
            self.states[state]
        );
        self.error_at(self.p0.line, None, problem)
    }

    #[cold]
    pub(super) fn bad_input(&self, index: usize, row: &Row) -> Error {
        let fault = if row.inputs[index].is_nan() { "has no value" } else { "is infinite" };
        let (step, name) = (step_of(row), label(&self.needs.inputs[index]));
        Error::Input(format!("at {step}, the input `{name}` {fault}, and B needs it"))
    }

    #[cold]
    pub(super) fn drift_overflow(&self, row: &Row) -> Error {
        Error::Input(format!("at {}, B u + c overflows", step_of(row)))
    }

    /// Refuses a row that was not made for this model.
    #[inline]
    pub(super) fn check_row(&self, row: &Row) -> Result<(), Error> {
        if row.k == 0 {
            return Err(Error::Input("a row has k = 0, but steps count from 1".to_owned()));
        }
        for (what, found, expected) in [
            ("observations", row.observations.len(), self.needs.observations.len()),
            ("inputs", row.inputs.len(), self.needs.inputs.len()),
            ("variables", row.variables.len(), self.needs.variables.len()),
        ] {
            if found != expected {
                let (step, source) = (step_of(row), &self.source);
                let problem = format!("{step} has {found} {what}, but {source} needs {expected}");
                return Err(Error::Input(problem));
            }
        }
        Ok(())
    }
}
