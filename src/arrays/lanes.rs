//! `sqrt` in `f64` on a small, constant model, without the layers that any other needs. Series with
//! gaps of their own run one in each SIMD lane.

use std::sync::atomic::Ordering::Relaxed;

use nalgebra::{DMatrix, Dyn};
use rayon::prelude::*;

use super::record::Record;
use super::run::Run;
use crate::estimate::{Batch, BatchRecord, DynForm, Filter, Likelihood, Linear};
use crate::form::{Expansion, SMALL_FACTOR, Sqrt};
use crate::model::{Dynamics, FirstStep, Model};
use crate::scalar::{DoubleDouble, Precision, Real};

/// A batch has this many series, and runs until it has about this many numbers to hand over.
const GROUP: usize = 16;
const BLOCK_NUMBERS: usize = 1 << 15;

type Single = Filter<Sqrt<f64, Dyn, Dyn>>;

/// `None` at any fault, or if the job is not of this kind.
#[inline]
pub fn filter(run: &Run, records: &mut [Record]) -> Option<()> {
    let model = run.model;
    let suits = (run.check.form, run.check.precision) == (DynForm::SQRT, Precision::F64)
        && model.dimension() <= SMALL_FACTOR
        && model.is_time_invariant()
        && model.has_constant_means()
        && model.time().is_none()
        && !model.starts_from_row();
    let pattern = suits.then(|| single(model))??;
    if records.len() == 1 {
        return run_group(run, &pattern, 0, records);
    }
    let groups = records.par_chunks_mut(GROUP).enumerate();
    groups.try_for_each(|(i, group)| run_group(run, &pattern, i * GROUP, group))
}

#[inline]
fn single(model: &Model) -> Option<Single> {
    let dynamics = Dynamics::<f64>::new(model, Precision::F64).ok()?;
    let ((x0, p0), from, n) = (dynamics.prior(), &dynamics.linear, model.dimension());
    let q = if from.g().is_some() { DMatrix::zeros(n, n) } else { from.q().clone() };
    let (f, h, r) = (from.f().clone(), from.h().clone(), from.r().clone());
    let mut filter = Single::new(&Linear { f, q, h, r, x0: x0.clone(), p0: p0.clone() }).ok()?;
    from.g().map(|g| filter.set_shaped_process_noise(g, from.q())).transpose().ok()?;
    filter.set_drift(from.drift().as_slice()).ok()?;
    filter.set_offset(from.d().as_slice()).ok().map(|()| filter)
}

/// Puts the estimates of steps from `k` on in `record`.
#[inline]
fn hand_over(record: &mut Record, (k, n): (usize, usize), means: &[f64], covariances: &[f64]) {
    record.means[k * n..][..means.len()].copy_from_slice(means);
    if !record.covariances.is_empty() {
        record.covariances[k * n * n..][..covariances.len()].copy_from_slice(covariances);
    }
    record.take_variances((k, n), covariances);
}

#[inline]
fn run_group(run: &Run, pattern: &Single, first: usize, records: &mut [Record]) -> Option<()> {
    let (model, steps, count) = (run.model, run.frame.steps, records.len());
    let (n, m) = (model.dimension(), model.observation_count());
    let y = |series: usize, k: usize| &run.frame.observations[((first + series) * steps + k) * m..];
    let goes_on = || (!model.interrupted.load(Relaxed)).then_some(());

    // Each runs alone through a first row without a prediction, and through a diffuse start.
    let (mut singles, mut k) = (Vec::new(), 0);
    let is_alone = |one: &Single| count == 1 || one.0.singular.is_active();
    if model.first_step() == FirstStep::Update || is_alone(pattern) {
        singles = vec![pattern.clone(); count];
    }
    let (mut expansion, mut p) = (Expansion::new(Dyn(n)), vec![0.0; n * n]);
    while k < steps && !singles.is_empty() && (k == 0 || singles.iter().any(is_alone)) {
        goes_on()?;
        for (series, (one, record)) in singles.iter_mut().zip(&mut *records).enumerate() {
            let (y, predicts) =
                (&y(series, k)[..m], k > 0 || model.first_step() == FirstStep::Predict);
            let updated = if predicts { one.step(y) } else { one.update(y) };
            record.write_likelihood(k, updated.ok()?.likelihood());
            if one.0.singular.subspace().is_some() {
                p.copy_from_slice(one.covariance_in::<DoubleDouble>().map(Real::to_f64).as_slice());
            } else {
                one.uncertainty().write(&mut expansion, &mut p);
                p.iter().step_by(n + 1).all(|variance| variance.is_finite()).then_some(())?;
            }
            hand_over(record, (k, n), one.mean(), &p);
        }
        k += 1;
    }
    if k == steps {
        return Some(());
    }
    let mut batch = Batch::new(singles.first().unwrap_or(pattern), count).ok()?;
    singles
        .iter()
        .enumerate()
        .try_for_each(|(series, one)| batch.set_estimate(series, one))
        .ok()?;

    let block = (BLOCK_NUMBERS / (count * n * n)).min(steps - k);
    let [mut observations, mut means, mut covariances] =
        [m, n, n * n].map(|each| vec![0.0; count * block * each]);
    let mut likelihoods = vec![Likelihood::default(); count * block];
    for k in (k..steps).step_by(block) {
        goes_on()?;
        let (length, all) = (block.min(steps - k), count * block.min(steps - k));
        for (series, to) in observations.chunks_mut(length * m).take(count).enumerate() {
            to.copy_from_slice(&y(series, k)[..length * m]);
        }
        let record = BatchRecord {
            means: Some(&mut means[..all * n]),
            covariances: Some(&mut covariances[..all * n * n]),
            likelihoods: Some(&mut likelihoods[..all]),
        };
        batch.run_recording(&observations[..all * m], record).ok()?;
        let is_finite = covariances[..all * n * n].iter().fold(true, |all, p| all & p.is_finite());
        (is_finite && batch.breakdowns().next().is_none()).then_some(())?;
        for (series, record) in records.iter_mut().enumerate() {
            let own = |each: usize| series * length * each..(series + 1) * length * each;
            hand_over(record, (k, n), &means[own(n)], &covariances[own(n * n)]);
            let own = likelihoods[own(1)].iter().enumerate();
            own.for_each(|(i, &likelihood)| record.write_likelihood(k + i, likelihood));
        }
    }
    Some(())
}
