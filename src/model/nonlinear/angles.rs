//! Quantities that wrap at ±π.

use std::sync::Arc;

use crate::scalar::Real;
use crate::tape::wrapped;

/// The places of the angles in a vector.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Angles(Arc<[usize]>);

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
