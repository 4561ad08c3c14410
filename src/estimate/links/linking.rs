//! What a filter must offer to be smoothed by links.

use super::algebra::{Algebra, Belief, Link, Square};
use super::turns::Replay;
use crate::error::Result;
use crate::estimate::ability::{Kalman, Stepping};
use crate::scalar::Real;

/// A filter whose steps can give links.
pub trait Linking<T: Real>: Stepping {
    fn another(&self) -> Box<dyn Linking<T>>;
    /// Whether the last step has a link, and has left all that is known in x̂ and L.
    fn is_plain(&self) -> bool;
    fn link(&mut self, scratch: (&mut Replay<T>, &mut Algebra<T>), link: &mut Link<T>);
    /// L.
    fn factor(&mut self) -> Result<&Square<T>>;
    /// Takes the smoothed estimate for its own, and leaves in `shown` what `hide` needs.
    fn show(&mut self, shown: &mut Shown<T>) -> Result<()>;
    fn hide(&mut self, shown: &mut Shown<T>);
    /// Itself, if it has the two-filter smoother too.
    fn kalman(&self) -> Option<&dyn Kalman>;
}

#[derive(Clone)]
pub struct Shown<T: Real> {
    /// The smoothed estimate less the filter's, with the factor of its covariance.
    pub change: Belief<T>,
    /// Room for the filter's estimate.
    pub point: Vec<T>,
}
