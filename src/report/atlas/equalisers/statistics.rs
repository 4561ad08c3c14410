//! The correlations and the power of what arrives, in theory and as measured.

use statrs::statistics::Statistics;

use super::common::{KALMAN, NOISES, WIENER, scaled};
use crate::error::Result;
use crate::report::atlas::page::{Page, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};
use crate::study::equaliser::Transmission;
use crate::verify::links::six_taps;

const LAGS: usize = 12;
const DELAY: usize = 7;

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    page.heading(2, "What arrives");
    let (link, count) = (six_taps(NOISES[0])?, scaled(survey, 1_000_000, 1000));
    let Transmission { bits, received } = link.transmit(count, 0, 0)?;
    let measure = |other: &[f64], lag: usize, delay: usize| {
        (LAGS..count).map(|n| received[n - lag] * other[n - delay]).mean()
    };
    let mut worst = 0f64;
    let mut panel = |title: String, pair: &dyn Fn(usize) -> (f64, f64)| {
        let (theory, measured): (Vec<_>, Vec<_>) = (0..LAGS).map(pair).unzip();
        worst = theory.iter().zip(&measured).map(|(a, b)| (a - b).abs()).fold(worst, f64::max);
        let points = |values: Vec<f64>| (0..).map(f64::from).zip(values).collect();
        Panel::new(title, Axis::counting("lag k"), Axis::linear("correlation"))
            .with(Layer::horizontal(0.0, Style::GUIDE))
            .with(Layer::line(points(theory), KALMAN).labelled("formula"))
            .with(Layer::points(points(measured), WIENER).labelled("measured"))
    };
    let own = |lag| (link.autocorrelation(lag), measure(&received, lag, 0));
    let cross = |lag| (link.cross_correlation(lag, DELAY), measure(&bits, lag, DELAY));
    let panels = vec![
        panel("E u[n − k] u[n]".into(), &own),
        panel(format!("E u[n − k] s[n − {DELAY}]"), &cross),
    ];
    let title = format!("The correlations of the Wiener-Hopf equations at σv² = {}", NOISES[0]);
    page.figure("equaliser-correlations", &Figure::grid(title, panels, 2));
    page.paragraph(format!(
        "Over {count} bits the measured correlations are within {worst:.4} of [the \
         formulas](../derivations/wiener.md#correlations). The mean of the bits keeps them from \
         falling to zero: they level off at {:.4} and {:.4}.",
        link.autocorrelation(LAGS),
        link.cross_correlation(LAGS, DELAY),
    ));

    // The same seed without noise gives the signal alone.
    let signal = six_taps(0.0)?.transmit(count, 0, 0)?.received;
    let mut rows = Vec::new();
    for noise in NOISES {
        let link = six_taps(noise)?;
        let noisy = link.transmit(count, 0, 0)?.received;
        let ratio =
            signal.iter().variance() / noisy.iter().zip(&signal).map(|(u, x)| u - x).variance();
        let levels = [link.snr(), link.received_snr(), 10.0 * ratio.log10()];
        rows.push(row(&[&noise.to_string()], levels.map(|level| format!("{level:.2} dB"))));
    }
    page.paragraph("The channel has a gain, so the SNR depends on where it is taken:");
    page.table(1, row(&["σv²"], ["σs²/σv²", "At the receiver", "Measured there"]), rows);
    Ok(())
}
