//! The fewest bits for each problem and form.

use std::f64::consts::LOG2_10;

use super::catalogue::{INTEGRATORS, Problem, REVERSED};
use super::page::{Page, belief, named, row};
use super::survey::{Entry, Survey, least};
use crate::DynForm;
use crate::error::Result;
use crate::report::plot::extent;
use crate::report::text::listed;

/// A share of the bits below this is nearer to a half than to all of them.
const NEARER_HALF: f64 = 0.75;

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    page.heading(2, "The fewest bits");
    page.paragraph(
        "The narrowest significand that suffices, as do the next three; f32 has 24 bits and f64 \
         53. The best of each row is bold.",
    );
    let line = |entry: &Entry| {
        let fewest = entry.fewest_bits(survey.forms());
        let cell = |form| match entry.bits(form) {
            _ if !entry.admits(form) => "–".into(),
            f64::INFINITY => "over 52".into(),
            bits if bits == fewest => format!("**{bits}**"),
            bits => bits.to_string(),
        };
        row(&[&format!("`{}`", entry.problem.name)], survey.forms().map(cell))
    };
    page.table(1, row(&["Problem"], survey.forms()), survey.all().map(line));
    let beliefs = [halving(survey), equivalence(survey), unfactored_wins(survey)];
    page.list(beliefs.into_iter().chain(order(survey)));
    page.commands(survey.all().map(|entry| entry.problem.command("--min-bits")));
    Ok(())
}

fn halving(survey: &Survey) -> String {
    let share = |entry: &Entry| entry.bits(DynForm::SQRT) / entry.bits(DynForm::STANDARD);
    let (low, high) = extent(survey.entries.iter().map(share)).unwrap_or((f64::NAN, f64::NAN));
    let halved = survey.problems_where(|entry| share(entry) < NEARER_HALF);
    belief(
        "A square root halves the bits that you need.",
        halved.len() == survey.entries.len(),
        format!(
            "`sqrt` needs {:.0}% to {:.0}% of the bits of `standard`. The problems on which that \
             is nearer to half than to all: {}",
            100.0 * low,
            100.0 * high,
            named(halved)
        ),
    )
}

fn equivalence(survey: &Survey) -> String {
    let factored = || survey.forms().filter(|form| form.is_factored());
    let spread = |entry: &Entry| {
        factored().map(|form| entry.bits(form)).fold(0.0, f64::max) - entry.fewest_bits(factored())
    };
    let widest = survey.entries.iter().map(spread).fold(0.0, f64::max);
    let evidence = survey.entries.iter().find(|entry| spread(entry) == widest).map(|entry| {
        let (_, best) = least(factored(), |form| entry.bits(form));
        let (_, worst) = least(factored(), |form| -entry.bits(form));
        let (name, best, worst) = (entry.problem.name, named(best), named(worst));
        format!("the widest gap is {widest} bits, on `{name}`, from {best} up to {worst}")
    });
    let is_within_a_digit = widest <= LOG2_10;
    belief(
        "One factored form is as good as another.",
        is_within_a_digit,
        evidence.unwrap_or_default(),
    )
}

fn unfactored_wins(survey: &Survey) -> String {
    let upset = |entry: &Entry| {
        let (bits, best) = least(survey.forms(), |form| entry.bits(form));
        let factored = entry.fewest_bits(survey.forms().filter(|form| form.is_factored()));
        (bits < factored).then(|| {
            format!(
                "on `{}` it takes {factored}, against {bits} for {}",
                entry.problem.name,
                named(best)
            )
        })
    };
    let upsets: Vec<_> = survey.entries.iter().filter_map(upset).collect();
    let evidence = match upsets.is_empty() {
        true => format!("none does on any of the {} problems", survey.entries.len()),
        false => upsets.join("; "),
    };
    belief(
        "No other form needs fewer bits than the best factored one.",
        upsets.is_empty(),
        evidence,
    )
}

fn order(survey: &Survey) -> Option<String> {
    let entry = |problem: Problem| survey.entries.iter().find(|it| it.problem.name == problem.name);
    let (forward, reversed) = (entry(INTEGRATORS)?, entry(REVERSED)?);
    let moves = |&form: &DynForm| (forward.bits(form) - reversed.bits(form)).abs() > LOG2_10;
    let change =
        |form| format!("`{form}` from {} to {} bits", forward.bits(form), reversed.bits(form));
    let changes: Vec<_> = survey.forms().filter(moves).map(change).collect();
    let effect = if changes.is_empty() { "no form by a digit".into() } else { listed(&changes) };
    let evidence = format!("reversing those of `{}` moves {effect}", INTEGRATORS.name);
    Some(belief("The order of the states does not matter.", changes.is_empty(), evidence))
}
