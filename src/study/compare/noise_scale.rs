//! A scale for the states whose variance exact observations drive towards zero.
//!
//! Round-off in such a state is relative to the noise that passes through it, and not to what is left
//! of its variance. So this follows the covariance that the process noise alone would leave, were each
//! exact observation as noisy as one step of that noise makes it.

use nalgebra::{DMatrix, DVector, Dyn};

use crate::estimate::Matrices;
use crate::filter::unit;
use crate::form::{Changed, Decorrelated};
use crate::linalg::Matrix;

/// Its deviation stands in for a σ that is under this share of it.
pub const SHARE: f64 = 0.1;

/// That before row 1. A constant gain starts as if it had always run, so the noise has then reached
/// every state that it ever will.
pub fn start(matrices: &Matrices, is_steady: bool) -> DMatrix<f64> {
    let (mut p, y) = (0.0 * &matrices.q, vec![0.0; matrices.h.nrows()]);
    let mut reached = is_steady.then_some(0);
    while let Some(before) = reached {
        advance(&mut p, matrices, &y, true);
        reached = Some(p.diagonal().iter().filter(|&&v| v > 0.0).count()).filter(|&n| n > before);
    }
    p
}

pub fn advance(p: &mut DMatrix<f64>, matrices: &Matrices, y: &[f64], predicts: bool) {
    let (Matrices { f, q, h, r }, n, m) = (matrices, Dyn(p.nrows()), Dyn(y.len()));
    if predicts {
        *p = f * &*p * f.transpose() + q;
    }
    let is_used = |i: usize| !y[i].is_nan() && r[(i, i)].is_finite();
    let rows = Matrix::from_fn(m, n, |i, j| if is_used(i) { h[(i, j)] } else { 0.0 });
    let noise =
        Matrix::from_fn(m, m, |i, j| if is_used(i) && is_used(j) { r[(i, j)] } else { unit(i, j) });
    let mut sensor = Decorrelated::new(m, n);
    sensor.prepare(&rows, &noise, Changed::SENSOR);
    for (i, &variance) in sensor.variances().iter().enumerate() {
        let h = DVector::from_fn(n.0, |j, _| sensor.h[(i, j)]);
        let cross = &*p * &h;
        let s = h.dot(&cross) + if i < sensor.root.rank { variance } else { h.dot(&(q * &h)) };
        if s > 0.0 {
            p.ger(-1.0 / s, &cross, &cross, 1.0);
        }
    }
    p.fill_upper_triangle_with_lower_triangle();
    if !p.iter().all(|entry| entry.is_finite()) {
        p.fill(0.0);
    }
}
