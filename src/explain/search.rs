//! The runs that place the blame for a result that falls short, and those that may cure it.

use super::changes::{Change, Fit};
use super::cures::{Run, cures};
use super::job::Job;
use super::ranges::Ranges;
use super::restated::Restated;
use super::vanishing;
use crate::error::{Error, Result};
use crate::estimate::{DynForm, Estimator};
use crate::model::{Method, Model, Row};
use crate::scalar::{Manner, Precision, Stage};
use crate::study::compare::explanation::Explanation;
use crate::study::compare::{SIGMA_LIMIT, Trial, try_out};
use crate::study::{Comparison, Estimates, Outcome, Progress, Status};

/// The passes for each precision: two of stages, and up to six with a changed model. Two more count
/// increments and measure ranges.
const PASSES: usize = 8;

/// `precision` with each of these stages in its next wider format.
fn widened(precision: Precision, stages: &[Stage]) -> Option<Precision> {
    let widen =
        |so_far: Precision, &stage| Some(so_far.with_stage(stage, precision.stage(stage).wider()?));
    stages.iter().try_fold(precision, widen)
}

/// The stages that can matter to this result.
fn stages(model: &Model, short: &Outcome, wanted: f64) -> impl Iterator<Item = Stage> {
    let is_mean_sound = short.status == Status::Ok
        && short.state_digits >= Some(wanted)
        && short.state_error_sigmas <= Some(SIGMA_LIMIT);
    let (is_recursive, computes) = (short.form.is_recursive(), model.computes_in_rows());
    // The covariance of a linear filter does not depend on its mean.
    let has_mean = !(is_mean_sound && model.is_filtered_exactly());
    Stage::ALL.into_iter().filter(move |stage| match stage {
        Stage::Model => computes,
        Stage::Mean => has_mean,
        _ => is_recursive,
    })
}

struct Search<'a, 'b> {
    job: &'a mut Job<'b>,
    /// The digits that the reference can vouch for.
    limit: f64,
    /// The rows of one pass, the passes so far, and who is told of the rows of all.
    steps: usize,
    passes: usize,
    progress: Progress,
    ranges: Option<Ranges>,
    /// Those of the comparison, and then the trials.
    runs: Vec<Run>,
}

impl Search<'_, '_> {
    fn wanted(&self) -> f64 {
        self.job.options.digits
    }

    fn next_pass(&mut self) {
        let (done, progress) = (self.passes * self.steps, self.progress.clone());
        self.job.options.progress = Progress::new(move |rows| progress.reach(done + rows));
        self.passes += 1;
    }

    fn find(&self, form: DynForm, precision: Precision) -> Option<&Outcome> {
        let mut plain = self.runs.iter().filter(|run| run.model.is_none()).map(|run| &run.outcome);
        plain.find(|one| (one.form, one.precision) == (form, precision))
    }

    /// Runs those of `trials` that have not been run.
    fn run(&mut self, mut trials: Vec<Trial<'_>>) -> Result<()> {
        self.next_pass();
        let mut seen = Vec::new();
        trials.retain(|Trial { form, precision, .. }| {
            let is_new =
                self.find(*form, *precision).is_none() && !seen.contains(&(*form, *precision));
            seen.push((*form, *precision));
            is_new
        });
        if !trials.is_empty() {
            let outcomes = try_out(
                self.job.model,
                &mut *self.job.rows()?,
                &trials,
                (&self.job.options, self.limit),
            )?;
            self.runs.extend(outcomes.into_iter().map(|outcome| Run { outcome, model: None }));
        }
        Ok(())
    }

