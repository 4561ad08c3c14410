//! What is timed: an implementation, on a problem.

use nalgebra::DMatrix;

/// The observations repeat after this many steps, so that they stay in the cache.
pub const PERIOD: usize = 64;

/// A model, started from x0 = 0 and P0 = I, and its data.
pub struct Problem {
    pub f: DMatrix<f64>,
    pub q: DMatrix<f64>,
    pub h: DMatrix<f64>,
    pub r: DMatrix<f64>,
    /// One column for each step.
    pub observations: DMatrix<f64>,
}

/// An implementation under test.
pub trait Subject {
    /// Takes `count` steps, each a prediction and an update with the next observation.
    fn steps(&mut self, count: usize);

    fn mean(&self) -> Vec<f64>;

    /// Takes `count` predictions, or `count` updates, alone.
    #[allow(dead_code, reason = "only one of the programs that share this file times halves")]
    fn half_steps(&mut self, _predict: bool, _count: usize) {
        panic!("only our recursive forms are timed in halves");
    }
}
