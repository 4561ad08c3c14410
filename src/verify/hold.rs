//! Holding the forms, in every precision, to exact values.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::evidence::{Evidence, Method};
use super::instances::{self, Solved};
use super::problem::{Gaussian, Stage};
use crate::algebra::rational::{condition, inverse, norm, to_wide};
use crate::error::Result;
use crate::estimate::{DynForm, Estimator, Moments, Smoother};
use crate::form::Family;
use crate::model::{Model, Row};
use crate::scalar::{DoubleDouble as Wide, Precision, Real};

pub const PRECISIONS: [Precision; 3] = [Precision::F32, Precision::F64, Precision::DoubleDouble];

fn epsilon(precision: Precision) -> f64 {
    match precision {
        Precision::DoubleDouble => Wide::epsilon(),
        _ => 2.0 * precision.unit_roundoff(),
    }
}

/// A step chains about four products, each of which adds up to (n + m) ε.
pub fn tolerance(model: &Model, precision: Precision, growth: f64) -> f64 {
    4.0 * (model.state_count() + model.observation_count()) as f64 * epsilon(precision) * growth
}

/// The most that any of these steps magnifies round-off: ‖P⁻‖ ‖P⁻¹‖, which bounds the condition
/// of both covariances and the cancellation between them, or the condition of S.
pub fn conditioning(stages: &[Stage]) -> f64 {
    let of = |stage: &Stage| {
        let update = norm(&stage.predicted.covariance) * norm(&inverse(&stage.filtered.covariance));
        update.max(condition(&stage.s))
    };
    stages.iter().map(of).fold(1.0, f64::max)
}

/// Whether `form` is recursive and can carry a singular covariance.
pub fn allows_singular(form: DynForm) -> bool {
    form.family == Family::Covariance
}

/// What a filter must believe at one moment.
pub struct Expected {
    k: usize,
    /// The number of rows that it has seen.
    given: usize,
    mean: DMatrix<Wide>,
    covariance: DMatrix<Wide>,
    /// The round-off there, in units of that of one well-conditioned step.
    growth: f64,
}

impl Expected {
    /// x(k|given) and its covariance.
    pub fn given(k: usize, given: usize, moments: &Gaussian, growth: f64) -> Self {
        let [mean, covariance] =
            [&moments.mean, &moments.covariance].map(|a| a.map(|a| to_wide(&a)));
        Self { k, given, mean, covariance, growth }
    }

    /// x(k|k) and its covariance.
    pub fn filtered(k: usize, moments: &Gaussian, growth: f64) -> Self {
        Self::given(k, k, moments, growth)
    }

    /// x(k|k−1) and its covariance.
    pub fn predicted(k: usize, moments: &Gaussian, growth: f64) -> Self {
        Self::given(k, k - 1, moments, growth)
    }

    /// Every prediction and update of the exact filter.
    pub fn all(stages: &[Stage]) -> Vec<Self> {
        let (mut expected, mut growth) = (Vec::new(), 0.0);
        for (stage, k) in stages.iter().zip(1..) {
            growth += conditioning(std::slice::from_ref(stage));
            expected.push(Self::predicted(k, &stage.predicted, growth));
            expected.push(Self::filtered(k, &stage.filtered, growth));
        }
        expected
    }

    pub fn error_of(&self, moments: Moments<'_>) -> f64 {
        self.error_in(|i| moments.mean[i], |at| moments.covariance[at])
    }

    /// The errors of `compare`, which do not depend on units.
    pub fn error_in(
        &self,
        mean: impl Fn(usize) -> Wide,
        covariance: impl Fn((usize, usize)) -> Wide,
    ) -> f64 {
        let (n, mut worst) = (self.mean.nrows(), 0.0);
        let sigma = |i: usize| self.covariance[(i, i)].to_f64().sqrt();
        let mut note = |difference: Wide, scale: f64| {
            let error = difference.to_f64().abs() / scale;
            worst = if error.is_nan() { f64::INFINITY } else { error.max(worst) };
        };
        for i in 0..n {
            note(mean(i) - self.mean[i], self.mean[i].to_f64().abs().max(sigma(i)));
            for j in 0..n {
                note(covariance((i, j)) - self.covariance[(i, j)], sigma(i) * sigma(j));
            }
        }
        worst
    }
}

