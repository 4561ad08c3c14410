//! The page on channel equalisers.

mod blind;
mod common;
mod delay;
mod rates;
mod rational;
mod statistics;

use super::page::Page;
use super::section::{Appendix, Section};
use super::survey::Survey;
use crate::error::Result;
use crate::verify::links::{TAPS, WIENER_TAPS};

const SECTIONS: &[Section] =
    &[introduction, rates::write, delay::write, statistics::write, rational::write, blind::write];

pub const APPENDIX: Appendix =
    Appendix { file: "equalisers.md", title: "Channel equalisers", sections: SECTIONS };

fn introduction(survey: &Survey, page: &mut Page) -> Result<()> {
    let flag = if survey.scale < 1.0 { format!(" --scale {}", survey.scale) } else { "".into() };
    page.paragraph(format!(
        "`kalmanac report{flag}` measured these numbers with [the library's \
         equalisers](../docs/library.md#equalisers), from seed 0, and worded the conclusions from them. \
         Fair bits, each 0 or 1, pass through a channel and arrive in white Gaussian noise of \
         variance σv². Unless a section names another, the channel is h = {TAPS:?} and a Wiener \
         equaliser has {WIENER_TAPS} taps. Kalman filters run `sqrt` in `f64`."
    ));
    Ok(())
}
