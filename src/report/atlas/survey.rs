//! The measurements that several sections share: every form on every problem of the catalogue.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::catalogue::{self, Problem};
use crate::error::Result;
use crate::study::{CompareOptions, Comparison, Progress, Status, compare, min_bits};
use crate::{DynForm, Model, Precision};

pub struct Survey {
    pub scale: f64,
    /// Untimed, with the recursive forms in `f32` and `f64`.
    pub options: CompareOptions,
    /// The problems that every form can represent, from which conclusions are drawn.
    pub entries: Vec<Entry>,
    /// The others, which only the tables show.
    partial: Vec<Entry>,
}

/// One problem, measured.
pub struct Entry {
    pub problem: Problem,
    pub model: Model,
    pub comparison: Comparison,
    min_bits: Vec<(DynForm, Option<u32>)>,
}

impl Survey {
    pub fn new(scale: f64, progress: Progress) -> Result<Self> {
        let mut options = CompareOptions::default();
        options.forms.retain(|form| form.is_recursive());
        (options.timed, options.progress) = (false, cumulative(progress));
        let measure = |problem: &Problem| {
            let (problem, model) = (problem.scaled(scale), problem.model()?);
            let comparison = compare(&model, problem.simulate(&model)?, &options)?;
            let min_bits = min_bits(&model, || problem.simulate(&model), &options)?;
            Ok(Entry { problem, model, comparison, min_bits })
        };
        let all: Vec<_> = catalogue::ALL.iter().map(measure).collect::<Result<_>>()?;
        let (entries, partial) =
            all.into_iter().partition(|entry| options.forms.iter().all(|&form| entry.admits(form)));
        Ok(Self { scale, options, entries, partial })
    }

    pub fn all(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().chain(&self.partial)
    }

    /// The problems that some form cannot represent.
    pub fn partial(&self) -> Vec<&'static str> {
        self.partial.iter().map(|entry| entry.problem.name).collect()
    }

    pub fn forms(&self) -> impl Iterator<Item = DynForm> + Clone {
        self.options.forms.iter().copied()
    }

    /// The digits that a form must keep.
    pub fn wanted(&self) -> f64 {
        self.options.digits
    }

    pub fn options_in(&self, precision: Precision) -> CompareOptions {
        CompareOptions { precisions: vec![precision], ..self.options.clone() }
    }

    /// The names of the problems that pass `test`.
    pub fn problems_where(&self, test: impl Fn(&Entry) -> bool) -> Vec<&'static str> {
        self.entries.iter().filter(|entry| test(entry)).map(|entry| entry.problem.name).collect()
    }

    /// The most bits that `form` needs beyond the best form for a problem. It is infinite if no
    /// width suffices where one does for another form.
    pub fn worst_excess(&self, form: DynForm) -> f64 {
        let excess = |entry: &Entry| entry.bits(form) - entry.fewest_bits(self.forms());
        self.entries.iter().map(excess).fold(0.0, f64::max)
    }

    /// The geometric mean over the problems of the operations of `form` over those of the cheapest.
    pub fn relative_cost(&self, form: DynForm) -> f64 {
        let ratio = |entry: &Entry| {
            entry.flops(form) / self.forms().map(|form| entry.flops(form)).fold(f64::NAN, f64::min)
        };
        self.entries.iter().map(ratio).product::<f64>().powf(1.0 / self.entries.len() as f64)
    }
}

impl Entry {
    /// Whether `form` can represent the model.
    pub fn admits(&self, form: DynForm) -> bool {
        self.comparison
            .outcome(form, Precision::F64)
            .is_some_and(|it| it.status != Status::Unsupported)
    }

    /// Infinite if no width suffices.
    pub fn bits(&self, form: DynForm) -> f64 {
        let found = self.min_bits.iter().find(|found| found.0 == form).and_then(|found| found.1);
        found.map_or(f64::INFINITY, f64::from)
    }

    pub fn fewest_bits(&self, forms: impl Iterator<Item = DynForm>) -> f64 {
        forms.map(|form| self.bits(form)).fold(f64::INFINITY, f64::min)
    }

    /// NaN if the form cannot represent the model.
    pub fn flops(&self, form: DynForm) -> f64 {
        let flops = self.comparison.outcome(form, Precision::F64).and_then(|it| it.flops_per_step);
        flops.map_or(f64::NAN, |flops| flops as f64)
    }

    pub fn suffices(&self, form: DynForm, precision: Precision) -> bool {
        let outcome = self.comparison.outcome(form, precision);
        outcome.is_some_and(|outcome| outcome.suffices(self.comparison.digits))
    }
}

/// The least `measure` of `forms`, and all that have it.
pub fn least(
    forms: impl Iterator<Item = DynForm> + Clone,
    measure: impl Fn(DynForm) -> f64,
) -> (f64, Vec<DynForm>) {
    let least = forms.clone().map(&measure).fold(f64::INFINITY, f64::min);
    (least, forms.filter(|&form| least.is_finite() && measure(form) == least).collect())
}

/// Adds up the rows of all passes, each of which counts from zero.
fn cumulative(progress: Progress) -> Progress {
    let (last, total) = (AtomicUsize::new(0), AtomicUsize::new(0));
    Progress::new(move |done| {
        let before = last.swap(done, Relaxed);
        let new = if done > before { done - before } else { done };
        progress.reach(total.fetch_add(new, Relaxed) + new);
    })
}
