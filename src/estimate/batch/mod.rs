//! Many filters at once, one in each SIMD lane.

mod sensors;
mod worker;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::filter::{Filter, Likelihood, Singular, check_shape};
use crate::form::{Batched, Changed};
use crate::linalg::Extent;
use crate::scalar::simd::Target;
use crate::scalar::{Lane, LaneTask, Number, Real};
use worker::Job;

/// A thread is given at least this many steps of single filters.
const LEAST_WORK: usize = 4096;

/// The largest fixed size. A lane's matrices are built on the stack, and take 64 bytes an entry.
const MOST_FIXED: usize = 16;

/// Independent filters of one model, each with its own estimate, covariance and missing values.
///
/// They run side by side in SIMD lanes, and on the threads of the current rayon pool. Each gives
/// the values that a [`Filter`] would: to the last bit with fewer than 96 states and 96 observations,
/// and to round-off from there, where a `Filter` sums its products in another order. One that breaks
/// down harms no other. Fixed sizes go up to 16; use `Dyn` beyond.
///
/// ```
/// use kalmanac::estimate::Batch;
/// use kalmanac::nalgebra::{self, matrix, vector};
/// use kalmanac::{Filter, Linear, form::Ud};
///
/// let model = Linear {
///     f: matrix![1.0], q: matrix![0.0],
///     h: matrix![1.0], r: matrix![1.0],
///     x0: vector![0.0], p0: matrix![1.0],
/// };
/// let mut batch = Batch::new(&Filter::<Ud<f64, _, _>>::new(&model)?, 2)?;
/// // Three steps of the first filter, then three of the second.
/// batch.run(&[4.0, 4.0, 4.0, f64::NAN, 6.0, f64::NAN])?;
/// assert_eq!(batch.filter(0)?.mean(), [3.0]);
/// assert_eq!(batch.filter(1)?.covariance(), matrix![0.5]);
/// # Ok::<(), kalmanac::Error>(())
/// ```
#[derive(Clone)]
pub struct Batch<F: Batched> {
    /// Holds the model.
    pattern: Filter<F>,
    /// For each group of `lanes` filters: the first number of each one's estimate, then the second…
    estimates: Vec<F::Real>,
    /// The numbers in one estimate.
    length: usize,
    lanes: usize,
    breakdowns: Vec<Option<Error>>,
    /// The number of steps so far.
    steps: usize,
}

/// Where [`Batch::run_recording`] writes each step. All are laid out as the observations are:
/// all the steps of one filter, then those of the next. A filter that has broken down gives NaN.
#[derive(Debug)]
#[non_exhaustive]
pub struct BatchRecord<'a, T> {
    /// x(k|k): n numbers for each step.
    pub means: Option<&'a mut [T]>,
    /// P(k|k), expanded in the working precision: n × n numbers for each step, by rows.
    pub covariances: Option<&'a mut [T]>,
    /// One for each step.
    pub likelihoods: Option<&'a mut [Likelihood]>,
}

impl<T> Default for BatchRecord<'_, T> {
    fn default() -> Self {
        Self { means: None, covariances: None, likelihoods: None }
    }
}

struct CountLanes;

impl<T: Number> LaneTask<T> for CountLanes {
    type Output = usize;

    fn run<V: Lane<T>, X: Target>(self, _: X) -> usize {
        V::COUNT
    }
}

fn refusal(problem: impl std::fmt::Display) -> Error {
    Error::Input(format!("a batch {problem}"))
}

impl<F: Batched> Batch<F> {
    /// `count` copies of `filter`, in which R must be regular and no state may be diffuse.
    pub fn new(filter: &Filter<F>, count: usize) -> Result<Self> {
        const {
            let sizes = [F::States::FIXED, F::Observations::FIXED];
            let fit = matches!(sizes, [None | Some(..=MOST_FIXED), None | Some(..=MOST_FIXED)]);
            assert!(fit, "a batch takes fixed sizes up to 16; use Dyn");
        }
        let (estimate, lanes) = (estimate_of(filter)?, F::Real::dispatch_lanes(CountLanes));
        let (pattern, length) = (prepared(filter)?, estimate.len());
        let (mut estimates, groups) = (Vec::new(), count.div_ceil(lanes));
        estimates
            .try_reserve_exact(groups.saturating_mul(lanes * length))
            .map_err(|_| refusal(format_args!("of {count} filters does not fit in memory")))?;
        for _ in 0..groups {
            estimates.extend(estimate.iter().flat_map(|&x| std::iter::repeat_n(x, lanes)));
        }
        let (breakdowns, steps) = (vec![None; count], filter.0.updates);
        Ok(Self { pattern, estimates, length, lanes, breakdowns, steps })
    }

    /// The number of filters.
    pub fn count(&self) -> usize {
        self.breakdowns.len()
    }

    /// Gives every filter the matrices, drift and offset of `filter`.
    pub fn set_model(&mut self, filter: &Filter<F>) -> Result<()> {
        self.check_sizes(filter)?;
        self.pattern = prepared(filter)?;
        Ok(())
    }

    /// Gives one filter the estimate and covariance of `filter`. This also ends a breakdown.
    pub fn set_estimate(&mut self, index: usize, filter: &Filter<F>) -> Result<()> {
        self.check_sizes(filter)?;
        for (place, value) in self.places(index)?.zip(estimate_of(filter)?) {
            self.estimates[place] = value;
        }
        self.breakdowns[index] = None;
        Ok(())
    }

