//! The same reports as parts of a notebook.

use super::Page;
use crate::report::comparison::Findings;
use crate::study::Consistency;

fn part(fill: impl FnOnce(&mut Page)) -> String {
    let mut page = Page::part();
    fill(&mut page);
    page.finish()
}

pub fn comparison(findings: &Findings) -> String {
    part(|page| super::comparison::fill(page, findings))
}

pub fn consistency(study: &Consistency) -> String {
    part(|page| super::consistency::fill(page, study))
}
