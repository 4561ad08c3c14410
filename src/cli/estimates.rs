//! The table of estimates that `filter`, `smooth` and `forecast` print.

use std::io;

use crate::estimate::Likelihood;
use crate::job::cautions;
use crate::model::Row;
use crate::report::names::make_distinct;
use crate::{DynForm, Estimator, Model};

use crate::cli::failure::{Outcome, tell};
use crate::cli::output::Output;
use crate::cli::printer::{Printer, Table};

/// The numbers of one line.
#[derive(Clone, Default)]
pub struct Estimate {
    pub mean: Vec<f64>,
    pub variances: Vec<f64>,
    /// Column by column; empty unless it is printed.
    pub covariance: Vec<f64>,
    pub likelihood: Option<Likelihood>,
    /// The values of [`Layout::extra`].
    pub extra: Vec<f64>,
}

impl Estimate {
    /// Copies what is printed from `estimator`, which runs `form` and has reached `step`.
    pub fn read(
        &mut self,
        estimator: &mut Estimator,
        covariance: bool,
        (form, step): (DynForm, usize),
    ) -> Outcome {
        estimator.mean().as_slice().clone_into(&mut self.mean);
        estimator.variances().as_slice().clone_into(&mut self.variances);
        if covariance {
            estimator.covariance().as_slice().clone_into(&mut self.covariance);
        }
        Ok(cautions::require_finite(estimator, (&self.mean, &self.variances), (form, step))?)
    }
}

/// The optional columns.
pub struct Layout {
    pub time: Option<String>,
    pub covariance: bool,
    pub likelihood: bool,
    /// The names of further columns, which come last.
    pub extra: Vec<String>,
    pub json: bool,
}

pub struct Estimates {
    printer: Printer,
    /// The size of P.
    dimension: usize,
}

impl Estimates {
    pub fn new(output: Output, model: &Model, layout: Layout) -> io::Result<Self> {
        let (states, n, has_time) =
            (model.error_states(), model.dimension(), layout.time.is_some());
        let mut columns = vec!["k".to_owned()];
        // A time column that is itself called k must not repeat the first column's name.
        columns.extend(layout.time.map(|name| if name == "k" { "time".into() } else { name }));
        columns.extend_from_slice(model.states());
        columns.extend(states.iter().map(|state| format!("{state}_sd")));
        if layout.covariance {
            columns.extend((1..=n).flat_map(|i| (1..=n).map(move |j| format!("P_{i}_{j}"))));
        }
        if layout.likelihood {
            columns.extend(["nis".into(), "loglik".into()]);
        }
        columns.extend(layout.extra);
        // The time gives way to every other column.
        for warning in make_distinct(&mut columns, |i| u8::from(has_time && i == 1)) {
            tell("warning", warning);
        }
        let shows_nan = model.state_count()..model.state_count() + n;
        let table = Table { columns, has_time, shows_nan, json: layout.json };
        Ok(Self { printer: Printer::start(output, table)?, dimension: n })
    }

    pub fn write(&mut self, row: &Row, estimate: &Estimate) -> io::Result<()> {
        let n = self.dimension;
        self.printer.line(row.k, &row.time_text, |numbers| {
            numbers.extend(&estimate.mean);
            numbers.extend(estimate.variances.iter().map(|variance| variance.sqrt()));
            for i in 0..estimate.covariance.len() / n {
                numbers.extend(estimate.covariance[i..].iter().step_by(n));
            }
            if let Some(likelihood) = estimate.likelihood {
                let nis = if likelihood.degrees_of_freedom > 0 { likelihood.nis } else { f64::NAN };
                numbers.extend([nis, likelihood.log_likelihood + 0.0]);
            }
            numbers.extend(&estimate.extra);
        })
    }

    pub fn finish(self) -> io::Result<Output> {
        self.printer.finish()
    }
}
