//! What is known exactly: the state lies in a point plus the range of P.
//!
//! That set depends on which noises are zero, and not on the size of the others or on the form's
//! round-off, so it is carried apart. An exact observation that does not meet the range is
//! redundant. It must agree with the point, and is then used to take round-off out.

use super::inputs::{Observation, Transition, WideMatrix, WideSystem};
use super::round_off::RoundOff;
use super::subspace::Subspace;
use super::tracked::{Resolution, Tracked, add_multiple, dot};
use crate::error::Cause;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// The state is taken to lie within this many deviations of its estimate.
const SPREAD: f64 = 4.0;

#[derive(Clone)]
pub struct Known {
    range: Subspace,
    point: Vec<Tracked>,
    /// What rounding each number does. This sets the gains.
    round_off: RoundOff,
    /// The same, with the variances that rounding a singular covariance can hide. This sets the test.
    doubt: RoundOff,
    /// The redundant observations of the last row, by their places among those present.
    pub redundant: Vec<usize>,
    /// For each of those, the gain G of x ← x + G (y − hᵀx), which leaves the true state as it is.
    gains: Vec<f64>,
    work: Vec<Tracked>,
    h: Vec<f64>,
    gain: Vec<f64>,
}

/// The filter's own estimate, which says how large the states are.
#[derive(Clone)]
pub struct Rough {
    pub mean: Vec<Wide>,
    pub deviations: Vec<f64>,
    /// For an extended filter, the state that `mean` is measured from, and how far it may be out.
    pub linearisation: Option<Vec<[f64; 2]>>,
}

impl Rough {
    fn origin(&self, state: usize) -> [f64; 2] {
        self.linearisation.as_ref().map_or([0.0; 2], |about| about[state])
    }
}

/// Where a covariance came from, which sets the error of its factor.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// Its entries were rounded, so a small pivot has lost digits.
    Entries,
    /// The entries of the factor itself were rounded.
    Factor,
}

/// Adds the column c of a factor, whose rows are rounded relative to `scales`.
fn add_column(range: &mut Subspace, c: impl Fn(usize) -> Wide, scales: &[f64], source: Source) {
    let shares =
        (0..scales.len()).filter(|&i| c(i) != Wide::ZERO).map(|i| scales[i] / c(i).to_f64().abs());
    let Some(loss) = shares.reduce(f64::min) else { return };
    let error = range.resolution.unit_roundoff * if source == Source::Entries { loss } else { 1.0 };
    let place = range.dimension();
    range.add(|i| match c(i) == Wide::ZERO {
        true => Tracked::ZERO,
        false => Tracked::input(c(i), error * scales[i], [0, place, i]),
    });
}

fn is_diagonal(factor: &WideMatrix, is_used: impl Fn(usize) -> bool) -> bool {
    let entries = |j| factor.column(j).iter().filter(|&&entry| entry != Wide::ZERO).count();
    (0..factor.ncols()).all(|j| !is_used(j) || entries(j) <= 1)
}

impl Known {
    /// From a factor of P whose round-off is relative to `scales`, and the diffuse directions.
    pub fn new(
        estimate: &Rough,
        (factor, source): (&WideMatrix, Source),
        scales: &[f64],
        diffuse: Option<&Subspace>,
        (resolution, steps): (Resolution, usize),
    ) -> Self {
        let (n, unit) = (scales.len(), resolution.unit_roundoff);
        let mut range = Subspace::empty(n, resolution);
        (0..n).for_each(|j| add_column(&mut range, |i| factor[(i, j)], scales, source));
        diffuse
            .iter()
            .flat_map(|diffuse| &diffuse.directions)
            .for_each(|a| range.add(|i| a.vector[i]));
        range.triangularise();
        let is_exact = source == Source::Factor || (steps == 0 && is_diagonal(factor, |_| true));
        let hidden = if is_exact { unit } else { unit.sqrt() };
        let errors = |share: f64| {
            let drift = |i: usize| (steps + 1) as f64 * unit * estimate.mean[i].to_f64().abs();
            let error = |i| drift(i) + share * scales[i] + resolution.underflow;
            RoundOff::new(&Vec::from_iter((0..n).map(error)))
        };
        Self {
            range,
            point: estimate.mean.iter().map(|&x| Tracked::exact(x)).collect(),
            round_off: errors(unit),
            doubt: errors(hidden),
            redundant: Vec::new(),
            gains: Vec::new(),
            work: Vec::new(),
            h: vec![0.0; n],
            gain: vec![0.0; n],
        }
    }

