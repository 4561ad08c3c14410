//! What it takes to run a filter's rows again, in its own arithmetic or in another.

use super::Estimator;
use super::ability::{Noise, Showing};
use super::checkpoint::Checkpoint;
use crate::error::{Error, Result};

impl Estimator {
    /// A copy of a filter that is between two rows.
    pub(crate) fn duplicate(&self) -> Result<Self> {
        Ok(self.running(self.engine.duplicate()?))
    }

    /// A copy that restarts, and so smooths, from the present estimate.
    pub(crate) fn restarting_here(&self) -> Result<Self> {
        let mut copy = self.duplicate()?;
        copy.engine.with_kalman(|filter| filter.restart_here());
        Ok(copy)
    }

    /// The number of rows that a filter has taken.
    pub(crate) fn steps(&self) -> usize {
        self.engine.filter().steps()
    }

    pub(crate) fn noise(&self) -> &dyn Noise {
        self.engine.filter()
    }

    /// `None` unless it is the Kalman filter, linear or extended.
    pub(crate) fn show<R>(&mut self, look: impl FnOnce(&dyn Showing) -> R) -> Option<R> {
        self.engine.with_kalman(|filter| look(filter))
    }

    /// Goes on from the estimate of `other`, a filter of the same model. Both are between rows.
    pub(crate) fn resume(&mut self, other: &mut Self) -> Result<()> {
        if other.any_diffuse() {
            return Err(Error::Input("no filter can take over from a diffuse one".into()));
        }
        let (steps, ensemble) = (other.steps(), other.engine.filter().ensemble());
        let moments = other.moments();
        let (mean, covariance) = (moments.mean.to_vec(), moments.covariance.clone());
        self.engine.step(|filter| filter.resume(&Checkpoint { steps, mean, covariance, ensemble }))
    }

    /// From the next row on, multiplies the deviations of w, then of v, by `scales`.
    pub(crate) fn scale_noise(&mut self, scales: &[f64]) {
        self.engine.with_kalman(|filter| filter.scale_noise(scales));
    }

    /// Has `sqrt` take over from a constant gain.
    pub(crate) fn make_recursive(&mut self) -> Result<()> {
        self.engine.with_kalman(|filter| filter.make_recursive()).unwrap_or(Ok(()))
    }
}
