//! Lorenz-96: what a small ensemble needs in order to follow 40 chaotic states.

use rayon::prelude::*;

use super::run::{Moment, Run, STYLES, ensemble, root_mean_square, scaled, sources};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::report::atlas::page::{Page, belief, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};
use crate::scalar::Precision;
use crate::verify::worked::{LORENZ, with_method};

const STEPS: usize = 2000;
const RUNS: usize = 5;
const MEMBERS: usize = 20;
const INFLATION: f64 = 1.01;
const RADIUS: f64 = 12.0;

const ANALYSES: [(DynForm, &str); 2] =
    [(DynForm::SQRT, "Deterministic"), (DynForm::STANDARD, "Perturbed")];

const REMEDIES: [(&str, f64, Option<f64>); 4] = [
    ("both", INFLATION, Some(RADIUS)),
    ("neither", 1.0, None),
    ("localisation", 1.0, Some(RADIUS)),
    ("inflation", INFLATION, None),
];

/// Over all states and the second half of the steps.
fn late(run: &Run, of: fn(&Moment) -> &[f64]) -> f64 {
    root_mean_square(run.0[run.0.len() / 2..].iter().flat_map(of).copied())
}

/// The median, the least and the greatest. Members that overflow count as infinite.
fn summary(runs: &[Result<Run>], of: fn(&Moment) -> &[f64]) -> [f64; 3] {
    let value = |run: &Result<Run>| run.as_ref().map_or(f64::INFINITY, |run| late(run, of));
    let mut values: Vec<_> = runs.iter().map(value).collect();
    values.sort_by(f64::total_cmp);
    [values.len() / 2, 0, values.len() - 1].map(|i| values[i])
}

/// The error, and the deviation that the filter claims.
fn cells(runs: &[Result<Run>]) -> [String; 2] {
    let ([error, least, most], [claimed, ..]) =
        (summary(runs, |at| &at.error), summary(runs, |at| &at.deviation));
    [format!("{error:.2} ({least:.2} to {most:.2})"), format!("{claimed:.2}")]
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let (steps, runs) = (scaled(STEPS, survey.scale, 10), scaled(RUNS, survey.scale, 1));
    let (truth, mut panels, mut rows) = (LORENZ.model(&[])?, Vec::new(), Vec::new());
    let (mut findings, mut states) = (Vec::new(), Vec::new());
    for (form, analysis) in ANALYSES {
        let title = format!("{analysis} analysis: the error in one run");
        let mut panel = Panel::new(title, Axis::counting("step"), Axis::log("RMS error"))
            .with(Layer::horizontal(1.0, Style::GUIDE).labelled("a sensor's error"));
        let mut sufficient = Vec::new();
        for ((remedy, inflation, radius), style) in REMEDIES.into_iter().zip(STYLES) {
            let model = with_method(truth.clone(), ensemble(MEMBERS, inflation, radius));
            let run = |run| Run::in_form((form, Precision::F64), &model, &truth, steps, run);
            let all: Vec<_> = (0..runs).into_par_iter().map(run).collect();
            rows.push(row(&[&format!("{analysis} (`{form}`)"), remedy], cells(&all)));
            sufficient.extend((summary(&all, |at| &at.error)[2] < 1.0).then_some(remedy));
            let Some(Ok(mut first)) = all.into_iter().next() else { continue };
            let curve = first.curve(|at| root_mean_square(at.error.iter().copied()));
            let curve = curve.into_iter().skip(4).step_by(5).collect();
            panel.layers.push(Layer::line(curve, style).labelled(remedy));
            if remedy == "both" {
                let title = format!("{analysis}, with both: the unobserved x2");
                first.0.truncate(500);
                states.push(first.panel(1, &title, Axis::linear("x2")));
            }
        }
        panels.push(panel);
        findings.push(match sufficient.join(", or ") {
            none if none.is_empty() => {
                format!("{analysis}: no setting beats a sensor in every run.")
            }
            some => format!("{analysis}: every run beats a sensor's error with {some}."),
        });
    }

    page.heading(2, "Lorenz-96");
    page.paragraph(format!(
        "{MEMBERS} members follow 40 chaotic states, starting from the climate. Every other state \
         is observed at every fifth step, with an error of 1. The remedies are `--inflation \
         {INFLATION}` and `--localisation {RADIUS}`. The table has RMS values over all states and \
         the second half of {steps} steps: the median of {runs} runs, and their range. {}",
        sources(LORENZ, "ensemble")
    ));
    panels.append(&mut states);
    page.figure("lorenz96", &Figure::grid("The ensemble filter on Lorenz-96", panels, 2));
    page.table(2, row(&["Analysis", "Remedy"], ["Error", "Its own deviation"]), rows);
    page.list(findings);
    in_sixteen_bits(page, (steps, runs))
}

/// Chaos soon parts any two runs, so each format is held to the truth, and not to a reference.
fn in_sixteen_bits(page: &mut Page, (steps, runs): (usize, usize)) -> Result<()> {
    let truth = LORENZ.model(&[])?;
    let model = with_method(truth.clone(), ensemble(MEMBERS, INFLATION, Some(RADIUS)));
    let (mut rows, mut errors) = (Vec::new(), Vec::new());
    for name in ["f64", "f16", "bf16"] {
        let precision = name.parse()?;
        let run = |run| Run::in_form((DynForm::SQRT, precision), &model, &truth, steps, run);
        let all: Vec<_> = (0..runs).into_par_iter().map(run).collect();
        rows.push(row(&[&format!("`{name}`")], cells(&all)));
        errors.push(summary(&all, |at| &at.error));
    }
    page.heading(2, "Lorenz-96 in 16 bits");
    page.paragraph(
        "The deterministic analysis with both remedies, on the same runs, with the model and every sum \
         in each format. Chaos soon parts any two filters, so the error is again that from the truth.",
    );
    page.table(1, row(&["Precision"], ["Error", "Its own deviation"]), rows);
    let ([wide, _, worst], [half, ..]) = (errors[0], errors[1]);
    let evidence = format!(
        "the median error is {half:.2} in f16, and {wide:.2} in f64, whose worst run has {worst:.2}"
    );
    page.list([belief(
        "Half precision is enough for an ensemble filter.",
        half <= worst,
        evidence,
    )]);
    Ok(())
}
