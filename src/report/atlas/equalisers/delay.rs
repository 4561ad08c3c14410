//! What waiting buys, and which bit a state holds.

use super::common::{AFFINE, KALMAN, NOISES, WIENER, percent, scaled};
use crate::error::Result;
use crate::estimate::steady_state;
use crate::report::atlas::page::{Page, belief, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel};
use crate::study::equaliser::{Equaliser, Kalman, Wiener};
use crate::verify::links::{TAPS, WIENER_TAPS, six_taps};

/// Every delay at which Wiener sees the bit at all.
const DELAYS: usize = WIENER_TAPS + TAPS.len() - 1;

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    page.heading(2, "Delay");
    let (mut panels, mut findings) = (Vec::new(), Vec::new());
    for noise in NOISES {
        let link = six_taps(noise)?;
        // One long delay line gives every shorter delay too.
        let kalman = steady_state(&link.model(DELAYS)?)?.filtered_covariance.diagonal();
        let (mut linear, mut affine) = (Vec::new(), Vec::new());
        for delay in 0..DELAYS {
            linear.push(Wiener::linear(&link, WIENER_TAPS, Some(delay))?.mse());
            affine.push(Wiener::affine(&link, WIENER_TAPS, Some(delay))?.mse());
        }
        let (x, y) = (Axis::counting("delay in samples"), Axis::log("mean squared error"));
        let mut panel = Panel::new(format!("σv² = {noise}"), x, y);
        for (name, mses, style) in [
            ("Kalman", kalman.as_slice(), KALMAN),
            ("Wiener", &linear, WIENER),
            ("Wiener with an offset", &affine, AFFINE),
        ] {
            let points = (0..).map(f64::from).zip(mses.iter().copied()).collect();
            panel = panel.with(Layer::marked_line(points, style).labelled(name));
        }
        panels.push(panel);

        let best = Wiener::linear(&link, WIENER_TAPS, None)?;
        let enough = kalman.iter().position(|&mse| mse < best.mse());
        findings.push(format!(
            "At σv² = {noise} Wiener is best at a delay of {}, and Kalman {}. At the same delay \
             Kalman is ahead of both Wiener filters in {} cases of {DELAYS}.",
            best.delay(),
            enough.map_or("never beats that".into(), |d| format!("beats that from a delay of {d}")),
            (0..DELAYS).filter(|&d| kalman[d] < affine[d].min(linear[d])).count(),
        ));
    }
    let figure = Figure::grid("Mean squared error against delay, in theory", panels, 2);
    page.figure("equaliser-delay", &Figure { panel_size: (500.0, 320.0), ..figure });
    page.list(findings);
    alignment(survey, page)
}

fn alignment(survey: &Survey, page: &mut Page) -> Result<()> {
    let (link, count) = (six_taps(NOISES[0])?, scaled(survey, 100_000, 200));
    let sent = link.transmit(count, 0, 0)?;
    let mut rates = [Vec::new(), Vec::new()];
    for delay in 0..TAPS.len() {
        let estimates = Kalman::new(&link, delay)?.equalise(&sent.received)?;
        for (late, rates) in rates.iter_mut().enumerate() {
            let pairs = estimates[late..].iter().zip(&sent.bits);
            let errors = pairs.filter(|&(&estimate, &bit)| (estimate > 0.5) != (bit > 0.5)).count();
            rates.push(errors as f64 / (estimates.len() - late) as f64);
        }
    }
    page.paragraph(format!(
        "The error rate of each of six states, over {count} bits at σv² = {}:",
        NOISES[0]
    ));
    let line = |(name, rates): (_, &Vec<f64>)| row(&[name], rates.iter().copied().map(percent));
    let lines = ["Read as s[n − i + 1]", "Read as s[n − i]"].into_iter().zip(&rates).map(line);
    page.table(1, row(&["State i"], 1..=TAPS.len()), lines);
    let better = rates[0].iter().zip(&rates[1]).filter(|(right, late)| late < right).count();
    page.list([belief(
        "State i estimates s[n − i].",
        better == TAPS.len(),
        format!("that reading is the better one for {better} of the {} states", TAPS.len()),
    )]);
    Ok(())
}
