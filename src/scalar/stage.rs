//! The parts of a step that can each have a precision.

use core::fmt;

/// A part of a step that can have a precision of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// The model's formulas and their Jacobians.
    Model,
    /// x, the data and the innovation.
    Mean,
    /// The prediction of the covariance.
    Predict,
    /// Its update, and the gain.
    Update,
}

impl Stage {
    pub(crate) const ALL: [Self; 4] = [Self::Model, Self::Mean, Self::Predict, Self::Update];
    /// Those of the filter itself.
    #[cfg(feature = "std")]
    pub(crate) const OF_FILTER: [Self; 3] = [Self::Mean, Self::Predict, Self::Update];

    pub(crate) fn name(self) -> &'static str {
        ["model", "mean", "predict", "update"][self as usize]
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(feature = "std")]
impl serde::Serialize for Stage {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
