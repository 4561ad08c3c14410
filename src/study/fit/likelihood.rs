//! The log-likelihood of the data, as a function of the free parameters.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::FitOptions;
use crate::error::{Error, Result};
use crate::estimate::Estimator;
use crate::model::{Bounds, Model, Row};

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
        let (sum, freedom) = likelihood.filter(model)?;
        if !sum.is_finite() {
            return Err(Error::Input(format!(
                "the likelihood overflows at the values in {}: start from larger variances, or \
                 rescale the data",
                model.source()
            )));
        }
        likelihood.freedom = freedom;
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

    fn estimator(&self, model: &Model) -> Result<Estimator> {
        Estimator::new(model, self.options.form, self.options.precision)
    }

    fn filter(&self, model: &Model) -> Result<(f64, usize)> {
        let mut estimator = self.estimator(model)?;
        // Differences of this sum give the derivatives, so its own rounding is kept out of them.
        let (mut sum, mut freedom) = (crate::scalar::DoubleDouble::default(), 0);
        for row in self.rows {
            let term = estimator.step(row)?;
            sum += term.log_likelihood.into();
            freedom += term.degrees_of_freedom;
        }
        Ok((sum.parts().0, freedom))
    }

    pub fn bounds(&self, index: usize) -> Bounds {
        self.model.bounds(index)
    }

    /// `value`, or the nearest bound of that parameter. Beyond one, the likelihood is flat.
    pub fn within_bounds(&self, index: usize, value: f64) -> f64 {
        value.clamp(self.bounds(index).min, self.bounds(index).max)
    }

    /// The model with all its parameters at `values`.
    pub fn model_at(&self, values: &[f64]) -> Result<Model> {
        let mut model = self.model.clone();
        for (index, ((name, _), &value)) in self.model.parameters().iter().zip(values).enumerate() {
            model.set_parameter(name, self.within_bounds(index, value))?;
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

    /// Whether each row is as likely with one of `values` at `value` as at its negative. The sum
    /// alone would not tell a deviation from the offset of data that are centred on zero.
    pub fn ignores_sign(&self, values: &[f64], index: usize, value: f64) -> bool {
        let terms = |value: f64| -> Result<Vec<f64>> {
            let mut values = values.to_vec();
            values[index] = value;
            let mut estimator = self.estimator(&self.model_at(&values)?)?;
            self.rows.iter().map(|row| Ok(estimator.step(row)?.log_likelihood)).collect()
        };
        matches!((terms(value), terms(-value)), (Ok(one), Ok(other)) if one == other)
    }

    /// The sign of the way in which a parameter has more room, or 1 if it has no `max`.
    pub fn open_side(&self, index: usize, value: f64) -> f64 {
        let Bounds { min, max, .. } = self.bounds(index);
        if max - value < value - min { -1.0 } else { 1.0 }
    }

    /// The least power of two by which one of `values`, moved to its open side, changes the
    /// likelihood by `change`.
    pub fn reach(&self, values: &[f64], index: usize, change: f64) -> Option<f64> {
        let (height, side) = (self.at(values), self.open_side(index, values[index]));
        let sizes: Vec<_> = (-1000..1000).map(|exponent| 2f64.powi(exponent)).collect();
        let is_short = |size: &f64| {
            (self.with(values, index, values[index] + side * size) - height).abs() < change
        };
        sizes.get(sizes.partition_point(is_short)).copied()
    }

    /// Whether `model` predicts most readings of some observation as closely as the precision can
    /// hold them. The likelihood then measures round-off.
    pub fn is_exact(&self, model: &Model) -> Result<bool> {
        let (mut estimator, precision) = (self.estimator(model)?, self.options.precision);
        let roundoff = precision.unit_roundoff().max(f64::EPSILON / 2.0);
        let mut votes = vec![0_isize; model.observation_count()];
        for row in self.rows {
            estimator.predict(row)?;
            let variances = estimator.innovation_covariance().diagonal();
            for ((votes, y), &s) in votes.iter_mut().zip(&row.observations).zip(&variances) {
                if y.is_finite() && s.is_finite() && s > 0.0 {
                    let underflows = precision.round(s * roundoff) == 0.0;
                    *votes +=
                        if underflows || s.sqrt() <= 16.0 * roundoff * y.abs() { 1 } else { -1 };
                }
            }
            estimator.update()?;
        }
        Ok(votes.iter().any(|&votes| votes > 0))
    }

    pub fn at_each(&self, points: &[Vec<f64>]) -> Vec<f64> {
        points.par_iter().map(|values| self.at(values)).collect()
    }
}
