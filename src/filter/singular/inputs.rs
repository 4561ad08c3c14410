//! The matrices of a step, with the errors that their rounding may have left.

use std::ops::Range;

use nalgebra::Dyn;

use super::tracked::{Resolution, Tracked, add_multiple};
use crate::form::System;
use crate::linalg::Matrix;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

pub type WideMatrix = Matrix<Wide, Dyn, Dyn>;
pub type WideSystem = System<Wide, Dyn, Dyn>;

/// The entries of F that are not zero, each with its row and column.
#[derive(Clone, Default)]
pub struct Transition(Vec<(usize, usize, Tracked)>);

impl Transition {
    pub fn read(&mut self, f: &WideMatrix, resolution: &Resolution) {
        let n = f.nrows();
        self.0.clear();
        for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
            let entry = f[(i, j)];
            if entry == Wide::ZERO {
                continue;
            }
            let of_block = |other| error_of_rotation(f, (i, other), resolution);
            let inherited = match i == j {
                true => (0..n).filter_map(of_block).fold(0.0, f64::max),
                false => of_block(j).map_or(0.0, |error| {
                    error * (entry.to_f64() / f[(j, i)].to_f64()).abs().sqrt()
                }),
            };
            let error = resolution.error_of(entry) + inherited;
            self.0.push((i, j, Tracked::input(entry, error, [0, i, j])));
        }
    }

    /// Sets the first n entries of `target` to F times those of `source`, and copies the rest.
    pub fn apply(&self, n: usize, source: &[Tracked], target: &mut Vec<Tracked>) {
        target.clear();
        target.resize(n, Tracked::ZERO);
        target.extend(&source[n..]);
        for &(i, j, entry) in self.0.iter().filter(|&&(_, j, _)| !source[j].is_void()) {
            target[i] = target[i].plus_product(entry, source[j]);
        }
    }
}

/// The error of each entry of the block of the states i and j, if it is ρ times a rotation by θ in
/// some units. The rounding of θ moves a sine by ε ρ θ however small the sine is, as sin π shows.
fn error_of_rotation(
    f: &WideMatrix,
    (i, j): (usize, usize),
    resolution: &Resolution,
) -> Option<f64> {
    let [cosine, other_cosine, upper, lower] =
        [(i, i), (j, j), (i, j), (j, i)].map(|at| f[at].to_f64());
    if upper.min(lower) >= 0.0 || upper.max(lower) <= 0.0 {
        return None;
    }
    let sine = upper.abs().sqrt() * lower.abs().sqrt();
    let radius = cosine.hypot(sine);
    // An angle may have been several turns in f64. None is computed in less than f32.
    let epsilon = (2.0 * resolution.unit_roundoff).min(f32::EPSILON.into());
    let error = radius * (4.0 * f64::EPSILON + epsilon * sine.atan2(cosine));
    ((cosine - other_cosine).abs() <= error).then_some(error)
}

/// One of a row's observations, less what the noise of those before it explains of its own.
#[derive(Clone)]
pub struct Observation {
    /// Its row of H, from 0.
    pub index: usize,
    pub h: Vec<Tracked>,
    pub value: Wide,
    pub variance: Wide,
    /// The deviation that rounding may have given `value`, and that it may have taken from `variance`.
    pub rounding: f64,
    pub hidden: f64,
    /// Its covariance with each later one.
    covariances: Vec<Tracked>,
}

/// The observations of a row, with independent errors.
///
/// R is factored without pivoting, so an exact one depends only on those before it.
#[derive(Clone)]
pub struct Observations {
    all: Vec<Observation>,
    present: Range<usize>,
}

/// The observations of a row as they arrive.
pub struct Reading<'a> {
    /// Its H and R.
    pub system: &'a WideSystem,
    /// y − d.
    pub values: &'a [Wide],
    /// The size of the terms of each value.
    pub sizes: &'a [f64],
    pub is_absent: &'a [bool],
    /// Whether R is singular.
    pub has_exact: bool,
    pub step: usize,
}

impl Observations {
    pub fn new(n: usize, m: usize) -> Self {
        let blank = Observation {
            index: 0,
            h: vec![Tracked::ZERO; n],
            value: Wide::ZERO,
            variance: Wide::ZERO,
            rounding: 0.0,
            hidden: 0.0,
            covariances: vec![Tracked::ZERO; m],
        };
        Self { all: vec![blank; m], present: 0..0 }
    }

    pub fn present(&self) -> &[Observation] {
        &self.all[self.present.clone()]
    }

    pub fn read(&mut self, reading: &Reading<'_>, resolution: &Resolution) {
        let Reading { system, values, sizes, is_absent, has_exact, step } = *reading;
        let present = || (0..values.len()).filter(|&i| !is_absent[i]).enumerate();
        self.present = 0..present().count();
        for (place, i) in present() {
            let one = &mut self.all[place];
            (one.index, one.value, one.hidden) = (i, values[i], 0.0);
            one.rounding = resolution.unit_roundoff * sizes[i] + resolution.underflow;
            // An error that differs from row to row keeps a pivot above the rounding of the data.
            for (j, h) in one.h.iter_mut().enumerate() {
                let entry = system.h[(i, j)];
                *h = Tracked::input(entry, resolution.error_of(entry), [step + 1, i, j]);
            }
            for (later, j) in present().skip(place) {
                let entry = system.r[(j, i)];
                one.covariances[later] = match entry == Wide::ZERO {
                    true => Tracked::ZERO,
                    false => Tracked::input(entry, resolution.error_of(entry), [0, i, j]),
                };
            }
        }
        for place in self.present.clone() {
            let (one, later) = self.all[place..self.present.end].split_at_mut(1);
            let one = &mut one[0];
            let pivot = one.covariances[place];
            if pivot.value <= Wide::ZERO || (has_exact && !pivot.exceeds(resolution.margin)) {
                one.variance = Wide::ZERO;
                one.hidden = (pivot.size() + pivot.error()).sqrt();
                continue;
            }
            one.variance = pivot.value;
            for (other, at) in later.iter_mut().zip(place + 1..) {
                let share = -one.covariances[at] / pivot;
                add_multiple(&mut other.h, share, &one.h);
                add_multiple(&mut other.covariances[at..], share, &one.covariances[at..]);
                other.value += share.value * one.value;
                other.rounding +=
                    share.size() * one.rounding + share.error() * one.value.to_f64().abs();
            }
        }
    }
}
