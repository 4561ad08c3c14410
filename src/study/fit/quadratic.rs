//! A quadratic model of the log-likelihood, and its maximum within a box.

use faer::{Mat, Side};
use nalgebra::{DMatrix, DVector};

/// Added to a unit diagonal, it keeps the step finite along a direction that is flat.
const LEAST_DAMPING: f64 = 1e-12;

/// The least and the greatest step along each coordinate. Each pair has 0 between its ends.
pub type Limits = [(f64, f64)];

pub fn is_within(limits: &Limits, step: &DVector<f64>) -> bool {
    limits.iter().zip(step).all(|(&(least, most), length)| (least..=most).contains(length))
}

/// The rise gᵀx − xᵀ I x / 2, where I has a diagonal near 1.
pub struct Quadratic {
    pub gradient: DVector<f64>,
    pub information: DMatrix<f64>,
}

impl Quadratic {
    pub fn rise(&self, step: &DVector<f64>) -> f64 {
        step.dot(&(&self.gradient - &self.information * step / 2.0))
    }

    /// The best step that is no longer than about `radius`.
    pub fn best(&self, limits: &Limits, radius: f64) -> DVector<f64> {
        let within = |damping: f64| self.damped(limits, damping).filter(|x| x.norm() <= radius);
        if let Some(step) = within(LEAST_DAMPING) {
            return step;
        }
        let (mut weak, mut strong) =
            (LEAST_DAMPING, (2.0 * self.gradient.norm() / radius).max(1.0));
        for _ in 0..9 {
            let middle = weak.sqrt() * strong.sqrt();
            *(if within(middle).is_some() { &mut strong } else { &mut weak }) = middle;
        }
        within(strong).unwrap_or_else(|| DVector::zeros(limits.len()))
    }

    /// The maximum of the rise less `damping` xᵀx / 2, by the method of active sets.
    fn damped(&self, limits: &Limits, damping: f64) -> Option<DVector<f64>> {
        let count = limits.len();
        let matrix = &self.information + DMatrix::identity(count, count) * damping;
        let (mut x, mut is_held) = (DVector::zeros(count), vec![false; count]);
        for _ in 0..8 * count + 8 {
            let moving: Vec<_> = (0..count).filter(|&i| !is_held[i]).collect();
            let slope = (&self.gradient - &matrix * &x).select_rows(&moving);
            let way = matrix.select_rows(&moving).select_columns(&moving).cholesky()?.solve(&slope);
            let end =
                |k: usize| if way[k] < 0.0 { limits[moving[k]].0 } else { limits[moving[k]].1 };
            let shares = (0..moving.len()).map(|k| (k, (end(k) - x[moving[k]]) / way[k]));
            let blocked = shares.filter(|&(k, share)| way[k] != 0.0 && share < 1.0);
            let blocked = blocked.min_by(|a, b| a.1.total_cmp(&b.1));
            let share = blocked.map_or(1.0, |(_, share)| share.max(0.0));
            moving.iter().zip(&way).for_each(|(&i, change)| x[i] += share * change);
            if let Some((k, _)) = blocked {
                (x[moving[k]], is_held[moving[k]]) = (end(k), true);
                continue;
            }
            let slope = &self.gradient - &matrix * &x;
            let can_rise = |&i: &usize| {
                is_held[i] && if slope[i] > 0.0 { x[i] < limits[i].1 } else { x[i] > limits[i].0 }
            };
            let steepest = |&a: &usize, &b: &usize| slope[a].abs().total_cmp(&slope[b].abs());
            match (0..count).filter(can_rise).max_by(steepest) {
                Some(i) => is_held[i] = false,
                None => break,
            }
        }
        x.iter().all(|entry| entry.is_finite()).then_some(x)
    }

    /// The BFGS update: makes the information agree that the gradient had this `fall` over `step`.
    pub fn learn(&mut self, step: &DVector<f64>, fall: &DVector<f64>) {
        let expected = &self.information * step;
        let (observed, predicted) = (step.dot(fall), step.dot(&expected));
        if observed > 1e-3 * predicted && predicted > 0.0 && observed.is_finite() {
            self.information.ger(1.0 / observed, fall, fall, 1.0);
            self.information.ger(-1.0 / predicted, &expected, &expected, 1.0);
        }
    }
}

/// The eigenvalues of a symmetric matrix, the least first, each with its vector.
pub fn principal_axes(matrix: &DMatrix<f64>) -> Option<Vec<(f64, DVector<f64>)>> {
    let count = matrix.nrows();
    // faer overflows on an empty matrix.
    if count == 0 {
        return Some(Vec::new());
    }
    let eigen =
        Mat::from_fn(count, count, |i, j| matrix[(i, j)]).self_adjoint_eigen(Side::Lower).ok()?;
    let axis = |k: usize| (eigen.S()[k], DVector::from_fn(count, |i, _| eigen.U()[(i, k)]));
    Some((0..count).map(axis).collect())
}
