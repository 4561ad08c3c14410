//! Series with the same gaps: one filter finds the gains, and the means of all follow them.

use rayon::prelude::*;

use super::record::Record;
use super::run::Run;
use crate::estimate::Likelihood;
use crate::form::Score;
use crate::model::{Row, Rows};

/// The most series that follow one filter. More would not keep their places in the cache.
const GROUP: usize = 128;

/// `None` at any fault, or if some step cannot be shared once sharing has begun.
pub fn filter(run: &Run, records: &mut [Record]) -> Option<()> {
    if run.frame.observations.par_iter().any(|y| y.is_infinite()) {
        return None;
    }
    let groups = records.len().div_ceil(GROUP).next_multiple_of(rayon::current_num_threads());
    let size = records.len().div_ceil(groups);
    records.par_chunks_mut(size).enumerate().try_for_each(|(i, group)| follow(run, i * size, group))
}

/// The first series of the group leads.
fn follow(run: &Run, first: usize, records: &mut [Record]) -> Option<()> {
    let (form, steps) = (run.check.form, run.frame.steps);
    let (n, m) = (run.model.dimension(), run.model.observation_count());
    let y = |series: usize, k: usize| {
        &run.frame.observations[((first + series) * steps + k) * m..][..m]
    };
    let (mut rows, mut row, mut variances) = (run.rows(first).ok()?, Row::default(), vec![0.0; n]);

    // Each takes the first row alone, as it may have no prediction, and those of a diffuse start.
    let (mut leader, mut head) = (run.estimator().ok()?, Vec::new());
    while (head.is_empty() || leader.share_gain(&[]).is_none()) && head.len() < steps {
        rows.read(&mut row).ok()?;
        leader.advance(&row).ok()?;
        head.push(row.clone());
    }
    let mut means = vec![Vec::new(); records.len()];
    for (series, record) in records.iter_mut().enumerate().rev() {
        leader.restart();
        for (k, row) in head.iter_mut().enumerate() {
            row.observations.copy_from_slice(y(series, k));
            record.write_likelihood(k, leader.step(row).ok()?);
            record.write((k, &mut leader), (form, row.k), &mut variances).ok()?;
            variances.iter().all(|&variance| variance >= 0.0).then_some(())?;
        }
        means[series] = leader.wide_mean().to_vec();
    }
    let Some(mut followers) = leader.share_gain(&means) else { return Some(()) };

    for k in head.len()..steps {
        rows.read(&mut row).ok()?;
        let Likelihood { degrees_of_freedom, log_determinant, .. } = leader.step(&row).ok()?;
        records[0].write((k, &mut leader), (form, row.k), &mut variances).ok()?;
        if leader.has_exact() || variances.iter().any(|&variance| variance < 0.0) {
            return None;
        }
        for i in 0..m {
            let column = &mut followers.observations.column_mut(i)[..records.len()];
            column.iter_mut().enumerate().for_each(|(series, to)| *to = y(series, k)[i]);
        }
        leader.repeat_step(&mut followers).ok()?;
        for (series, record) in records.iter_mut().enumerate() {
            let mean = record.means[k * n..][..n].iter_mut().enumerate();
            mean.for_each(|(i, to)| *to = followers.means[(series, i)]);
            let score = Score { nis: followers.nis[series], log_determinant };
            record.write_likelihood(k, Likelihood::new(score, degrees_of_freedom));
        }
    }
    Some(())
}