    /// Tries each stage wider, compensation, the other forms and a wider format. A form that is then
    /// still without a cure of its own tries two stages at once.
    fn try_precisions(&mut self, shorts: &[&Outcome]) -> Result<()> {
        let (model, precision, wanted) = (self.job.model, shorts[0].precision, self.wanted());
        let compensated =
            precision.in_manner(Manner { is_compensated: true, ..precision.manner() });
        let compensates = model.method() == Method::Extended && !precision.is_fixed();
        let whole = precision.wider();
        let mut trials = Vec::new();
        for &short in shorts {
            let trial = |precision, rival| Trial { form: short.form, precision, rival };
            let alone =
                stages(model, short, wanted).filter_map(|stage| widened(precision, &[stage]));
            trials.extend(alone.map(|wider| trial(wider, Some(short))));
            trials.extend(
                compensates
                    .then_some(compensated)
                    .into_iter()
                    .chain(whole)
                    .map(|one| trial(one, None)),
            );
        }
        let others = DynForm::ALL.iter().filter(|form| form.is_recursive());
        let others = others
            .flat_map(|&form| [precision].into_iter().chain(whole).map(move |one| (form, one)));
        trials.extend(others.map(|(form, precision)| Trial { form, precision, rival: None }));
        self.run(trials)?;

        let mut trials = Vec::new();
        for &short in shorts {
            let own = Vec::from_iter(stages(model, short, wanted));
            let cures = |precision| {
                self.find(short.form, precision).is_some_and(|one| one.suffices(wanted))
            };
            let is_cured = own.iter().filter_map(|&stage| widened(precision, &[stage])).any(cures);
            let pairs = own
                .iter()
                .enumerate()
                .flat_map(|(i, &one)| own[..i].iter().map(move |&other| [other, one]));
            let pairs = pairs.filter(|_| !is_cured);
            let widest =
                whole.filter(|&whole| !is_cured && !cures(whole)).and_then(Precision::wider);
            let all = pairs.filter_map(|pair| widened(precision, &pair)).chain(widest);
            trials.extend(all.map(|precision| Trial { form: short.form, precision, rival: None }));
        }
        self.run(trials)
    }

    /// The changes to the model that the causes of these results point to.
    fn changes(&mut self, shorts: &[&Outcome]) -> Result<Vec<Change>> {
        let (model, format) = (self.job.model, shorts[0].precision.base());
        let mut changes = Vec::from_iter((model.dimension() > 1).then(|| Change::reversal(model)));
        let scales = format.is_fixed() || shorts.iter().any(|short| short.causes.is_range);
        let moves = shorts.iter().any(|short| short.causes.is_offset);
        if (scales || moves) && self.ranges.is_none() {
            self.next_pass();
            let rows = &mut *self.job.rows()?;
            self.ranges =
                Some(Ranges::measure(model, DynForm::SQRT, rows, &self.job.options.progress)?);
        }
        if let Some(ranges) = &self.ranges {
            for fit in Fit::all(format).filter(|_| scales || moves) {
                let fit = scales.then_some(fit);
                changes.extend(
                    [false, true]
                        .into_iter()
                        .filter_map(|moves| Change::of_units(model, ranges, moves, fit)),
                );
            }
        }
        if let Some(branch) =
            shorts.iter().find_map(|short| short.branch.as_ref()).filter(|one| one.row == 1)
        {
            let (mut filter, mut first) =
                (Estimator::new(model, DynForm::SQRT, Precision::DoubleDouble)?, Row::default());
            self.job.rows()?.read(&mut first)?;
            filter.predict(&first)?;
            changes.extend(Change::off_knot(model, branch, filter.variances().as_slice()));
        }
        Ok(changes)
    }

    /// Tries the forms of `shorts` on a changed model. One that computes its observations from the
    /// data is also tried with the model's stage wider, which the data then pass through first.
    fn try_change(&mut self, shorts: &[&Outcome], change: Change) -> Result<()> {
        self.next_pass();
        let (precision, wanted) = (shorts[0].precision, self.wanted());
        let Some(restated) = Restated::new(self.job, &change) else { return Ok(()) };
        let changes_units =
            !matches!(change.name, "order" | "start") && restated.model.computes_in_rows();
        let precisions =
            [Some(precision), widened(precision, &[Stage::Model]).filter(|_| changes_units)];
        let trials = precisions.into_iter().flatten().flat_map(|precision| {
            shorts.iter().map(move |short| Trial { form: short.form, precision, rival: None })
        });
        // A change is no cure where less of one does as well.
        let is_needed = |runs: &[Run], form, tried| {
            let is_less = |Run { outcome, model }: &Run| {
                outcome.form == form
                    && [precision, tried].contains(&outcome.precision)
                    && model.as_ref().is_none_or(|(own, _)| change.name.contains(own.name))
                    && outcome.suffices(wanted)
            };
            !runs.iter().any(is_less)
        };
        let trials =
            Vec::from_iter(trials.filter(|one| is_needed(&self.runs, one.form, one.precision)));
        if trials.is_empty() {
            return Ok(());
        }
        let mut rows = restated.rows(self.job)?;
        let outcomes =
            match try_out(&restated.model, &mut rows, &trials, (&self.job.options, self.limit)) {
                Err(Error::Breakdown { .. }) => return Ok(()),
                other => other?,
            };
        for outcome in outcomes.into_iter().filter(|one| one.suffices(wanted)) {
            if is_needed(&self.runs, outcome.form, outcome.precision) {
                self.runs
                    .push(Run { outcome, model: Some((change.clone(), restated.text.clone())) });
            }
        }
        Ok(())
    }

