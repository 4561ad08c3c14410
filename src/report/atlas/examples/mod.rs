//! The page of worked examples: a section for each model of `examples/` that has a lesson.

mod constant;
mod line;
mod lorenz;
mod pendulum;
mod radar;
mod run;
mod sinusoid;

use super::catalogue;
use super::page::Page;
use super::section::Section;
use super::survey::Survey;
use crate::error::Result;

pub const SECTIONS: &[Section] = &[
    introduction,
    constant::prior,
    constant::drift,
    line::write,
    pendulum::write,
    sinusoid::write,
    radar::write,
    lorenz::write,
];

fn introduction(_: &Survey, page: &mut Page) -> Result<()> {
    page.paragraph(format!(
        "`kalmanac report` measured these numbers on simulated data. Filters run in `f64`, and in \
         the `sqrt` form unless another is named. Run r takes stream r of seed {}, and a figure of \
         a single run shows the first. Each model file starts with the commands that try it.",
        catalogue::SEED
    ));
    Ok(())
}
