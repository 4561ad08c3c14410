//! A filter and the reference, side by side over rows that have been kept.

use std::sync::Arc;

use super::limits::{Gap, Limits};
use super::options::CheckOptions;
use crate::error::Result;
use crate::estimate::{Arithmetic, DynForm, Estimator};
use crate::model::{Manifold, Model, Row};
use crate::scalar::Precision;
use crate::study::compare::{Estimates, reference_form, smoother};

/// A form from formulas need not be optimal, so only its own result shows what round-off has done.
pub fn checked_against(model: &Model, form: DynForm) -> DynForm {
    if form.file().is_some() { form } else { reference_form(model, form) }
}

/// A cure keeps within this share of the limits, so that it does not pass by luck.
const CURE_SHARE: f64 = 0.5;

/// A row, and what the job did with it.
pub struct Step {
    pub row: Row,
    pub treatment: Treatment,
    /// What an adaptive filter multiplied the deviations of its noise by. Otherwise empty.
    pub scales: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    Observed,
    Rejected,
    Forecast,
}

/// Why a pair stopped at a row.
pub enum Stop {
    Gap(Gap),
    /// The reference, or the subject, could not go on.
    Lost,
}

pub struct Pair {
    pub subject: Estimator,
    pub reference: Estimator,
    options: CheckOptions,
    manifold: Manifold,
    limits: Limits,
    /// The share of the limits that the subject must keep within.
    share: f64,
    /// The number of rows before the first that the reference took itself.
    pub since: usize,
}

impl Step {
    fn predict(&self, filter: &mut Estimator) -> Result<()> {
        if self.treatment == Treatment::Forecast {
            filter.make_recursive()?;
        } else if !self.scales.is_empty() {
            filter.scale_noise(&self.scales);
        }
        filter.predict(&self.row)
    }

    /// Returns the number of observations that counted.
    fn update(&self, filter: &mut Estimator) -> Result<usize> {
        match self.treatment {
            Treatment::Observed => Ok(filter.update()?.degrees_of_freedom),
            _ => filter.skip().map(|()| 0),
        }
    }
}

impl Pair {
    /// The job and its reference before the first row.
    pub fn new(model: &Model, options: CheckOptions) -> Result<Self> {
        let form = checked_against(model, options.form);
        let mut reference = Estimator::new(model, form, Precision::DoubleDouble)?;
        let mut limits = Limits::new(model.dimension());
        if !model.starts_from_row() {
            limits.start(&mut reference);
        }
        let (subject, manifold) = (subject(model, &options)?, model.manifold().clone());
        Ok(Self { subject, reference, options, manifold, limits, share: 1.0, since: 0 })
    }

    pub fn duplicate(&self) -> Result<Self> {
        self.with(self.subject.duplicate()?, self.options)
    }

    fn with(&self, subject: Estimator, options: CheckOptions) -> Result<Self> {
        let (manifold, limits) = (self.manifold.clone(), self.limits.clone());
        let (reference, since) = (self.reference.duplicate()?, self.since);
        Ok(Self { subject, reference, options, manifold, limits, share: self.share, since })
    }

    /// The same reference beside another form and precision, which start from its estimate.
    pub fn trying(&mut self, model: &Model, form: DynForm, precision: Precision) -> Result<Self> {
        let options = CheckOptions { form, precision, ..self.options };
        let mut subject = subject(model, &options)?;
        if self.reference.steps() > 0 {
            subject.resume(&mut self.reference)?;
        }
        Ok(Self { share: CURE_SHARE, ..self.with(subject, options)? })
    }

    /// Starts the reference again, from the subject's estimate.
    pub fn restart(&mut self) -> Result<()> {
        self.reference.resume(&mut self.subject)?;
        self.limits.start(&mut self.reference);
        self.since = self.subject.steps();
        Ok(())
    }

    /// Takes the subject alone over `steps`, and starts the reference again there.
    pub fn restart_after(&mut self, steps: &[Step]) -> Result<()> {
        for step in steps {
            step.predict(&mut self.subject)?;
            step.update(&mut self.subject)?;
        }
        self.restart()
    }

    /// Measures the estimates of the first `count` of `steps`; a smoother also reads the others.
    /// Returns the last gap, or the place of the row at which it stopped.
    pub fn run(&mut self, steps: &[Step], count: usize) -> Result<Gap, (usize, Stop)> {
        let share = self.share;
        let within = |place: usize, gap: Result<Option<Gap>>| match gap {
            Ok(Some(gap)) if gap.excess > share => Err((place, Stop::Gap(gap))),
            Ok(Some(gap)) => Ok(gap),
            _ => Err((place, Stop::Lost)),
        };
        let (estimates, mut last) = (self.options.estimates, Gap::default());
        if estimates == Estimates::Filtered {
            for (place, step) in steps[..count].iter().enumerate() {
                last = within(place, self.filter(step, true))?;
            }
            return Ok(last);
        }
        let rows: Arc<[Row]> = steps.iter().map(|step| step.row.clone()).collect();
        let start =
            |filter: &Estimator| smoother(estimates, filter.restarting_here()?, rows.clone());
        let (Ok(mut subject), Ok(mut reference)) = (start(&self.subject), start(&self.reference))
        else {
            return Err((0, Stop::Lost));
        };
        // The filters go first, as a row that they cannot take spoils the estimates before it.
        let mut at_each_row = Vec::with_capacity(count);
        for step in &steps[..count] {
            within(0, self.filter(step, false))?;
            at_each_row.push((self.limits.clone(), self.limits.sustained(&self.reference)));
        }
        for (place, (mut limits, sustained)) in at_each_row.into_iter().enumerate() {
            let mut measure = || {
                let both = subject.next_estimate()?.zip(reference.next_estimate()?);
                Ok(both.map(|((_, subject), (_, reference))| {
                    limits.narrow(reference, |i| sustained[i]);
                    limits.measure((subject, &self.options), reference, &self.manifold)
                }))
            };
            last = within(place, measure())?;
        }
        Ok(last)
    }

    /// Takes both filters through `step`. There is no gap if they no longer solve one problem.
    fn filter(&mut self, step: &Step, measures: bool) -> Result<Option<Gap>> {
        let Self { subject, reference, options, manifold, limits, since, .. } = self;
        let mut gap = Gap::default();
        step.predict(subject)?;
        step.predict(reference)?;
        limits.predicted(reference, &step.row.observations);
        if measures && options.predicted {
            gap = limits.measure((subject, options), reference, manifold);
        }
        let counted = [step.update(subject)?, step.update(reference)?];
        limits.updated(reference);
        if measures && !options.predicted {
            gap = limits.measure((subject, options), reference, manifold);
        }
        // To a reference that started from the subject, the round-off left where a variance is zero
        // is uncertainty. It may then count an exact observation that is redundant.
        Ok((*since == 0 || counted[0] == counted[1]).then_some(gap))
    }
}

/// The reference itself can only be held to a second opinion.
fn subject(model: &Model, options: &CheckOptions) -> Result<Estimator> {
    let CheckOptions { form, precision, .. } = *options;
    let is_reference = precision == Precision::DoubleDouble && form == DynForm::SQRT;
    let how = if is_reference { Arithmetic::SecondOpinion } else { Arithmetic::In(precision) };
    Estimator::computing(model, form, how)
}
