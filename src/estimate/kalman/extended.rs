//! The extended Kalman filter: the model is linearised about the estimate, and the form runs on
//! the deviation from it.

use crate::estimate::any_form::{AnyForm, DynSettings};
use crate::filter::Recursion;
use crate::model::{Angles, Model, wrapped};
use crate::scalar::Real;

/// Where a nonlinear model was last linearised.
#[derive(Clone)]
pub(super) struct Linearisation<T> {
    /// x(k|k−1).
    pub about: Vec<T>,
    /// h there.
    pub expected: Vec<f64>,
    /// x(k|k) − x(k|k−1), not wrapped.
    pub correction: Vec<T>,
    angles: Angles,
    work: Vec<T>,
}

impl<T: Real> Linearisation<T> {
    pub fn new(model: &Model) -> Self {
        let zeros = vec![T::ZERO; model.state_count()];
        Self {
            about: zeros.clone(),
            expected: vec![f64::NAN; model.observation_count()],
            correction: zeros.clone(),
            angles: model.state_angles().clone(),
            work: zeros,
        }
    }

    /// After the form has predicted the covariance.
    pub fn predicted(&mut self, form: &mut AnyForm<T>) {
        self.correction.fill(T::ZERO);
        form.set_mean(&self.about);
    }

    /// Before an update with the innovation.
    pub fn centre(&self, form: &mut AnyForm<T>) {
        form.set_mean(&self.correction);
    }

    /// After that update.
    pub fn corrected(&mut self, form: &mut AnyForm<T>) {
        self.correction.copy_from_slice(form.mean());
        for ((x, &about), &correction) in
            self.work.iter_mut().zip(&self.about).zip(&self.correction)
        {
            *x = about + correction;
        }
        self.angles.wrap(&mut self.work);
        form.set_mean(&self.work);
    }

    /// Wraps the angles of an estimate that smoothing has moved.
    pub fn wrap(&mut self, form: &mut AnyForm<T>) {
        self.work.copy_from_slice(form.mean());
        self.angles.wrap(&mut self.work);
        form.set_mean(&self.work);
    }

    /// h(x⁻) + H (x − x⁻).
    pub fn expect(&self, settings: &DynSettings<T>, x: &[T], target: &mut [f64]) {
        let moved = |a: usize| {
            let change = x[a].to_f64() - self.about[a].to_f64();
            if self.angles.places().contains(&a) { wrapped(change) } else { change }
        };
        for (i, (target, expected)) in target.iter_mut().zip(&self.expected).enumerate() {
            *target = expected + settings.row(i).map(|(a, h)| h.to_f64() * moved(a)).sum::<f64>();
        }
    }
}
