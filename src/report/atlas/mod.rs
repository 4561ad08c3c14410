//! The atlas of stability: Markdown pages and their figures, written from fresh measurements.
//!
//! A section is a file with a function `write`, named in `SECTIONS` or in one of `APPENDICES`.

mod bits;
mod catalogue;
mod choice;
mod cost;
mod cures;
mod delta;
mod equalisers;
mod examples;
mod long_runs;
mod page;
mod section;
mod survey;

pub use page::{File, PAGE, Page, row};

use crate::error::Result;
use crate::scalar::InstructionSet;
use crate::study::Progress;
use section::{Appendix, Section};
use survey::Survey;

const SECTIONS: &[Section] = &[
    introduction,
    choice::write,
    delta::write,
    long_runs::write,
    cures::long_run,
    cures::in_f32,
    cures::in_fixed_point,
    bits::write,
    cost::write,
];

/// That page is timed, so another command writes it.
const SPEED: &str = "[Speed against other libraries](../reports/speed.md)";

const APPENDICES: &[Appendix] = &[
    Appendix { file: "examples.md", title: "Worked examples", sections: examples::SECTIONS },
    equalisers::APPENDIX,
];

/// Each page, after its figures. Every run takes the share `scale` of its steps, and
/// `progress` is told the rows done so far. Nothing is timed, so the bytes are always the same.
pub fn generate(scale: f64, progress: Progress) -> Result<Vec<File>> {
    let (survey, mut atlas) = (Survey::new(scale, progress)?, Page::default());
    SECTIONS.iter().try_for_each(|section| section(&survey, &mut atlas))?;
    let mut files = Vec::new();
    for appendix in APPENDICES {
        let mut page = Page::default();
        page.heading(1, appendix.title);
        appendix.sections.iter().try_for_each(|section| section(&survey, &mut page))?;
        files.extend(page.finish(appendix.file));
    }
    atlas.heading(2, "Further reports");
    let links =
        APPENDICES.iter().map(|appendix| format!("[{}]({})", appendix.title, appendix.file));
    atlas.list(links.chain([SPEED.into()]));
    files.extend(atlas.finish(PAGE));
    Ok(files)
}

fn introduction(survey: &Survey, page: &mut Page) -> Result<()> {
    let set = InstructionSet::current();
    let flag = if survey.scale < 1.0 { format!(" --scale {}", survey.scale) } else { "".into() };
    page.heading(1, "An atlas of stability");
    page.paragraph(format!(
        "`kalmanac report{flag}` (version {}) measured these numbers and worded the conclusions \
         from them. It ran on the `{}` instruction set, where a·b + c is {}. Digits are the fewer \
         of those in the state and in the covariance, at the worst step, against a double-double \
         reference. A form *suffices* if it keeps {} digits, stays definite and stays within 0.1 σ \
         of the reference. Each run is one simulation, from seed {}. `steady` is left out, as it \
         is not the optimal filter at the start.",
        env!("CARGO_PKG_VERSION"),
        set.name(),
        if set.fuses() { "fused, and so rounded once" } else { "not fused, and so rounded twice" },
        survey.wanted(),
        catalogue::SEED,
    ));
    Ok(())
}
