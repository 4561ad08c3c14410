//! Sums over Monte Carlo runs, and the tests that they decide.

use super::bounds::{ChiSquaredBounds, OverRuns};
use super::metric::StateMetric;
use super::series::Recent;
use super::{Bounded, Check, Consistency, StepAverages, suggestion};
use crate::distribution::chi_squared_limit;
use crate::estimate::Likelihood;
use crate::model::Model;

/// NEES and NIS, overall and at their worst steps; MSE; bias; whiteness.
pub const TESTS: usize = 7;

const LAGS: usize = 8;

/// A sum of terms, and the sum of what the filter expects of them.
#[derive(Clone, Copy, Default)]
struct FoundAndExpected {
    found: f64,
    expected: f64,
}

impl FoundAndExpected {
    fn add(&mut self, other: Self) {
        self.found += other.found;
        self.expected += other.expected;
    }
}

#[derive(Clone, Copy, Default)]
struct StepSums {
    nees: FoundAndExpected,
    nis: FoundAndExpected,
    squared_error: FoundAndExpected,
}

/// Σp and Σp² at each lag, where p is the product of two standardised innovations.
#[derive(Clone, Copy, Default)]
struct Products {
    sums: [f64; LAGS],
    squares: [f64; LAGS],
}

/// The sums of a run in progress.
pub struct RunSums {
    nees: FoundAndExpected,
    squared_error: FoundAndExpected,
    /// Each state's errors in its own deviations, and their number.
    bias: Vec<FoundAndExpected>,
    recent: Vec<Recent<LAGS>>,
}

impl RunSums {
    pub fn new(model: &Model) -> Self {
        Self {
            nees: FoundAndExpected::default(),
            squared_error: FoundAndExpected::default(),
            bias: vec![FoundAndExpected::default(); model.dimension()],
            recent: vec![Recent::EMPTY; model.observation_count()],
        }
    }
}

pub struct Totals {
    steps: Vec<StepSums>,
    products: Vec<Products>,
    /// Each run's NEES and squared error, over what the filter expects of them.
    nees: OverRuns,
    mse: OverRuns,
    bias: Vec<OverRuns>,
}

impl Totals {
    pub fn new(model: &Model, steps: usize) -> Self {
        let (n, m) = (model.dimension(), model.observation_count());
        Self {
            steps: vec![StepSums::default(); steps],
            products: vec![Products::default(); m],
            nees: OverRuns::default(),
            mse: OverRuns::default(),
            bias: vec![OverRuns::default(); n],
        }
    }

    #[inline]
    pub fn add_innovation(&mut self, run: &mut RunSums, observation: usize, standardised: f64) {
        let products = run.recent[observation].push(standardised);
        let Products { sums, squares } = &mut self.products[observation];
        for lag in 0..LAGS {
            sums[lag] += products[lag];
            squares[lag] += products[lag] * products[lag];
        }
    }

    /// `errors` is x̂ − x, with NaN for a diffuse state.
    #[inline]
    pub fn add_step(
        &mut self,
        (run, place): (&mut RunSums, usize),
        likelihood: Likelihood,
        metric: &StateMetric,
        errors: &[f64],
    ) {
        let step = &mut self.steps[place];
        step.nis.add(FoundAndExpected {
            found: likelihood.nis,
            expected: likelihood.degrees_of_freedom as f64,
        });
        if metric.deviations.is_empty() {
            return;
        }
        let found = metric
            .whitener
            .as_ref()
            .map_or(f64::INFINITY, |whitener| whitener.apply(errors).map(|(_, z)| z * z).sum());
        let nees = FoundAndExpected { found, expected: metric.deviations.len() as f64 };
        let found = errors.iter().filter(|error| !error.is_nan()).map(|error| error * error).sum();
        let squared_error = FoundAndExpected { found, expected: metric.trace };
        step.nees.add(nees);
        run.nees.add(nees);
        step.squared_error.add(squared_error);
        run.squared_error.add(squared_error);
        for &(i, deviation) in metric.deviations.iter().filter(|(_, deviation)| *deviation > 0.0) {
            run.bias[i].add(FoundAndExpected { found: errors[i] / deviation, expected: 1.0 });
        }
    }

    pub fn end_run(&mut self, run: &mut RunSums) {
        let own = [(&mut self.nees, &mut run.nees), (&mut self.mse, &mut run.squared_error)];
        for (over_runs, sum) in own.into_iter().chain(self.bias.iter_mut().zip(&mut run.bias)) {
            let FoundAndExpected { found, expected } = std::mem::take(sum);
            if expected != 0.0 {
                over_runs.push(found / expected);
            }
        }
        run.recent.fill(Recent::EMPTY);
    }

    pub fn merge(&mut self, other: &Self) {
        for (step, other) in self.steps.iter_mut().zip(&other.steps) {
            step.nees.add(other.nees);
            step.nis.add(other.nis);
            step.squared_error.add(other.squared_error);
        }
        for (products, other) in self.products.iter_mut().zip(&other.products) {
            for lag in 0..LAGS {
                products.sums[lag] += other.sums[lag];
                products.squares[lag] += other.squares[lag];
            }
        }
        self.nees.merge(&other.nees);
        self.mse.merge(&other.mse);
        self.bias.iter_mut().zip(&other.bias).for_each(|(bias, other)| bias.merge(other));
    }

