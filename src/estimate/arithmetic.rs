//! The arithmetic that an estimator is asked to run in.

use crate::scalar::{Layout, Precision};

/// How a form computes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Arithmetic {
    In(Precision),
    /// In double-double, on inputs that are rounded to this precision.
    OnRoundedInputs(Precision),
    /// In double-double, counting operations.
    Counting,
    /// In double-double, by another route than `sqrt`'s to the same answer.
    SecondOpinion,
}

/// The number types that estimators are compiled for.
#[derive(Clone, Copy)]
pub(super) enum NumberType {
    F32,
    F64,
    DoubleDouble,
    Emulated,
    Counted,
}

impl Arithmetic {
    pub(super) fn number_type(self) -> NumberType {
        match self {
            Self::In(precision) => match precision.filter() {
                Precision::F32 => NumberType::F32,
                Precision::F64 => NumberType::F64,
                Precision::DoubleDouble => NumberType::DoubleDouble,
                _ => NumberType::Emulated,
            },
            Self::OnRoundedInputs(_) | Self::SecondOpinion => NumberType::DoubleDouble,
            Self::Counting => NumberType::Counted,
        }
    }

    /// The emulated format that it computes in.
    pub(super) fn layout(self) -> Option<Layout> {
        if let Self::In(precision) = self { precision.layout() } else { None }
    }

    /// The format that the model is evaluated in.
    pub(super) fn model_precision(self) -> Precision {
        match self {
            Self::In(precision) => precision.model(),
            Self::OnRoundedInputs(_) => Precision::F64,
            Self::Counting | Self::SecondOpinion => Precision::DoubleDouble,
        }
    }

    /// The narrower precision that its inputs are rounded to.
    pub(super) fn input_precision(self) -> Option<Precision> {
        if let Self::OnRoundedInputs(precision) = self { Some(precision) } else { None }
    }
}