    fn blame(&self, short: &Outcome) -> Vec<Stage> {
        let gain = |stage| {
            let run = self.find(short.form, widened(short.precision, &[stage])?)?;
            Some((stage, run.gain_on(short, self.wanted())?))
        };
        let mut gains =
            Vec::from_iter(stages(self.job.model, short, self.wanted()).filter_map(gain));
        gains.sort_by(|a, b| b.1.total_cmp(&a.1));
        gains.into_iter().map(|(stage, _)| stage).collect()
    }
}

/// Adds an explanation to each result of `comparison` that falls short. `show` is told how many rows
/// that takes at most, and returns what is told of the rows so far.
pub fn explain(
    comparison: &mut Comparison,
    job: &mut Job<'_>,
    show: impl FnOnce(usize) -> Progress,
) -> Result<()> {
    let (results, wanted, steps) =
        (comparison.results.clone(), comparison.digits, comparison.steps);
    let places = Vec::from_iter((0..results.len()).filter(|&i| results[i].falls_short(wanted)));
    let groups =
        Vec::from_iter(places.chunk_by(|&a, &b| results[a].precision == results[b].precision));
    if places.is_empty() {
        return Ok(());
    }
    let (limit, progress) =
        (comparison.reference.digits, show((2 + PASSES * groups.len()) * steps));
    let mut search =
        Search { job, limit, steps, passes: 0, progress, ranges: None, runs: Vec::new() };

    search.next_pass();
    let filtered = places.iter().filter(|_| search.job.options.estimates == Estimates::Filtered);
    let watched = Vec::from_iter(filtered.map(|&i| (results[i].form, results[i].precision)));
    let mut vanished = Vec::new().into_iter();
    if !watched.is_empty() {
        let rows = &mut *search.job.rows()?;
        vanished =
            vanishing::count(search.job.model, rows, &watched, &search.job.options.progress)?
                .into_iter();
    }
    for group in groups {
        let shorts = Vec::from_iter(group.iter().map(|&i| &results[i]));
        let precision = shorts[0].precision;
        // What is narrower, or rounds in another way, is no step on from here.
        let is_at_least = |one: &&Outcome| {
            let keeps = |stage| {
                [Some(precision.stage(stage)), precision.stage(stage).wider()]
                    .contains(&Some(one.precision.stage(stage)))
            };
            let manner = Manner {
                is_compensated: precision.manner().is_compensated,
                ..one.precision.manner()
            };
            Stage::ALL.into_iter().all(keeps)
                && (manner == precision.manner() || Some(one.precision) == precision.wider())
        };
        search.runs = results
            .iter()
            .filter(is_at_least)
            .map(|one| Run { outcome: one.clone(), model: None })
            .collect();
        search.try_precisions(&shorts)?;
        for change in search.changes(&shorts)? {
            search.try_change(&shorts, change)?;
        }
        for (&i, short) in group.iter().zip(shorts) {
            let blame = search.blame(short);
            let is_formula = blame.contains(&Stage::Model) && short.branch.is_none();
            let is_round_off = !short.form.is_refuted(search.job.model);
            comparison.results[i].explanation = Some(Explanation {
                blame,
                onset: short.onset.clone(),
                subexpression: comparison.cancelling.clone().filter(|_| is_formula),
                branch: short.branch.clone(),
                vanished_increments: vanished.next().filter(|_| is_round_off).unwrap_or_default(),
                cures: cures(short, &search.runs, wanted),
            });
        }
    }
    Ok(())
}
