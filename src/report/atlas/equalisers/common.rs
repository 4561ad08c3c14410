//! The noises, styles and sizes that the sections on equalisers share.

use crate::report::atlas::survey::Survey;
use crate::report::plot::{Colour, Dash, Marker, Style};
use crate::report::text::significant;
use crate::study::equaliser::RateOptions;

/// The noise variances of the worked example.
pub const NOISES: [f64; 2] = [0.1, 0.01];

pub const KALMAN: Style = Style { colour: Colour::BLUE, dash: Dash::Solid, marker: Marker::Circle };
pub const LONG_KALMAN: Style = Style { colour: Colour::GREEN, marker: Marker::Square, ..KALMAN };
pub const WIENER: Style =
    Style { colour: Colour::VERMILION, dash: Dash::Dashed, marker: Marker::Down };
pub const AFFINE: Style = Style { colour: Colour::ORANGE, dash: Dash::Dotted, marker: Marker::Up };

pub fn scaled(survey: &Survey, count: usize, least: usize) -> usize {
    ((count as f64 * survey.scale).round() as usize).max(least)
}

/// Options that count `bits` at full scale.
pub fn counting(survey: &Survey, bits: usize) -> RateOptions {
    let blocks = scaled(survey, 100, 4);
    let bits_per_block = scaled(survey, bits / blocks, 50);
    RateOptions { blocks, bits_per_block, ..RateOptions::default() }
}

pub fn percent(share: f64) -> String {
    significant(100.0 * share, 3) + "%"
}
