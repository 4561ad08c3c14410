//! The runs that suffice, as cures for one that does not.

use super::changes::Change;
use crate::scalar::Stage;
use crate::spelling::listed;
use crate::study::Outcome;
use crate::study::compare::explanation::Remedy;

/// A run, and the change and the text of its model if that is not the user's.
pub struct Run {
    pub outcome: Outcome,
    pub model: Option<(Change, String)>,
}

/// What `run` does that `short` does not.
fn describe(short: &Outcome, Run { outcome, model }: &Run) -> String {
    let (old, new) = (short.precision, outcome.precision);
    let mut parts =
        Vec::from_iter((outcome.form != short.form).then(|| format!("the {} form", outcome.form)));
    parts.extend(model.iter().map(|(change, _)| change.description.clone()));
    let widened = Stage::ALL.into_iter().filter(|&stage| new.stage(stage) != old.stage(stage));
    match new.base() == old.base() {
        true => {
            parts.extend(widened.map(|stage| format!("the {stage} stage in {}", new.stage(stage))))
        }
        false => parts.push(format!("all of it in {new}")),
    }
    if new.manner().is_compensated && !old.manner().is_compensated {
        parts.push("compensated sums".into());
    }
    listed(&parts)
}

fn remedy(short: &Outcome, run: &Run) -> Option<Remedy> {
    let (outcome, model) = (&run.outcome, run.model.as_ref());
    let is_wholly_wider = outcome.precision.base() != short.precision.base();
    let is_widened = outcome.precision.total_bits() > short.precision.total_bits();
    let all = outcome.sparse_flops_per_step.or(outcome.flops_per_step);
    let wide_flops_per_step = match outcome.sparse_flops_per_step {
        Some(_) if !is_wholly_wider => Some(outcome.wide_flops_per_step.unwrap_or(0)),
        _ if is_wholly_wider => all,
        _ => (!is_widened).then_some(0),
    };
    Some(Remedy {
        description: describe(short, run),
        form: outcome.form,
        precision: outcome.precision,
        status: "ok",
        state_digits: outcome.state_digits?,
        covariance_digits: outcome.covariance_digits?,
        state_error_sigmas: outcome.state_error_sigmas?,
        flops_per_step: outcome.flops_per_step,
        sparse_flops_per_step: outcome.sparse_flops_per_step,
        wide_flops_per_step,
        model: model.map(|(_, text)| text.clone()),
        change: model.map(|(change, _)| (change.name, change.description.clone())),
    })
}

impl Remedy {
    /// The fewest operations in a wider format, and then the fewest in all. A wider format throughout
    /// comes last.
    pub(crate) fn cost(&self) -> impl Ord + use<> {
        let counts = [self.wide_flops_per_step, self.sparse_flops_per_step, self.flops_per_step];
        let [wide, sparse, dense] = counts.map(|count| count.unwrap_or(u64::MAX));
        (
            self.precision.bits(),
            wide,
            sparse,
            self.precision.total_bits(),
            dense,
            self.model.is_some(),
        )
    }
}

/// Those of `runs` that cure `short`, the cheapest first: all in its own form, the other forms as they
/// are, and the cheapest of all.
pub fn cures(short: &Outcome, runs: &[Run], wanted: f64) -> Vec<Remedy> {
    let serves = |run: &&Run| {
        run.outcome.suffices(wanted)
            && (run.outcome.form.is_recursive() || run.outcome.form == short.form)
    };
    let mut all = Vec::from_iter(runs.iter().filter(serves).filter_map(|run| remedy(short, run)));
    all.sort_by_key(Remedy::cost);
    let cheapest = all.iter().position(|one| one.form.is_recursive());
    let is_listed = |(place, one): &(usize, Remedy)| {
        let is_as_it_is = one.precision == short.precision && one.model.is_none();
        one.form == short.form || is_as_it_is || Some(*place) == cheapest
    };
    all.into_iter().enumerate().filter(is_listed).map(|(_, one)| one).collect()
}