    pub fn set_point(&mut self, mean: impl Fn(usize) -> Wide) {
        self.point.iter_mut().enumerate().for_each(|(i, x)| *x = Tracked::exact(mean(i)));
    }

    /// Moves the point along the range, to where the estimate is.
    fn approach(&mut self, estimate: &Rough) {
        if estimate.linearisation.is_some() {
            return self.set_point(|i| estimate.mean[i]);
        }
        for a in &self.range.directions {
            let gap = (-self.point[a.pivot])
                .plus_product(Tracked::ONE, Tracked::exact(estimate.mean[a.pivot]));
            if gap.value.is_finite() {
                add_multiple(&mut self.point, gap / a.vector[a.pivot], &a.vector);
            }
        }
    }

    /// About the largest that a state can be.
    fn size(&self, estimate: &Rough, state: usize) -> f64 {
        let spread = if self.range.contains(state) { estimate.deviations[state] } else { 0.0 };
        self.point[state].size() + spread + estimate.origin(state)[0]
    }

    /// `estimate` is that before the prediction, and `f` is that of `system`.
    pub fn predict(&mut self, system: &WideSystem, f: &Transition, estimate: &Rough) {
        let (n, Resolution { unit_roundoff: unit, underflow, .. }) =
            (self.point.len(), self.range.resolution);
        let (columns, weights) = (&system.noise_columns, &system.noise_weights);
        let transition = |i, j| system.f[(i, j)].to_f64();
        self.redundant.clear();
        self.approach(estimate);
        // Factoring Q may have dropped a variance of ε times its own.
        let hidden =
            if is_diagonal(columns, |j| weights[j] > Wide::ZERO) { unit } else { unit.sqrt() };
        for i in 0..n {
            self.gain[i] = self.size(estimate, i);
        }
        for i in 0..n {
            let terms: f64 = (0..n).map(|j| transition(i, j).abs() * self.gain[j]).sum();
            let (drift, noise) = (system.drift[i].to_f64().abs(), system.noise_terms[i].sqrt());
            self.h[i] = unit * (terms + drift + noise) + underflow;
        }
        self.round_off.predict(transition, &self.h);
        (0..n).for_each(|i| self.h[i] += (hidden - unit) * system.noise_terms[i].sqrt());
        self.doubt.predict(transition, &self.h);

        f.apply(n, &self.point, &mut self.work);
        for (i, (x, moved)) in self.point.iter_mut().zip(&self.work).enumerate() {
            let drift =
                Tracked::input(system.drift[i], unit * system.drift[i].to_f64().abs(), [0, i, n]);
            *x = moved.plus_product(Tracked::ONE, drift);
            self.gain[i] = system.noise_terms[i].sqrt();
        }
        self.range.advance(f, None);
        for (j, weight) in weights.iter().map(|weight| weight.sqrt()).enumerate() {
            add_column(&mut self.range, |i| columns[(i, j)] * weight, &self.gain, Source::Entries);
        }
        self.range.triangularise();
        let range = &self.range;
        for errors in [&mut self.round_off, &mut self.doubt] {
            errors.remove_along(range.dimension(), |j, i| {
                let entry = range.directions[j].vector[i];
                if range.is_nonzero(entry) { entry.value.to_f64() } else { 0.0 }
            });
        }
    }

    /// Sets `h`. Returns the innovation against the point, and the deviation of its own rounding,
    /// without and with what could be hidden.
    fn innovation(&mut self, one: &Observation, estimate: &Rough) -> (Tracked, [f64; 2]) {
        self.h.iter_mut().zip(&one.h).for_each(|(h, entry)| *h = entry.value.to_f64());
        let unit = self.range.resolution.unit_roundoff;
        let sum = |size: &dyn Fn(usize) -> f64| -> f64 {
            self.h.iter().enumerate().map(|(i, h)| h.abs() * size(i)).sum()
        };
        let rounding = one.rounding + unit * sum(&|i| self.size(estimate, i));
        let doubt = rounding + one.hidden + sum(&|i| estimate.origin(i)[1]);
        let e = Tracked::exact(one.value).plus_product(-Tracked::ONE, dot(&one.h, &self.point));
        (e, [rounding, doubt])
    }

