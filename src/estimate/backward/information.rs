//! What later rows say about the state at one step, carried backwards through the model.

use nalgebra::Dyn;

use super::equations::{Equation, compress, decorrelate, dot};
use crate::filter::{Subspace, WideMatrix};
use crate::form::{Changed, Decorrelated, System};
use crate::scalar::simd::PORTABLE;
use crate::scalar::{DoubleDouble as Wide, Real};

/// The filtered estimate at one step. Equations are on δ = x − mean, so that large states cancel
/// once, not in every elimination.
pub struct Origin {
    pub mean: Vec<Wide>,
    /// Rough deviations, which choose the pivots.
    pub deviations: Vec<f64>,
    /// The directions that are still diffuse, if any are.
    pub diffuse: Option<Subspace>,
    /// Whether the augmented filter had a part in this step.
    pub has_led: bool,
}

/// At most n independent equations on the state.
#[derive(Clone)]
pub struct BackwardInformation<T: Real> {
    pub equations: Vec<Equation<T>>,
    pub mean: Vec<T>,
    /// The origin's deviations, or the last that were finite and positive.
    pub deviations: Vec<f64>,
    sensor: Decorrelated<T, Dyn, Dyn>,
    /// Equations whose memory can be used again.
    spare: Vec<Equation<T>>,
    work: Vec<T>,
    weights: Vec<T>,
}

impl<T: Real> BackwardInformation<T> {
    /// Nothing is known after the last step.
    pub fn new(last: &Origin, observations: usize) -> Self {
        let n = last.mean.len();
        let mut information = Self {
            equations: Vec::new(),
            mean: vec![T::ZERO; n],
            deviations: vec![1.0; n],
            sensor: Decorrelated::new(Dyn(observations), Dyn(n)),
            spare: Vec::new(),
            work: Vec::new(),
            weights: Vec::new(),
        };
        information.move_to(last);
        information
    }

    pub fn widened(&self) -> BackwardInformation<Wide> {
        let widen = |values: &[T]| Vec::from_iter(values.iter().map(|value| value.to_wide()));
        let (mean, deviations) = (widen(&self.mean), self.deviations.clone());
        let origin = Origin { mean, deviations, diffuse: None, has_led: true };
        let mut wide = BackwardInformation::new(&origin, self.sensor.h.nrows());
        wide.equations.extend(self.equations.iter().map(|one| Equation {
            entries: widen(&one.entries),
            variance: one.variance.to_wide(),
            sources: Vec::new(),
        }));
        wide
    }

    /// Substitutes δ ← M δ, as the filter did to take round-off out of what it knows exactly.
    pub fn correct(&mut self, map: &WideMatrix) {
        let n = self.mean.len();
        for Equation { entries, .. } in &mut self.equations {
            let entry =
                |j| (0..n).fold(T::ZERO, |sum, i| sum + entries[i] * T::from_wide(map[(i, j)]));
            self.work.clear();
            self.work.extend((0..n).map(entry));
            entries[..n].copy_from_slice(&self.work);
        }
    }

    fn move_to(&mut self, origin: &Origin) {
        self.mean.iter_mut().zip(&origin.mean).for_each(|(x, &wide)| *x = T::from_wide(wide));
        for (held, &deviation) in self.deviations.iter_mut().zip(&origin.deviations) {
            *held = if deviation.is_normal() { deviation } else { *held };
        }
    }

    /// Adds this step's observations `y`, as the filter saw them.
    pub fn observe(&mut self, system: &System<T, Dyn, Dyn>, y: &[T], correction: Option<&[T]>) {
        let mean = correction.unwrap_or(&self.mean);
        let (n, sensor) = (self.mean.len(), &mut self.sensor);
        sensor.prepare(&system.h, &system.r, Changed::SENSOR);
        let expected = |i: usize| (0..n).fold(T::ZERO, |sum, j| sum + system.h[(i, j)] * mean[j]);
        self.work.clear();
        self.work.extend(y.iter().enumerate().map(|(i, &y)| y - expected(i)));
        sensor.transform(PORTABLE, &mut self.work);
        for (i, (&value, &variance)) in self.work.iter().zip(sensor.variances()).enumerate() {
            let blank = || Equation { entries: Vec::new(), variance, sources: Vec::new() };
            let mut equation = self.spare.pop().unwrap_or_else(blank);
            equation.entries.clear();
            equation.entries.extend((0..n).map(|j| sensor.h[(i, j)]).chain([value]));
            equation.variance = variance;
            self.equations.push(equation);
        }
        let kept = compress(&mut self.equations, &self.deviations);
        self.spare.extend(self.equations.drain(kept..));
    }

    /// Substitutes δ = F δ′ + (F x̂′ + drift − x̂) + w, where ′ marks the step before.
    pub fn retreat(
        &mut self,
        system: &System<T, Dyn, Dyn>,
        earlier: &Origin,
        correction: Option<&[T]>,
    ) {
        let (n, count) = (self.mean.len(), self.equations.len());
        let predicted = |i: usize| {
            let terms =
                earlier.mean.iter().enumerate().map(|(j, &x)| system.f[(i, j)] * T::from_wide(x));
            terms.fold(system.drift()[i], |sum, term| sum + term)
        };
        let shift = |i| correction.map_or_else(|| predicted(i) - self.mean[i], |moved| -moved[i]);
        let shift: Vec<_> = (0..n).map(shift).collect();

        let noises = system.noise_weights.iter().take_while(|&&weight| weight > T::ZERO).count();
        self.weights.clear();
        self.weights.extend(self.equations.iter().map(|equation| equation.variance));
        self.weights.extend(&system.noise_weights[..noises]);
        for (i, Equation { entries, sources, .. }) in self.equations.iter_mut().enumerate() {
            let (a, value) = (&entries[..n], entries[n]);
            sources.clear();
            sources.extend((0..count).map(|own| if own == i { T::ONE } else { T::ZERO }));
            sources.extend((0..noises).map(|k| dot(a, system.noise_columns.column(k))));
            self.work.clear();
            self.work.extend((0..n).map(|j| dot(a, system.f.column(j))));
            self.work.push(value - dot(a, &shift));
            std::mem::swap(entries, &mut self.work);
        }
        self.move_to(earlier);
        decorrelate(&mut self.equations, &self.weights, &self.deviations);
    }
}
