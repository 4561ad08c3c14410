//! Bit error rates of Kalman and Wiener, against the noise.

use super::common::{AFFINE, KALMAN, LONG_KALMAN, NOISES, WIENER, counting, percent};
use crate::error::Result;
use crate::report::atlas::page::{Page, belief, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};
use crate::report::text::listed;
use crate::study::equaliser::{Equaliser, ErrorRate, Kalman, Link, Wiener, error_rate};
use crate::verify::links::{WIENER_TAPS, exact_error_rate, six_taps};

const EQUALISERS: [(&str, Style); 4] = [
    ("Kalman, 6 states", KALMAN),
    ("Wiener", WIENER),
    ("Wiener with an offset", AFFINE),
    ("Kalman, 12 states", LONG_KALMAN),
];

const DECIBELS: [f64; 9] = [0.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0];

/// The [`EQUALISERS`] for `link`, each with its MSE in theory.
fn designs(link: &Link) -> Result<[(Box<dyn Equaliser>, f64); 4]> {
    let (short, long) = (Kalman::new(link, 5)?, Kalman::new(link, 11)?);
    let linear = Wiener::linear(link, WIENER_TAPS, None)?;
    let affine = Wiener::affine(link, WIENER_TAPS, None)?;
    let mses = [short.mse()?, linear.mse(), affine.mse(), long.mse()?];
    Ok([
        (Box::new(short), mses[0]),
        (Box::new(linear), mses[1]),
        (Box::new(affine), mses[2]),
        (Box::new(long), mses[3]),
    ])
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    page.heading(2, "Errors against the noise");
    let options = counting(survey, 400_000);
    let mut curves: [Vec<ErrorRate>; 4] = Default::default();
    for snr in DECIBELS {
        let link = six_taps(0.0)?.at_snr(snr)?;
        for (curve, (equaliser, _)) in curves.iter_mut().zip(designs(&link)?) {
            curve.push(error_rate(&link, &*equaliser, &options)?);
        }
    }
    page.figure("equaliser-ber", &figure(&curves));

    let verdict = |a: usize, b: usize| {
        let wins = |a: usize, b: usize| {
            let clear = (0..DECIBELS.len()).filter(|&i| curves[a][i].upper < curves[b][i].lower);
            Vec::from_iter(clear.map(|i| DECIBELS[i].to_string()))
        };
        let at = |wins: &[String]| match wins.len() {
            0 => "nowhere".into(),
            count if count == DECIBELS.len() => "at every SNR".into(),
            _ => format!("at {} dB", listed(wins)),
        };
        let (won, lost) = (wins(a, b), wins(b, a));
        (
            lost.is_empty() && !won.is_empty(),
            format!("it wins {}, and loses {}", at(&won), at(&lost)),
        )
    };
    let claims = [
        ("Kalman with 6 states beats Wiener.", 0, 1),
        ("Kalman with 12 states beats Wiener.", 3, 1),
        ("Kalman with 6 states beats any FIR filter, such as Wiener with an offset.", 0, 2),
    ];
    page.paragraph("A win needs intervals that do not overlap.");
    page.list(claims.map(|(claim, a, b)| {
        let (holds, evidence) = verdict(a, b);
        belief(claim, holds, evidence)
    }));
    table(survey, page)
}

fn table(survey: &Survey, page: &mut Page) -> Result<()> {
    let (options, mut rows) = (counting(survey, 2_000_000), Vec::new());
    for noise in NOISES {
        let link = six_taps(noise)?;
        for ((name, _), (equaliser, mse)) in EQUALISERS.into_iter().zip(designs(&link)?) {
            let found = error_rate(&link, &*equaliser, &options)?;
            let cells = [
                equaliser.delay().to_string(),
                format!("{mse:.5}"),
                format!("{:.5}", found.mse),
                percent(exact_error_rate(&link, &*equaliser, 0)?),
                percent(found.rate),
                format!("{} to {}", percent(found.lower), percent(found.upper)),
                format!("{:.1}", found.inflation),
            ];
            rows.push(row(&[&noise.to_string(), name], cells));
        }
    }
    page.paragraph(format!(
        "Each row below counts {} bits in {} independent blocks. The [exact \
         rate](../derivations/equaliser.md#the-error-rate) involves no simulation. The inflation \
         is the variance of the measured rate over what independent errors would give.",
        options.blocks * options.bits_per_block,
        options.blocks,
    ));
    let header = [
        "Delay",
        "MSE in theory",
        "Measured",
        "Exact error rate",
        "Measured",
        "95% interval",
        "Inflation",
    ];
    page.table(2, row(&["σv²", "Equaliser"], header), rows);
    Ok(())
}

fn figure(curves: &[Vec<ErrorRate>; 4]) -> Figure {
    let mut panel = Panel::new("", Axis::counting("σs²/σv² in dB"), Axis::log("bit error rate"));
    for ((name, style), curve) in EQUALISERS.into_iter().zip(curves) {
        let points = || DECIBELS.into_iter().zip(curve);
        let intervals = points().map(|(snr, found)| (snr, found.lower, found.upper)).collect();
        let rates = points().map(|(snr, found)| (snr, found.rate)).collect();
        panel = panel.with(Layer::band(intervals, style));
        panel = panel.with(Layer::marked_line(rates, style).labelled(name));
    }
    Figure::stacked("Bit error rate against SNR", vec![panel]).note(format!(
        "Each point counts {} bits, and one without an error is left out. The bands are 95% \
         intervals that allow for bursts. Wiener has its best delay at each point.",
        curves[0][0].bits
    ))
}
