//! When exact observations need looking at.
//!
//! If H Q Hᵀ + R is regular, so is S after any prediction, and none is redundant. That is the
//! usual case, as in an ARMA model, and it costs next to nothing.

use nalgebra::Dyn;

use super::known::Known;
use crate::filter::settings::{Settings, unit};
use crate::form::{Size, System};
use crate::linalg::{Matrix, Root};
use crate::scalar::{Number, Real, input_epsilon};

#[derive(Clone)]
pub struct Exact {
    /// It is dropped once the noise has sufficed for long enough, and built again if it does not.
    pub known: Option<Box<Known>>,
    /// The deviations before the last exact observations, or for a state that was already known
    /// then, the last that it had. The round-off in P is relative to them.
    pub deviations: Vec<f64>,
    /// The deviations as they are now, for [`hold_deviations`](Self::hold_deviations).
    pub predicted: Vec<f64>,
    /// Whether H Q Hᵀ + R is regular; unknown after a change.
    noise_suffices: Option<bool>,
    has_predicted: bool,
    /// The number of updates in a row for which it did suffice.
    run: usize,
    hq: Vec<f64>,
    s: Matrix<f64, Dyn, Dyn>,
    root: Root<f64, Dyn>,
}

impl Exact {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            known: None,
            deviations: vec![0.0; n],
            predicted: vec![0.0; n],
            noise_suffices: None,
            has_predicted: false,
            run: 0,
            hq: vec![0.0; n],
            s: Matrix::zeros(Dyn(m), Dyn(m)),
            root: Root::new(Dyn(m)),
        }
    }

    pub fn notice_prediction(&mut self, noise_changed: bool) {
        self.has_predicted = true;
        self.noise_suffices = self.noise_suffices.filter(|_| !noise_changed);
    }

    /// Takes each of `predicted` as the state's deviation, unless it is only round-off.
    pub fn hold_deviations<T: Real, N: Size, M: Size>(&mut self, system: &System<T, N, M>) {
        // P itself keeps half the digits of a deviation that has cancelled.
        let cancelled = 16.0 * Number::sqrt(input_epsilon::<T>());
        let Self { deviations, predicted, .. } = self;
        for (i, now) in
            predicted.iter_mut().enumerate().filter(|(i, _)| system.noise_terms[*i] == 0.0)
        {
            let carried =
                deviations.iter().enumerate().map(|(j, sd)| system.f[(i, j)].to_f64().abs() * sd);
            let before = if deviations[i] > 0.0 { deviations[i] } else { carried.sum() };
            *now = if *now > cancelled * before { *now } else { before };
        }
        for (i, held) in deviations.iter_mut().enumerate() {
            *held = predicted[i].max(Number::sqrt(system.noise_terms[i]));
        }
    }

    /// Whether an observation of this update could be redundant. Drops `known` if it has served.
    pub fn may_be_redundant<T: Real, N: Size, M: Size>(
        &mut self,
        settings: &Settings<T, N, M>,
    ) -> bool {
        let is_constant = self.noise_suffices.is_some() && !settings.changed.sensor();
        if !is_constant {
            self.noise_suffices = Some(!settings.has_exact || self.is_regular(settings));
        }
        let has_predicted = std::mem::take(&mut self.has_predicted);
        let suffices = !settings.has_exact || (has_predicted && self.noise_suffices == Some(true));
        self.run = if suffices { self.run + 1 } else { 0 };
        if suffices && (is_constant || self.run > self.patience()) {
            self.known = None;
        }
        !suffices
    }

    /// The most updates in a row for which `known` is kept although the noise suffices.
    pub fn patience(&self) -> usize {
        2 * self.deviations.len() + 8
    }

    /// Whether H Q Hᵀ + R is regular with every sensor present, and so with any of them.
    fn is_regular<T: Real, N: Size, M: Size>(&mut self, settings: &Settings<T, N, M>) -> bool {
        let ((n, m), Settings { h, r, ignored, system, .. }) = (settings.sizes(), settings);
        let (h, q) = (|i, a| h[(i, a)].to_f64(), |a, b| system.q[(a, b)].to_f64());
        for i in 0..m {
            for b in 0..n {
                self.hq[b] = settings.row(i).map(|(a, h)| h.to_f64() * q(a, b)).sum();
            }
            for j in 0..=i {
                self.s[(i, j)] = match ignored[i] || ignored[j] {
                    true => unit(i, j),
                    false => (0..n).fold(r[(i, j)].to_f64(), |sum, b| sum + self.hq[b] * h(j, b)),
                };
            }
        }
        self.root.factor(&|i, j| self.s[(i, j)]);
        // A small pivot inherits the errors of the larger ones, so it is given half the digits.
        let floor = |i| {
            let spread: f64 =
                (0..n).map(|a| h(i, a).abs() * Number::sqrt(system.noise_terms[a])).sum();
            Number::sqrt(input_epsilon::<T>()) * (spread * spread + r[(i, i)].to_f64())
        };
        let mut pivots = self.root.order.iter().zip(self.root.weights.iter());
        pivots.all(|(&i, &pivot)| ignored[i] || pivot > floor(i))
    }
}
