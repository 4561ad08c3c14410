//! A level in noise: what P0 does to a constant, and Q to a drift.

use rayon::prelude::*;

use super::run::{Run, STYLES, root_mean_square, scaled, sources};
use crate::error::Result;
use crate::model::Model;
use crate::report::atlas::page::{Page, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};
use crate::report::text::significant;
use crate::verify::worked::{CONSTANT, DRIFT};

const LEVEL: f64 = 2.0;
const R: f64 = 0.01;
const STEPS: usize = 120;
const RUNS: usize = 1000;

/// Over `runs` runs, at the last step.
fn last_error(model: &Model, truth: &Model, runs: usize) -> Result<f64> {
    let error = |run| Ok(Run::new(model, truth, STEPS, run)?.0[STEPS - 1].error[0]);
    Ok(root_mean_square((0..runs).into_par_iter().map(error).collect::<Result<Vec<_>>>()?))
}

/// The first run of each model, over its data.
fn panel(title: &str, y: Axis, truth: &Model, models: &[(String, Model)]) -> Result<Panel> {
    let data = Run::new(&models[0].1, truth, STEPS, 0)?;
    let mut panel = Panel::new(title, Axis::counting("step"), y).with(data.observed(0));
    for ((label, model), style) in models.iter().zip(STYLES) {
        panel.layers.push(Run::new(model, truth, STEPS, 0)?.estimate(0, style, label));
    }
    Ok(panel.with(data.truth(0)))
}

pub fn prior(survey: &Survey, page: &mut Page) -> Result<()> {
    const VARIANCES: [f64; 3] = [1.0, 1e-3, 1e-4];
    let runs = scaled(RUNS, survey.scale, 4);
    let truth = CONSTANT.model(&[("guess", LEVEL), ("p0", 0.0), ("r", R)])?;
    let (mut panels, mut rows, mut findings) = (Vec::new(), Vec::new(), Vec::new());
    for (start, b) in [("wrong by 1", -1.0f64), ("right", 0.0)] {
        let (mut models, mut errors) = (Vec::new(), Vec::new());
        for p0 in VARIANCES {
            let model = CONSTANT.model(&[("guess", LEVEL + b), ("p0", p0), ("r", R)])?;
            let (error, k) = (last_error(&model, &truth, runs)?, STEPS as f64);
            let closed = ((R * b).powi(2) + k * p0 * p0 * R).sqrt() / (R + k * p0);
            rows.push(row(&[start, &p0.to_string()], [error, closed].map(|e| significant(e, 3))));
            models.push((format!("P0 = {p0}"), model));
            errors.push((error, p0));
        }
        errors.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ((least, best), (most, worst)) = (errors[0], errors[errors.len() - 1]);
        findings.push(format!(
            "When the first estimate is {start}, P0 = {best} does best, and P0 = {worst} has {} \
             times its error.",
            significant(most / least, 2)
        ));
        let title = format!("The first estimate is {start}");
        panels.push(panel(&title, Axis::linear("level"), &truth, &models)?);
    }

    page.heading(2, "A constant and its prior");
    page.paragraph(format!(
        "A level of {LEVEL} is observed with R = {R}. The table has the RMS error at step {STEPS} \
         over {runs} runs. {}",
        sources(CONSTANT, "tuning")
    ));
    page.figure("constant-prior", &Figure::grid("How P0 governs convergence", panels, 2));
    page.table(1, row(&["First estimate", "P0"], ["Measured", "Closed form"]), rows);
    page.list(findings);
    Ok(())
}

/// The RMS error of the steady filter on a drift of `d`.
fn steady_error(q: f64, d: f64) -> f64 {
    let predicted = (q + (q * q + 4.0 * q * R).sqrt()) / 2.0;
    let gain = predicted / (predicted + R);
    ((d * (1.0 - gain) / gain).powi(2) + gain * R / (2.0 - gain)).sqrt()
}

pub fn drift(survey: &Survey, page: &mut Page) -> Result<()> {
    const SHOWN: [f64; 3] = [5e-5, 0.0, 1.0];
    const TRIED: [f64; 8] = [0.0, 5e-5, 2e-4, 1e-3, 5e-3, 0.02, 0.2, 1.0];
    let (runs, raw) = (scaled(RUNS, survey.scale, 4), R.sqrt());
    let filter = |q: f64| DRIFT.model(&[("q", q), ("r", R)]);
    let shown = SHOWN.iter().map(|&q| Ok((format!("Q = {q}"), filter(q)?)));
    let shown = shown.collect::<Result<Vec<_>>>()?;
    let (mut tracks, mut curves, mut rows, mut findings) = (vec![], vec![], vec![], vec![]);
    for (speed, d) in [("slow", 0.002), ("fast", 0.02)] {
        let still = [("guess", LEVEL), ("p0", 0.0), ("q", 0.0), ("r", R), ("drift", d)];
        let (truth, title) = (DRIFT.model(&still)?, format!("A {speed} drift, of {d} a step"));
        tracks.push(panel(&title, Axis::linear("level"), &truth, &shown)?);
        let errors = TRIED.iter().map(|&q| Ok((q, last_error(&filter(q)?, &truth, runs)?)));
        let errors = errors.collect::<Result<Vec<_>>>()?;
        let closed = (0..=60).map(|i| 2e-5 * 10f64.powf(f64::from(i) / 12.0));
        let closed = closed.map(|q| (q, steady_error(q, d))).collect();
        let ink = Style { colour: STYLES[3].colour, ..STYLES[0] };
        curves.push(
            Panel::new("Its error against Q", Axis::log("Q"), Axis::log("RMS error"))
                .with(Layer::horizontal(raw, Style::GUIDE).labelled("raw data"))
                .with(Layer::line(closed, ink).labelled("steady, closed form"))
                .with(Layer::points(errors[1..].to_vec(), ink).labelled("measured")),
        );
        rows.push(row(&[&d.to_string()], errors.iter().map(|one| significant(one.1, 3))));
        let best = errors.iter().fold(errors[0], |a, &b| if b.1 < a.1 { b } else { a }).0;
        let [rigid, small, huge] = [0, 1, TRIED.len() - 1].map(|i| errors[i].1 / raw);
        findings.push(format!(
            "On the {speed} drift the error is {rigid:.2} times that of the raw data with Q = 0, \
             {small:.2} times with Q = {}, and {huge:.2} times with Q = 1. The best Q of those \
             tried is {best}.",
            TRIED[1]
        ));
    }

    page.heading(2, "A drift that the model leaves out");
    page.paragraph(format!(
        "The level climbs, and the filter takes it for a random walk, from x0 = 0 and P0 = 100. \
         The table has the RMS error at step {STEPS} over {runs} runs; that of the raw data is \
         {raw}. {}",
        sources(DRIFT, "tuning")
    ));
    tracks.append(&mut curves);
    page.figure("constant-drift", &Figure::grid("Q trades lag against noise", tracks, 2));
    page.table(1, row(&["Drift"], TRIED.map(|q| format!("Q = {q}"))), rows);
    page.list(findings);
    Ok(())
}
