//! What the unscented and ensemble filters have in common.

use std::borrow::Cow;

use nalgebra::Dyn;

use super::functions::Functions;
use crate::error::{Cause, Error, Result};
use crate::estimate::Ensemble;
use crate::estimate::checkpoint::Checkpoint;
use crate::filter::Likelihood;
use crate::linalg::Matrix;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// Why a step stopped.
pub enum Halt {
    Model(Error),
    Arithmetic(Cause),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Model(error)
    }
}

impl From<Cause> for Halt {
    fn from(cause: Cause) -> Self {
        Self::Arithmetic(cause)
    }
}

/// A mean with its covariance.
pub struct Spread<'a, T: Real> {
    pub mean: Cow<'a, [T]>,
    /// The covariance, or any C whose C Cᵀ it is. It may have further rows.
    pub matrix: Cow<'a, Matrix<T, Dyn, Dyn>>,
    /// Those of C, if it is that.
    pub columns: Option<usize>,
}

impl<T: Real> Spread<'_, T> {
    pub fn covariance(&self, i: usize, j: usize) -> Wide {
        let entry = |i, k| self.matrix[(i, k)].to_wide();
        match self.columns {
            Some(count) => (0..count).fold(Wide::ZERO, |sum, k| sum + entry(i, k) * entry(j, k)),
            None => entry(i, j),
        }
    }
}

pub trait Sampler<T: Real>: Clone + Send + Sync + 'static {
    /// Takes the state on if it `moves`, and predicts the observations.
    fn predict(&mut self, functions: &mut Functions<T>, moves: bool) -> Result<(), Halt>;
    fn update(&mut self, functions: &mut Functions<T>) -> Result<Likelihood, Halt>;
    /// Moves the mean, and leaves the spread about it.
    fn move_to(&mut self, mean: &[T]);
    fn mean(&self) -> Cow<'_, [T]>;
    fn state(&self) -> Spread<'_, T>;
    /// The predicted observations, without additive noise.
    fn observations(&self) -> Spread<'_, T>;
    fn ensemble(&self) -> Option<Ensemble<Wide>>;
    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()>;
}
