//! De Jong's augmented filter, in double-double: x = x∗ + A δ, where nothing was known about δ.
//!
//! Each observation updates x∗ and the columns of A as if δ were known, and leaves an equation on
//! δ with an error of unit variance. Once the equations determine a direction of δ beyond doubt,
//! least squares moves it into the finite part. Until then they wait, so doubt loses nothing.

use super::finite::FinitePart;
use super::inputs::Observation;
use super::subspace::{Direction, Subspace};
use super::tracked::{Tracked, add_multiple, dot};
use crate::error::Cause;
use crate::filter::likelihood::{LN_2PI, Likelihood};
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// In smoothing, no deviation is taken to be less than this share of the terms of its equation.
/// Double-double then has digits to spare for equations of any weights.
const LEAST_DEVIATION: f64 = 1e-21;

/// The columns of A are the directions of a subspace. The coefficients of the equations that wait
/// follow the states in each, and `residuals` has what is left of those equations at δ = 0.
pub struct Augmented<'a> {
    pub finite: &'a mut FinitePart,
    pub diffuse: &'a mut Subspace,
    pub residuals: &'a mut Vec<Wide>,
}

/// What a row adds to −2 ℓ, but for the constant.
#[derive(Default)]
struct Terms {
    squares: Wide,
    log_determinant: f64,
}

fn sum_of_squares(values: impl IntoIterator<Item = Wide>) -> Wide {
    values.into_iter().fold(Wide::ZERO, |sum, value| sum + value * value)
}

