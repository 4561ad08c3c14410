//! One series, filtered, smoothed or forecast.

use std::sync::Arc;

use super::record::Record;
use crate::error::Result;
use crate::estimate::{Adaptive, AdaptiveOptions, DynForm, Estimator, Forecast, Smoother};
use crate::input::{Frame, FrameRows, Reading};
use crate::job::checking::Checking;
use crate::job::gating::{Gated, Receptions, gated};
use crate::job::spacing::Spacing;
use crate::job::{Warn, cautions};
use crate::model::{Model, Row, Rows};
use crate::scalar::Precision;
use crate::study::{CheckMode, CheckOptions, Estimates};

/// The most entries of covariances for which a smoother keeps every link: 512 MB of those.
const MOST_KEPT: usize = 1 << 25;

#[derive(Clone, Copy)]
pub enum Task {
    Filter {
        predicted: bool,
        adaptation: AdaptiveOptions,
    },
    Smooth {
        lag: Option<usize>,
        gate: Option<f64>,
    },
    /// `steps` on from the first `observed` rows. The frame may go on to give those steps their
    /// columns. Otherwise they are `interval` apart, or as far as the rows before.
    Forecast {
        observed: usize,
        steps: usize,
        interval: Option<f64>,
        gate: Option<f64>,
    },
}