    /// Takes the exact ones among `observations`, and lists those that are redundant.
    pub fn update(&mut self, observations: &[Observation], estimate: &Rough) -> Result<(), Cause> {
        let (n, margin) = (self.point.len(), self.range.resolution.margin);
        self.redundant.clear();
        self.gains.clear();
        self.approach(estimate);
        for (place, one) in
            observations.iter().enumerate().filter(|(_, one)| one.variance == Wide::ZERO)
        {
            self.range.project(&one.h);
            if !self.range.remove(margin) {
                self.redundant.push(place);
                continue;
            }
            let (e, [rounding, doubt]) = self.innovation(one, estimate);
            let gain = &self.range.gain.vector;
            add_multiple(&mut self.point, e, gain);
            self.gain.iter_mut().zip(gain).for_each(|(k, entry)| *k = entry.value.to_f64());
            let unit = self.range.resolution.unit_roundoff;
            self.round_off.update(&self.h, rounding + unit * e.size(), &self.gain);
            self.doubt.update(&self.h, doubt + unit * e.size(), &self.gain);
        }
        self.range.triangularise();
        for place in 0..self.redundant.len() {
            let one = &observations[self.redundant[place]];
            let (e, [rounding, doubt]) = self.innovation(one, estimate);
            self.round_off.gain(&self.h, rounding, &mut self.gain);
            let mut deviation = self.doubt.deviation(&self.h, doubt) + e.error();
            self.range.project(&one.h);
            for a in &self.range.directions {
                deviation += SPREAD * a.projection.error() * estimate.deviations[a.pivot];
            }
            if e.size() > margin * deviation {
                return Err(Cause::Contradiction);
            }
            if !self.gain.iter().all(|k| k.is_finite()) {
                return Err(Cause::Overflow);
            }
            self.round_off.update(&self.h, rounding, &self.gain);
            self.doubt.update(&self.h, doubt, &self.gain);
            self.gains.extend(&self.gain);
            self.work.clear();
            self.work.extend((0..n).map(|i| Tracked::exact(self.gain[i].into())));
            add_multiple(&mut self.point, e, &self.work);
            for a in &mut self.range.directions {
                add_multiple(&mut a.vector, -a.projection, &self.work);
            }
        }
        Ok(())
    }

    /// The redundant observations of the last row, each with its gain.
    fn corrections<'a>(
        &'a self,
        observations: &'a [Observation],
    ) -> impl Iterator<Item = (&'a Observation, &'a [f64])> {
        self.redundant
            .iter()
            .map(|&place| &observations[place])
            .zip(self.gains.chunks_exact(self.point.len()))
    }

    /// Sets `map` to the product of the I − G hᵀ of the last row, and applies each correction to `mean`.
    /// The row of a state that is known exactly is zero, as its error is.
    pub fn correct(&self, observations: &[Observation], map: &mut WideMatrix, mean: &mut [Wide]) {
        let apply = |x: &mut [Wide], value: Wide, h: &[Tracked], gain: &[f64]| {
            let e = h.iter().zip(&*x).fold(value, |e, (h, &x)| e - h.value * x);
            x.iter_mut().zip(gain).for_each(|(x, &k)| *x += Wide::from(k) * e);
        };
        map.fill_with(crate::filter::settings::unit);
        for (one, gain) in self.corrections(observations) {
            apply(mean, one.value, &one.h, gain);
            (0..mean.len()).for_each(|j| apply(map.column_mut(j), Wide::ZERO, &one.h, gain));
        }
        for i in (0..mean.len()).filter(|&i| !self.range.contains(i)) {
            (0..mean.len()).for_each(|j| map[(i, j)] = Wide::ZERO);
        }
    }
}
