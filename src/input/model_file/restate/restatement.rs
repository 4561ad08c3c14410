//! New coordinates for a model.

use super::term::Term;
use crate::model::Model;

/// A quantity is `origin + size * new`, where the size is a power of two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub origin: f64,
    pub size: f64,
}

impl Unit {
    pub const SAME: Self = Self { origin: 0.0, size: 1.0 };

    pub fn to_new(self, value: f64) -> f64 {
        (value - self.origin) / self.size
    }

    pub(super) fn new_term(self, old: &Term) -> Term {
        old.minus(&Term::Number(self.origin)).times(1.0 / self.size)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Restatement {
    pub reverses: bool,
    /// For each row of P, and each observation. An angle or a rotation keeps its own.
    pub states: Vec<Unit>,
    pub observations: Vec<Unit>,
    /// The size of each w that G shapes or f takes, and of each v that h takes.
    pub noises: [Vec<f64>; 2],
    /// What is added to x0, in the old units. This alone changes the filter.
    pub shift: Vec<f64>,
    /// Whether a model that names no observations reads them by position, and not as y1, y2, ….
    pub reads_by_position: bool,
}

impl Restatement {
    pub fn none(model: &Model) -> Self {
        Self {
            reverses: false,
            states: vec![Unit::SAME; model.dimension()],
            observations: vec![Unit::SAME; model.observation_count()],
            noises: model.noise_counts().map(|count| vec![1.0; count]),
            shift: vec![0.0; model.dimension()],
            reads_by_position: false,
        }
    }
}
