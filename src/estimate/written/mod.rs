//! A covariance form that is given by its formulas, and runs them in the order written.

mod formulas;
mod moments;
mod running;

pub(super) use formulas::Machines;
pub(crate) use formulas::{Formulas, GAIN, OF_PREDICTION, OF_UPDATE};
pub(super) use moments::Moments;
pub(super) use running::Written;
