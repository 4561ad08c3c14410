//! Whether a filter's errors are as large as it says they are.

mod against_truth;
mod bounds;
mod calibration;
mod experiment;
mod history;
mod metric;
mod monte_carlo;
mod outcome;
mod residuals;
mod series;
mod suggestion;
mod totals;
mod whitener;

pub use monte_carlo::consistency;
pub use outcome::{Bounded, Check, Consistency, InnovationSummary, StepAverages};
pub use residuals::consistency_on_data;

use super::Progress;
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::model::{Model, Row};
use crate::scalar::Precision;

/// The filter that [`consistency`] tests, and the experiment that tests it.
///
/// [`consistency_on_data`] reads only the form, the precision and the false-alarm rate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConsistencyOptions {
    /// `sqrt` by default.
    pub form: DynForm,
    /// `f64` by default.
    pub precision: Precision,
    /// The most often that a correct filter may fail any of the tests; 0.01 by default.
    pub false_alarm_rate: f64,
    /// The model to simulate, if it is not the filter's own.
    pub truth: Option<Model>,
    /// The number of independent runs; 1000 by default.
    pub runs: usize,
    /// The length of a run; 100 by default.
    pub steps: usize,
    /// Run r uses stream r of this seed.
    pub seed: u64,
    /// Times, inputs and variables for every run, as the simulated model reads them. An
    /// observation that is NaN here is missing. A run ends early if these rows do.
    pub driving_rows: Option<Vec<Row>>,
    /// All cores by default. The result has the same bits for any number.
    pub threads: Option<usize>,
    /// Told the number of runs done.
    pub progress: Progress,
}

impl Default for ConsistencyOptions {
    fn default() -> Self {
        Self {
            form: DynForm::default(),
            precision: Precision::default(),
            false_alarm_rate: 0.01,
            truth: None,
            runs: 1000,
            steps: 100,
            seed: 0,
            driving_rows: None,
            threads: None,
            progress: Progress::default(),
        }
    }
}

impl ConsistencyOptions {
    /// The false-alarm rate of each of `tests` tests (Bonferroni).
    fn level_of_each(&self, tests: usize, smallest_rate: f64) -> Result<f64> {
        let rate = self.false_alarm_rate;
        if (smallest_rate..=0.5).contains(&rate) {
            return Ok(rate / tests as f64);
        }
        Err(Error::Input(format!(
            "the false-alarm rate must be from {smallest_rate:e} to 0.5, not {rate}"
        )))
    }
}
