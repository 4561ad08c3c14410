//! Exact observations of what is already known exactly.
//!
//! They make S = H P Hᵀ + R singular, and carry no information. One is left out only if both its
//! variance and its innovation are round-off, so data that say anything are never dropped.

use nalgebra::{DMatrix, Dyn};

use super::subspace::Subspace;
use crate::error::{Cause, Fault};
use crate::filter::settings::{Settings, unit};
use crate::form::{Expansion, Size, Uncertainty};
use crate::linalg::{Matrix, Root};
use crate::scalar::{DoubleDouble as Wide, Number, Real, input_epsilon};

/// An innovation this many times the deviation that round-off could hide is a contradiction.
const CONTRADICTION_SIGMAS: f64 = 100.0;

#[derive(Clone)]
pub(super) struct Redundancy {
    /// Whether H Q Hᵀ + R is regular, so that S is after any prediction; unknown after a change.
    noise_suffices: Option<bool>,
    has_predicted: bool,
    /// The deviations from before the exact observations. The round-off in P is relative to them.
    deviations: Vec<f64>,
    expansion: Expansion<Wide, Dyn>,
    hp: DMatrix<Wide>,
    s: DMatrix<Wide>,
    root: Root<f64, Dyn>,
    /// Each innovation given those before it, and the size of the terms that went into it.
    innovations: Vec<(Wide, f64)>,
    /// The deviation that round-off could hide in each, from observations spent on diffuse states.
    inherited: Vec<f64>,
}

