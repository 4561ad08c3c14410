//! The checks of a recorded step. One that is sure to pass is left out.

use nalgebra::DMatrix;

use crate::scalar::Number;
use crate::tape::Id;
use crate::tape::trace::{Check, Condition, Sign, Status, Traced};

#[derive(Default)]
pub struct Checks {
    pub readings: Vec<(usize, Id)>,
    /// Before anything is stored, and after.
    pub all: [Vec<(Check, Id)>; 2],
}

impl Checks {
    pub fn require(&mut self, value: Traced, condition: Condition, otherwise: Status) {
        let holds = match condition {
            Condition::Finite => value.known().is_some_and(f64::is_finite),
            Condition::Positive => value.sign() == Sign::Positive,
            // A value that is proved not to be negative may yet be NaN, which the test for finite finds.
            Condition::NotNegative => value.sign() >= Sign::NotNegative,
        };
        let check = (Check { condition, otherwise }, value.id());
        let list = &mut self.all
            [usize::from(matches!(otherwise, Status::SingularInnovation | Status::Overflow))];
        if !holds && !list.contains(&check) {
            list.push(check);
        }
    }

    pub fn finite<'a>(&mut self, values: impl IntoIterator<Item = &'a Traced>, otherwise: Status) {
        values.into_iter().for_each(|&value| self.require(value, Condition::Finite, otherwise));
    }

    pub fn not_negative<'a>(&mut self, values: impl IntoIterator<Item = &'a Traced>) {
        for value in values.into_iter().filter(|value| value.known().is_none()) {
            self.require(*value, Condition::NotNegative, Status::BadInput);
            value.assume(Sign::NotNegative);
        }
    }

    /// Its lower triangle is finite, and no variance is negative.
    pub fn covariance(&mut self, a: &DMatrix<Traced>) {
        self.finite(&a.lower_triangle(), Status::BadInput);
        self.not_negative(&a.diagonal());
    }

    /// Takes each of the `values` that vary as positive, where its observation is there.
    pub fn positive_if_observed(&mut self, values: &[Traced]) {
        let varying = || values.iter().enumerate().filter(|(_, value)| value.known().is_none());
        for (i, value) in varying() {
            self.require(value.when(i, Traced::ONE), Condition::Positive, Status::BadInput);
        }
        for (_, value) in varying() {
            value.assume(Sign::Positive);
        }
    }
}
