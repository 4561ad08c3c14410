//! The blind equaliser, over many seeds.

use statrs::statistics::{Data, OrderStatistics};

use super::common::{AFFINE, KALMAN, LONG_KALMAN, NOISES, WIENER, percent, scaled};
use crate::error::Result;
use crate::report::atlas::page::{Page, belief, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Point, Style};
use crate::study::equaliser::{BlindOptions, BlindRun, Start, blind_runs};
use crate::verify::links::six_taps;

const STARTS: [(&str, Start, Style); 3] = [
    ("truth ± 0.1", Start::Near(0.1), KALMAN),
    ("truth ± 0.5", Start::Near(0.5), AFFINE),
    ("random, 0 ± 1", Start::Random(1.0), WIENER),
];

/// A run has converged if its error rate is at most this far above that for a known channel.
const MARGIN: f64 = 0.05;

type Measure = fn(&BlindRun) -> f64;

fn quantile(runs: &[BlindRun], measure: Measure, level: f64) -> f64 {
    Data::new(Vec::from_iter(runs.iter().map(measure))).quantile(level)
}

fn share(runs: &[BlindRun], test: fn(&BlindRun) -> bool) -> f64 {
    runs.iter().filter(|run| test(run)).count() as f64 / runs.len() as f64
}

fn converged(runs: &[BlindRun]) -> f64 {
    share(runs, |run| run.error_rate <= run.known_error_rate + MARGIN)
}

/// The empirical distribution function, in per cent.
fn distribution(runs: &[BlindRun], measure: Measure) -> Vec<Point> {
    let mut rates: Vec<_> = runs.iter().map(|run| 100.0 * measure(run)).collect();
    rates.sort_by(f64::total_cmp);
    let level = |i: usize| 100.0 * i as f64 / runs.len() as f64;
    rates.iter().enumerate().flat_map(|(i, &x)| [(x, level(i)), (x, level(i + 1))]).collect()
}

fn cells(runs: &[BlindRun]) -> [String; 6] {
    let [low, median, high] = [0.1, 0.5, 0.9].map(|at| quantile(runs, |run| run.error_rate, at));
    [
        percent(converged(runs)),
        percent(median),
        format!("{} to {}", percent(low), percent(high)),
        percent(quantile(runs, |run| run.frozen_error_rate, 0.5)),
        format!("{:.2}", quantile(runs, |run| run.first_tap_error, 0.5)),
        format!("{:.2}", quantile(runs, |run| run.tap_error, 0.5)),
    ]
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let options = BlindOptions { runs: scaled(survey, 200, 3), ..BlindOptions::default() };
    let (mut panels, mut rows, mut findings) = (Vec::new(), Vec::new(), Vec::new());
    for noise in NOISES {
        let link = six_taps(noise)?;
        let [near, far, random] = STARTS.map(|(_, start, _)| blind_runs(&link, start, &options));
        let all = [near?, far?, random?];
        let x = Axis::linear("bit error rate in %").spanning(0.0, 100.0);
        let mut panel = Panel::new(format!("σv² = {noise}"), x, Axis::linear("% of runs below it"));
        let known = distribution(&all[0], |run| run.known_error_rate);
        panel = panel.with(Layer::line(known, LONG_KALMAN).labelled("known channel"));
        for ((name, _, style), runs) in STARTS.into_iter().zip(&all) {
            let rates = distribution(runs, |run| run.error_rate);
            panel = panel.with(Layer::line(rates, style).labelled(name));
            rows.push(row(&[&noise.to_string(), name], cells(runs)));
        }
        panels.push(panel);
        findings.extend(conclusions(noise, &all[0], &all[2]));
    }
    page.heading(2, "Blind equalisation");
    let figure = Figure::grid("The blind equaliser over many seeds, by its first taps", panels, 2);
    page.figure("equaliser-blind", &Figure { panel_size: (500.0, 320.0), ..figure });
    page.paragraph(format!(
        "Each row is {} runs of {} bits, of which the later half count. Each first tap is \
         Gaussian, with the standard deviation after the ±. A run has *converged* if its error \
         rate is at most {:.0} points above that of the six-state equaliser that knows the \
         channel, on the same data. *Frozen* is the equaliser that keeps the first taps. The last \
         three columns are medians, and a tap error is the Euclidean distance from the true taps.",
        options.runs,
        options.bits,
        100.0 * MARGIN,
    ));
    let header = [
        "Converged",
        "Median error rate",
        "Middle 80% of runs",
        "Frozen",
        "Tap error at first",
        "At the end",
    ];
    page.table(2, row(&["σv²", "First taps"], header), rows);
    page.list(findings);
    Ok(())
}

fn conclusions(noise: f64, near: &[BlindRun], random: &[BlindRun]) -> [String; 2] {
    let nearer = share(near, |run| run.tap_error < run.first_tap_error);
    let halved = share(near, |run| run.tap_error < run.first_tap_error / 2.0);
    let inverted = share(random, |run| run.error_rate > 0.5);
    [
        belief(
            &format!("At σv² = {noise} it usually converges from a random start."),
            converged(random) > 0.5,
            format!(
                "{} of the runs do, and {} get most bits wrong; from the nearest start {} converge",
                percent(converged(random)),
                percent(inverted),
                percent(converged(near)),
            ),
        ),
        belief(
            &format!("At σv² = {noise} it refines taps that start near the truth."),
            halved > 0.5,
            format!(
                "from the nearest start {} of the runs halve their tap error, and {} lower it at \
                 all",
                percent(halved),
                percent(nearer),
            ),
        ),
    ]
}
