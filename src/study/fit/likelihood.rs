//! The log-likelihood of the data, as a function of the free parameters.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::FitOptions;
use crate::error::Result;
use crate::estimate::Estimator;
use crate::model::{Model, Row};

pub struct Likelihood<'a> {
    model: &'a Model,
    rows: &'a [Row],
    options: &'a FitOptions,
    /// The number of observations that count at the start. A density over fewer cannot be compared.
    freedom: usize,
    evaluations: AtomicUsize,
}

impl<'a> Likelihood<'a> {
    /// Fails if the model cannot filter the rows as it stands.
    pub fn new(model: &'a Model, rows: &'a [Row], options: &'a FitOptions) -> Result<Self> {
        let mut likelihood = Self { model, rows, options, freedom: 0, evaluations: 0.into() };
        likelihood.freedom = likelihood.filter(model)?.1;
        Ok(likelihood)
    }

    pub fn observations(&self) -> usize {
        self.freedom
    }

    pub fn evaluations(&self) -> usize {
        self.evaluations.load(Relaxed)
    }

    /// How far round-off may move a log-likelihood near `value`.
    pub fn noise(&self, value: f64) -> f64 {
        let epsilon = 2.0 * self.options.precision.unit_roundoff();
        4.0 * epsilon.max(f64::EPSILON) * (value.abs() + self.freedom as f64)
    }

    fn filter(&self, model: &Model) -> Result<(f64, usize)> {
        let mut estimator = Estimator::new(model, self.options.form, self.options.precision)?;
        // Differences of this sum give the derivatives, so its own rounding is kept out of them.
        let (mut sum, mut freedom) = (crate::scalar::DoubleDouble::default(), 0);
        for row in self.rows {
            let term = estimator.step(row)?;
            sum += term.log_likelihood.into();
            freedom += term.degrees_of_freedom;
        }
        Ok((sum.parts().0, freedom))
    }

    /// The model with all its parameters at `values`.
    pub fn model_at(&self, values: &[f64]) -> Result<Model> {
        let mut model = self.model.clone();
        for ((name, _), &value) in self.model.parameters().iter().zip(values) {
            model.set_parameter(name, value)?;
        }
        Ok(model)
    }

    /// −∞ where the model is invalid or the filter breaks down.
    pub fn at(&self, values: &[f64]) -> f64 {
        self.options.progress.reach(self.evaluations.fetch_add(1, Relaxed));
        match self.model_at(values).and_then(|model| self.filter(&model)) {
            Ok((sum, freedom)) if sum.is_finite() && freedom == self.freedom => sum,
            _ => f64::NEG_INFINITY,
        }
    }

    /// At `values` with one of them replaced.
    pub fn with(&self, values: &[f64], index: usize, value: f64) -> f64 {
        let mut values = values.to_vec();
        values[index] = value;
        self.at(&values)
    }

    pub fn at_each(&self, points: &[Vec<f64>]) -> Vec<f64> {
        points.par_iter().map(|values| self.at(values)).collect()
    }
}
