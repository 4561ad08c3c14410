//! The arithmetic that an estimator is asked to run in.

use crate::scalar::{Formats, Manner, Precision, Stage};

/// How a form computes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Arithmetic {
    In(Precision),
    /// In double-double, on inputs that are rounded to this precision.
    OnRoundedInputs(Precision),
    /// In double-double, counting operations, with compensated sums or without.
    Counting(bool),
    /// In double-double, by another route than `sqrt`'s to the same answer.
    SecondOpinion,
}

/// The number types that estimators are compiled for.
#[derive(Clone, Copy)]
pub(super) enum NumberType {
    F32,
    F64,
    DoubleDouble,
    Soft,
}

impl Arithmetic {
    pub(super) fn number_type(self) -> NumberType {
        match self {
            Self::In(precision) => match precision.of_whole_filter() {
                Some(Precision::F32) => NumberType::F32,
                Some(Precision::F64) => NumberType::F64,
                Some(Precision::DoubleDouble) => NumberType::DoubleDouble,
                _ => NumberType::Soft,
            },
            Self::OnRoundedInputs(_) | Self::SecondOpinion => NumberType::DoubleDouble,
            Self::Counting(_) => NumberType::Soft,
        }
    }

    pub(super) fn precision(self) -> Precision {
        match self {
            Self::In(precision) => precision,
            Self::Counting(is_compensated) => {
                Precision::DoubleDouble.in_manner(Manner { is_compensated, ..Manner::default() })
            }
            _ => Precision::DoubleDouble,
        }
    }

    /// Those of its soft numbers, if it has such.
    pub(super) fn formats(self, seed: u64) -> Option<Formats> {
        matches!(self.number_type(), NumberType::Soft).then(|| Formats::new(self.precision(), seed))
    }

    /// The format that the model is evaluated in.
    pub(super) fn model_precision(self) -> Precision {
        match self {
            Self::OnRoundedInputs(_) => Precision::F64,
            _ => self.precision().rounding_of(Stage::Model),
        }
    }

    /// The narrower precision that its inputs are rounded to.
    pub(super) fn input_precision(self) -> Option<Precision> {
        if let Self::OnRoundedInputs(precision) = self { Some(precision) } else { None }
    }
}
