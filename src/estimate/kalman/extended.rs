//! The extended Kalman filter: the model is linearised about the estimate, and the form runs on
//! the deviation from it.

use crate::estimate::any_form::{AnyForm, DynSettings};
use crate::estimate::compensation;
use crate::filter::Recursion;
use crate::model::{Manifold, Model};
use crate::scalar::Real;

/// Where a nonlinear model was last linearised.
///
/// The form holds the coordinates of the estimate, and so 0 for the error of a rotation. The
/// quaternions are here. P is left as it is when they turn.
#[derive(Clone)]
pub(super) struct Linearisation<T> {
    /// x(k|k−1).
    pub about: Vec<T>,
    /// h there.
    pub expected: Vec<f64>,
    /// The observations that the row lacks. h is not differentiated for those.
    pub is_missing: Vec<bool>,
    /// x(k|k) − x(k|k−1), not wrapped.
    pub correction: Vec<T>,
    /// The estimate.
    pub point: Vec<T>,
    /// What compensated sums have rounded away from each coordinate. Otherwise empty.
    pub carries: Vec<T>,
    pub manifold: Manifold,
}

impl<T: Real> Linearisation<T> {
    pub fn new(model: &Model, point: Vec<T>, is_compensated: bool) -> Self {
        Self {
            about: point.clone(),
            expected: vec![f64::NAN; model.observation_count()],
            is_missing: vec![false; model.observation_count()],
            correction: vec![T::ZERO; model.dimension()],
            point,
            carries: vec![T::ZERO; if is_compensated { model.dimension() } else { 0 }],
            manifold: model.manifold().clone(),
        }
    }

    fn publish(&self, form: &mut AnyForm<T>) {
        form.set_mean(&self.point[..self.manifold.dimension]);
    }

    /// After the form has predicted the covariance.
    pub fn predicted(&mut self, form: &mut AnyForm<T>) {
        self.correction.fill(T::ZERO);
        self.point.copy_from_slice(&self.about);
        self.publish(form);
    }

    /// Before an update with the innovation.
    pub fn centre(&self, form: &mut AnyForm<T>) {
        form.set_mean(&self.correction);
    }

    /// After that update.
    pub fn corrected(&mut self, form: &mut AnyForm<T>) {
        self.correction.copy_from_slice(form.mean());
        compensation::correct(&mut self.point, &self.correction, &mut self.carries);
        self.manifold.settle(&mut self.point);
        self.publish(form);
    }

    /// Moves the estimate to `target`, as a further part of the correction.
    pub fn move_to(&mut self, target: &mut [T], form: &mut AnyForm<T>) {
        self.manifold.settle(target);
        for (i, correction) in self.correction.iter_mut().enumerate() {
            *correction += self.manifold.offset(i, target, &self.point);
        }
        self.point.copy_from_slice(target);
        self.publish(form);
    }

    /// Takes up the coordinates that smoothing has moved.
    pub fn smoothed(&mut self, form: &mut AnyForm<T>) {
        self.point[..self.manifold.dimension].copy_from_slice(form.mean());
        self.manifold.settle(&mut self.point);
        self.publish(form);
    }

    /// h(x⁻) + H (x − x⁻).
    pub fn expect(&self, settings: &DynSettings<T>, target: &mut [f64]) {
        let moved = |a: usize| self.manifold.offset(a, &self.point, &self.about).to_f64();
        for (i, (target, expected)) in target.iter_mut().zip(&self.expected).enumerate() {
            *target = expected + settings.row(i).map(|(a, h)| h.to_f64() * moved(a)).sum::<f64>();
        }
    }
}
