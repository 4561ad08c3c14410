//! Errors in the values of a model, placed in its file and in the data.

use super::linear::label;
use super::{Definition, Row, Template, entry_name};
use crate::error::Error;
use crate::tape::Input;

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
        let Some(place) = template.formula_at((i, j)) else {
            let error = Error::NotFinite { matrix: template.name, row: i + 1, column: j + 1 };
            return self.place(template, None, error);
        };
        let (formula, inputs) = (&template.formulas[place], template.program.inputs_of(place));
        let has_no_interval = row.is_some_and(|row| row.k == 1)
            && inputs.contains(&Input::Interval)
            && !matches!(template.name, "H" | "d" | "R" | "x0" | "P0");
        let problem = match row.and_then(|row| self.missing_column(&inputs, row)) {
            Some(need) => need,
            None if has_no_interval => format!(
                "is {value}, as dt is 0 in the first row; first_step = \"update\" skips that \
                 prediction"
            ),
            None => format!("is {value}, but must be finite"),
        };
        self.error_at(formula.line, row, format!("{} {problem}", formula.quoted(template.name)))
    }

    /// Says which of the `inputs` of a formula `row` lacks, if any.
    pub(super) fn missing_column(&self, inputs: &[Input], row: &Row) -> Option<String> {
        let column = inputs.iter().find_map(|input| match *input {
            Input::Column(i) if row.variables[i].is_nan() => Some(&self.needs.variables[i]),
            Input::Observation(i) if row.observations[i].is_nan() => {
                Some(&self.needs.observations[i])
            }
            _ => None,
        })?;
        Some(format!("needs the column `{}`, which has no value", label(column)))
    }

    /// A diffuse or stationary state has a covariance in P0.
    #[cold]
    pub(super) fn correlated_state(&self, (i, j): (usize, usize), is_diffuse: bool) -> Error {
        let entry = entry_name("P0", i, j);
        let problem = match is_diffuse {
            true => "a diffuse state is correlated with no other",
            false => "the covariances of a stationary state come from the model",
        };
        self.place(&self.p0, None, Error::Input(format!("{entry} must be 0, as {problem}")))
    }

    #[cold]
    pub(super) fn diffuse_and_nonlinear(&self, state: usize) -> Error {
        let problem = format!(
            "`{}` is diffuse, but f, h, angles, rotations, [after_update], ukf and enkf need an estimate to work from: give \
             it a finite variance in P0",
            self.errors[state]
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
