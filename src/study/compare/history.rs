//! The digits that a run keeps as it goes, in bounded memory.

use super::reference::{Errors, digits};

/// Each stretch is this share of all the steps before it, so that a log axis is evenly covered.
const GROWTH: usize = 64;

/// The worst step of a stretch of steps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stretch {
    /// Its last step.
    pub step: usize,
    /// The fewest digits in the state.
    pub state_digits: f64,
    /// The fewest digits in the covariance.
    pub covariance_digits: f64,
}

pub struct History {
    stretches: Vec<(usize, Errors)>,
    /// The first step of the next stretch.
    next: usize,
}

impl History {
    pub fn new() -> Self {
        // Room for 10¹⁰ steps.
        Self { stretches: Vec::with_capacity(21 * GROWTH), next: 0 }
    }

    pub fn push(&mut self, step: usize, errors: Errors) {
        match self.stretches.last_mut() {
            Some(last) if step < self.next => *last = (step, last.1.worst(errors)),
            _ => {
                self.stretches.push((step, errors));
                self.next = step + 1 + step / GROWTH;
            }
        }
    }

    /// `limit` is the most digits that the reference can vouch for.
    pub fn finish(self, limit: f64) -> Vec<Stretch> {
        let stretch = |(step, errors): (usize, Errors)| Stretch {
            step,
            state_digits: digits(errors.state).min(limit),
            covariance_digits: digits(errors.covariance).min(limit),
        };
        self.stretches.into_iter().map(stretch).collect()
    }
}
