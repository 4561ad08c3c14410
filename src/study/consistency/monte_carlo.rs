//! Many simulated runs of a filter, with its errors measured against the truth.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::gauge::{Resolution, StateGauge, innovation_gauge};
use super::tally::{TESTS, Tally};
use super::whitener::Whitener;
use super::{Consistency, ConsistencyOptions, suggestion};
use crate::error::{Error, Result};
use crate::estimate::{DynForm, Estimator};
use crate::model::Model;
use crate::scalar::Precision;
use crate::study::trial::Trial;

/// Runs are summed in groups of this many, and groups in order, whatever the threads do.
const GROUP: usize = 64;

const SMALLEST_RATE: f64 = 1e-12;
const MOST_STEPS: usize = 1_000_000;
const MOST_THREADS: usize = 1024;

/// The gauges of all steps are kept only if they hold fewer numbers than this.
const MOST_SHARED_ENTRIES: usize = 1 << 24;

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
    let tally = match options.threads {
        None => experiment.run_all(),
        Some(threads) => rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|error| Error::Input(format!("cannot start {threads} threads: {error}")))?
            .install(|| experiment.run_all()),
    }?;
    let mut result = Consistency::untested(options, steps);
    result.runs = Some(options.runs);
    tally.judge(&mut result, model, options.runs as f64, level);
    if let Some(cause) = suggestion::approximation(model).filter(|_| options.truth.is_none()) {
        result.blame(&cause);
    }
    result.concluded()
}

struct Experiment<'a> {
    model: &'a Model,
    options: &'a ConsistencyOptions,
    steps: usize,
    /// The states that count at each step. A singular P has fewer.
    counted: Vec<Vec<usize>>,
    /// A linear model's covariances do not depend on the data, so one run's gauges serve all. May be empty.
    shared: Vec<(Whitener, StateGauge)>,
}

impl<'a> Experiment<'a> {
    fn new(model: &'a Model, options: &'a ConsistencyOptions, steps: usize) -> Result<Self> {
        let mut experiment =
            Self { model, options, steps, counted: Vec::new(), shared: Vec::new() };
        let (n, m) = (model.state_count(), model.observation_count());
        let shares =
            model.is_filtered_exactly() && steps * (n * n + m * m + 32) < MOST_SHARED_ENTRIES;
        let mut estimator = Estimator::new(model, options.form, options.precision)?;
        // The reference decides the rank of P, so that a form cannot hide a variance that it lost.
        let mut reference = Estimator::new(model, DynForm::SQRT, Precision::DoubleDouble)?;
        let (mut trial, mut resolution) = (experiment.trial()?, Resolution::new(n));
        trial.restart(0);
        while let Some((row, _)) = trial.next()? {
            reference.predict(row)?;
            resolution.notice(&mut reference);
            reference.update()?;
            let counted = resolution.counted(&mut reference);
            if shares {
                estimator.predict(row)?;
                let innovation = innovation_gauge(&mut estimator, row);
                estimator.update()?;
                experiment.shared.push((innovation, StateGauge::new(&mut estimator, &counted)));
            }
            experiment.counted.push(counted);
        }
        Ok(experiment)
    }

    fn trial(&self) -> Result<Trial<'a>> {
        let ConsistencyOptions { truth, driving_rows, seed, .. } = self.options;
        let truth = truth.as_ref().unwrap_or(self.model);
        Trial::new(self.model, truth, driving_rows.as_deref(), self.steps, *seed)
    }

    fn run_all(&self) -> Result<Tally> {
        let (runs, wave) = (self.options.runs, 4 * GROUP * rayon::current_num_threads());
        let mut tally = Tally::new(self.model, self.steps);
        for start in (0..runs).step_by(wave) {
            let end = runs.min(start + wave);
            let groups = (start..end).into_par_iter().step_by(GROUP);
            let groups: Vec<_> =
                groups.map(|first| self.run(first..end.min(first + GROUP))).collect();
            for group in groups {
                tally.merge(&group?);
            }
            self.options.progress.reach(end);
        }
        Ok(tally)
    }

    fn run(&self, runs: Range<usize>) -> Result<Tally> {
        let mut estimator = Estimator::new(self.model, self.options.form, self.options.precision)?;
        let (mut trial, mut tally) = (self.trial()?, Tally::new(self.model, self.steps));
        let mut errors = vec![0.0; self.model.state_count()];
        for run in runs {
            trial.restart(run as u64);
            estimator.restart();
            while let Some((row, truth)) = trial.next()? {
                let (place, shared) = (row.k - 1, self.shared.get(row.k - 1));
                estimator.predict(row)?;
                let whitener = match shared {
                    Some((whitener, _)) => Cow::Borrowed(whitener),
                    None => Cow::Owned(innovation_gauge(&mut estimator, row)),
                };
                for (i, z) in whitener.apply(estimator.innovation(row).as_slice()) {
                    tally.add_innovation(i, z);
                }
                let likelihood = estimator.update()?;
                let gauge = match shared {
                    Some((_, gauge)) => Cow::Borrowed(gauge),
                    None => Cow::Owned(StateGauge::new(&mut estimator, &self.counted[place])),
                };
                for ((error, x), truth) in errors.iter_mut().zip(estimator.mean()).zip(truth) {
                    *error = x - truth;
                }
                self.model.state_angles().wrap(&mut errors);
                tally.add_step(place, likelihood, &gauge, &errors);
            }
            tally.end_run();
        }
        Ok(tally)
    }
}
