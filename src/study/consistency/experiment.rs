//! The runs of a Monte Carlo test, in groups that share what they can.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::ConsistencyOptions;
use super::metric::{Resolution, StateMetric, innovation_whitener};
use super::totals::{RunSums, Totals};
use super::whitener::Whitener;
use crate::error::Result;
use crate::estimate::{DynForm, Estimator, Likelihood, SharedGainRuns};
use crate::model::Model;
use crate::scalar::{Precision, Real};
use crate::study::trial::Trial;

/// Runs are summed in groups of this many, and groups in order, whatever the threads do.
const GROUP: usize = 64;

/// The metrics of all steps are kept only if they hold fewer numbers than this.
const MOST_SHARED_ENTRIES: usize = 1 << 24;

type Run<'a> = (Trial<'a>, RunSums);

pub struct Experiment<'a> {
    model: &'a Model,
    options: &'a ConsistencyOptions,
    steps: usize,
    /// The states that count at each step. A singular P has fewer.
    counted: Vec<Vec<usize>>,
    /// A linear model's covariances do not depend on the data, so one run's metrics serve all. May be empty.
    shared: Vec<(Whitener, StateMetric)>,
    /// Each run takes this many steps alone. After them, a group shares one covariance.
    alone: usize,
}

impl<'a> Experiment<'a> {
    pub fn new(model: &'a Model, options: &'a ConsistencyOptions, steps: usize) -> Result<Self> {
        let mut experiment =
            Self { model, options, steps, counted: Vec::new(), shared: Vec::new(), alone: 0 };
        let (n, m) = (model.dimension(), model.observation_count());
        let shares = model.is_filtered_exactly()
            && !model.start_reads_observations()
            && steps * (n * n + m * m + 32) < MOST_SHARED_ENTRIES;
        let mut estimator = Estimator::new(model, options.form, options.precision)?;
        // The reference decides the rank of P, so that a form cannot hide a variance that it lost.
        let mut reference = Estimator::new(model, DynForm::SQRT, Precision::DoubleDouble)?;
        let (mut trial, mut resolution) = (experiment.trial()?, Resolution::new(model));
        trial.restart(0);
        let mut could_share = false;
        while let Some((row, _)) = trial.next()? {
            reference.predict(row)?;
            resolution.notice(&mut reference);
            reference.update()?;
            let counted = resolution.counted(&mut reference);
            if shares {
                estimator.predict(row)?;
                let innovation = innovation_whitener(&mut estimator, row);
                estimator.update()?;
                experiment.shared.push((innovation, StateMetric::new(&mut estimator, &counted)));
            }
            // A step is shared if sharing the gain is possible both before and after it.
            let can_share = shares && estimator.share_gain(&[]).is_some();
            if !(std::mem::replace(&mut could_share, can_share) && can_share) {
                experiment.alone = row.k;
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

    pub fn run_all(&self) -> Result<Totals> {
        let (runs, wave) = (self.options.runs, 4 * GROUP * rayon::current_num_threads());
        let mut totals = Totals::new(self.model, self.steps);
        for start in (0..runs).step_by(wave) {
            let end = runs.min(start + wave);
            let groups = (start..end).into_par_iter().step_by(GROUP);
            let groups: Vec<_> =
                groups.map(|first| self.run(first..end.min(first + GROUP))).collect();
            for group in groups {
                totals.merge(&group?);
            }
            self.options.progress.reach(end);
        }
        Ok(totals)
    }

    fn run(&self, numbers: Range<usize>) -> Result<Totals> {
        let mut estimator = Estimator::new(self.model, self.options.form, self.options.precision)?;
        let mut totals = Totals::new(self.model, self.steps);
        let (mut runs, mut means) = (Vec::new(), Vec::new());
        for number in numbers {
            let mut run = (self.trial()?, RunSums::new(self.model));
            run.0.restart(number as u64);
            estimator.restart();
            self.run_alone(&mut run, &mut estimator, &mut totals)?;
            means.push(estimator.wide_mean().to_vec());
            runs.push(run);
        }
        if let Some(shared) = estimator.share_gain(&means) {
            self.run_together(&mut runs, (&mut estimator, shared), &mut totals)?;
        }
        runs.iter_mut().for_each(|(_, sums)| totals.end_run(sums));
        Ok(totals)
    }

    fn run_alone(
        &self,
        (trial, sums): &mut Run,
        estimator: &mut Estimator,
        totals: &mut Totals,
    ) -> Result<()> {
        let manifold = self.model.manifold();
        let (mut errors, mut point) = (vec![0.0; manifold.dimension], vec![0.0; manifold.length()]);
        for place in 0..self.alone {
            let Some((row, truth)) = trial.next()? else { break };
            let shared = self.shared.get(place);
            estimator.predict(row)?;
            let whitener = match shared {
                Some((whitener, _)) => Cow::Borrowed(whitener),
                None => Cow::Owned(innovation_whitener(estimator, row)),
            };
            for (i, z) in whitener.apply(estimator.innovation(row).as_slice()) {
                totals.add_innovation(sums, i, z);
            }
            let likelihood = estimator.update()?;
            let metric = match shared {
                Some((_, metric)) => Cow::Borrowed(metric),
                None => Cow::Owned(StateMetric::new(estimator, &self.counted[place])),
            };
            point.iter_mut().zip(estimator.wide_mean()).for_each(|(to, x)| *to = x.to_f64());
            errors
                .iter_mut()
                .enumerate()
                .for_each(|(i, error)| *error = manifold.offset(i, &point, truth));
            totals.add_step((sums, place), likelihood, &metric, &errors);
        }
        Ok(())
    }

    /// `leader` goes on with the last run, and the means of all follow its gains.
    fn run_together(
        &self,
        runs: &mut [Run],
        (leader, mut shared): (&mut Estimator, SharedGainRuns),
        totals: &mut Totals,
    ) -> Result<()> {
        let (n, m, last) = (self.model.dimension(), self.model.observation_count(), runs.len() - 1);
        let (mut errors, mut innovation) = (vec![0.0; runs.len() * n], vec![0.0; m]);
        for (place, (whitener, metric)) in self.shared.iter().enumerate().skip(self.alone) {
            let mut likelihood = Likelihood::default();
            for (run, (trial, _)) in runs.iter_mut().enumerate() {
                let Some((row, truth)) = trial.next()? else { return Ok(()) };
                (0..m).for_each(|i| shared.observations[(run, i)] = row.observations[i]);
                errors[run * n..][..n].copy_from_slice(truth);
                if run == last {
                    likelihood = leader.step(row)?;
                }
            }
            leader.repeat_step(&mut shared)?;
            for (run, ((_, sums), errors)) in runs.iter_mut().zip(errors.chunks_mut(n)).enumerate()
            {
                (0..m).for_each(|i| innovation[i] = shared.innovations[(run, i)]);
                whitener.apply(&innovation).for_each(|(i, z)| totals.add_innovation(sums, i, z));
                (0..n).for_each(|i| errors[i] = shared.means[(run, i)] - errors[i]);
                likelihood.nis = shared.nis[run];
                totals.add_step((sums, place), likelihood, metric, errors);
            }
        }
        Ok(())
    }
}
