//! The log-likelihood of the data, as a function of the parameters.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::FitOptions;
use crate::error::{Error, Result};
use crate::estimate::Estimator;
use crate::filter::Likelihood as Term;
use crate::model::{Model, Row};
use crate::scalar::DoubleDouble as Wide;

/// The rows in which the size of the round-off is sampled.
const SAMPLED_ROWS: usize = 16;

/// Values of all the parameters, and what the filter makes of the data there.
#[derive(Clone)]
pub struct Point {
    pub values: Vec<f64>,
    /// The log-likelihood.
    pub height: f64,
    /// The sum of the normalised innovations squared.
    pub squares: f64,
    /// The number of observations in that sum.
    pub freedom: usize,
    /// One for each row.
    pub terms: Vec<Term>,
}

impl Point {
    /// The factor by which every variance is too small, on average.
    pub fn misfit(&self) -> f64 {
        self.squares / self.freedom as f64
    }
}

pub struct Likelihood<'a> {
    pub model: &'a Model,
    pub rows: &'a [Row],
    options: &'a FitOptions,
    /// The number of observations that count. A density over fewer cannot be compared.
    pub freedom: usize,
    passes: AtomicUsize,
}

impl<'a> Likelihood<'a> {
    /// With the point at the model's own values. Fails if the model cannot filter the rows there.
    pub fn new(
        model: &'a Model,
        rows: &'a [Row],
        options: &'a FitOptions,
    ) -> Result<(Self, Point)> {
        let likelihood = Self { model, rows, options, freedom: 0, passes: 0.into() };
        let values: Vec<_> = model.parameters().iter().map(|(_, value)| *value).collect();
        let start = likelihood.filter(&values, &|_, _| true)?.ok_or_else(|| {
            Error::Input(format!(
                "the likelihood overflows at the values in {}: start from larger variances, or \
                 rescale the data",
                model.source()
            ))
        })?;
        Ok((Self { freedom: start.freedom, ..likelihood }, start))
    }

    pub fn passes(&self) -> usize {
        self.passes.load(Relaxed)
    }

    fn estimator(&self, values: &[f64]) -> Result<Estimator> {
        Estimator::new(&self.model.with_values(values)?, self.options.form, self.options.precision)
    }

    /// `None` if the sum overflows, or as soon as a row's term is not one that `goes_on` accepts.
    fn filter(
        &self,
        values: &[f64],
        goes_on: &dyn Fn(usize, &Term) -> bool,
    ) -> Result<Option<Point>> {
        let mut estimator = self.estimator(values)?;
        // Differences of the height give the derivatives, so its own rounding is kept out of them.
        let (mut height, mut squares, mut freedom) = (Wide::default(), 0.0, 0);
        let mut terms = Vec::with_capacity(self.rows.len());
        for (k, row) in self.rows.iter().enumerate() {
            let term = estimator.step(row)?;
            if !goes_on(k, &term) {
                return Ok(None);
            }
            height += term.log_likelihood.into();
            (squares, freedom) = (squares + term.nis, freedom + term.degrees_of_freedom);
            terms.push(term);
        }
        self.options.progress.reach(self.passes.fetch_add(1, Relaxed));
        let point =
            Point { values: values.to_vec(), height: height.parts().0, squares, freedom, terms };
        Ok(point.height.is_finite().then_some(point))
    }

    /// `None` where the model is invalid or the filter breaks down.
    pub fn at(&self, values: &[f64]) -> Option<Point> {
        self.over_any_observations(values).filter(|point| point.freedom == self.freedom)
    }

    /// The same, where more observations may count, or fewer.
    pub fn over_any_observations(&self, values: &[f64]) -> Option<Point> {
        self.filter(values, &|_, _| true).ok()?
    }

    /// The point at `values`, if the term of each row `is_like` that of `other`.
    pub fn matching(
        &self,
        values: &[f64],
        other: &Point,
        is_like: fn(&Term, &Term) -> bool,
    ) -> Option<Point> {
        let point = self.filter(values, &|k, term| is_like(term, &other.terms[k])).ok()?;
        point.filter(|point| point.freedom == self.freedom)
    }

    /// Whether every row is just as it is at `point` when the parameter at `index` has this `value`.
    pub fn is_unchanged(&self, point: &Point, index: usize, value: f64) -> bool {
        self.matching(&with(&point.values, index, value), point, Term::eq).is_some()
    }

    /// How many rows it takes to see that the model is invalid, if the first `most` show that.
    pub fn rows_to_fail(&self, values: &[f64], most: usize) -> Option<usize> {
        let Ok(mut estimator) = self.estimator(values) else { return Some(0) };
        self.rows.iter().take(most).position(|row| estimator.advance(row).is_err()).map(|k| k + 1)
    }

    fn unit_roundoff(&self) -> f64 {
        self.options.precision.unit_roundoff().max(f64::EPSILON / 2.0)
    }

    /// How far round-off may move the height of `point`, if readings have this [`graininess`].
    ///
    /// [`graininess`]: Self::graininess
    pub fn noise(&self, point: &Point, graininess: f64) -> f64 {
        let count = self.freedom as f64;
        8.0 * self.unit_roundoff() * (point.height.abs() + count) + graininess * count.sqrt()
    }

    /// The round-off of a typical reading over the deviation of its innovation, for the
    /// observation where that is largest. Near 1, the likelihood measures only round-off.
    pub fn graininess(&self, values: &[f64]) -> Result<f64> {
        let (mut estimator, roundoff) = (self.estimator(values)?, self.unit_roundoff());
        let mut ratios = vec![Vec::new(); self.model.observation_count()];
        let spacing = self.rows.len().div_ceil(SAMPLED_ROWS);
        let mut next_sample = vec![0; ratios.len()];
        for (k, row) in self.rows.iter().enumerate() {
            estimator.predict(row)?;
            let is_due = |i: &usize| k >= next_sample[*i] && row.observations[*i].is_finite();
            let due: Vec<_> = (0..ratios.len()).filter(is_due).collect();
            if !due.is_empty() {
                let covariance = estimator.innovation_covariance();
                for i in due {
                    let (s, y) = (covariance[(i, i)], row.observations[i]);
                    next_sample[i] = k + spacing;
                    if s.is_finite() && s > 0.0 {
                        let underflows = self.options.precision.round(s * roundoff) == 0.0;
                        ratios[i].push(if underflows {
                            1.0
                        } else {
                            roundoff * y.abs() / s.sqrt()
                        });
                    }
                }
            }
            estimator.update()?;
        }
        let median = |mut ratios: Vec<f64>| {
            ratios.sort_by(f64::total_cmp);
            ratios.get(ratios.len().saturating_sub(1) / 2).copied()
        };
        Ok(ratios.into_iter().filter_map(median).fold(0.0, f64::max))
    }
}

/// `values` with one of them replaced.
pub fn with(values: &[f64], index: usize, value: f64) -> Vec<f64> {
    let mut values = values.to_vec();
    values[index] = value;
    values
}
