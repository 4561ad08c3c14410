//! The search for a form and precision that pass where the job did not.

use super::options::CheckOptions;
use super::pair::{Pair, Step, checked_against};
use super::verdict::Cure;
use crate::estimate::DynForm;
use crate::model::Model;
use crate::scalar::{Precision, Stage};

/// Without the command line, naming `ud` would compile its kernels for every user.
const FACTORED: &[DynForm] = &[
    DynForm::SQRT,
    #[cfg(feature = "cli")]
    DynForm::UD,
];

/// Runs each from `origin`, the narrowest first, on the first `count` of `steps`. The job failed at
/// the place `failed`. Returns the first that passes all, or else the one that gets furthest.
pub fn search(
    (model, job): (&Model, &CheckOptions),
    origin: &mut Pair,
    (steps, count): (&[Step], usize),
    failed: usize,
) -> Option<Cure> {
    let before = origin.reference.steps();
    let mut passed = |form, precision| match origin.trying(model, form, precision) {
        Ok(mut pair) => pair.run(steps, count).map_or_else(|(place, _)| place, |_| count),
        Err(_) => 0,
    };
    // If even the job passes from here, its error built up over rows that are no longer kept, and
    // these rows cannot vouch for its precision.
    let tries_own = before == 0 || passed(job.form, job.precision) <= failed;
    let wider = std::iter::successors(job.precision.wider(), |precision| precision.wider());
    // A wider model is the smaller change.
    let is_narrow = job.precision.stage(Stage::Model).bits() < Precision::F64.bits()
        && model.computes_in_rows();
    let wider = (is_narrow && tries_own)
        .then(|| job.precision.with_stage(Stage::Model, Precision::F64))
        .into_iter()
        .chain(wider);
    let own = [job.form];
    let forms = if checked_against(model, job.form) == DynForm::SQRT { FACTORED } else { &own };
    let (mut best, mut most) = (None, failed);
    for precision in tries_own.then_some(job.precision).into_iter().chain(wider) {
        for &form in forms.iter().filter(|&&form| (form, precision) != (job.form, job.precision)) {
            let passed = passed(form, precision);
            if passed > most {
                most = passed;
                best = Some(Cure { form, precision, steps: before + 1..=before + passed });
            }
            if most == count {
                return best;
            }
        }
    }
    best
}
