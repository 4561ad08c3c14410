//! Lorenz-96: what a small ensemble needs in order to follow 40 chaotic states.

use rayon::prelude::*;

use super::run::{Moment, Run, STYLES, ensemble, root_mean_square, scaled, sources};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::report::atlas::page::{Page, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};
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
            let run = |run| Run::in_form(form, &model, &truth, steps, run);
            let all: Vec<_> = (0..runs).into_par_iter().map(run).collect();
            let ([error, least, most], [claimed, ..]) =
                (summary(&all, |at| &at.error), summary(&all, |at| &at.deviation));
            let cells = [format!("{error:.2} ({least:.2} to {most:.2})"), format!("{claimed:.2}")];
            rows.push(row(&[&format!("{analysis} (`{form}`)"), remedy], cells));
            sufficient.extend((most < 1.0).then_some(remedy));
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
    Ok(())
}
