//! Any number of series, by the fastest way that gives each the bits that it would have alone.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::record::Record;
use super::run::{Run, Task};
use super::{lanes, shared};
use crate::error::{Error, Result};
use crate::job::{Warn, cautions, forms};
use crate::study::{CheckMode, CheckOptions};

/// `auto` checks series until they have this many rows between them.
const CHECKED_ROWS: usize = 4000;

/// An error, with the series that met it.
pub struct Stopped {
    pub error: Error,
    pub series: Option<usize>,
}

impl From<Error> for Stopped {
    fn from(error: Error) -> Self {
        Self { error, series: None }
    }
}

/// Whether the filter is the same linear one for every series.
fn is_common(run: &Run) -> Result<bool> {
    let learns = matches!(run.task, Task::Filter { adaptation: options, .. }
        if options.process_noise || options.observation_noise);
    Ok(!learns
        && run.task.gate().is_none()
        && run.model.is_filtered_exactly()
        && !run.model.start_reads_observations()
        && run.check.precision.of_whole_filter().is_some()
        && run.frame.differs_only_in_y(run.model)?)
}

/// Whether every series has the same covariances, which are then written once.
pub fn shares_covariance(run: &Run) -> Result<bool> {
    if run.frame.series == 1 || !is_common(run)? {
        return Ok(false);
    }
    let mut all = run.frame.observations.chunks(run.frame.observations.len() / run.frame.series);
    let first = all.next().unwrap_or_default();
    Ok(all.all(|other| {
        other.iter().zip(first).fold(true, |same, (a, b)| same & (a.is_nan() == b.is_nan()))
    }))
}

/// `shares` is what [`shares_covariance`] has said.
#[inline]
pub fn run_all(run: &Run, record: Record, shares: bool, warn: Warn) -> Result<(), Stopped> {
    // Named here, the kernels of the lanes are compiled only by a crate that calls this.
    run_with(run, (record, shares), lanes::filter, warn)
}

fn run_with(
    run: &Run,
    (mut record, shares): (Record, bool),
    in_lanes: fn(&Run, &mut [Record]) -> Option<()>,
    warn: Warn,
) -> Result<(), Stopped> {
    let (form, count) = (run.check.form, run.frame.series);
    match run.task {
        Task::Smooth { .. } => forms::admit_to_smoother(&[form], run.model, warn)?,
        _ => forms::admit(&[form], run.model, warn)?,
    }
    if count > 1 {
        // A fault of the model belongs to no one series.
        run.estimator()?;
    }
    if !matches!(run.task, Task::Forecast { .. }) {
        cautions::of_the_start(run.model, form, warn)?;
    }
    let mut records = record.split(count, shares);
    // Where a fast way meets any fault, each series runs alone, and so says what its own is.
    let is_plain = matches!(run.task, Task::Filter { predicted: false, .. })
        && run.check.mode != CheckMode::Full;
    if count == 1 {
        let is_unchecked = is_plain && run.check.mode == CheckMode::Off;
        if is_unchecked && is_common(run)? && in_lanes(run, &mut records).is_some() {
            return Ok(());
        }
        return Ok(run.one(0, &mut records[0], warn)?);
    }
    let fast = if shares { shared::filter } else { in_lanes };
    let is_done = is_plain && (shares || is_common(run)?) && fast(run, &mut records).is_some();

    let (checked, first_fault) = (checked(run), AtomicUsize::new(usize::MAX));
    let warnings = Mutex::new(Vec::new());
    let alone = |(series, record): (usize, &mut Record)| {
        if (is_done && !checked[series]) || series > first_fault.load(Relaxed) {
            return None;
        }
        let mode = if checked[series] { run.check.mode } else { CheckMode::Off };
        let own = Run { check: CheckOptions { mode, ..run.check }, ..*run };
        let keep =
            |text| warnings.lock().unwrap_or_else(PoisonError::into_inner).push((series, text));
        let error = own.one(series, record, &keep).err()?;
        first_fault.fetch_min(series, Relaxed);
        Some(Stopped { error, series: Some(series) })
    };
    let stopped = records.par_iter_mut().enumerate().filter_map(alone).min_by_key(|one| one.series);
    summarise(warnings.into_inner().unwrap_or_else(PoisonError::into_inner), warn);
    stopped.map_or(Ok(()), Err)
}

/// Which series are held to the reference. Round-off grows with the readings, so `auto` takes the
/// series that have the largest.
fn checked(run: &Run) -> Vec<bool> {
    let (frame, most) = (run.frame, CHECKED_ROWS.div_ceil(run.frame.steps));
    if run.check.mode != CheckMode::Auto || frame.series <= most {
        return vec![run.check.mode != CheckMode::Off; frame.series];
    }
    let all = frame.observations.par_chunks(frame.observations.len() / frame.series);
    let sizes: Vec<_> = all.map(|y| y.iter().fold(0.0, |most, y| y.abs().max(most))).collect();
    let (mut order, mut checked) = (Vec::from_iter(0..frame.series), vec![false; frame.series]);
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    order[..most].iter().for_each(|&series| checked[series] = true);
    checked
}

/// Gives the warnings of the first series that has any, and counts the other series.
fn summarise(mut warnings: Vec<(usize, String)>, warn: Warn) {
    warnings.sort_by_key(|(series, _)| *series);
    let mut by_series = warnings.chunk_by(|a, b| a.0 == b.0);
    let (first, others) = (by_series.next().unwrap_or_default(), by_series.count());
    let more = match others {
        0 => String::new(),
        _ => format!(" ({others} other series had warnings too)"),
    };
    first.iter().for_each(|(series, text)| warn(format!("in series {series}, {text}{more}")));
}
