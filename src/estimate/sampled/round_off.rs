//! The round-off in the mean of a filter that has exact observations.
//!
//! Its covariance follows the tangents of the model. An exact observation of what is known exactly
//! either corrects that round-off, or is too far off for it and is a contradiction.

use nalgebra::{DMatrix, DVector};

use crate::error::Cause;

/// An innovation beyond this many deviations of its round-off is a contradiction.
const CONTRADICTION_SIGMAS: f64 = 16.0;

#[derive(Clone)]
pub struct RoundOff {
    epsilon: f64,
    covariance: DMatrix<f64>,
    /// The predictions since the last observation. Their errors may all have one sign.
    unobserved: f64,
}

/// An innovation given those before it, as round-off sees it.
#[derive(Clone)]
pub struct Innovation {
    pub value: f64,
    /// The derivatives of what it observes.
    pub slopes: DVector<f64>,
    /// The size of the terms that went into it.
    pub terms: f64,
    /// The same for its values at the sigma points.
    pub points: f64,
}

impl RoundOff {
    /// For a mean `x` that `steps` rows have rounded.
    pub fn new(epsilon: f64, x: &DVector<f64>, steps: usize) -> Self {
        let covariance = DMatrix::zeros(x.len(), x.len());
        let mut round_off = Self { epsilon, covariance, unobserved: 0.0 };
        round_off.add(&(x * steps as f64));
        round_off
    }

    /// Adds a rounding of each state, at these sizes.
    fn add(&mut self, sizes: &DVector<f64>) {
        for (i, size) in sizes.iter().enumerate() {
            self.covariance[(i, i)] += (self.epsilon * size).powi(2);
        }
    }

    /// The mean has gone from `before` to `after`, through a function with the Jacobian `f`.
    pub fn predict(&mut self, f: &DMatrix<f64>, before: &DVector<f64>, after: &DVector<f64>) {
        self.covariance = f * &self.covariance * f.transpose();
        self.unobserved += 1.0;
        self.add(&((f.abs() * before.abs() + after.abs()) * (2.0 * self.unobserved - 1.0).sqrt()));
    }

    /// Takes an update of `x` by the `informative` innovations, each with its gain. Returns the
    /// correction that the `redundant` ones call for; each comes with the part that P could hide.
    pub fn update(
        &mut self,
        x: &DVector<f64>,
        informative: &[(Innovation, DVector<f64>)],
        redundant: &[(Innovation, f64)],
    ) -> Result<DVector<f64>, Cause> {
        let n = x.len();
        let mut correction = DVector::zeros(n);
        for (Innovation { value, slopes, terms, .. }, hidden) in redundant {
            let (e, cross) = (value - slopes.dot(&correction), &self.covariance * slopes);
            let own = (self.epsilon * terms).hypot(hidden / CONTRADICTION_SIGMAS);
            let deviation = slopes.dot(&cross).abs().sqrt().hypot(own);
            if e.abs() > CONTRADICTION_SIGMAS * deviation {
                return Err(Cause::Contradiction);
            }
            if deviation.powi(2).is_normal() {
                let gain = cross / deviation.powi(2);
                correction += &gain * e;
                self.pass(&(DMatrix::identity(n, n) - &gain * slopes.transpose()), [gain * own]);
            }
        }
        let (mut kept, mut sizes) = (DMatrix::identity(n, n), x.abs());
        for (innovation, gain) in informative {
            kept -= gain * innovation.slopes.transpose();
            sizes += (gain * innovation.value).abs();
        }
        let epsilon = self.epsilon;
        self.pass(&kept, informative.iter().map(|(one, gain)| gain * (epsilon * one.terms)));
        self.add(&sizes);
        self.unobserved = 0.0;
        Ok(kept * correction)
    }

    /// The error becomes `kept` times itself, plus independent `errors`.
    fn pass(&mut self, kept: &DMatrix<f64>, errors: impl IntoIterator<Item = DVector<f64>>) {
        self.covariance = kept * &self.covariance * kept.transpose();
        errors.into_iter().for_each(|error| self.covariance += &error * error.transpose());
    }
}
