//! What a step costs, in operations and in time.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::outcome::{Operations, Outcome, Status};
use super::stepper::Setup;
use crate::estimate::recorded::Recording;
use crate::estimate::{Arithmetic, DynForm, Estimator};
use crate::model::Row;
use crate::scalar::Precision;
use crate::scalar::soft::count;

/// Calls `measure` around the work of some typical steps, and returns its result for one of them.
fn per_step<const N: usize>(
    setup: &Setup<'_>,
    (form, arithmetic): (DynForm, Arithmetic),
    rows: &[Row],
    measure: impl FnOnce(&mut dyn FnMut()) -> [u64; N],
) -> Option<[f64; N]> {
    let mut estimator = Estimator::computing(setup.model, form, arithmetic).ok()?;
    let (mut taken, mut finished) = (0, false);
    let totals = if setup.is_smoothed() {
        let mut estimator = Some(estimator);
        measure(&mut || {
            let stepper =
                estimator.take().and_then(|filter| setup.smoothing(filter, rows.into()).ok());
            finished =
                stepper.is_some_and(|mut one| rows.iter().all(|row| one.advance(row).is_ok()));
        })
    } else {
        // The first steps also factor the constant matrices and end a diffuse start.
        let is_starting =
            |filter: &Estimator| filter.any_diffuse() || filter.is_from_diffuse_start();
        while taken + 1 < rows.len() && (taken < rows.len().div_ceil(4) || is_starting(&estimator))
        {
            estimator.advance(&rows[taken]).ok()?;
            taken += 1;
        }
        let totals = measure(&mut || {
            finished = rows[taken..].iter().all(|row| estimator.advance(row).is_ok());
        });
        // The form has no cost to show if it has still not taken over.
        finished &= taken + 1 < rows.len() || !estimator.is_from_diffuse_start();
        totals
    };
    finished.then(|| totals.map(|total| total as f64 / (rows.len() - taken) as f64))
}

/// The count for `form`, if it can take these rows in double-double.
pub fn operations(setup: &Setup<'_>, form: DynForm, rows: &[Row]) -> Option<Operations> {
    let counts = per_step(setup, (form, Arithmetic::Counting(false)), rows, |work| count(work))?;
    let [additions, multiplications, divisions, square_roots] =
        counts.map(|count| count.round() as u64);
    Some(Operations { additions, multiplications, divisions, square_roots })
}

/// The operations of each outcome's exported step. They are those in `f64` unless it is in `f32`,
/// where more of the model's constants may round to 0 or 1.
pub fn count_sparse(setup: &Setup<'_>, results: &mut [Outcome]) {
    let key = |one: &Outcome| {
        (
            one.form,
            if one.precision.base() == Precision::F32 { Precision::F32 } else { Precision::F64 },
        )
    };
    let is_counted = |one: &Outcome| one.status != Status::Unsupported && !setup.is_smoothed();
    let mut keys = Vec::new();
    for own in results.iter().filter(|one| is_counted(one)).map(key) {
        if !keys.contains(&own) {
            keys.push(own);
        }
    }
    let count = |&(form, precision): &_| {
        Some(Recording::new(setup.model, form, precision, false).ok()?.operations())
    };
    let counts: Vec<_> = keys.par_iter().map(count).collect();
    for outcome in results.iter_mut().filter(|one| is_counted(one)) {
        outcome.sparse_flops_per_step =
            keys.iter().position(|own| *own == key(outcome)).and_then(|at| counts[at]);
    }
}

/// The nanoseconds of one step, in the fastest of a few passes over `rows`.
pub fn time(setup: &Setup<'_>, form: DynForm, precision: Precision, rows: &[Row]) -> Option<f64> {
    let (began, mut best) = (Instant::now(), f64::INFINITY);
    for pass in 0..1000 {
        let [time] = per_step(setup, (form, Arithmetic::In(precision)), rows, |work| {
            let start = Instant::now();
            work();
            [start.elapsed().as_nanos() as u64]
        })?;
        best = best.min(time);
        if pass >= 2 && began.elapsed() > Duration::from_millis(3) {
            break;
        }
    }
    Some(best)
}
