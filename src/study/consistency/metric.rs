//! What a filter claims about its errors at one step, in a shape that measures them quickly.

use super::whitener::Whitener;
use crate::estimate::Estimator;
use crate::model::{Manifold, Model, Row};
use crate::scalar::Real;

/// The claim about the error of x(k|k).
#[derive(Clone, Default)]
pub struct StateMetric {
    /// The states that count, with their deviations.
    pub deviations: Vec<(usize, f64)>,
    /// `None` if P is not positive definite on them.
    pub whitener: Option<Whitener>,
    /// The sum of the variances of the states that are not diffuse.
    pub trace: f64,
}

impl StateMetric {
    /// Reads `estimator` after an update.
    pub fn new(estimator: &mut Estimator, counted: &[usize]) -> Self {
        let moments = estimator.moments();
        let p = moments.covariance;
        let known = (0..p.nrows()).filter(|&i| !moments.mean[i].is_nan());
        Self {
            deviations: counted.iter().map(|&i| (i, p[(i, i)].to_f64().sqrt())).collect(),
            whitener: Whitener::on(counted, |i, j| p[(i, j)]),
            trace: known.map(|i| p[(i, i)].to_f64()).sum(),
        }
    }
}

/// The claim about the innovation of `row`. Reads `estimator` after it has predicted.
pub fn innovation_whitener(estimator: &mut Estimator, row: &Row) -> Whitener {
    let s = estimator.wide_innovation_covariance();
    let size = |(i, y): (usize, &f64)| y.abs() + s[(i, i)].to_f64().abs().sqrt();
    let sizes: Vec<_> = row.observations.iter().enumerate().map(size).collect();
    Whitener::resolving(&sizes, |i, j| s[(i, j)])
}

/// Finds, step by step, the states whose errors a simulation in `f64` can show.
pub struct Resolution {
    /// The largest magnitude that each state has had. Round-off in the truth is relative to it.
    largest: Vec<f64>,
    manifold: Manifold,
}

impl Resolution {
    pub fn new(model: &Model) -> Self {
        Self { largest: vec![0.0; model.dimension()], manifold: model.manifold().clone() }
    }

    /// Notes how large the states are, or may be.
    pub fn notice(&mut self, reference: &mut Estimator) {
        let (point, variances) = reference.point_and_variances();
        for (i, variance) in variances.iter().enumerate() {
            // A diffuse state gives NaN, which `max` passes over.
            self.largest[i] = self.largest[i]
                .max(self.manifold.magnitude(i, point[i].to_f64()) + variance.sqrt());
        }
    }

    /// The states that count after an update of `reference`.
    pub fn counted(&mut self, reference: &mut Estimator) -> Vec<usize> {
        self.notice(reference);
        let size = |i: usize| if reference.is_diffuse(i) { f64::NAN } else { self.largest[i] };
        let sizes: Vec<_> = (0..self.largest.len()).map(size).collect();
        let p = reference.moments().covariance;
        Whitener::resolving(&sizes, |i, j| p[(i, j)]).members().to_vec()
    }
}
