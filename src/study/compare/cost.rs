//! What a step costs, in operations and in time.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::estimate::{Arithmetic, DynForm, Estimator};
use crate::model::{Model, Row};
use crate::scalar::counted::count;

/// The arithmetic of an average step, without the likelihood or the model's expressions.
/// A fused multiply-add is one multiplication and one addition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Operations {
    /// Additions and subtractions.
    pub additions: u64,
    /// Multiplications.
    pub multiplications: u64,
    /// Divisions.
    pub divisions: u64,
    /// Square roots.
    pub square_roots: u64,
}

impl Operations {
    /// All of them, each counted as one.
    pub fn total(&self) -> u64 {
        self.additions + self.multiplications + self.divisions + self.square_roots
    }
}

/// Takes the first steps, which also factor constant matrices and end a diffuse start, and
/// returns the rest.
fn warm_up<'a>(estimator: &mut Estimator, rows: &'a [Row]) -> Option<&'a [Row]> {
    estimator.restart();
    let mut taken = 0;
    while taken + 1 < rows.len() && (taken < rows.len().div_ceil(4) || estimator.any_diffuse()) {
        estimator.advance(&rows[taken]).ok()?;
        taken += 1;
    }
    Some(&rows[taken..])
}

/// The count for `form`, if it can take these rows in double-double.
pub fn operations(model: &Model, form: DynForm, rows: &[Row]) -> Option<Operations> {
    let mut estimator = Estimator::computing(model, form, Arithmetic::Counting).ok()?;
    let rows = warm_up(&mut estimator, rows)?;
    let mut finished = false;
    let counts = count(|| finished = rows.iter().all(|row| estimator.advance(row).is_ok()));
    let [additions, multiplications, divisions, square_roots] =
        counts.map(|count| (count as f64 / rows.len() as f64).round() as u64);
    finished.then_some(Operations { additions, multiplications, divisions, square_roots })
}

/// The nanoseconds of one step, in the fastest of a few passes over `rows`.
pub fn time(estimator: &mut Estimator, rows: &[Row]) -> Option<f64> {
    let (began, mut best) = (Instant::now(), f64::INFINITY);
    for pass in 0..1000 {
        let timed = warm_up(estimator, rows)?;
        let start = Instant::now();
        timed.iter().try_for_each(|row| estimator.advance(row)).ok()?;
        best = best.min(start.elapsed().as_nanos() as f64 / timed.len() as f64);
        if pass >= 2 && began.elapsed() > Duration::from_millis(3) {
            break;
        }
    }
    Some(best)
}
