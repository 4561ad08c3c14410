//! How far the angles of f or h turn between two points, which may be by more than π.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::DVector;

use super::functions::{Functions, Part};
use crate::scalar::{DoubleDouble as Wide, Elementary, Real};
use crate::tape::wrapped;

/// The line from x without noise to x + `step` with `noise`.
pub struct Ray<'a, T> {
    pub x: &'a DVector<T>,
    pub step: &'a DVector<T>,
    pub noise: &'a DVector<T>,
}

/// Points that are more than π out in an angle have passed each other on the circle, and show a
/// slope of the wrong sign. For such a `step`, the share of it that is a quarter turn.
pub fn unaliased_share<T: Real>(step: &DVector<T>, angles: &[usize]) -> Option<T> {
    let turns = angles.iter().map(|&i| step[i].abs());
    let widest = turns.fold(T::ZERO, |widest, turn| if turn > widest { turn } else { widest });
    (widest.to_f64() > PI).then(|| T::from_f64(FRAC_PI_2) / widest)
}

/// `change` is the function at the end of `ray` less `centre`, its value at the start. Takes from
/// each angle the whole turns that come from a cut in the function, and leaves those of the spread.
pub fn unwind<T: Real>(
    (functions, part): (&mut Functions<T>, Part),
    ray: &Ray<'_, T>,
    centre: &DVector<T>,
    change: &mut DVector<T>,
) {
    let angles = functions.angles(part).clone();
    let largest = |values: &DVector<T>, places: &[usize]| {
        places.iter().fold(0.0, |most: f64, &i| most.max(values[i].to_f64().abs()))
    };
    let of_states = largest(ray.step, functions.angles(Part::Motion).places());
    let reach = largest(change, angles.places()).max(of_states);
    if angles.places().is_empty() || (reach <= PI && of_states <= FRAC_PI_2) {
        return;
    }
    // From a part of the ray too short to wrap, each doubling about doubles the turn.
    let mut expected = vec![0.0; change.len()];
    for halvings in (1..=reach.log2().min(50.0) as i32 + 2).rev() {
        let share = T::from_f64(0.5f64.powi(halvings));
        let (x, noise) = (ray.x + ray.step * share, ray.noise * share);
        let Ok(value) = functions.at(part, x.as_slice(), noise.as_slice()) else {
            return angles.wrap(change.as_mut_slice());
        };
        for &i in angles.places() {
            let turn = (value[i] - centre[i]).to_f64();
            expected[i] = 2.0 * (expected[i] + wrapped(turn - expected[i]));
        }
    }
    for &i in angles.places() {
        let turns = ((change[i].to_f64() - expected[i]) / TAU).round();
        change[i] = T::from_wide(change[i].to_wide() - Wide::pi() * Wide::from(2.0 * turns));
    }
}
