//! Every form in every precision, measured against a double-double reference.

mod advice;
mod bits;
mod candidate;
mod cost;
mod diagnosis;
mod formulas;
mod history;
mod outcome;
mod pass;
mod reference;
mod stepper;
mod sweep;

use rayon::prelude::*;

pub use bits::min_bits;
pub use diagnosis::Diagnosis;
pub use history::Stretch;
pub(super) use outcome::SIGMA_LIMIT;
pub use outcome::{Comparison, Operations, Outcome, Recommendation, ReferenceQuality, Status};
pub(super) use reference::reference_form;
pub use stepper::Estimates;
pub(super) use stepper::smoother;
pub use sweep::{Sweep, SweepPoint, log_spaced, sweep};

use super::Progress;
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::{Model, Rows};
use crate::scalar::Precision;
use candidate::Candidate;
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
    let rounding = options.precisions.iter().filter(|precision| precision.bits() < exact_bits);
    all.extend(rounding.map(|&precision| Candidate::on_rounded_inputs(setup, precision)));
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
    let limit = all[0].digits();
    let finish = |candidate: Candidate| {
        let rounded =
            all[1..on_inputs].iter().find(|control| control.precision == candidate.precision);
        let input_digits = rounded.map_or(limit, |control| control.digits().min(limit));
        let demands = pass.optimal.demands;
        let context = advice::Context { model, demands, wanted: options.digits, input_digits };
        let reason = advice::reason(&candidate, &context);
        candidate.finish(
            reason,
            input_digits,
            limit,
            options.timed.then_some((setup, &pass.sample)),
        )
    };
    let mut results: Vec<_> = candidates.into_iter().map(finish).collect();
    advice::blame_rounding(&mut results, model, &pass.sample);
    advice::withdraw_vain_cures(&mut results, options.digits);
    if let Some(probe) = &pass.probe {
        formulas::blame(&mut results, &all[on_inputs..], probe, options.digits);
    }
    let count = |&form: &DynForm| cost::operations(setup, form, &pass.sample);
    let counts: Vec<_> = options.forms.par_iter().map(count).collect();
    for (outcome, operations) in results.iter_mut().zip(counts.iter().cycle()) {
        outcome.operations = operations.filter(|_| outcome.status != Status::Unsupported);
        outcome.flops_per_step = outcome.operations.map(|operations| operations.total());
        if !outcome.form.is_recursive() && outcome.state_digits.is_some() {
            outcome.settles_at = Some(pass.last_unsettled + 1).filter(|&step| step <= pass.steps);
        }
    }
    cost::count_sparse(setup, &mut results);
    let reference = ReferenceQuality { precision: Precision::DoubleDouble, digits: limit };
    let steps = [pass.steps, pass.optimal.counted, pass.optimal.in_diffuse_start];
    Ok(Comparison::new(reference, results, steps, options.digits))
}
