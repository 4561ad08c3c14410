//! What an estimator can do, behind traits that hide its number type.
//!
//! Every estimator can be read, and all but a smoothed estimate take steps. Only the Kalman filter
//! itself has the two-filter smoother, adapts its noise and shares its gain.

use nalgebra::{DMatrix, Dyn};

use super::backward::{Backward, Origin};
use super::checkpoint::Checkpoint;
use super::ensemble::Ensemble;
use super::series::Series;
use super::shared_gain::SharedGainRuns;
use crate::error::Result;
use crate::filter::Likelihood;
use crate::form::Expansion;
use crate::model::Row;
use crate::scalar::DoubleDouble as Wide;

/// An estimate. Each `expansion` is scratch space.
pub trait Estimate: Send + Sync {
    fn is_diffuse(&self, state: usize) -> bool;
    /// Whether any direction is diffuse.
    fn may_be_diffuse(&self) -> bool {
        false
    }
    /// Whether the augmented filter of a diffuse start, and not the form, had a part in this step.
    fn is_from_diffuse_start(&self) -> bool;
    /// Whether it goes on following what is known exactly, as observations can be redundant.
    fn follows_exact(&self) -> bool {
        false
    }
    /// Whether the observations of the last update could have been redundant.
    #[cfg(feature = "cli")]
    fn may_be_redundant(&self) -> bool {
        false
    }
    /// A point of the model's manifold.
    fn mean(&self, target: &mut [Wide]);
    /// Expands P, and returns whether its representation cannot be indefinite.
    fn expand(&self, expansion: &mut Expansion<Wide, Dyn>) -> bool;
    /// Writes P by rows, if `f64` expands it as accurately as it is known. Returns whether it did.
    #[cfg(feature = "bindings")]
    fn write_narrowly(&self, _: &mut Expansion<f64, Dyn>, _: &mut [f64]) -> bool {
        false
    }
    fn variances(
        &self,
        narrow: &mut Expansion<f64, Dyn>,
        wide: &mut Expansion<Wide, Dyn>,
        target: &mut [f64],
    );
    /// H x + d.
    fn expected(&self, target: &mut [f64]);
    /// hᵀ P h for one row of H.
    fn expected_variance(&self, observation: usize, expansion: &mut Expansion<Wide, Dyn>) -> f64;
    /// H P Hᵀ + R.
    fn innovation_covariance(&self, expansion: &mut Expansion<Wide, Dyn>, s: &mut DMatrix<Wide>);
}

/// A filter that moves from row to row.
pub trait Stepping: Resuming + Noise + Send + Sync {
    fn estimate(&self) -> &dyn Estimate;
    fn predict(&mut self, row: &Row) -> Result<()>;
    /// The likelihood is zero unless it is `wanted`.
    fn update(&mut self, wanted: bool) -> Result<Likelihood>;
    /// Ends a step without an update.
    fn skip(&mut self) -> Result<()>;
    fn restart(&mut self);
    /// A smoother that goes on from here, if this filter's steps have links.
    fn chain(&self) -> Option<Box<dyn Chain>>;

    /// A step without the likelihood.
    fn advance(&mut self, row: &Row) -> Result<()> {
        self.predict(row)?;
        self.update(false).map(drop)
    }
}

/// A filter that another can take over from.
pub trait Resuming {
    /// The number of rows taken.
    fn steps(&self) -> usize;
    fn ensemble(&self) -> Option<Ensemble<Wide>>;
    /// Goes on from `checkpoint`.
    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()>;
}

/// Where the uncertainty of the current step comes from.
pub trait Noise {
    /// Whether the prediction adds noise to this state.
    fn drives(&self, state: usize) -> bool;
    /// Σⱼ |Fᵢⱼ| σⱼ for the state i, or 0 if there is no F.
    fn carried(&self, state: usize, deviations: &[f64]) -> f64;
    /// Whether R is singular.
    fn has_exact(&self) -> bool;
}

