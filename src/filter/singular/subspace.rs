//! The directions of the state about which nothing is known.
//!
//! The covariance is P∗ + κ P∞ with κ → ∞, and P∞ = Σ wⱼ aⱼ aⱼᵀ starts as the identity on the
//! diffuse states. Which observations meet P∞ is a question of rank, so it is answered in
//! double-double whatever the working precision. A sum counts as zero if its terms cancel to
//! within the rounding of the inputs.

use nalgebra::{DMatrix, DVector};

use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// One term of P∞. The weight is a logarithm, since a state may stay diffuse for ever.
#[derive(Clone)]
pub(crate) struct Direction {
    pub vector: DVector<Wide>,
    pub log_weight: f64,
}

impl Direction {
    /// Scales the vector by a power of two, to a largest entry near 1.
    fn normalised(mut self) -> Self {
        let largest =
            self.vector.iter().fold(0.0, |most: f64, entry| most.max(entry.to_f64().abs()));
        if largest.is_normal() {
            let exponent = largest.log2().round().clamp(-1000.0, 1000.0);
            self.vector *= Wide::from(2f64.powi(-exponent as i32));
            self.log_weight += 2.0 * exponent * std::f64::consts::LN_2;
        }
        self
    }
}

#[derive(Clone)]
pub(crate) struct Subspace {
    directions: Vec<Direction>,
    /// The share of its terms below which a sum is zero.
    tolerance: f64,
}

impl Subspace {
    /// `epsilon` is the relative error of the matrices that will act on it.
    pub fn new(is_diffuse: &[bool], epsilon: f64) -> Self {
        let axis = |i| DVector::from_fn(is_diffuse.len(), |j, _| Wide::from(f64::from(i == j)));
        let states = (0..is_diffuse.len()).filter(|&i| is_diffuse[i]);
        let directions = states.map(|i| Direction { vector: axis(i), log_weight: 0.0 }).collect();
        Self { directions, tolerance: 2.0 * epsilon }
    }

    pub fn is_empty(&self) -> bool {
        self.directions.is_empty()
    }

    pub fn dimension(&self) -> usize {
        self.directions.len()
    }

    /// A basis, rounded to `T`.
    pub fn directions<T: Real>(&self) -> Vec<Vec<T>> {
        let rounded = |a: &Direction| a.vector.iter().map(|&entry| T::from_wide(entry)).collect();
        self.directions.iter().map(rounded).collect()
    }

    /// For rows that carry more error than the model's own: a sum below this share is zero.
    pub fn widen_tolerance(&mut self, tolerance: f64) {
        self.tolerance = self.tolerance.max(tolerance);
    }

    /// Whether `state` has an infinite variance.
    pub fn contains(&self, state: usize) -> bool {
        self.directions
            .iter()
            .any(|a| a.vector.get(state).is_some_and(|&entry| entry != Wide::ZERO))
    }

    fn sum(&self, terms: impl IntoIterator<Item = Wide>) -> Wide {
        let (mut sum, mut magnitude) = (Wide::ZERO, 0.0);
        for term in terms {
            sum += term;
            magnitude += term.to_f64().abs();
        }
        if sum.to_f64().abs() <= self.tolerance * magnitude { Wide::ZERO } else { sum }
    }

    fn dot(&self, h: &dyn Fn(usize) -> Wide, a: &DVector<Wide>) -> Wide {
        self.sum(
            a.iter()
                .enumerate()
                .filter(|(_, entry)| **entry != Wide::ZERO)
                .map(|(i, &entry)| h(i) * entry),
        )
    }

    /// Removes the one direction that hᵀx reveals, if there is one, by Bierman's update with r = 0.
    /// Returns the gain K∞ = P∞ h / F∞, with the logarithm of F∞ = hᵀ P∞ h as its weight.
    pub fn observe(&mut self, h: &dyn Fn(usize) -> Wide) -> Option<Direction> {
        let mut seen: Option<Direction> = None;
        for a in std::mem::take(&mut self.directions) {
            let f = self.dot(h, &a.vector);
            if f == Wide::ZERO {
                self.directions.push(a);
                continue;
            }
            let (own, log_own) = (&a.vector / f, a.log_weight + 2.0 * f.to_f64().abs().ln());
            let Some(Direction { vector: gain, log_weight: log_before }) = seen else {
                seen = Some(Direction { vector: own, log_weight: log_own });
                continue;
            };
            // The two shares add to 1 exactly, which keeps hᵀK∞ = 1.
            let ratio = (-(log_own - log_before).abs()).exp();
            let log_weight = log_own.max(log_before) + ratio.ln_1p();
            let small = Wide::from(ratio / (1.0 + ratio));
            let (new, old) = if log_own < log_before {
                (small, Wide::ONE - small)
            } else {
                (Wide::ONE - small, small)
            };
            let unseen = Direction {
                vector: a.vector.zip_map(&gain, |a, k| self.sum([a, -(f * k)])),
                log_weight: a.log_weight + log_before - log_weight,
            };
            self.directions.push(unseen.normalised());
            let vector = gain.zip_map(&own, |k, own| self.sum([k * old, own * new]));
            seen = Some(Direction { vector, log_weight });
        }
        seen
    }

    fn observe_state(&mut self, state: usize) -> Option<Direction> {
        self.observe(&|i| Wide::from(f64::from(i == state)))
    }

    /// P∞ ← F P∞ Fᵀ. Returns the directions, of the old state, that F forgets.
    pub fn advance(&mut self, f: &DMatrix<Wide>) -> Self {
        let n = f.nrows();
        // Each image F a is stacked on its a, so that eliminating one combines the other.
        let stacked = self.directions.iter().map(|a| {
            let entry =
                |i, _| if i < n { self.dot(&|j| f[(i, j)], &a.vector) } else { a.vector[i - n] };
            Direction { vector: DVector::from_fn(2 * n, entry), log_weight: a.log_weight }
        });
        let part = |a: &Direction, start: usize| {
            Direction { vector: a.vector.rows(start, n).into_owned(), log_weight: a.log_weight }
                .normalised()
        };
        let mut rest = Self { directions: stacked.collect(), ..*self };
        self.directions = rest.directions.iter().map(|a| part(a, 0)).collect();
        let independent: Vec<_> = (0..n).filter_map(|i| rest.observe_state(i)).collect();
        if !rest.is_empty() {
            self.directions = independent.iter().map(|a| part(a, 0)).collect();
        }
        Self { directions: rest.directions.iter().map(|a| part(a, n)).collect(), ..*self }
    }

    /// States that fix every direction once they are known. Each is the one that moves most
    /// along a direction, measured by `information`, the diagonal of P⁻¹.
    pub fn pivots(mut self, information: &[f64]) -> Vec<usize> {
        let mut pivots = Vec::new();
        while let Some(a) = self.directions.first() {
            let merit = |i: usize| match information[i] {
                known if known > 0.0 => a.vector[i].to_f64().abs() * known.sqrt(),
                _ => f64::INFINITY,
            };
            let candidates = (0..information.len()).filter(|&i| a.vector[i] != Wide::ZERO);
            match candidates.max_by(|&i, &j| merit(i).total_cmp(&merit(j))) {
                Some(state) if self.observe_state(state).is_some() => pivots.push(state),
                _ => drop(self.directions.remove(0)),
            }
        }
        pivots
    }
}
