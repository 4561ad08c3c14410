//! What a step costs, in operations and in time.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::outcome::{Operations, Outcome};
use super::stepper::Setup;
use crate::estimate::recorded::Recording;
use crate::estimate::{Arithmetic, DynForm, Estimator};
use crate::model::Row;
use crate::scalar::soft::count;
use crate::scalar::{Manner, Precision, Stage};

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
fn operations(
    setup: &Setup<'_>,
    (form, is_compensated): (DynForm, bool),
    rows: &[Row],
) -> Option<Operations> {
    let counts =
        per_step(setup, (form, Arithmetic::Counting(is_compensated)), rows, |work| count(work))?;
    let [additions, multiplications, divisions, square_roots] =
        counts.map(|count| count.round() as u64);
    Some(Operations { additions, multiplications, divisions, square_roots })
}

/// The precision that `export` could write and that has the same operations: `f32` for the narrowest
/// stages of a mixture, and otherwise `f64` unless it is `f32`, where more constants round to 0 or 1.
fn recorded_as(precision: Precision) -> Precision {
    let is_mixed = precision.total_bits() > Stage::ALL.len() as u32 * precision.fewest_bits();
    let stand_in = |so_far: Precision, stage| match precision.stage(stage) {
        own if is_mixed && own.bits() == precision.fewest_bits() => so_far,
        Precision::F32 if !is_mixed => so_far,
        _ => so_far.with_stage(stage, Precision::F64),
    };
    let manner = Manner { is_compensated: precision.manner().is_compensated, ..Manner::default() };
    Stage::ALL.into_iter().fold(Precision::F32, stand_in).in_manner(manner)
}

/// `value` of each of `keys`, computed once for those that are equal.
fn once_each<K: PartialEq + Sync, V: Copy + Send>(
    keys: &[K],
    value: impl Fn(&K) -> V + Sync,
) -> Vec<V> {
    let first = |key: &K| keys.iter().take_while(|&other| other != key).count();
    let own = |(i, key): (usize, &K)| (first(key) == i).then(|| value(key));
    let values: Vec<_> = keys.par_iter().enumerate().map(own).collect();
    keys.iter().filter_map(|key| values[first(key)]).collect()
}

/// Fills in the operations of each outcome: those of the library's step on `rows`, and those of the
/// exported step.
pub fn count_all(setup: &Setup<'_>, rows: &[Row], outcomes: Vec<&mut Outcome>) {
    let keys = Vec::from_iter(
        outcomes.iter().map(|one| (one.form, one.precision.manner().is_compensated)),
    );
    let dense = once_each(&keys, |&key| operations(setup, key, rows));
    let keys = Vec::from_iter(outcomes.iter().map(|one| (one.form, recorded_as(one.precision))));
    let sparse = once_each(&keys, |&(form, precision)| {
        let recording =
            (!setup.is_smoothed()).then(|| Recording::new(setup.model, form, precision, false));
        recording?.ok().map(|recording| (recording.operations(), recording.wide_operations()))
    });
    for ((outcome, dense), sparse) in outcomes.into_iter().zip(dense).zip(sparse) {
        (outcome.operations, outcome.flops_per_step) = (dense, dense.map(|dense| dense.total()));
        outcome.sparse_flops_per_step = sparse.map(|counts| counts.0);
        outcome.wide_flops_per_step = sparse.map(|counts| counts.1).filter(|&wide| wide > 0);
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
