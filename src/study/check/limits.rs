//! The limits that an estimate is held to.
//!
//! They are a tenth of σ and a tenth of a variance. But exact observations and contracting dynamics
//! can drive σ to zero, and no precision keeps a tenth of that. So each state also has a scale, the
//! σ that it would have without them, and an error that is round-off on that scale is none.

use super::options::CheckOptions;
use crate::estimate::Estimator;
use crate::model::Manifold;
use crate::scalar::Real;
use crate::study::compare::SIGMA_LIMIT;

/// The largest relative error in a variance.
const VARIANCE_LIMIT: f64 = 0.1;

/// A deviation that is this share of what F carries to it has cancelled, as far as `f64` can tell.
const CANCELLED: f64 = 1e-13;

/// A scale that is this share of its state is the reference's own round-off. The state is then
/// held only to a tenth of its size.
const NEGLIGIBLE: f64 = 1e-24;

/// The size of the observations is looked at once in this many rows.
const PERIOD: usize = 64;

/// How far a state is from the reference.
#[derive(Clone, Copy, Default)]
pub struct Gap {
    /// The error over its limit.
    pub excess: f64,
    pub state: usize,
    /// Each estimate with its variance.
    pub found: (f64, f64),
    pub reference: (f64, f64),
}

#[derive(Clone)]
pub struct Limits {
    scales: Vec<f64>,
    /// The reference's σ when it was last seen, and 0 for a diffuse state.
    deviations: Vec<f64>,
    /// Whether its variance was below zero then, as wrong formulas can make it.
    is_negative: Vec<bool>,
    /// The largest observation of late, in deviations of its innovation, if any was exact.
    offset: f64,
    rows: usize,
}

fn deviation(variance: f64) -> f64 {
    if variance.is_finite() { variance.abs().sqrt() } else { 0.0 }
}

impl Limits {
    pub fn new(n: usize) -> Self {
        Self {
            scales: vec![0.0; n],
            deviations: vec![0.0; n],
            is_negative: vec![false; n],
            offset: 1.0,
            rows: 0,
        }
    }

    /// Takes note of the reference as it starts, or starts again.
    pub fn start(&mut self, reference: &mut Estimator) {
        self.narrow(reference, |_| false);
        self.rows = 0;
    }

    pub fn predicted(&mut self, reference: &mut Estimator, y: &[f64]) {
        self.narrow(reference, |_| false);
        let (noise, n) = (reference.noise(), self.scales.len());
        (0..n).filter(|&i| noise.drives(i)).for_each(|i| self.scales[i] = self.deviations[i]);
        // A state without a scale of its own takes that of those it comes from, down any chain.
        for _ in 0..n {
            let mut is_settled = true;
            for i in 0..n {
                let terms = noise.carried(i, &self.scales);
                if self.scales[i] < CANCELLED * terms {
                    (self.scales[i], is_settled) = (terms, false);
                }
            }
            if is_settled {
                break;
            }
        }
        if noise.has_exact() && self.rows.is_multiple_of(PERIOD) {
            let s = reference.innovation_covariance().diagonal();
            let offsets = y.iter().zip(&s).map(|(y, s)| y.abs() / s.sqrt());
            self.offset = offsets.fold(1.0, f64::max);
        }
        self.rows += 1;
    }

    pub fn updated(&mut self, reference: &mut Estimator) {
        let is_noisy = !reference.noise().has_exact();
        self.narrow(reference, |_| is_noisy);
    }

    /// For each state of the reference's filter, whether noise keeps its smoothed σ from zero.
    pub fn sustained(&self, filter: &Estimator) -> Vec<bool> {
        let noise = filter.noise();
        (0..self.scales.len()).map(|i| noise.drives(i) && !noise.has_exact()).collect()
    }

    /// Moves on to the σ of `reference`. The scale of a state that `follows` shrinks with it.
    pub fn narrow(&mut self, reference: &mut Estimator, follows: impl Fn(usize) -> bool) {
        for (i, &variance) in reference.variances().iter().enumerate() {
            let (now, before) = (deviation(variance), self.deviations[i]);
            self.is_negative[i] = variance < 0.0;
            let has_vanished = before < CANCELLED * self.scales[i];
            let share =
                if follows(i) && now < before && !has_vanished { now / before } else { 1.0 };
            (self.scales[i], self.deviations[i]) = (now.max(self.scales[i] * share), now);
        }
    }

    /// The state of `subject` that is furthest beyond its limits, as the commands would print it.
    /// It has just seen `reference`.
    pub fn measure(
        &self,
        (subject, options): (&mut Estimator, &CheckOptions),
        reference: &mut Estimator,
        manifold: &Manifold,
    ) -> Gap {
        let n = self.scales.len();
        // A narrow format may need more rows to determine a state, and says so in its output.
        if (0..n).any(|i| subject.is_diffuse(i) && !reference.is_diffuse(i)) {
            return Gap::default();
        }
        let ((point, variances), exact) = (subject.point_and_variances(), reference.wide_mean());
        let size = |i: usize| manifold.magnitude(i, exact[i].to_f64());
        let has_scale = |i: usize| self.scales[i] > NEGLIGIBLE * size(i);
        // Round-off is taken to be the last third of the digits, of the largest offset in σ.
        let unit = options.precision.unit_roundoff().max(f64::EPSILON);
        let last_digits = unit.powf(2.0 / 3.0);
        let offsets = (0..n).filter(|&i| has_scale(i)).map(|i| size(i) / self.scales[i]);
        let round_off = (last_digits * offsets.fold(self.offset, f64::max)).min(SIGMA_LIMIT);
        // Unless P is kept as a factor, those are digits of the variance. Even then, rounding a
        // singular Q or P0 leaves a few ε of one.
        let is_factored = options.form.is_factored();
        let of_variance = if is_factored { 16.0 * unit } else { last_digits }.min(VARIANCE_LIMIT);

        let mut worst = Gap::default();
        for state in 0..n {
            let (scale, sigma) = (self.scales[state], self.deviations[state]);
            let variance = if self.is_negative[state] { -sigma * sigma } else { sigma * sigma };
            let mut reference = (exact[state].to_f64(), variance);
            let error = manifold.offset(state, point, exact).to_f64();
            // The error of a rotation is 0 in the reference.
            let mean = manifold.rotation_at(state).map_or(point[state].to_f64(), |_| error);
            let found = (mean, variances[state]);
            let excess = if reference.0.is_nan() {
                reference.1 = f64::INFINITY;
                if found.0.is_nan() { 0.0 } else { f64::INFINITY }
            } else if scale == 0.0 {
                0.0
            } else if !(found.0.is_finite() && found.1.is_finite()) {
                f64::INFINITY
            } else if !has_scale(state) {
                error.abs() / (SIGMA_LIMIT * size(state))
            } else {
                let floor = round_off * scale;
                let limit = (VARIANCE_LIMIT * reference.1.abs())
                    .max(floor * (sigma + floor / 4.0))
                    .max(of_variance * scale * scale)
                    .max(f64::MIN_POSITIVE);
                (error.abs() / floor.max(SIGMA_LIMIT * sigma))
                    .max((found.1 - reference.1).abs() / limit)
            };
            if excess > worst.excess {
                worst = Gap { excess, state, found, reference };
            }
        }
        worst
    }
}
