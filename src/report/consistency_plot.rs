//! The figure of `consistency --plot`.

use super::plot::{Axis, Colour, Envelope, Figure, Layer, Marker, Panel, Style, extent};
use super::text::{counted, listed, significant};
use crate::study::{Bounded, Check, Consistency, InnovationSummary, StepAverages};

/// The most panels of autocorrelations.
const MOST_OBSERVATIONS: usize = 7;

/// A statistic that exceeds its bound by this factor gets a log scale.
const FAR_OUT: f64 = 30.0;

/// More rows than this are drawn as a line, which takes a tenth of the bytes.
const MOST_DOTS: usize = 500;

const FAILED: &str = "outside the bounds";

pub fn figure(study: &Consistency) -> Figure {
    let failed = study.checks().filter(|(_, check)| !check.pass);
    let failed: Vec<_> =
        failed.map(|(label, _)| label.replace(", worst", " at its worst")).collect();
    let verdict = if study.consistent { "consistent" } else { "not consistent" };
    let title = format!("The {} form in {}: {verdict}", study.form, study.precision);
    let mut figure = match study.runs {
        Some(runs) => simulated(study, title, runs),
        None => on_data(study, title),
    };
    if !failed.is_empty() {
        figure.notes.insert(0, format!("Failed: {}.", listed(&failed)));
    }
    figure
}

fn simulated(study: &Consistency, title: String, runs: usize) -> Figure {
    let ratios = study.by_step.iter().map(|one| (one.step as f64, one.mse.unwrap_or(f64::NAN)));
    let ratios = ratios.collect::<Envelope>().points();
    let is_far_out = extent(ratios.iter().map(|point| point.1))
        .is_some_and(|(low, high)| low > 0.0 && high > FAR_OUT);
    let y = axis("MSE / trace P", is_far_out);
    let mse = Panel::new(heading("MSE / trace P", &study.mse), steps(study), y)
        .with(Layer::horizontal(1.0, Style::GUIDE).labelled("expected"))
        .with(Layer::line(ratios, Colour::BLUE));
    let nees = bounded(study, "NEES", &study.nees, |step| step.nees);
    let nis = bounded(study, "NIS", &study.nis, |step| step.nis);
    Figure::stacked(title, vec![nees, nis, mse]).note(format!(
        "Means over {}. The bounds hold for all steps at once.",
        counted(runs, "run")
    ))
}

fn on_data(study: &Consistency, title: String) -> Figure {
    let mut panels = vec![bounded(study, "NIS", &study.nis, |step| step.nis)];
    // The mean of a block may hide its worst row, whose value would flatten all the means.
    if study.by_step.iter().any(|block| block.largest_nis.is_some()) {
        panels.push(bounded(study, "Largest NIS of a block", &None, |block| block.largest_nis));
    }
    panels.extend(study.innovations.iter().take(MOST_OBSERVATIONS).map(autocorrelations));
    let mut figure = match panels.len() {
        ..=4 => Figure::stacked(title, panels),
        _ => Figure::grid(title, panels, 2),
    };
    figure = figure.note(
        "The bounds on NIS hold for all rows at once. A long series is averaged over blocks of \
         rows.",
    );
    match study.innovations.len() {
        ..=MOST_OBSERVATIONS => figure,
        all => figure
            .note(format!("Only the first {MOST_OBSERVATIONS} of {all} observations are shown.")),
    }
}

fn steps(study: &Consistency) -> Axis {
    Axis::counting("step").spanning(1.0, study.steps as f64)
}

fn axis(label: &str, is_far_out: bool) -> Axis {
    if is_far_out { Axis::log(label) } else { Axis::linear(label) }
}

fn heading(name: &str, overall: &Option<Check>) -> String {
    let Some(check) = overall else { return name.into() };
    let [value, lower, upper] = [check.value, check.lower, check.upper].map(|x| significant(x, 4));
    let side = if check.pass { "within" } else { "outside" };
    format!("{name}: {value} overall, {side} {lower} to {upper}")
}

/// A statistic at each step, over its bounds.
fn bounded(
    study: &Consistency,
    name: &str,
    overall: &Option<Check>,
    statistic: fn(&StepAverages) -> Option<Bounded>,
) -> Panel {
    let [mut values, mut bounds, mut failures] = [(); 3].map(|()| Envelope::default());
    let (mut first_unbounded, mut is_far_out) = (None, false);
    for step in &study.by_step {
        let x = step.step as f64;
        let Some(Bounded { value, lower, upper }) = statistic(step) else {
            values.push(x, f64::NAN);
            bounds.push(x, f64::NAN);
            continue;
        };
        values.push(x, value);
        bounds.push_interval((x, lower, upper));
        if !value.is_finite() {
            first_unbounded.get_or_insert((x, f64::NAN));
        } else if !(lower..=upper).contains(&value) {
            failures.push(x, value);
            is_far_out |= value > FAR_OUT * upper;
        }
    }
    let failures = failures.points().into_iter().chain(first_unbounded).collect();
    let values = match study.runs {
        None if study.by_step.len() <= MOST_DOTS => Layer::points(values.points(), Colour::BLUE),
        _ => Layer::line(values.points(), Colour::BLUE),
    };
    Panel::new(heading(name, overall), steps(study), axis(name, is_far_out))
        .with(Layer::band(bounds.band(), Colour::SKY_BLUE).labelled("bounds of a correct filter"))
        .with(values.labelled("found"))
        .with(Layer::failures(failures, Colour::VERMILION).labelled(FAILED))
}

fn autocorrelations(summary: &InnovationSummary) -> Panel {
    let points: Vec<_> = (1..).map(f64::from).zip(summary.autocorrelations.clone()).collect();
    let stems = points.iter().flat_map(|&(lag, r)| [(lag, 0.0), (lag, r), (f64::NAN, f64::NAN)]);
    let reach = 2.0 / (summary.count as f64).sqrt();
    let (x, y) = (Axis::counting("lag"), Axis::linear("autocorrelation"));
    Panel::new(format!("Innovations of {}", summary.name), x, y)
        .with(Layer::horizontal(0.0, Colour::GREY))
        .with(Layer::horizontal(-reach, Style::GUIDE))
        .with(Layer::horizontal(reach, Style::GUIDE).labelled("±2/√n: about 95% of white lags"))
        .with(Layer::line(stems.collect(), Colour::BLUE))
        .with(Layer::points(points, Style { marker: Marker::Circle, ..Colour::BLUE.into() }))
}
