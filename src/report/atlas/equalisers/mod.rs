//! The page on channel equalisers.

mod blind;
mod delay;
mod rates;
mod rational;
mod statistics;

use super::page::Page;
use super::survey::Survey;
use super::{Annex, Section};
use crate::error::Result;
use crate::report::plot::{Colour, Dash, Marker, Style};
use crate::report::text::significant;
use crate::study::equaliser::RateOptions;
use crate::verify::links::{TAPS, WIENER_TAPS};

const SECTIONS: &[Section] =
    &[introduction, rates::write, delay::write, statistics::write, rational::write, blind::write];

pub const ANNEX: Annex =
    Annex { file: "equalisers.md", title: "Channel equalisers", sections: SECTIONS };

/// The noise variances of the worked example.
const NOISES: [f64; 2] = [0.1, 0.01];

const KALMAN: Style = Style { colour: Colour::BLUE, dash: Dash::Solid, marker: Marker::Circle };
const LONG_KALMAN: Style = Style { colour: Colour::GREEN, marker: Marker::Square, ..KALMAN };
const WIENER: Style = Style { colour: Colour::VERMILION, dash: Dash::Dashed, marker: Marker::Down };
const AFFINE: Style = Style { colour: Colour::ORANGE, dash: Dash::Dotted, marker: Marker::Up };

fn introduction(survey: &Survey, page: &mut Page) -> Result<()> {
    let flag = if survey.scale < 1.0 { format!(" --scale {}", survey.scale) } else { "".into() };
    page.paragraph(format!(
        "`kalmanac report{flag}` measured these numbers with [the library's \
         equalisers](../docs/equalisers.md), from seed 0, and worded the conclusions from them. \
         Fair bits, each 0 or 1, pass through a channel and arrive in white Gaussian noise of \
         variance σv². Unless a section names another, the channel is h = {TAPS:?} and a Wiener \
         equaliser has {WIENER_TAPS} taps. Kalman filters run `sqrt` in `f64`."
    ));
    Ok(())
}

fn scaled(survey: &Survey, count: usize, least: usize) -> usize {
    ((count as f64 * survey.scale).round() as usize).max(least)
}

/// Options that count `bits` at full scale.
fn counting(survey: &Survey, bits: usize) -> RateOptions {
    let blocks = scaled(survey, 100, 4);
    let bits_per_block = scaled(survey, bits / blocks, 50);
    RateOptions { blocks, bits_per_block, ..RateOptions::default() }
}

fn percent(share: f64) -> String {
    significant(100.0 * share, 3) + "%"
}