    /// Fills in the tests of `result`, each at the false-alarm rate `level`.
    pub fn judge(&self, result: &mut Consistency, model: &Model, runs: f64, level: f64) {
        let mut bounds = ChiSquaredBounds::new(level / self.steps.len() as f64);
        let mut mean = |sum: FoundAndExpected| bounds.mean(sum.found, sum.expected, runs);
        let averages = |(step, sums): (usize, &StepSums)| StepAverages {
            step,
            nees: mean(sums.nees),
            nis: mean(sums.nis),
            largest_nis: None,
            mse: Some(sums.squared_error)
                .filter(|sum| sum.expected > 0.0)
                .map(|sum| sum.found / sum.expected),
        };
        result.by_step = (1..).zip(&self.steps).map(averages).collect();
        result.nees_worst_step = worst_step(&result.by_step, |step| step.nees);
        result.nis_worst_step = worst_step(&result.by_step, |step| step.nis);

        result.nees = self.overall_nees(runs, level);
        result.nis = self.overall_nis(runs, level);
        result.mse = self.mse.quadratic(1.0, 1.0, level).map(|mse| mse.check(suggestion::size));
        result.bias = self.worst_bias(model, level);
        result.whiteness = self.whiteness(model, level);
    }

    fn overall_nees(&self, runs: f64, level: f64) -> Option<Check> {
        let freedoms =
            || self.steps.iter().map(|step| step.nees.expected / runs).filter(|&d| d > 0.0);
        let (total, roots) = (freedoms().sum::<f64>(), freedoms().map(f64::sqrt).sum::<f64>());
        // Steps that move as one have the variance (Σ √(2 dₖ))², and no others have more.
        let expected = total / freedoms().count() as f64;
        let mut nees = self.nees.quadratic(expected, (total / roots).powi(2), level)?;
        nees.value *= expected;
        let indefinite = self.steps.iter().position(|step| step.nees.found.is_infinite());
        Some(nees.check(|high| {
            indefinite
                .map_or_else(|| suggestion::size(high), |place| suggestion::indefinite(place + 1))
        }))
    }

    /// Innovations are independent in time, so this sum is exactly χ².
    fn overall_nis(&self, runs: f64, level: f64) -> Option<Check> {
        let (mut all, mut count) = (FoundAndExpected::default(), 0.0);
        for step in self.steps.iter().filter(|step| step.nis.expected > 0.0) {
            all.add(step.nis);
            count += runs;
        }
        Some(
            ChiSquaredBounds::new(level)
                .mean(all.found, all.expected, count)?
                .check(suggestion::size),
        )
    }

    fn worst_bias(&self, model: &Model, level: f64) -> Option<Check> {
        let level = level / self.bias.len() as f64;
        let means = self.bias.iter().zip(model.error_states());
        let share = |bias: &Bounded| bias.value.abs() / bias.upper;
        let (worst, state) = means
            .filter_map(|(bias, state)| Some((bias.centred(level)?, state)))
            .max_by(|a, b| share(&a.0).total_cmp(&share(&b.0)))?;
        Some(worst.check(|high| suggestion::bias(state, high)))
    }

    /// Σ (Σp)² / Σp² over observations and lags. Dividing by Σp² leaves the size of the
    /// innovations to the NIS.
    fn whiteness(&self, model: &Model, level: f64) -> Option<Check> {
        let cells = (0..self.products.len()).flat_map(|i| (0..LAGS).map(move |lag| (i, lag)));
        let scores: Vec<_> = cells
            .filter(|&(i, lag)| self.products[i].squares[lag] > 0.0)
            .map(|(i, lag)| {
                (i, lag, self.products[i].sums[lag] / self.products[i].squares[lag].sqrt())
            })
            .collect();
        let &(i, lag, score) = scores.iter().max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()))?;
        let value = scores.iter().map(|(_, _, score)| score * score).sum();
        let statistic =
            Bounded { value, lower: 0.0, upper: chi_squared_limit(scores.len() as f64, level) };
        Some(
            statistic
                .check(|_| suggestion::correlation(&model.observations()[i], lag + 1, score > 0.0)),
        )
    }
}

fn worst_step(steps: &[StepAverages], of: fn(&StepAverages) -> Option<Bounded>) -> Option<Check> {
    // Cube roots of χ² are close to normal (Wilson and Hilferty), so both sides weigh alike.
    let excess = |mean: &Bounded| {
        let [value, lower, upper] = [mean.value, mean.lower, mean.upper].map(f64::cbrt);
        (2.0 * value - lower - upper).abs() / (upper - lower)
    };
    let means = steps.iter().rev().filter_map(|step| Some((step.step, of(step)?)));
    let (step, worst) = means.max_by(|a, b| excess(&a.1).total_cmp(&excess(&b.1)))?;
    let suggest = |high| match worst.value.is_infinite() {
        true => suggestion::indefinite(step),
        false => suggestion::size_at(step, high),
    };
    Some(Check { step: Some(step), ..worst.check(suggest) })
}
