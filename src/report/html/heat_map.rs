//! The digits of each form in each precision, from orange through white to blue.

use super::page::{Cell, Page};
use crate::report::text::digits;
use crate::study::{Comparison, Outcome, Status};

/// Colour-blind readers tell these apart, and black text is legible on both.
const AMPLE: [u8; 3] = [67, 147, 195];
const SHORT: [u8; 3] = [235, 134, 60];
const NEUTRAL: [u8; 3] = [228, 228, 228];

/// The palest shade, so that a cell always shows its side.
const PALEST: f64 = 0.2;

/// The digits to spare at which blue is deepest.
const MOST_SPARE: f64 = 16.0;

pub fn add(page: &mut Page, comparison: &Comparison) {
    let (groups, wanted) = (comparison.by_precision().collect::<Vec<_>>(), comparison.digits);
    let Some(first) = groups.first() else { return };
    let row = |of: &Outcome| {
        let outcomes = comparison.results.iter().filter(|outcome| outcome.form == of.form);
        (of.form.to_string(), outcomes.map(|outcome| cell(outcome, comparison)).collect())
    };
    let inputs = groups.iter().map(|outcomes| measured(outcomes[0].input_digits, wanted));
    let mut rows = vec![("inputs".to_owned(), inputs.collect())];
    rows.extend(first.iter().map(row));
    let columns: Vec<_> = comparison.precisions().iter().map(ToString::to_string).collect();
    page.heading("Correct digits");
    page.map(&columns, &rows);
    page.paragraph(&format!(
        "The digits at the worst step, in the state or the covariance. Blue keeps the {wanted} \
         asked for, and orange falls short. The row of inputs is what is left after rounding the \
         model and the data, before any arithmetic: a form that keeps far fewer is itself at fault."
    ));
}

fn cell(outcome: &Outcome, comparison: &Comparison) -> Cell {
    let (wanted, status) = (comparison.digits, outcome.status.to_string());
    let step = outcome.step.map_or(String::new(), |step| format!("at step {step}"));
    let usual = measured(outcome.digits().unwrap_or(0.0), wanted);
    let is_chosen = comparison
        .recommendation
        .is_some_and(|best| (best.form, best.precision) == (outcome.form, outcome.precision));
    match outcome.status {
        Status::Unsupported => {
            Cell { remark: status, background: Some(NEUTRAL), ..Cell::default() }
        }
        Status::Failed => Cell { text: status, remark: step, background: Some(SHORT), ..usual },
        Status::Indefinite => Cell { remark: status, background: Some(SHORT), ..usual },
        Status::Ok if is_chosen => Cell { remark: "use this".into(), is_chosen, ..usual },
        Status::Ok if usual.remark.is_empty() && !outcome.suffices(wanted) => Cell {
            remark: "off by over 0.1 σ".into(),
            background: Some(shade(SHORT, 0.0)),
            ..usual
        },
        Status::Ok => usual,
    }
}

fn measured(kept: f64, wanted: f64) -> Cell {
    let (remark, background) = match kept >= wanted {
        true => ("", shade(AMPLE, (kept - wanted) / MOST_SPARE)),
        // The deepest orange is left for runs that broke.
        false => ("too few", shade(SHORT, 0.5 * (wanted - kept) / wanted)),
    };
    let text = digits(Some(kept));
    Cell { text, remark: remark.into(), background: Some(background), is_chosen: false }
}

/// `colour` mixed with white: palest at a `depth` of 0, and pure from 1.
fn shade(colour: [u8; 3], depth: f64) -> [u8; 3] {
    let share = PALEST + (1.0 - PALEST) * depth.clamp(0.0, 1.0);
    colour.map(|part| (255.0 - share * f64::from(255 - part)).round() as u8)
}
