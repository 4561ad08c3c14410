//! The Kalman filter on the channel's delay line.

use nalgebra::DVector;

use super::{Equaliser, Link, dot, ensure_count};
use crate::error::Result;
use crate::estimate::{DynForm, Estimator, steady_state};
use crate::model::{MAX_DIMENSION, Model, Row};
use crate::scalar::Precision;

/// The best equaliser that is affine in all the samples so far, for a known channel.
///
/// A sample that is NaN is missing.
#[derive(Clone, Debug)]
pub struct Kalman {
    pub(super) model: Model,
    pub(super) delay: usize,
    /// The bit is this combination of the states from number `delay` on, counted from 0.
    pub(super) readout: Vec<f64>,
    pub(super) form: DynForm,
    pub(super) precision: Precision,
}

impl Kalman {
    /// It runs `sqrt` in `f64`, on max(delay + p, q) + 1 states: for an FIR channel of N taps, N
    /// states allow a delay of N − 1.
    pub fn new(link: &Link, delay: usize) -> Result<Self> {
        // s[n] = w[n] + a₁ w[n − 1] + … + a_p w[n − p].
        let readout = link.channel().denominator.clone();
        ensure_count("the delay", delay, 0, MAX_DIMENSION - readout.len())?;
        let model = link.model(link.channel().state_count().max(delay + readout.len()))?;
        Ok(Self::reading(model, delay, readout))
    }

    pub(super) fn reading(model: Model, delay: usize, readout: Vec<f64>) -> Self {
        Self { model, delay, readout, form: DynForm::default(), precision: Precision::F64 }
    }

    /// The same equaliser in another form and precision.
    #[must_use]
    pub fn using(self, form: DynForm, precision: Precision) -> Self {
        Self { form, precision, ..self }
    }

    /// The [`Link::model`] that it filters with.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// E (ŝ − s)² in the steady state, from the Riccati equation.
    pub fn mse(&self) -> Result<f64> {
        let (p, n) = (steady_state(&self.model)?.filtered_covariance, self.readout.len());
        let readout = DVector::from_column_slice(&self.readout);
        Ok((p.view((self.delay, self.delay), (n, n)) * &readout).dot(&readout))
    }

    /// The estimates of the bits, and the filter after the last sample.
    pub(super) fn run(&self, received: &[f64]) -> Result<(Vec<f64>, Estimator)> {
        let mut estimator = Estimator::new(&self.model, self.form, self.precision)?;
        let mut row = Row { observations: vec![0.0], ..Row::default() };
        let mut estimates = Vec::with_capacity(received.len());
        for (n, &sample) in received.iter().enumerate() {
            (row.k, row.observations[0]) = (n + 1, sample);
            estimator.advance(&row)?;
            if n >= self.delay {
                estimates.push(dot(&self.readout, &estimator.mean().as_slice()[self.delay..]));
            }
        }
        Ok((estimates, estimator))
    }
}

impl Equaliser for Kalman {
    fn delay(&self) -> usize {
        self.delay
    }

    fn equalise(&self, received: &[f64]) -> Result<Vec<f64>> {
        Ok(self.run(received)?.0)
    }
}