impl Augmented<'_> {
    /// Takes a row. Unless `may_be_certain`, no observation of it is exact given δ.
    pub fn update<'a>(
        &mut self,
        observations: impl Iterator<Item = &'a Observation>,
        may_be_certain: bool,
    ) -> Result<Likelihood, Cause> {
        let (mut count, before) = (0usize, self.diffuse.dimension());
        let mut terms =
            Terms { squares: -sum_of_squares(self.residuals.iter().copied()), ..Terms::default() };
        let resolution = self.diffuse.resolution;
        for Observation { h, value, variance, .. } in observations {
            count += 1;
            let (expected, f) = self.finite.project(h);
            self.diffuse.project(h);
            if may_be_certain && *variance == Wide::ZERO && self.diffuse.remove(resolution.margin) {
                self.constrain(&f, *value - expected, &mut terms);
            } else {
                self.observe(&f, (*value - expected, *variance), &mut terms)?;
                if self.diffuse.remove(resolution.pivot_margin()) {
                    self.collapse(&mut terms);
                }
            }
            self.shorten(&mut terms);
        }
        self.finite.triangularise();
        let nis = (terms.squares + sum_of_squares(self.residuals.iter().copied())).to_f64();
        let degrees_of_freedom = count - (before - self.diffuse.dimension());
        Ok(Likelihood {
            // A direction that was in doubt gives back what earlier rows were charged for it.
            nis: if degrees_of_freedom > 0 { nis.max(0.0) } else { 0.0 },
            degrees_of_freedom,
            log_likelihood: -0.5 * (count as f64 * LN_2PI + terms.log_determinant + nis),
            log_determinant: terms.log_determinant,
        })
    }

    /// Takes equations hᵀx = value, each with its variance, that determine every direction.
    /// `sizes` are those of the states.
    pub fn determine(
        &mut self,
        equations: &[(Vec<Tracked>, Wide, Wide)],
        sizes: &[f64],
    ) -> Result<(), Cause> {
        let (n, mut terms) = (self.diffuse.states(), Terms::default());
        for (h, value, variance) in equations {
            let (expected, f) = self.finite.project(h);
            let (size, e) =
                (h.iter().zip(sizes).map(|(h, size)| h.size() * size), *value - expected);
            let least = Wide::from(LEAST_DEVIATION * size.fold(e.to_f64().abs(), f64::max));
            let missing = least * least - sum_of_squares(f.iter().copied());
            self.diffuse.project(h);
            self.observe(
                &f,
                (e, if *variance < missing { missing } else { *variance }),
                &mut terms,
            )?;
        }
        let norm = |a: &Direction| a.vector[n..].iter().fold(0.0, |most, z| z.size().max(most));
        while let Some(place) = (0..self.diffuse.dimension())
            .map(|place| (place, norm(&self.diffuse.directions[place])))
            .filter(|&(_, norm)| norm > 0.0)
            .max_by(|a, b| a.1.total_cmp(&b.1))
        {
            self.diffuse.gain = self.diffuse.directions.remove(place.0);
            let scale = Tracked::exact(place.1.into());
            self.diffuse.gain.vector.iter_mut().for_each(|entry| *entry = *entry / scale);
            self.collapse(&mut terms);
        }
        self.finite.triangularise();
        Ok(())
    }

    /// Potter's update given δ, for the innovation e and the variance r. It leaves the projections
    /// whitened, as the coefficients of its equation on δ.
    fn observe(
        &mut self,
        f: &[Wide],
        (e, r): (Wide, Wide),
        terms: &mut Terms,
    ) -> Result<(), Cause> {
        let s = sum_of_squares(f.iter().copied()) + r;
        if !(s > Wide::ZERO && s.is_finite()) {
            return Err(if s.is_finite() { Cause::SingularInnovation } else { Cause::Overflow });
        }
        let (gain, deviation) = (self.finite.gain(f, s), s.sqrt());
        self.finite.move_along(&gain, e);
        self.finite.shrink(&gain, f, Wide::ONE / (Wide::ONE + (r / s).sqrt()));
        terms.log_determinant += s.to_f64().ln();
        let involves_delta = self.diffuse.directions.iter().any(|a| a.projection.size() > 0.0);
        self.diffuse.subtract_projections(&gain);
        for a in &mut self.diffuse.directions {
            a.projection = a.projection / Tracked::exact(deviation);
            a.vector.extend(involves_delta.then_some(a.projection));
        }
        match involves_delta {
            true => self.residuals.push(-e / deviation),
            false => terms.squares += e / s * e,
        }
        Ok(())
    }

    /// An exact observation fixes the direction K that has just been removed: x∗ ← x∗ + K e.
    fn constrain(&mut self, f: &[Wide], e: Wide, terms: &mut Terms) {
        let Direction { vector: gain, log_weight, .. } = &self.diffuse.gain;
        self.finite.move_along(gain, e);
        self.finite.shrink(gain, f, Wide::ONE);
        self.residuals.iter_mut().zip(&gain[f.len()..]).for_each(|(z, k)| *z += k.value * e);
        terms.log_determinant += log_weight;
    }

    /// Solves the equations for the direction that has just been removed, by one step of modified
    /// Gram-Schmidt. Its variance is 1 / ‖k‖², where k holds its coefficients.
    fn collapse(&mut self, terms: &mut Terms) {
        let n = self.diffuse.states();
        let Subspace { directions, gain, .. } = &mut *self.diffuse;
        let square = sum_of_squares(gain.vector[n..].iter().map(|k| k.value));
        let solver =
            Vec::from_iter(gain.vector[n..].iter().map(|k| Tracked::exact(-k.value / square)));
        for a in directions {
            let share = dot(&solver, &a.vector[n..]);
            add_multiple(&mut a.vector, share, &gain.vector);
        }
        let pairs = solver.iter().zip(self.residuals.iter());
        let (share, norm) =
            (pairs.fold(Wide::ZERO, |sum, (k, &z)| sum + k.value * z), square.sqrt());
        self.finite.move_along(&gain.vector, share);
        self.finite.add_column(|i| gain.vector[i].value / norm);
        self.residuals.iter_mut().zip(&gain.vector[n..]).for_each(|(z, k)| *z += k.value * share);
        terms.log_determinant += gain.log_weight + square.to_f64().ln();
        if self.residuals.len() == 1 {
            self.residuals.clear();
            self.diffuse.directions.iter_mut().for_each(|a| a.vector.truncate(n));
        }
    }

    /// Once there are many equations, Givens rotations reduce them to one for each direction.
    fn shorten(&mut self, terms: &mut Terms) {
        let (n, d, rows) = (self.diffuse.states(), self.diffuse.dimension(), self.residuals.len());
        if rows <= 3 * d {
            return;
        }
        let directions = &mut self.diffuse.directions;
        for (j, i) in (0..d).flat_map(|j| (j + 1..rows).map(move |i| (j, i))) {
            let [a, b] = [j, i].map(|row| directions[j].vector[n + row].value);
            let scale = Wide::from(a.to_f64().abs().max(b.to_f64().abs()));
            if b == Wide::ZERO || !scale.to_f64().is_normal() {
                continue;
            }
            let norm = sum_of_squares([a / scale, b / scale]).sqrt() * scale;
            let (c, s) = (Tracked::exact(a / norm), Tracked::exact(b / norm));
            let rotated = |pair: [Tracked; 2]| [dot(&[c, s], &pair), dot(&[-s, c], &pair)];
            for Direction { vector, .. } in directions.iter_mut() {
                [vector[n + j], vector[n + i]] = rotated([vector[n + j], vector[n + i]]);
            }
            let pair = [self.residuals[j], self.residuals[i]].map(Tracked::exact);
            [self.residuals[j], self.residuals[i]] = rotated(pair).map(|z| z.value);
        }
        directions.iter_mut().for_each(|a| a.vector.truncate(n + d));
        terms.squares += sum_of_squares(self.residuals.drain(d..));
    }
}