    /// A copy of one filter, or the breakdown that stopped it.
    pub fn filter(&self, index: usize) -> Result<Filter<F>> {
        let mut values = self.places(index)?.map(|place| self.estimates[place]);
        if let Some(breakdown) = &self.breakdowns[index] {
            return Err(breakdown.clone());
        }
        let mut filter = self.pattern.clone();
        filter.0.form.parts().each_of_estimate(|x| *x = values.next().unwrap_or(*x));
        filter.0.updates = self.steps;
        Ok(filter)
    }

    /// The filters that have broken down, each with its step and cause.
    pub fn breakdowns(&self) -> impl Iterator<Item = (usize, &Error)> {
        self.breakdowns.iter().enumerate().filter_map(|(i, error)| Some((i, error.as_ref()?)))
    }

    /// Takes steps, each a prediction and an update.
    ///
    /// `observations` holds all the steps of the first filter, m numbers each, then as many of
    /// the second, and so on. NaN is a missing value. A breakdown is not an error of this call:
    /// see [`breakdowns`](Self::breakdowns).
    pub fn run(&mut self, observations: &[F::Real]) -> Result<()> {
        self.run_recording(observations, BatchRecord::default())
    }

    /// [`run`](Self::run), keeping what `record` has room for.
    pub fn run_recording(
        &mut self,
        observations: &[F::Real],
        record: BatchRecord<'_, F::Real>,
    ) -> Result<()> {
        let ((n, m), count) = (self.pattern.0.settings.sizes(), self.count());
        let steps = observations.len().checked_div(count * m).unwrap_or(0);
        let lengths = [
            ("observations", Some(observations.len()), m),
            ("means", record.means.as_ref().map(|means| means.len()), n),
            ("covariances", record.covariances.as_ref().map(|all| all.len()), n * n),
            ("likelihoods", record.likelihoods.as_ref().map(|all| all.len()), 1),
        ];
        for (what, found, each) in lengths {
            if let Some(found) = found.filter(|&found| found != count * steps * each) {
                return Err(refusal(format_args!(
                    "of {count} filters needs {} {what} for each step, but was given {found}",
                    count * each
                )));
            }
        }
        if steps == 0 {
            return Ok(());
        }
        let threads = rayon::current_num_threads();
        let wanted = if threads == 1 { count } else { count.div_ceil(8 * threads) };
        let share = wanted.max(LEAST_WORK.div_ceil(steps)).next_multiple_of(self.lanes);
        check_observations(observations, share * steps * m, (steps, m))?;

        let mut means = record.means.map(|all| all.chunks_mut(share * steps * n));
        let mut covariances = record.covariances.map(|all| all.chunks_mut(share * steps * n * n));
        let mut likelihoods = record.likelihoods.map(|all| all.chunks_mut(share * steps));
        let shares =
            self.estimates.chunks_mut(share * self.length).zip(self.breakdowns.chunks_mut(share));
        let jobs: Vec<_> = shares
            .zip(observations.chunks(share * steps * m))
            .map(|((estimates, breakdowns), observations)| Job {
                pattern: &self.pattern,
                steps: self.steps..self.steps + steps,
                estimates,
                breakdowns,
                observations,
                means: means.as_mut().and_then(Iterator::next),
                covariances: covariances.as_mut().and_then(Iterator::next),
                likelihoods: likelihoods.as_mut().and_then(Iterator::next),
            })
            .collect();
        jobs.into_par_iter().with_max_len(1).try_for_each(F::Real::dispatch_lanes)?;
        self.steps += steps;
        Ok(())
    }

    fn check_sizes(&self, filter: &Filter<F>) -> Result<()> {
        let [(n, m), (other_n, other_m)] = [&self.pattern, filter].map(|f| f.0.settings.sizes());
        check_shape("H", (other_m, other_n), (m, n))
    }

    /// Where the numbers of one filter's estimate are.
    fn places(&self, index: usize) -> Result<impl Iterator<Item = usize> + use<F>> {
        if index >= self.count() {
            return Err(refusal(format_args!("of {} filters has no index {index}", self.count())));
        }
        let lanes = self.lanes;
        let first = index / lanes * lanes * self.length + index % lanes;
        Ok((0..self.length).map(move |i| first + i * lanes))
    }
}

fn estimate_of<F: Batched>(filter: &Filter<F>) -> Result<Vec<F::Real>> {
    let mut filter = filter.clone();
    if !filter.0.end_diffuse_start()? {
        return Err(refusal("takes no diffuse state; run the filter alone until none is left"));
    }
    let mut estimate = Vec::new();
    filter.0.form.parts().each_of_estimate(|x| estimate.push(*x));
    Ok(estimate)
}

/// A copy of `filter` that has prepared for its model, with no observation missing.
fn prepared<F: Batched>(filter: &Filter<F>) -> Result<Filter<F>> {
    if filter.0.settings.has_exact {
        return Err(refusal("needs a regular R, as it cannot leave out redundant observations"));
    }
    let mut pattern = filter.clone();
    pattern.0.singular = Singular::regular();
    pattern.0.settings.changed = Changed::ALL;
    pattern.0.prepare_for(|_| false)?;
    Ok(pattern)
}

fn check_observations<T: Real>(all: &[T], share: usize, (steps, m): (usize, usize)) -> Result<()> {
    let is_infinite = |y: &T| y.to_f64().is_infinite();
    let any =
        all.par_chunks(share).any(|part| part.iter().fold(false, |any, y| any | is_infinite(y)));
    match any.then(|| all.iter().position(is_infinite)).flatten() {
        None => Ok(()),
        Some(at) => Err(refusal(format_args!(
            "was given an infinite value: observation {} at step {} of the filter with index {}",
            at % m + 1,
            at / m % steps + 1,
            at / (m * steps)
        ))),
    }
}
