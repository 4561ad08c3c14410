//! The space of states, where angles wrap and rotations compose.

use std::sync::Arc;

use super::angles::Angles;
use crate::scalar::{DoubleDouble as Wide, Real};
use crate::tape::quaternion::{exponential, inverse, normalised, product};
use crate::tape::{Algebra, Numbers, wrapped};

/// A point has a coordinate for each row of P, and then the quaternion of each rotation. The three
/// coordinates of a rotation are a turn that is still to be applied to it, so between steps 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Manifold {
    pub dimension: usize,
    /// The first coordinate of each rotation, in order.
    pub rotations: Arc<[usize]>,
    pub angles: Angles,
}

fn part<T: Copy, const N: usize>(point: &[T], first: usize) -> [T; N] {
    std::array::from_fn(|i| point[first + i])
}

impl Manifold {
    pub fn flat(dimension: usize) -> Self {
        Self { dimension, ..Self::default() }
    }

    /// The length of a point.
    pub fn length(&self) -> usize {
        self.dimension + 4 * self.rotations.len()
    }

    /// The first coordinate of each rotation, with the place of its quaternion.
    pub fn quaternions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rotations.iter().copied().zip((self.dimension..).step_by(4))
    }

    /// The same for the rotation that has this coordinate.
    #[inline]
    pub fn rotation_at(&self, coordinate: usize) -> Option<(usize, usize)> {
        self.quaternions().find(|&(first, _)| (first..first + 3).contains(&coordinate))
    }

    /// The place in a point of each state, in the order that users see them.
    pub fn shown(&self) -> Vec<usize> {
        let places = |i: usize| match self.rotation_at(i) {
            Some((first, place)) if first == i => place..place + 4,
            Some(_) => 0..0,
            None => i..i + 1,
        };
        (0..self.dimension).flat_map(places).collect()
    }

    /// Wraps the angles, and applies each turn e: q becomes `rotation(e) * q`, of unit length.
    #[inline]
    pub fn settle<T: Real>(&self, point: &mut [T]) {
        self.angles.wrap(point);
        self.turn(&mut Numbers::new(), point);
        self.normalise(&mut Numbers::new(), point);
    }

    #[inline]
    pub fn turn<A: Algebra>(&self, on: &mut A, point: &mut [A::Value]) {
        for (first, place) in self.quaternions() {
            let turn = part(point, first);
            if turn.iter().any(|&angle| on.known(angle) != Some(0.0)) {
                let turn = exponential(on, turn);
                let turned = product(on, turn, part(point, place));
                point[place..place + 4].copy_from_slice(&turned);
            }
            point[first..first + 3].fill(on.number(0.0));
        }
    }

    #[inline]
    pub fn normalise<A: Algebra>(&self, on: &mut A, point: &mut [A::Value]) {
        for (_, place) in self.quaternions() {
            let q = normalised(on, part(point, place));
            point[place..place + 4].copy_from_slice(&q);
        }
    }

    /// Coordinate `i` of the shortest step from `origin` to `point`.
    #[inline]
    pub fn offset<T: Real>(&self, i: usize, point: &[T], origin: &[T]) -> T {
        match self.rotation_at(i) {
            Some((first, place)) => {
                let [to, from] = [point, origin].map(|one| part(one, place).map(T::to_wide));
                T::from_f64(turn_between(to, from)[i - first])
            }
            None if self.angles.places().contains(&i) => wrapped(point[i] - origin[i]),
            None => point[i] - origin[i],
        }
    }

    /// Coordinate `i` of `point`, with a rotation given by its rotation vector.
    #[cfg(feature = "cli")]
    pub fn coordinate(&self, i: usize, point: &[Wide]) -> f64 {
        let Some((first, place)) = self.rotation_at(i) else { return point[i].to_f64() };
        turn_between(part(point, place), [1.0, 0.0, 0.0, 0.0].map(Wide::from))[i - first]
    }

    /// What round-off in a coordinate with this value is relative to: for a rotation, a radian.
    #[inline]
    pub fn magnitude(&self, i: usize, value: f64) -> f64 {
        if self.rotation_at(i).is_some() { 1.0 } else { value.abs() }
    }
}

/// The e of at most π for which `to` is `rotation(e) * from`.
fn turn_between(to: [Wide; 4], from: [Wide; 4]) -> [f64; 3] {
    let on = &mut Numbers::new();
    let back = inverse(on, from);
    let [w, v @ ..] = product(on, to, back).map(Real::to_f64);
    let sine = v[0].hypot(v[1]).hypot(v[2]);
    let scale = if sine == 0.0 { 0.0 } else { (2.0 * sine.atan2(w.abs()) / sine).copysign(w) };
    v.map(|entry| scale * entry)
}
