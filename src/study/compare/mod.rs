//! Every form in every precision, measured against a double-double reference.

mod bits;
mod candidate;
mod causes;
mod cost;
mod diagnosis;
pub(crate) mod explanation;
mod formulas;
mod history;
mod noise_scale;
mod outcome;
mod pass;
mod reference;
mod stepper;
mod sweep;
#[cfg(feature = "cli")]
mod trials;

pub use bits::min_bits;
pub use diagnosis::Diagnosis;
pub use history::Stretch;
pub(crate) use outcome::SIGMA_LIMIT;
pub use outcome::{Comparison, Operations, Outcome, Recommendation, ReferenceQuality, Status};
pub(super) use reference::reference_form;
pub use stepper::Estimates;
pub(super) use stepper::smoother;
pub use sweep::{Sweep, SweepPoint, log_spaced, sweep};
#[cfg(feature = "cli")]
pub(crate) use {
    bits::first_sufficient,
    trials::{Trial, try_out},
};

use super::Progress;
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::{Model, Rows};
use crate::scalar::Precision;
use candidate::Candidate;
use outcome::Causes;
use pass::Pass;
use stepper::Setup;

/// What [`compare`] runs, and what it asks of a recommendation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompareOptions {
    /// The forms; all eight by default.
    pub forms: Vec<DynForm>,
    /// The precisions; `f32` and `f64` by default.
    pub precisions: Vec<Precision>,
    /// The correct digits that a recommended filter keeps; 3 by default.
    pub digits: f64,
    /// Which estimates are measured; the filter's by default.
    pub estimates: Estimates,
    /// Whether to time each form, as by default. Nothing else differs from run to run.
    pub timed: bool,
    /// Told the number of rows done in the current pass.
    pub progress: Progress,
}

impl Default for CompareOptions {
    // It names every form, so out of line it would compile their kernels for every user.
    #[inline]
    fn default() -> Self {
        Self {
            forms: DynForm::ALL.to_vec(),
            precisions: vec![Precision::F32, Precision::F64],
            digits: 3.0,
            estimates: Estimates::Filtered,
            timed: true,
            progress: Progress::default(),
        }
    }
}

/// Runs each form in each precision over `rows`, once, and measures it against `sqrt` in
/// double-double. Memory does not grow with the number of rows.
///
/// A form that breaks down is a result, not an error. Errors are bad input, or a breakdown of
/// the reference itself.
pub fn compare(model: &Model, mut rows: impl Rows, options: &CompareOptions) -> Result<Comparison> {
    run(model, &mut rows, options, None)
}

/// As [`compare`], and shows `observe` each run at each step that counts, in the order of the
/// steps. An error from `observe` ends the comparison.
pub fn compare_steps(
    model: &Model,
    mut rows: impl Rows,
    options: &CompareOptions,
    mut observe: impl FnMut(&Diagnosis) -> Result<()>,
) -> Result<Comparison> {
    run(model, &mut rows, options, Some(&mut observe))
}

type Observer<'a> = &'a mut dyn FnMut(&Diagnosis) -> Result<()>;

fn run(
    model: &Model,
    rows: &mut dyn Rows,
    options: &CompareOptions,
    mut observer: Option<Observer<'_>>,
) -> Result<Comparison> {
    let setup = &Setup::new(model, options.estimates, rows)?;
    // The slow double-double runs come first, so that the cores finish together.
    let mut all = vec![Candidate::second_opinion(setup)];
    let exact_bits =
        if model.is_exact_in_f64() { Precision::F64 } else { Precision::DoubleDouble }.bits();
    for format in options.precisions.iter().map(|precision| precision.base()) {
        let is_exact = format.bits() >= exact_bits && format.largest() == f64::MAX;
        if !is_exact && all[1..].iter().all(|control| control.precision != format) {
            all.push(Candidate::on_rounded_inputs(setup, format));
        }
    }
    let on_inputs = all.len();
    all.extend(formulas::controls(setup, &options.precisions));
    let controls = all.len();
    for &precision in &options.precisions {
        all.extend(options.forms.iter().map(|&form| Candidate::new(setup, form, precision)));
    }
    all[controls..].iter_mut().for_each(|one| one.diagnoses = observer.is_some().then(Vec::new));

    let pass = Pass::run(setup, rows, (&mut all, options.digits), &mut |candidates, steps| {
        options.progress.reach(steps);
        let Some(observe) = &mut observer else { return Ok(true) };
        let lists = candidates.iter_mut().filter_map(|one| one.diagnoses.as_mut());
        let mut diagnoses: Vec<_> = lists.flat_map(|list| list.drain(..)).collect();
        diagnoses.sort_by_key(|diagnosis| diagnosis.step);
        diagnoses.iter().try_for_each(observe).map(|()| true)
    })?;

    let candidates = all.split_off(controls);
    let (limit, wanted) = (all[0].digits(), options.digits);
    let branch = |candidate: &Candidate| pass.probe.as_ref()?.branch(candidate);
    let finish = |candidate: Candidate| {
        let rounded =
            all[1..on_inputs].iter().find(|one| one.precision == candidate.precision.base());
        let digits = rounded.map_or(limit, |control| control.digits().min(limit));
        let input_digits = rounded.filter(|&control| branch(control).is_none()).map(|_| digits);
        let (demands, branch) = (pass.optimal.demands, branch(&candidate));
        let causes = match &branch {
            Some(branch) => Causes::only(branch.sentence()),
            None => {
                causes::find(&candidate, &causes::Context { model, demands, wanted, input_digits })
            }
        };
        let sample = options.timed.then_some((setup, &*pass.sample));
        Outcome { branch, ..candidate.finish(model, causes, (digits, limit), sample) }
    };
    let mut results: Vec<_> = candidates.into_iter().map(finish).collect();
    causes::blame_rounding(&mut results, model, &pass.sample);
    let probe = pass.probe.as_ref();
    let blamed = probe.map(|probe| formulas::blame(&mut results, &all[on_inputs..], probe, wanted));
    causes::give_reasons(&mut results, wanted);
    let branched = all[1..on_inputs].iter().filter_map(|control| {
        let (format, cause) = (control.precision, branch(control)?.sentence());
        Some(format!("the input digits of {format} are low, because with rounded inputs, {cause}"))
    });
    let notes = blamed.into_iter().flatten().chain(branched).collect();
    let counted = results.iter_mut().filter(|outcome| outcome.status != Status::Unsupported);
    cost::count_all(setup, &pass.sample, counted.collect());
    for outcome in
        results.iter_mut().filter(|one| !one.form.is_recursive() && one.state_digits.is_some())
    {
        outcome.settles_at = Some(pass.last_unsettled + 1).filter(|&step| step <= pass.steps);
    }
    let reference = ReferenceQuality { precision: Precision::DoubleDouble, digits: limit };
    let steps = [pass.steps, pass.optimal.counted, pass.optimal.in_diffuse_start];
    let cancelling = probe.and_then(formulas::Probe::cancelling);
    Ok(Comparison { notes, cancelling, ..Comparison::new(reference, results, steps, wanted) })
}
