//! A channel with poles.

use super::common::{AFFINE, KALMAN, NOISES, WIENER, counting, percent};
use crate::error::Result;
use crate::report::atlas::page::{Page, belief};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Colour, Figure, Layer, Panel, Style};
use crate::study::equaliser::{Channel, Kalman, Link, Wiener, error_rate};

const NUMERATOR: [f64; 3] = [0.5, 1.0, -0.3];
const DENOMINATOR: [f64; 3] = [1.0, -1.2, 0.72];

const SHOWN_SAMPLES: usize = 25;
const LONGEST_DELAY: usize = 7;
const TAPS: usize = 8;

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let link_of = |b: &[f64]| Link::new(Channel::rational(b, &DENOMINATOR)?, 0.5, NOISES[0]);
    let [b0, b1, b2] = NUMERATOR;
    let (link, wrong) = (link_of(&NUMERATOR)?, [link_of(&[b0, b1, -b2])?, link_of(&[b0, b1])?]);
    let options = counting(survey, 100_000);

    let (mut theory, mut measured, mut wiener) = (Vec::new(), Vec::new(), Vec::new());
    let mut worst = 0f64;
    for delay in 0..=LONGEST_DELAY {
        let (kalman, x) = (Kalman::new(&link, delay)?, delay as f64);
        let (mse, found) = (kalman.mse()?, error_rate(&link, &kalman, &options)?);
        worst = worst.max((found.mse - mse).abs() / found.mse_error);
        theory.push((x, mse));
        measured.push((x, found.mse));
        wiener.push((x, Wiener::affine(&link, TAPS, Some(delay))?.mse()));
    }
    let response = |link: &Link| {
        let samples = link.channel().impulse_response().iter().copied().take(SHOWN_SAMPLES);
        (0..).map(f64::from).zip(samples).collect()
    };
    let panels = vec![
        Panel::new("Impulse response", Axis::counting("sample"), Axis::linear("h"))
            .with(Layer::horizontal(0.0, Style::GUIDE))
            .with(Layer::marked_line(response(&link), Colour::BLACK)),
        Panel::new("Equalisers", Axis::counting("delay"), Axis::linear("mean squared error"))
            .with(Layer::line(theory, KALMAN).labelled("Kalman, in theory"))
            .with(Layer::points(measured, WIENER).labelled("Kalman, measured"))
            .with(
                Layer::line(wiener, AFFINE).labelled(format!("Wiener, {TAPS} taps and an offset")),
            ),
    ];
    page.heading(2, "A rational channel");
    page.figure("equaliser-rational", &Figure::grid("A channel that rings", panels, 2));
    page.paragraph(format!(
        "The numerator is {NUMERATOR:?}, the denominator {DENOMINATOR:?} and σv² = {}, as in \
         `examples/equaliser-rational.toml`. The data come from the channel's recursion, {} bits \
         for each point. The measured MSEs are within {worst:.1} standard errors of those that the \
         companion form predicts.",
        NOISES[0],
        options.blocks * options.bits_per_block,
    ));

    let rate = |believed| error_rate(&link, &Kalman::new(believed, LONGEST_DELAY)?, &options);
    let (right, mut findings) = (rate(&link)?, Vec::new());
    let claims = ["The last b term is subtracted.", "p states are enough, which leaves b₂ out."];
    for (claim, believed) in claims.into_iter().zip(&wrong) {
        let found = rate(believed)?;
        let evidence = format!(
            "at a delay of {LONGEST_DELAY} that model gets {} of the bits wrong, against {}",
            percent(found.rate),
            percent(right.rate),
        );
        findings.push(belief(claim, found.rate <= right.rate, evidence));
    }
    page.list(findings);
    Ok(())
}
