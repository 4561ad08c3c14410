//! The ways of filtering a nonlinear model.

use std::fmt;

/// How a filter approximates the model. See [`Model::set_method`](super::Model::set_method).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// Linearises about the estimate, in any recursive form. On a linear model it is the Kalman
    /// filter itself.
    #[default]
    Extended,
    /// Passes 2n + 1 sigma points through the model. The form is `sqrt`, or for the covariance
    /// version `symmetric` or `standard`.
    Unscented,
    /// Passes random members through the model. The form is `sqrt` for the deterministic
    /// square-root update, or `standard` for perturbed observations.
    Ensemble(EnsembleOptions),
}

/// The settings of [`Method::Ensemble`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EnsembleOptions {
    /// The number of members; 100 by default.
    pub members: usize,
    /// The seed of their random numbers.
    pub seed: u64,
    /// The factor by which each prediction widens their spread; 1 by default.
    pub inflation: f64,
    /// The distance at which an observation stops moving a state, with the states numbered round a
    /// ring and each observation at the state that it depends on most.
    pub localisation: Option<f64>,
}

impl Default for EnsembleOptions {
    fn default() -> Self {
        Self { members: 100, seed: 0, inflation: 1.0, localisation: None }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Extended => "ekf",
            Self::Unscented => "ukf",
            Self::Ensemble(_) => "enkf",
        })
    }
}
