//! The log-likelihood near one point, in coordinates without units, and its derivatives there.

use faer::{Mat, Side};
use rayon::prelude::*;

use super::likelihood::Likelihood;

/// A parameter that is being fitted.
#[derive(Clone, Copy)]
pub struct Free {
    /// Its place among the model's parameters.
    pub index: usize,
    /// Whether it moves on a log scale, as a variance or a deviation does.
    pub is_positive: bool,
}

/// Coordinates are 0 at `origin`. A unit is a factor of e. For a parameter that may be negative
/// it is its own size, or its uncertainty where that is greater.
pub struct Surface<'a> {
    pub likelihood: &'a Likelihood<'a>,
    pub free: &'a [Free],
    pub origin: Vec<f64>,
    /// The change in each free parameter for a unit of its coordinate.
    pub units: Vec<f64>,
}

/// Of the negated log-likelihood.
pub struct Derivatives {
    pub gradient: Vec<f64>,
    pub hessian: Vec<Vec<f64>>,
}

/// Below this eigenvalue of the Hessian scaled to a unit diagonal, differences show no curvature.
const FLAT: f64 = 1e-5;

impl<'a> Surface<'a> {
    pub fn new(likelihood: &'a Likelihood<'a>, free: &'a [Free], origin: &[f64]) -> Self {
        let unit = |one: &Free| match one.is_positive {
            true => origin[one.index],
            false => {
                likelihood.reach(origin, one.index, 0.5).unwrap_or(1.0).max(origin[one.index].abs())
            }
        };
        Self { likelihood, free, origin: origin.to_vec(), units: free.iter().map(unit).collect() }
    }

    pub fn values(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = self.origin.clone();
        for (i, (free, &coordinate)) in self.free.iter().zip(coordinates).enumerate() {
            match free.is_positive {
                true => values[free.index] *= coordinate.exp(),
                false => values[free.index] += coordinate * self.units[i],
            }
            values[free.index] = self.likelihood.within_bounds(free.index, values[free.index]);
        }
        values
    }

    pub fn cost(&self, coordinates: &[f64]) -> f64 {
        -self.likelihood.at(&self.values(coordinates))
    }

    /// Central differences. `None` on the edge of the region in which the model is valid.
    pub fn derivatives(&self, at: &[f64]) -> Option<Derivatives> {
        let (count, centre) = (at.len(), self.cost(at));
        let moved = |moves: &[(usize, f64)]| {
            let mut coordinates = at.to_vec();
            moves.iter().for_each(|&(i, step)| coordinates[i] += step);
            self.cost(&coordinates)
        };
        let axes =
            (0..count).into_par_iter().map(|i| self.probe(i, centre, &|step| moved(&[(i, step)])));
        let axes: Vec<(f64, f64, f64)> = axes.collect::<Option<_>>()?;
        let second = |i: usize| axes[i].1 + axes[i].2 - 2.0 * centre;
        let entry = |i: usize, j: usize| {
            let (a, b) = (axes[i].0, axes[j].0);
            if i == j {
                return second(i) / (a * a);
            }
            let diagonal = moved(&[(i, a), (j, b)]) + moved(&[(i, -a), (j, -b)]) - 2.0 * centre;
            (diagonal - second(i) - second(j)) / (2.0 * a * b)
        };
        let row = |i| (0..=i).into_par_iter().map(|j| entry(i, j)).collect();
        let lower: Vec<Vec<f64>> = (0..count).into_par_iter().map(row).collect();
        let whole = |i: usize| (0..count).map(|j| lower[i.max(j)][i.min(j)]).collect();
        lower.iter().flatten().all(|entry| entry.is_finite()).then(|| Derivatives {
            gradient: axes.iter().map(|(step, up, down)| (up - down) / (2.0 * step)).collect(),
            hessian: (0..count).map(whole).collect(),
        })
    }

    /// A step along coordinate i, with the costs on both sides. It is sized so that the second
    /// difference stands well above round-off and well below the scale of the likelihood itself.
    fn probe(&self, i: usize, centre: f64, cost: &dyn Fn(f64) -> f64) -> Option<(f64, f64, f64)> {
        let noise = self.likelihood.noise(centre);
        let (least, most) = ((1e6 * noise).min(0.01), (1e9 * noise).clamp(1e-3, 1.0));
        let widest = if self.free[i].is_positive { 0.05 } else { 1e6 };
        let (mut step, mut has_shrunk) = (1e-3, false);
        for _ in 0..16 {
            let (up, down) = (cost(step), cost(-step));
            let second = (up + down - 2.0 * centre).abs();
            if second > most.max(1e-6 * centre.abs()) {
                (step, has_shrunk) = (step / 4.0, true);
            } else if second < least && step < widest && !has_shrunk {
                step *= 4.0;
            } else {
                return Some((step, up, down));
            }
        }
        None
    }
}

/// What the derivatives say about a maximum.
pub struct Curvature {
    /// The rise that Newton's step predicts, leaving out flat directions.
    pub rise: f64,
    /// The diagonal of the inverse Hessian; `None` for a parameter that takes part in a direction
    /// that is flat or curves the wrong way.
    pub variances: Vec<Option<f64>>,
}

impl Derivatives {
    pub fn curvature(&self) -> Option<Curvature> {
        let count = self.gradient.len();
        let mut curvature = Curvature { rise: 0.0, variances: vec![Some(0.0); count] };
        // faer overflows on an empty matrix.
        if count == 0 {
            return Some(curvature);
        }
        let scale =
            |i: usize| Some(self.hessian[i][i].abs().sqrt()).filter(|&s| s > 0.0).unwrap_or(1.0);
        let scaled = Mat::from_fn(count, count, |i, j| self.hessian[i][j] / scale(i) / scale(j));
        let eigen = scaled.self_adjoint_eigen(Side::Lower).ok()?;
        for k in 0..count {
            let (value, vector) = (eigen.S()[k], |i: usize| eigen.U()[(i, k)]);
            let slope: f64 = (0..count).map(|i| vector(i) * self.gradient[i] / scale(i)).sum();
            curvature.rise += 0.5 * slope * slope / value.abs().max(FLAT);
            for (i, variance) in curvature.variances.iter_mut().enumerate() {
                *variance = match value > FLAT {
                    true => variance.map(|sum| sum + (vector(i) / scale(i)).powi(2) / value),
                    false => variance.filter(|_| vector(i).abs() < 0.01),
                };
            }
        }
        Some(curvature)
    }
}