/// The error at each of the `expected` moments, which are in order. The rows repeat as needed.
fn errors(mut estimator: Estimator, rows: &[Row], expected: &[Expected]) -> Result<Vec<f64>> {
    let (mut rows, mut errors) = (rows.to_vec(), Vec::new());
    let (count, mut waiting) = (rows.len(), expected.iter().peekable());
    for k in 1..=expected.last().map_or(0, |last| last.k) {
        let row = &mut rows[(k - 1) % count];
        row.k = k;
        if waiting.peek().is_some_and(|next| next.k > k) {
            estimator.advance(row)?;
            continue;
        }
        estimator.predict(row)?;
        while let Some(next) = waiting.next_if(|next| next.k == k && next.given < k) {
            errors.push(next.error_of(estimator.moments()));
        }
        estimator.update()?;
        while let Some(next) = waiting.next_if(|next| next.k == k && next.given == k) {
            errors.push(next.error_of(estimator.moments()));
        }
    }
    assert_eq!(errors.len(), expected.len(), "the expected moments are out of order");
    Ok(errors)
}

impl Evidence<'_> {
    /// Runs each of `forms` in every precision, and compares it with `expected`.
    pub fn hold(
        &mut self,
        forms: &[DynForm],
        (model, rows): &(Model, Vec<Row>),
        expected: &[Expected],
    ) {
        self.hold_by(forms, model, expected, |estimator| errors(estimator, rows, expected));
    }

    /// As [`hold`](Self::hold), for the smoother. `expected` is for the first rows, one each.
    pub fn hold_smoother(
        &mut self,
        forms: &[DynForm],
        (model, rows): &(Model, Vec<Row>),
        lag: Option<usize>,
        expected: &[Expected],
    ) {
        self.hold_by(forms, model, expected, |filter| {
            let mut smoother = match lag {
                None => Smoother::new(filter, rows.iter())?,
                Some(lag) => Smoother::with_lag(filter, rows.iter(), lag),
            };
            let error = |expected: &Expected| {
                let next = smoother.next_estimate()?;
                Ok(next
                    .map_or(f64::INFINITY, |(_, estimate)| expected.error_of(estimate.moments())))
            };
            expected.iter().map(error).collect()
        });
    }

    /// `errors` takes a filter at its prior, and returns its error for each of `expected`.
    pub fn hold_by(
        &mut self,
        forms: &[DynForm],
        model: &Model,
        expected: &[Expected],
        errors: impl Fn(Estimator) -> Result<Vec<f64>> + Sync,
    ) {
        let runs: Vec<_> = forms.iter().flat_map(|&form| PRECISIONS.map(|p| (form, p))).collect();
        let run = |&(form, precision): &(DynForm, Precision)| {
            errors(Estimator::new(model, form, precision)?)
        };
        let results: Vec<_> = runs.par_iter().with_max_len(1).map(run).collect();
        for ((form, precision), result) in runs.into_iter().zip(results) {
            let errors = result.unwrap_or_else(|error| {
                self.stopped(&format!("in {precision}, {error}"));
                Vec::new()
            });
            for (error, Expected { k, given, growth, .. }) in errors.into_iter().zip(expected) {
                let label = format!("{form} in {precision} at ({k}|{given})");
                self.record(Method::Numeric, &label, error, tolerance(model, precision, *growth));
            }
        }
    }

    /// Holds `forms` to every prediction and update of the exact filter.
    pub fn hold_to_filter(&mut self, forms: &[DynForm], solved: &Solved) -> Result<()> {
        self.hold(forms, &solved.problem.stated()?, &Expected::all(&solved.stages));
        Ok(())
    }

    /// Holds the recursive forms to `stages`, on a model with one observation that is made elsewhere.
    pub fn hold_model(&mut self, model: &Model, data: &[f64], stages: &[Stage]) {
        let rows = data.iter().map(|&y| Row { observations: vec![y], ..Row::default() }).collect();
        self.hold(&self.recursive_forms(), &(model.clone(), rows), &Expected::all(stages));
    }

    /// Holds those of the forms under test that `wanted` picks to the dense instances.
    pub fn hold_on_dense(&mut self, wanted: impl Fn(DynForm) -> bool) -> Result<()> {
        let forms = self.forms(wanted);
        instances::dense().iter().try_for_each(|solved| self.hold_to_filter(&forms, solved))
    }
}
