//! The test that goes with an exported filter.

use super::preamble::commented;
use super::syntax::Syntax;
use super::template::list;
use crate::export::filter::Filter;
use crate::export::replay::Replay;
use crate::export::tolerance::{MARGIN, RUNS, UNITS};
use crate::model::FirstStep;
use crate::tape::Input;

fn description(filter: &Filter<'_>, replay: &Replay) -> Vec<String> {
    let rows = format!(
        "Written by kalmanac. It replays {} rows of {} through the filter, and holds it to what `kalmanac filter` gave: the \
         mean at each row, and the covariance at the last.",
        replay.rows.len(),
        replay.source
    );
    let tolerance = match replay.tolerance.is_exact {
        true => "The mean must have the same bits, but for the sign of a zero.".to_owned(),
        false => format!(
            "The filter calls functions that libraries round differently. So it was run {RUNS} times \
             more, with each such result up to {UNITS} units in the last place out, at random or \
             always the same way. Each tolerance is {MARGIN} times the most that this moved a state."
        ),
    };
    let expansion = "A covariance that is expanded from its factors may also be out by the rounding of that sum.";
    let paragraphs =
        [rows, tolerance].into_iter().chain(filter.is_factored().then(|| expansion.to_owned()));
    paragraphs.map(|text| textwrap::fill(&text, 96)).collect()
}

/// `fields` names each input.
pub fn test(
    syntax: &Syntax<'_>,
    filter: &Filter<'_>,
    replay: &Replay,
    fields: &[(Input, String)],
) -> String {
    let [open, close] = syntax.either(["{", "}"], ["[", "]"]);
    let array = |values: &[f64]| {
        format!(
            "{open}{}{close}",
            values.iter().map(|&value| syntax.number(value)).collect::<Vec<_>>().join(", ")
        )
    };
    let unknown = vec![0.0; filter.model.state_count()];
    let row = |(k, row)| {
        let field = |(input, name): &(Input, String)| {
            syntax.either(String::new(), format!("{name}: "))
                + &syntax.number(filter.given(row, *input))
        };
        let input = fields.iter().map(field).collect::<Vec<_>>().join(", ");
        let input = syntax.either(
            format!("{{{}}}", if input.is_empty() { "0" } else { &input }),
            format!("Input {{ {input} }}"),
        );
        let (y, mean) = (
            array(&replay.readings(filter, row)),
            array(replay.means.get::<usize>(k).unwrap_or(&unknown)),
        );
        syntax.either(format!("{{{input}, {y}, {mean}}}"), format!("({input}, {y}, {mean})"))
    };
    let first = if filter.model.first_step() == FirstStep::Update { "1" } else { "0" };
    let values = [
        ("comment", commented(filter.options.language, &description(filter, replay))),
        ("rows", list(replay.rows.iter().enumerate().map(row))),
        ("count", replay.rows.len().to_string()),
        ("sound", replay.means.len().to_string()),
        (
            "breakdown",
            replay
                .status
                .map_or(syntax.either("0", "Ok(())").into(), |status| syntax.status(status)),
        ),
        ("first", first.into()),
        ("difference", if syntax.is_fixed() { "int64_t" } else { syntax.real() }.into()),
        ("observe", if replay.computes { syntax.fill("test_observe", &[]) } else { String::new() }),
        ("tolerances", syntax.numbers(&replay.tolerance.mean)),
        ("covariance", syntax.numbers(&replay.covariance)),
        ("slack", syntax.numbers(&replay.tolerance.covariance)),
    ];
    syntax.fill("test", &values.each_ref().map(|(key, value)| (*key, value.as_str())))
}
