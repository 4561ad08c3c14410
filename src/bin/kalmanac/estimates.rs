//! The table of estimates that `filter`, `smooth` and `forecast` print.

use std::io::{self, Write};

use kalmanac::estimate::Likelihood;
use kalmanac::model::Row;
use kalmanac::report::records::Records;
use kalmanac::{Cause, DynForm, Error, Estimator, Model};

use crate::failure::{Outcome, tell};

/// The numbers of one line.
#[derive(Clone, Default)]
pub struct Estimate {
    pub mean: Vec<f64>,
    pub variances: Vec<f64>,
    /// Column by column; empty unless it is printed.
    pub covariance: Vec<f64>,
    pub likelihood: Option<Likelihood>,
    /// The values of [`Layout::extra`].
    pub extra: Vec<f64>,
}

impl Estimate {
    /// Copies what is printed from `estimator`, which runs `form` and has reached `step`.
    pub fn read(
        &mut self,
        estimator: &mut Estimator,
        covariance: bool,
        (form, step): (DynForm, usize),
    ) -> Outcome {
        estimator.mean().as_slice().clone_into(&mut self.mean);
        estimator.variances().as_slice().clone_into(&mut self.variances);
        if covariance {
            estimator.covariance().as_slice().clone_into(&mut self.covariance);
        }
        // Without observations, nothing in the filter meets a value that has overflowed.
        let is_finite = |i: usize| self.mean[i].is_finite() && self.variances[i].is_finite();
        if (0..self.mean.len()).any(|i| !is_finite(i) && !estimator.is_diffuse(i)) {
            return Err(Error::Breakdown { form: form.name(), step, cause: Cause::Overflow }.into());
        }
        Ok(())
    }
}

/// The optional columns.
pub struct Layout {
    pub time: Option<String>,
    pub covariance: bool,
    pub likelihood: bool,
    /// The names of further columns, which come last.
    pub extra: Vec<String>,
    pub json: bool,
}

pub struct Estimates<'a, W: Write> {
    records: Records<W>,
    states: &'a [String],
    has_time: bool,
    has_warned: bool,
}

impl<'a, W: Write> Estimates<'a, W> {
    pub fn new(target: W, model: &'a Model, layout: Layout) -> Self {
        let (states, n, has_time) = (model.states(), model.state_count(), layout.time.is_some());
        let mut columns = vec!["k".to_owned()];
        // A time column that is itself called k must not repeat the first column's name.
        columns.extend(layout.time.map(|name| if name == "k" { "time".into() } else { name }));
        columns.extend(states.iter().cloned());
        columns.extend(states.iter().map(|state| format!("{state}_sd")));
        if layout.covariance {
            columns.extend((1..=n).flat_map(|i| (1..=n).map(move |j| format!("P_{i}_{j}"))));
        }
        if layout.likelihood {
            columns.extend(["nis".into(), "loglik".into()]);
        }
        columns.extend(layout.extra);
        Self {
            records: Records::new(target, &columns, layout.json),
            states,
            has_time,
            has_warned: false,
        }
    }

    pub fn write(&mut self, row: &Row, estimate: &Estimate) -> io::Result<()> {
        let (records, n) = (&mut self.records, self.states.len());
        records.integer(row.k);
        if self.has_time {
            records.text(&row.time_text);
        }
        estimate.mean.iter().for_each(|&x| records.optional(x));
        estimate.variances.iter().for_each(|&variance| records.number(variance.sqrt()));
        for i in 0..estimate.covariance.len() / n {
            (0..n).for_each(|j| records.optional(estimate.covariance[i + j * n]));
        }
        if let Some(likelihood) = estimate.likelihood {
            records.optional(if likelihood.degrees_of_freedom > 0 {
                likelihood.nis
            } else {
                f64::NAN
            });
            records.number(likelihood.log_likelihood + 0.0);
        }
        estimate.extra.iter().for_each(|&value| records.optional(value));
        if let Some(i) = estimate
            .variances
            .iter()
            .position(|&variance| variance < 0.0)
            .filter(|_| !self.has_warned)
        {
            self.has_warned = true;
            let (state, variance, step) = (&self.states[i], estimate.variances[i], row.k);
            let cure = "the sqrt and ud forms cannot go negative";
            tell(
                "warning",
                format!(
                    "round-off made the variance of `{state}` negative ({variance:e}) at step {step}; {cure}"
                ),
            );
        }
        records.end_record()
    }

    pub fn finish(self) -> io::Result<()> {
        self.records.finish()
    }
}