impl Redundancy {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            noise_suffices: None,
            has_predicted: false,
            deviations: vec![0.0; n],
            expansion: Expansion::new(Dyn(n)),
            hp: DMatrix::zeros(m, n),
            s: DMatrix::zeros(m, m),
            root: Root::new(Dyn(m)),
            innovations: vec![(Wide::ZERO, 0.0); m],
            inherited: vec![0.0; m],
        }
    }

    pub fn notice_prediction(&mut self, noise_changed: bool) {
        self.has_predicted = true;
        self.noise_suffices = self.noise_suffices.filter(|_| !noise_changed);
    }

    /// Masks the redundant observations among those that `settings` has not masked.
    /// During a diffuse start, x and its uncertainty are the finite part beside `diffuse`.
    pub fn mask<T: Real, N: Size, M: Size>(
        &mut self,
        settings: &mut Settings<T, N, M>,
        (x, uncertainty): (&[T], Uncertainty<'_, T>),
        diffuse: Option<&Subspace>,
        y: &[T],
    ) -> Result<(), Fault> {
        let (n, m) = settings.sizes();
        let slack = 4.0 * (n + m) as f64;
        if self.noise_suffices.is_none() || settings.changed.sensor() {
            let q = &settings.system.q;
            project(&mut self.hp, &mut self.s, settings, |i, j| q[(i, j)].to_wide());
            let spread =
                |i| (0..n).map(|a| size(settings.h[(i, a)]) * size(q[(a, a)]).sqrt()).sum::<f64>();
            let floor =
                |i| slack * input_epsilon::<T>() * (spread(i).powi(2) + size(settings.r[(i, i)]));
            self.root.factor(&|i, j| self.s[(i, j)].to_f64());
            let mut pivots = self.root.order.iter().zip(self.root.weights.iter());
            self.noise_suffices =
                Some(pivots.all(|(&i, &pivot)| settings.masked[i] || pivot > floor(i)));
        }
        if std::mem::take(&mut self.has_predicted) && self.noise_suffices == Some(true) {
            return Ok(());
        }

        let p: &Matrix<Wide, _, _> = self.expansion.expand(uncertainty);
        project(&mut self.hp, &mut self.s, settings, |i, j| p[(i, j)]);
        let resolution = match uncertainty {
            Uncertainty::Covariance(_) => slack * T::epsilon(),
            _ => (slack * T::epsilon()).powi(2).max(slack * Wide::epsilon()),
        };
        let deviation = |a: usize| size(p[(a, a)]).sqrt();
        for i in 0..m {
            let terms = (0..n).map(|a| -(settings.h[(i, a)].to_wide() * x[a].to_wide()));
            let start = (y[i].to_wide(), size(y[i]));
            self.innovations[i] =
                terms.fold(start, |(sum, all), term| (sum + term, all + size(term)));
        }
        self.inherited.fill(0.0);
        let (mut found_any, mut diffuse, mut revealed) = (false, diffuse.cloned(), Vec::new());
        for i in 0..m {
            if settings.masked[i] {
                continue;
            }
            let spread = |a| size(settings.h[(i, a)]) * deviation(a).max(self.deviations[a]);
            let floor = resolution * (0..n).map(spread).sum::<f64>().powi(2)
                + slack * input_epsilon::<T>() * size(settings.r[(i, i)])
                + self.inherited[i].powi(2);
            let (pivot, (innovation, terms)) = (self.s[(i, i)], self.innovations[i]);
            let h = |row: usize, a: usize| settings.h[(row, a)].to_wide();
            if let Some(gain) = diffuse.as_mut().and_then(|rest| rest.observe(&|a| h(i, a))) {
                // It is spent, so each later innovation loses hᵀK∞ times this one.
                let share =
                    |row| (0..n).fold(Wide::ZERO, |sum, a| sum + h(row, a) * gain.vector[a]);
                let shares: Vec<_> = (0..m).map(share).collect();
                for later in i + 1..m {
                    let share = shares[later];
                    for other in i + 1..=later {
                        let left = self.s[(later, i)] - share * pivot;
                        let explained = share * self.s[(other, i)] + shares[other] * left;
                        self.s[(later, other)] -= explained;
                    }
                    self.innovations[later].0 -= share * innovation;
                    self.innovations[later].1 += size(share) * terms;
                    self.inherited[later] += size(share) * floor.sqrt();
                }
                revealed.push(gain.vector.map(|k| size(k) * size(pivot).sqrt()));
                continue;
            }
            let has_own_noise =
                settings.r[(i, i)] > T::ZERO && pivot.to_f64() > 0.5 * size(settings.r[(i, i)]);
            if pivot.to_f64() <= floor && !has_own_noise {
                // Half the digits: the estimate gathers round-off for as long as nothing corrects it.
                if size(innovation) <= input_epsilon::<T>().sqrt() * terms {
                    settings.set_masked(i, true);
                    found_any = true;
                    continue;
                }
                if size(innovation) > CONTRADICTION_SIGMAS * floor.sqrt() {
                    return Err(Cause::Contradiction.into());
                }
            }
            for later in (i + 1..m).filter(|_| pivot > Wide::ZERO) {
                let share = self.s[(later, i)] / pivot;
                for other in i + 1..=later {
                    let explained = share * self.s[(other, i)];
                    self.s[(later, other)] -= explained;
                }
                self.innovations[later].0 -= share * innovation;
                self.innovations[later].1 += size(share) * terms;
            }
        }
        for (a, held) in self.deviations.iter_mut().enumerate() {
            *held = if found_any { held.max(deviation(a)) } else { deviation(a) };
            *held += revealed.iter().map(|deviations| deviations[a]).sum::<f64>();
        }
        Ok(())
    }
}

fn size<T: Real>(value: T) -> f64 {
    value.to_f64().abs()
}

/// s = H P Hᵀ + R, with masked rows blanked out.
fn project<T: Real, N: Size, M: Size>(
    hp: &mut DMatrix<Wide>,
    s: &mut DMatrix<Wide>,
    settings: &Settings<T, N, M>,
    p: impl Fn(usize, usize) -> Wide,
) {
    let ((n, m), h) = (settings.sizes(), |i, a| settings.h[(i, a)].to_wide());
    for i in 0..m {
        for b in 0..n {
            hp[(i, b)] = (0..n).fold(Wide::ZERO, |sum, a| sum + h(i, a) * p(a, b));
        }
        for j in 0..m {
            s[(i, j)] = match settings.masked[i] || settings.masked[j] {
                true => unit(i, j),
                false => {
                    (0..n).fold(settings.r[(i, j)].to_wide(), |sum, b| sum + hp[(i, b)] * h(j, b))
                }
            };
        }
    }
}
