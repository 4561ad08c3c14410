//! Quantities that wrap at ±π.

use std::f64::consts::PI;
use std::sync::Arc;

use crate::scalar::{DoubleDouble as Wide, Elementary, Real};

/// The places of the angles in a vector.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Angles(Arc<[usize]>);

/// The same angle between −π and π.
pub(crate) fn wrapped<T: Real>(angle: T) -> T {
    if angle.to_f64().abs() <= PI || !angle.is_finite() {
        return angle;
    }
    let (angle, turn) = (angle.to_wide(), Wide::pi() + Wide::pi());
    T::from_wide(angle - (angle / turn).round() * turn)
}

impl Angles {
    /// Those of `names` that are among `angles`.
    pub fn among(names: &[String], angles: &[String]) -> Self {
        Self((0..names.len()).filter(|&i| angles.contains(&names[i])).collect())
    }

    pub fn places(&self) -> &[usize] {
        &self.0
    }

    #[inline]
    pub fn wrap<T: Real>(&self, values: &mut [T]) {
        self.0.iter().for_each(|&i| values[i] = wrapped(values[i]));
    }
}
