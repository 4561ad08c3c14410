//! What `filter` makes of the rows of the test, and the proof that the exported code makes the same.

use super::filter::Filter;
use super::tolerance::Tolerance;
use crate::error::{Error, Result};
use crate::estimate::Estimator;
use crate::model::Row;
use crate::study::{CheckMode, CheckOptions, Checker};
use crate::tape::trace::Status;

pub struct Replay {
    pub rows: Vec<Row>,
    pub source: &'static str,
    /// Whether the rows have the columns of every observation that is computed.
    pub computes: bool,
    /// One for each row, but for a last at which the filter returns `status`.
    pub means: Vec<Vec<f64>>,
    pub status: Option<Status>,
    /// By rows, with the last mean.
    pub covariance: Vec<f64>,
    pub tolerance: Tolerance,
    pub warning: Option<String>,
}

impl Replay {
    pub fn new(filter: &Filter<'_>, (mut rows, source): (Vec<Row>, &'static str)) -> Result<Self> {
        let (model, form, precision) =
            (filter.model, filter.options.form, filter.options.precision);
        let refusal =
            |row: &Row, problem: &str| Error::Input(format!("at row {}, {problem}", row.k));
        // The start prefers the columns, which a simulation does not make agree with its observations.
        if let Some(first) = rows.first_mut().filter(|_| model.start_reads_observations()) {
            for (i, value) in filter.computed(first).into_iter().filter(|one| one.1.is_finite()) {
                first.observations[i] = value;
            }
        }
        let is_computed = |row: &Row| {
            let agrees = |(i, value): (usize, f64)| {
                value == row.observations[i] || value.is_nan() && row.observations[i].is_nan()
            };
            filter.computed(row).into_iter().all(agrees)
        };
        let computes = filter.observe.is_some() && rows.iter().all(is_computed);
        let (mut estimator, mut processor) =
            (Estimator::new(model, form, precision)?, filter.processor());
        let mut checker = Checker::new(model, CheckOptions::new(CheckMode::Auto, form, precision));
        let (mut means, mut covariance, mut breakdown) =
            (Vec::new(), vec![0.0; model.dimension().pow(2)], None);
        let mut variables = Vec::new();
        for row in &rows {
            let (outcome, status) =
                (estimator.advance(row), filter.step(&mut processor, row, &mut |_| 0));
            if estimator.may_be_redundant() && row.k > 1 {
                return Err(refusal(
                    row,
                    "an exact observation can repeat what is known exactly, which exported code does not follow; give each observation a positive variance",
                ));
            } else if let Err(error @ Error::Breakdown { .. }) = outcome {
                breakdown = Some((error, status.err()));
                break;
            }
            outcome?;
            let mean = estimator.mean().as_slice().to_vec();
            if status.is_err() || processor.variables[..mean.len()] != mean {
                return Err(refusal(
                    row,
                    match estimator.has_exact() {
                        true => {
                            "R is singular in a way that exported code does not follow; give each observation a positive variance"
                        }
                        false => {
                            "the exported code would not give the results of `filter`; try another form, and report this"
                        }
                    },
                ));
            }
            means.push(mean);
            variables.clone_from(&processor.variables);
            covariance = estimator.covariance().transpose().as_slice().to_vec();
            checker.after_step(row, &estimator);
        }
        let tolerance = Tolerance::new(filter, (&rows, &means), (&covariance, &variables));
        // With another library's functions, the breakdown might come at another row.
        let status =
            breakdown.as_ref().and_then(|(_, status)| *status).filter(|_| tolerance.is_exact);
        rows.truncate(means.len() + usize::from(status.is_some()));
        let warning = match breakdown {
            Some((error, _)) if rows.is_empty() => return Err(error),
            Some((error, _)) => Some(format!(
                "on {source}, {error}. The test ends there; run `compare` to find a form that does not"
            )),
            None if rows.is_empty() => {
                return Err(Error::Input("the test needs at least one row".into()));
            }
            None => checker
                .finish()
                .discrepancy
                .map(|discrepancy| format!("on {source}, {discrepancy}")),
        };
        Ok(Self { rows, source, computes, means, status, covariance, tolerance, warning })
    }

    /// y as the test has it. What the test computes is missing until then.
    pub fn readings(&self, filter: &Filter<'_>, row: &Row) -> Vec<f64> {
        let mut y = filter.readings(row, &mut |_| 0);
        let computed = filter.observe.iter().flat_map(|one| &one.1).filter(|_| self.computes);
        computed.for_each(|&i| y[i] = f64::NAN);
        y
    }

    /// The largest tolerance of the mean, in the last deviations. A rotation turns by twice its entries.
    pub fn tolerance_in_sigmas(&self, filter: &Filter<'_>) -> f64 {
        let (manifold, n) = (filter.model.manifold(), filter.model.dimension());
        let deviation = |i: usize| self.covariance[i * (n + 1)].abs().sqrt();
        let scale = |place: usize| match manifold
            .quaternions()
            .find(|one| (one.1..one.1 + 4).contains(&place))
        {
            Some((first, _)) => {
                (first..first + 3).map(deviation).fold(f64::INFINITY, f64::min) / 2.0
            }
            None => deviation(place),
        };
        let all = manifold.shown().into_iter().map(scale).zip(&self.tolerance.mean);
        all.filter(|(sigma, _)| *sigma > 0.0)
            .map(|(sigma, tolerance)| tolerance / sigma)
            .fold(0.0, f64::max)
    }
}
