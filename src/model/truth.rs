//! `[truth]`: quantities of the state, and the data that say what they really were.

use std::sync::Arc;

use super::nonlinear::Manifold;
use crate::tape::Program;

/// Both programs give a point of `manifold`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Truth {
    /// One for each coordinate.
    pub names: Vec<String>,
    pub manifold: Manifold,
    /// From the state.
    pub estimated: Arc<Program>,
    /// From the row.
    pub actual: Arc<Program>,
    /// The coordinate of each of the model's own, if it has them all.
    pub states: Option<Vec<usize>>,
    /// Each variable that is a place of `actual` as it stands, with that place.
    pub columns: Vec<(usize, usize)>,
}