impl Task {
    pub(super) fn gate(self) -> Option<f64> {
        match self {
            Self::Filter { adaptation, .. } => adaptation.gate,
            Self::Smooth { gate, .. } | Self::Forecast { gate, .. } => gate,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub model: &'a Model,
    pub frame: &'a Arc<Frame>,
    pub task: Task,
    /// With the form and the precision.
    pub check: CheckOptions,
}

impl Run<'_> {
    /// Whether it uses no pool of threads, and is over in well under a second.
    pub fn is_short(&self) -> bool {
        let (size, ahead) = (
            self.model.dimension() + self.model.observation_count(),
            match self.task {
                Task::Forecast { steps, .. } => steps,
                Task::Smooth { lag, .. } => lag.unwrap_or(0).saturating_mul(self.frame.steps),
                Task::Filter { .. } => 0,
            },
        );
        self.frame.series == 1
            && self.check.form.file().is_none()
            && self.model.is_filtered_exactly()
            && !self.model.is_continuous()
            && self.frame.steps.saturating_add(ahead).saturating_mul(200 + size.pow(3)) < 1 << 22
    }

    pub(super) fn rows(&self, series: usize) -> Result<FrameRows> {
        self.frame.rows(self.model, Reading::Observed, series)
    }

    pub(super) fn estimator(&self) -> Result<Estimator> {
        Estimator::new(self.model, self.check.form, self.check.precision)
    }

    fn gated<R: Rows>(&self, rows: R) -> Result<(Gated<R>, Receptions)> {
        gated(rows, self.model, (self.check.form, self.check.precision), self.task.gate())
    }

    pub(super) fn one(&self, series: usize, record: &mut Record, warn: Warn) -> Result<()> {
        let (rows, mut options) = (self.rows(series)?, self.check);
        match self.task {
            Task::Filter { predicted, .. } => options.predicted = predicted,
            Task::Smooth { lag, .. } => {
                options.estimates = lag.map_or(Estimates::Smoothed, Estimates::Lagged)
            }
            Task::Forecast { .. } => {}
        }
        let mut checking = Checking::new(self.model, options, warn);
        let target = (record, &mut checking, &mut *vec![0.0; self.model.dimension()]);
        let outcome = match self.task {
            Task::Filter { predicted, adaptation } => {
                self.filter(rows, (predicted, &adaptation), target, warn)
            }
            Task::Smooth { lag: None, gate: None } if self.keeps_links() => {
                self.smooth_whole(series, rows, target)
            }
            Task::Smooth { lag, .. } => self.smooth(rows, lag, target, warn),
            Task::Forecast { observed, steps, interval, .. } => {
                self.forecast(rows, (observed, steps, interval), target, warn)
            }
        };
        checking.finish();
        outcome
    }

    fn filter(
        &self,
        mut rows: FrameRows,
        (predicted, adaptation): (bool, &AdaptiveOptions),
        (record, checking, variances): (&mut Record, &mut Checking, &mut [f64]),
        warn: Warn,
    ) -> Result<()> {
        let CheckOptions { form, precision, .. } = self.check;
        let mut filter = Adaptive::new(self.model, form, precision, adaptation)?;
        let (mut row, mut extra) = (Row::default(), std::mem::take(&mut record.extra).iter_mut());
        while rows.read(&mut row)? {
            filter.predict(&row)?;
            if predicted {
                record.write((row.k - 1, filter.estimator()), (form, row.k), variances)?;
            }
            let reception = filter.update()?;
            if !predicted {
                record.write((row.k - 1, filter.estimator()), (form, row.k), variances)?;
            }
            record.write_likelihood(row.k - 1, reception.counted());
            if extra.len() > 0 {
                let noise = filter.noise();
                let noise = noise.iter().flatten().flatten().copied();
                let gated = adaptation.gate.map(|_| f64::from(reception.rejected));
                noise.chain(gated).zip(&mut extra).for_each(|(value, to)| *to = value);
            }
            checking.checker.after_adaptive_step(&row, &filter);
            checking.report(row.k, variances);
        }
        if let Some(share) = adaptation.gate {
            cautions::of_the_gate(share, filter.tally(), warn);
        }
        Ok(())
    }

    fn smooth(
        &self,
        rows: FrameRows,
        lag: Option<usize>,
        (record, checking, variances): (&mut Record, &mut Checking, &mut [f64]),
        warn: Warn,
    ) -> Result<()> {
        let (rows, mut receptions) = self.gated(rows)?;
        let mut smoother = match lag {
            Some(lag) => Smoother::with_lag(self.estimator()?, rows, lag),
            None => Smoother::new(self.estimator()?, rows)?,
        };
        while let Some((&Row { k, .. }, smoothed)) = smoother.next_estimate()? {
            record.write((k - 1, smoothed), (self.check.form, k), variances)?;
            checking.checker.after_smoothing(&smoother);
            checking.report(k, variances);
            if let Some(reception) = receptions.take() {
                record.extra[k - 1] = reception.rejected.into();
            }
        }
        receptions.count(warn);
        Ok(())
    }

    fn keeps_links(&self) -> bool {
        self.model.is_filtered_exactly()
            && self.check.form == DynForm::SQRT
            && [Precision::F32, Precision::F64].contains(&self.check.precision)
            && self.frame.steps.saturating_mul(self.model.dimension().pow(2)) <= MOST_KEPT
    }

    fn smooth_whole(
        &self,
        series: usize,
        mut rows: FrameRows,
        (record, checking, variances): (&mut Record, &mut Checking, &mut [f64]),
    ) -> Result<()> {
        let (n, wanted) = (variances.len(), !record.covariances.is_empty());
        let mut spare = vec![0.0; if wanted { 0 } else { self.frame.steps * n * n }];
        let targets =
            [&mut *record.means, if wanted { &mut *record.covariances } else { &mut spare }];
        let (mut smoother, left) = Smoother::filling(self.estimator()?, &mut rows, targets)?;
        record.take_variances((0, n), &spare);
        for place in 0..left {
            let Some((_, smoothed)) = smoother.next_estimate()? else { break };
            record.write((place, smoothed), (self.check.form, place + 1), variances)?;
        }
        // The check smooths its windows by itself, and needs only a filter to start them from.
        if self.check.mode != CheckMode::Off {
            let (mut filter, mut rows, mut row) =
                (self.estimator()?, self.rows(series)?, Row::default());
            while rows.read(&mut row)? {
                filter.advance(&row)?;
                checking.checker.after_step(&row, &filter);
            }
        }
        Ok(())
    }

    fn forecast(
        &self,
        mut rows: FrameRows,
        (observed, steps, interval): (usize, usize, Option<f64>),
        (record, checking, variances): (&mut Record, &mut Checking, &mut [f64]),
        warn: Warn,
    ) -> Result<()> {
        let (mut filter, mut spacing, mut row) =
            (self.estimator()?, Spacing::default(), Row::default());
        let (mut past, mut receptions) = self.gated(&mut rows)?;
        while row.k < observed && past.read(&mut row)? {
            filter.step(&row)?;
            checking.checker.after_step(&row, &filter);
            spacing.notice(&row);
            receptions.take();
        }
        receptions.count(warn);
        let mut future: Box<dyn Rows> = match self.frame.steps > observed {
            true => Box::new(rows),
            false => Box::new(spacing.onward(self.model, interval)?),
        };
        let (mut forecast, mut extra) =
            (Forecast::new(filter)?, std::mem::take(&mut record.extra).iter_mut());
        for place in 0..steps {
            future.read(&mut row)?;
            let estimator = forecast.advance(&row)?;
            record.write((place, estimator), (self.check.form, row.k), variances)?;
            let covariance = estimator.innovation_covariance();
            let values = estimator.expected_observations().iter().chain(&covariance);
            values.zip(&mut extra).for_each(|(value, to)| *to = *value);
            checking.checker.after_forecast(&row, estimator);
            checking.report(row.k, variances);
        }
        Ok(())
    }
}