/// A filter at one step, as the two-filter smoother keeps it.
pub trait Smoothing: Estimate {
    fn origin(&self) -> Origin;
    /// What no later rows at all say about this step.
    fn no_information(&self) -> Backward;
    /// Takes `information` from this step to the one before.
    fn carry_back(&self, information: &mut Backward, earlier: &Origin);
    /// Makes this the estimate given `information` too.
    fn condition(&mut self, information: &mut Backward) -> Result<()>;
}

/// The smoother by links. It runs over a fixed interval or with a lag, whichever is used first.
pub trait Chain: Send + Sync {
    fn estimate(&self) -> &dyn Estimate;
    /// The backward pass over all the rows.
    fn sweep(&mut self, series: &Series) -> Result<()>;
    /// The same for a linear filter, which also writes each mean and each P by rows. It returns the
    /// number of rows at the start that it has left to [`follow`](Self::follow).
    #[cfg(feature = "bindings")]
    fn sweep_into(&mut self, series: &Series, targets: [&mut [f64]; 2]) -> Result<usize>;
    /// Reads one more row ahead.
    fn look_ahead(&mut self, row: &Row) -> Result<()>;
    /// Moves on to `row`, which is the next of `series` or of those read ahead. Returns whether
    /// links reach it.
    fn follow(&mut self, row: &Row, series: Option<&Series>) -> Result<bool>;
    /// Makes the estimate the smoothed one, unless that would lose digits. Says whether it did.
    fn show(&mut self) -> Result<bool>;
    /// A copy of the filter at this row, if it has the two-filter smoother.
    fn filter(&self) -> Option<Box<dyn Kalman>>;
    /// What later rows say of this one, where that can be put as equations without loss.
    fn information(&mut self) -> Result<Option<Backward>>;
}

pub trait Adapting {
    /// From the next row on, multiplies the deviations of w, then of v, by `scales`.
    fn scale_noise(&mut self, scales: &[f64]);
}

/// A filter whose gain serves other means than its own.
pub trait SharingGain {
    /// Runs with these means, if the next step is one whose gain they can share.
    fn share_gain(&self, means: &[Vec<Wide>]) -> Option<SharedGainRuns>;
    /// Has `runs` repeat the step that has just been taken.
    fn repeat_step(&self, runs: &mut SharedGainRuns) -> Result<()>;
}

/// Those of the last step. R has +∞ for an observation that is ignored.
pub struct Matrices {
    pub f: DMatrix<f64>,
    pub q: DMatrix<f64>,
    pub h: DMatrix<f64>,
    pub r: DMatrix<f64>,
}

/// A filter that shows how it took its last step.
pub trait Showing {
    fn matrices(&self) -> Matrices;
    /// Adds the way that each jump in the model's formulas went.
    fn decisions(&self, target: &mut Vec<f64>);
    /// Gives `visit` the letter of each matrix that the form keeps, a row, and its largest entry there.
    #[cfg(feature = "cli")]
    fn kept(&self, visit: &mut dyn FnMut(&'static str, usize, f64));
}

/// The Kalman filter, linear or extended.
pub trait Kalman: Stepping + Adapting + SharingGain + Showing {
    fn duplicate(&self) -> Box<dyn Kalman>;
    /// A copy without the model, which is much smaller.
    fn snapshot(&self) -> Box<dyn Smoothing>;
    /// Has `sqrt` take over from a constant gain, so that the covariance can change.
    fn make_recursive(&mut self) -> Result<()>;
    /// Makes the present estimate the one that it restarts from.
    fn restart_here(&mut self);
    /// Moves the estimate to `point`, and leaves its uncertainty as it is.
    #[cfg(feature = "bindings")]
    fn set_mean(&mut self, point: &[Wide]) -> Result<()>;
    /// Replaces F, Q, H or R, which its model will not set again. Returns whether it could.
    #[cfg(feature = "bindings")]
    fn set_constant(&mut self, key: &str, numbers: &DMatrix<f64>) -> bool;
    /// Takes its matrices from `model` from now on, which differs from its own in nothing else.
    #[cfg(feature = "bindings")]
    fn set_model(&mut self, model: &crate::model::Model) -> Result<()>;
}

/// The unscented or the ensemble filter.
pub trait Sampling: Stepping {
    fn duplicate(&self) -> Box<dyn Sampling>;
}
