//! Many simulated runs of a filter, with its errors measured against the truth.

use super::experiment::Experiment;
use super::totals::TESTS;
use super::{Consistency, ConsistencyOptions, suggestion};
use crate::error::{Error, Result};
use crate::model::Model;

const SMALLEST_RATE: f64 = 1e-12;
const MOST_STEPS: usize = 1_000_000;
const MOST_THREADS: usize = 1024;

/// Simulates many runs and tests the filter's errors against the covariances that it reports.
///
/// Memory does not grow with the number of runs. A breakdown in any run is an error.
///
/// ```
/// use kalmanac::Model;
/// use kalmanac::study::{ConsistencyOptions, consistency};
///
/// let model = Model::from_toml("F = 0.9\nQ = 1\nH = 1\nR = 1\nP0 = 1")?;
/// let mut options = ConsistencyOptions::default();
/// options.truth = Some(Model::from_toml("F = 0.9\nQ = 2\nH = 1\nR = 1\nP0 = 1")?);
/// let nis = consistency(&model, &options)?.nis.unwrap();
/// assert!(nis.value > nis.upper);
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub fn consistency(model: &Model, options: &ConsistencyOptions) -> Result<Consistency> {
    let level = options.level_of_each(TESTS, SMALLEST_RATE)?;
    let available = options.driving_rows.as_ref().map_or(usize::MAX, Vec::len);
    let steps = options.steps.min(available);
    for (what, count, most) in [
        ("runs", options.runs, u32::MAX as usize),
        ("steps", steps, MOST_STEPS),
        ("threads", options.threads.unwrap_or(1), MOST_THREADS),
    ] {
        if !(1..=most).contains(&count) {
            return Err(Error::Input(format!(
                "the number of {what} must be from 1 to {most}, not {count}"
            )));
        }
    }
    let experiment = Experiment::new(model, options, steps)?;
    let totals = match options.threads {
        None => experiment.run_all(),
        Some(threads) => rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|error| Error::Input(format!("cannot start {threads} threads: {error}")))?
            .install(|| experiment.run_all()),
    }?;
    let mut result = Consistency::untested(options, steps);
    result.runs = Some(options.runs);
    totals.judge(&mut result, model, options.runs as f64, level);
    if let Some(cause) = suggestion::approximation(model).filter(|_| options.truth.is_none()) {
        result.blame(&cause);
    }
    result.concluded()
}
