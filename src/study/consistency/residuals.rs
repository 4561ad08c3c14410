//! The tests on one series of data.

use std::collections::HashMap;

use super::against_truth::TruthErrors;
use super::bounds::{ChiSquaredBounds, variance_ratio};
use super::history::{Block, History, total};
use super::metric::innovation_whitener;
use super::series::Series;
use super::{
    Bounded, Check, Consistency, ConsistencyOptions, InnovationSummary, StepAverages, calibration,
    suggestion,
};
use crate::distribution::chi_squared_limit;
use crate::error::Result;
use crate::estimate::Estimator;
use crate::model::{Model, Row, Rows};

/// NIS overall and at its worst, whiteness, normality and heteroskedasticity.
const TESTS: usize = 5;

/// Simulating the limits takes time in proportion to one over the rate.
const SMALLEST_RATE: f64 = 1e-4;

/// Fewer innovations than this have no useful moments or autocorrelations.
const SHORTEST_SERIES: usize = 8;

/// Tests the innovations of one pass over `rows`: their size, whiteness, normality and constancy.
/// It also measures the errors of whatever the model has a `[truth]` for. Memory does not grow with the number of rows.
pub fn consistency_on_data(
    model: &Model,
    mut rows: impl Rows,
    options: &ConsistencyOptions,
) -> Result<Consistency> {
    let has_nees = model.truth().is_some_and(|truth| truth.states.is_some());
    let level = options.level_of_each(TESTS + usize::from(has_nees), SMALLEST_RATE)?;
    let mut errors = model.truth().map(|truth| TruthErrors::new(model, truth)).transpose()?;
    let mut estimator = Estimator::new(model, options.form, options.precision)?;
    let m = model.observation_count();
    let (mut series, mut history) = (vec![Series::EMPTY; m], History::new());
    // The row with the largest NIS, for each number of degrees of freedom.
    let mut largest: Vec<Option<Block>> = vec![None; m + 1];
    let (mut row, mut steps) = (Row::default(), 0);
    while rows.read(&mut row)? {
        steps += 1;
        estimator.predict(&row)?;
        let whitener = innovation_whitener(&mut estimator, &row);
        whitener.apply(estimator.innovation(&row).as_slice()).for_each(|(i, z)| series[i].push(z));
        let likelihood = estimator.update()?;
        errors.iter_mut().for_each(|errors| errors.add(&row, &mut estimator));
        let (nis, freedom) = (likelihood.nis, likelihood.degrees_of_freedom);
        if freedom > 0 {
            let block = Block::of_row(row.k, nis, freedom as f64);
            history.push(block);
            if largest[freedom].is_none_or(|so_far| nis > so_far.nis) {
                largest[freedom] = Some(block);
            }
        }
    }

    let mut result = Consistency::untested(options, steps);
    if let Some(errors) = errors {
        (result.rmse, result.nees) = (errors.root_mean_squares()?, errors.nees(level));
        result.rms_sd = errors.deviations();
    }
    if let Some(all) = total(&history.blocks) {
        let mean = ChiSquaredBounds::new(level).mean(all.nis, all.freedom, all.rows as f64);
        result.nis = mean.map(|mean| mean.check(suggestion::size));
        let level_of_row = level / all.rows as f64;
        result.nis_worst_step = worst_row(largest.into_iter().flatten(), level_of_row);
        result.by_step = step_averages(&history.blocks, level_of_row);
    }
    result.heteroskedasticity = history
        .thirds()
        .filter(|(first, last)| first.nis + last.nis > 0.0)
        .and_then(|(first, last)| {
            variance_ratio((last.nis, last.freedom), (first.nis, first.freedom), level)
        })
        .map(|ratio| ratio.check(suggestion::trend));
    result.innovations =
        model.observations().into_iter().zip(&series).filter_map(summary).collect();
    (result.whiteness, result.normality) = shape_tests(&result.innovations, level).unzip();
    result.concluded()
}

/// The mean NIS of a block, which passes from 0 up to its χ² limit.
fn below(limit: f64, block: &Block) -> Bounded {
    let rows = block.rows as f64;
    Bounded { value: block.nis / rows, lower: 0.0, upper: limit / rows }
}

fn worst_row(candidates: impl Iterator<Item = Block>, level: f64) -> Option<Check> {
    let bounded = |row: Block| (row.first_step, below(chi_squared_limit(row.freedom, level), &row));
    let share = |(_, nis): &(usize, Bounded)| nis.value / nis.upper;
    let (step, worst) = candidates.map(bounded).max_by(|a, b| share(a).total_cmp(&share(b)))?;
    Some(Check { step: Some(step), ..worst.check(|_| suggestion::outlier(step)) })
}

fn step_averages(blocks: &[Block], level: f64) -> Vec<StepAverages> {
    let mut limits = HashMap::new();
    let mut bounded = |block: &Block| {
        let limit = limits.entry(block.freedom.to_bits());
        below(*limit.or_insert_with(|| chi_squared_limit(block.freedom, level)), block)
    };
    let is_averaged = blocks.iter().any(|block| block.rows > 1);
    let averages = |block: &Block| StepAverages {
        step: block.first_step,
        nees: None,
        nis: Some(bounded(block)),
        largest_nis: is_averaged.then(|| bounded(&block.peak())),
        mse: None,
    };
    blocks.iter().map(averages).collect()
}

fn summary((name, series): (String, &Series)) -> Option<InnovationSummary> {
    let [mean, variance, skewness, kurtosis] = series.moments();
    (series.count >= SHORTEST_SERIES && variance > 0.0).then(|| InnovationSummary {
        name,
        count: series.count,
        mean,
        variance,
        skewness,
        kurtosis,
        normality: series.jarque_bera(),
        ljung_box: series.ljung_box(),
        autocorrelations: series.autocorrelations().collect(),
    })
}

/// Whiteness and normality, each summed over the observations.
fn shape_tests(summaries: &[InnovationSummary], level: f64) -> Option<(Check, Check)> {
    type Statistic = fn(&InnovationSummary) -> f64;
    let worst = |of: Statistic| summaries.iter().max_by(|a, b| of(a).total_cmp(&of(b)));
    let sum =
        |of: Statistic, upper| Bounded { value: summaries.iter().map(of).sum(), lower: 0.0, upper };
    let (coloured, skewed) = (worst(|one| one.ljung_box)?, worst(|one| one.normality)?);
    let [white_limit, normal_limit] =
        calibration::limits(summaries.iter().map(|one| one.count), level);
    let lags = coloured.autocorrelations.iter().zip(1..);
    let (r, lag) = lags.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
    Some((
        sum(|one| one.ljung_box, white_limit)
            .check(|_| suggestion::correlation(&coloured.name, lag, *r > 0.0)),
        sum(|one| one.normality, normal_limit)
            .check(|_| suggestion::shape(&skewed.name, skewed.skewness, skewed.kurtosis)),
    ))
}
