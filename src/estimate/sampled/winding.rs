//! How far the angles of f or h turn between two points, which may be by more than π.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::functions::{Functions, Part};
use crate::scalar::{DoubleDouble as Wide, Elementary, Real};
use crate::tape::wrapped;

/// The line from x without noise to x + `step` with `noise`.
pub struct Ray<'a, T> {
    pub x: &'a [T],
    pub step: &'a [T],
    pub noise: &'a [T],
}

/// Points that are more than π out in an angle have passed each other on the circle, and show a
/// slope of the wrong sign. For such a `step`, the share of it that is a quarter turn.
pub fn unaliased_share<T: Real>(step: &[T], angles: &[usize]) -> Option<T> {
    let turns = angles.iter().map(|&i| step[i].abs());
    let widest = turns.fold(T::ZERO, |widest, turn| if turn > widest { turn } else { widest });
    (widest.to_f64() > PI).then(|| T::from_f64(FRAC_PI_2) / widest)
}

/// Scratch space for following a ray.
#[derive(Clone)]
pub struct Winding<T> {
    x: Vec<T>,
    noise: Vec<T>,
    value: Vec<T>,
    expected: Vec<f64>,
}

impl<T> Default for Winding<T> {
    fn default() -> Self {
        Self { x: Vec::new(), noise: Vec::new(), value: Vec::new(), expected: Vec::new() }
    }
}

impl<T: Real> Winding<T> {
    /// `change` is the function at the end of `ray` less `centre`, its value at the start. Takes from
    /// each angle the whole turns that come from a cut in the function, and leaves those of the spread.
    pub fn unwind(
        &mut self,
        (functions, part): (&mut Functions<T>, Part),
        ray: &Ray<'_, T>,
        centre: &[T],
        change: &mut [T],
    ) {
        if functions.angles(part).places().is_empty() {
            return;
        }
        self.x.resize(ray.x.len(), T::ZERO);
        self.noise.resize(ray.noise.len(), T::ZERO);
        self.value.resize(change.len(), T::ZERO);
        self.expected.clear();
        self.expected.resize(change.len(), 0.0);
        let largest = |values: &[T], part: Part| {
            functions
                .angles(part)
                .places()
                .iter()
                .fold(0.0, |most: f64, &i| most.max(values[i].to_f64().abs()))
        };
        let of_states = largest(ray.step, Part::Motion);
        let reach = largest(change, part).max(of_states);
        if reach <= PI && of_states <= FRAC_PI_2 {
            return;
        }
        // From a part of the ray too short to wrap, each doubling about doubles the turn.
        for halvings in (1..=reach.log2().min(50.0) as i32 + 2).rev() {
            let share = T::from_f64(0.5f64.powi(halvings));
            (0..ray.x.len()).for_each(|i| self.x[i] = ray.x[i] + ray.step[i] * share);
            self.noise.iter_mut().zip(ray.noise).for_each(|(part, &whole)| *part = whole * share);
            if functions.evaluate(part, (&self.x, &self.noise), &mut self.value).is_err() {
                return functions.angles(part).wrap(change);
            }
            for &i in functions.angles(part).places() {
                let (turn, expected) = ((self.value[i] - centre[i]).to_f64(), self.expected[i]);
                self.expected[i] = 2.0 * (expected + wrapped(turn - expected));
            }
        }
        for &i in functions.angles(part).places() {
            let turns = ((change[i].to_f64() - self.expected[i]) / TAU).round();
            change[i] = T::from_wide(change[i].to_wide() - Wide::pi() * Wide::from(2.0 * turns));
        }
    }
}
