//! What the unscented and ensemble filters have in common.

use nalgebra::{DMatrix, DVector};

use super::functions::Functions;
use crate::error::{Cause, Error, Result};
use crate::estimate::Ensemble;
use crate::estimate::checkpoint::Checkpoint;
use crate::filter::Likelihood;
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

/// A mean, with a covariance or any C whose C Cᵀ it is.
pub struct Spread<T> {
    pub mean: DVector<T>,
    pub matrix: DMatrix<T>,
    pub is_factor: bool,
}

impl<T: Real> Spread<T> {
    pub fn covariance(&self, i: usize, j: usize) -> Wide {
        let entry = |i, k| self.matrix[(i, k)].to_wide();
        match self.is_factor {
            true => {
                (0..self.matrix.ncols()).fold(Wide::ZERO, |sum, k| sum + entry(i, k) * entry(j, k))
            }
            false => entry(i, j),
        }
    }
}

pub trait Sampler<T: Real>: Clone + Send + Sync + 'static {
    /// Takes the state on if it `moves`, and predicts the observations.
    fn predict(&mut self, functions: &mut Functions<T>, moves: bool) -> Result<(), Halt>;
    fn update(&mut self, functions: &mut Functions<T>) -> Result<Likelihood, Halt>;
    /// Moves the mean, and leaves the spread about it.
    fn move_to(&mut self, mean: &[T]);
    fn state(&self) -> Spread<T>;
    /// The predicted observations, without additive noise.
    fn observations(&self, functions: &Functions<T>) -> Spread<T>;
    fn ensemble(&self) -> Option<Ensemble<Wide>>;
    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()>;
}
