//! What becomes of each form over a long run in `f32`.

use super::catalogue::{DRIFTING_BIAS, INERTIAL, LONG, Problem, SATELLITE, UNSTABLE};
use super::page::{Page, belief, named, row};
use super::survey::Survey;
use crate::error::Result;
use crate::report::comparison::status;
use crate::report::comparison_plot::over_time;
use crate::report::plot::{Figure, Panel};
use crate::report::text::digits;
use crate::study::{CompareOptions, Comparison, Outcome, Status, compare, compare_steps};
use crate::{DynForm, Precision};

const PRECISION: Precision = Precision::F32;
const RUNS: [(Problem, usize); 4] =
    [(DRIFTING_BIAS, LONG), (UNSTABLE, 100_000), (SATELLITE, 10_000), (INERTIAL, 1000)];

/// A gap between forms, or a growth, counts from this many digits.
const NOTABLE: f64 = 1.0;

struct Run {
    problem: Problem,
    comparison: Comparison,
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let options = survey.options_in(PRECISION);
    let measure = |&(problem, steps): &(Problem, usize)| {
        let (problem, model) = (problem.lasting(steps).scaled(survey.scale), problem.model()?);
        Ok(Run { problem, comparison: compare(&model, problem.simulate(&model)?, &options)? })
    };
    let runs = RUNS.iter().map(measure).collect::<Result<Vec<_>>>()?;

    page.heading(2, "Long runs in f32");
    let panels = runs.iter().flat_map(Run::panels).collect();
    let figure = Figure::grid("Correct digits over long runs in f32", panels, 2)
        .note("Late in a run, a point is the worst of a stretch of steps.");
    page.figure("long-runs", &Figure { panel_size: (460.0, 300.0), ..figure });
    page.paragraph(
        "Each cell has the digits in the state, then in the covariance. *Inputs* is what an exact \
         filter keeps once the model and the data are rounded to f32.",
    );
    page.table(1, row(&["Problem", "Steps", "Inputs"], survey.forms()), runs.iter().map(Run::row));

    let traced = UNSTABLE.scaled(survey.scale);
    let mut findings = vec![factoring(&runs), asymmetry(traced, &options)?];
    findings.extend(beyond_help(&runs, survey.wanted()));
    page.list(findings);
    let flags = format!("--precisions {PRECISION}");
    let trace = traced.command(&format!("{flags} --forms standard --trace trace.csv"));
    page.commands(runs.iter().map(|run| run.problem.command(&flags)).chain([trace]));
    Ok(())
}

fn factoring(runs: &[Run]) -> String {
    let gain = |run: &Run| run.best(DynForm::is_factored) - run.best(|form| !form.is_factored());
    let gains: Vec<_> = runs
        .iter()
        .map(|run| {
            format!("{:+.1} on `{}`", (10.0 * gain(run)).round() / 10.0 + 0.0, run.problem.name)
        })
        .collect();
    belief(
        "A long run in f32 gains digits from a factored form.",
        runs.iter().all(|run| gain(run) >= NOTABLE),
        format!("the best factored form less the best other form is {}", gains.join(", ")),
    )
}

/// Compares the asymmetry of `standard` early in the run with that in the rest of it.
fn asymmetry(problem: Problem, options: &CompareOptions) -> Result<String> {
    let options = CompareOptions { forms: vec![DynForm::STANDARD], ..options.clone() };
    let (model, early, mut largest) = (problem.model()?, problem.steps / 2, [0f64; 2]);
    let comparison = compare_steps(&model, problem.simulate(&model)?, &options, |diagnosis| {
        let so_far = &mut largest[usize::from(diagnosis.step > early)];
        *so_far = so_far.max(diagnosis.asymmetry);
        Ok(())
    })?;
    let ([before, after], outcome) = (largest, &comparison.results[0]);
    Ok(belief(
        "With an unstable F, a P that is never symmetrised grows ever more asymmetric.",
        outcome.status != Status::Ok || (after / before).log10() >= NOTABLE,
        format!(
            "on `{}`, the asymmetry of `standard` reaches {before:.0e} in the first {early} steps \
             and {after:.0e} in the next {}, and the run ends as {}. That form solves with the \
             whole of S; the belief is about those that read one triangle of it, or take the gain \
             from HP",
            problem.name,
            problem.steps - early,
            status(outcome),
        ),
    ))
}

fn beyond_help(runs: &[Run], wanted: f64) -> Option<String> {
    let lost = runs.iter().filter(|run| run.input_digits() < wanted);
    let lost: Vec<_> = lost.map(|run| run.problem.name).collect();
    (!lost.is_empty()).then(|| {
        format!(
            "On {}, rounding the inputs alone leaves under {wanted} digits, so no form is the \
             cure.",
            named(lost)
        )
    })
}

impl Run {
    fn panels(&self) -> impl Iterator<Item = Panel> {
        let panels = over_time(&self.comparison).panels.into_iter();
        panels.map(|panel| Panel { title: self.problem.name.into(), ..panel })
    }

    fn row(&self) -> Vec<String> {
        let cell = |outcome: &Outcome| match outcome.status {
            Status::Ok => {
                format!("{}, {}", digits(outcome.state_digits), digits(outcome.covariance_digits))
            }
            _ => status(outcome),
        };
        let (name, steps) = (format!("`{}`", self.problem.name), self.problem.steps.to_string());
        let inputs = digits(Some(self.input_digits()));
        row(&[&name, &steps, &inputs], self.comparison.results.iter().map(cell))
    }

    fn input_digits(&self) -> f64 {
        self.comparison.results[0].input_digits
    }

    /// The most digits that any of these forms keeps.
    fn best(&self, is_counted: impl Fn(DynForm) -> bool) -> f64 {
        let counted = self.comparison.results.iter().filter(|outcome| is_counted(outcome.form));
        counted.filter_map(Outcome::digits).fold(0.0, f64::max)
    }
}
