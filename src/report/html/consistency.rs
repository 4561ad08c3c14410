//! The page of `consistency`.

use super::{Page, Provenance};
use crate::report::consistency::{errors, headline, innovations, notes, table, verdict};
use crate::report::consistency_plot;
use crate::study::Consistency;

pub fn consistency(study: &Consistency, provenance: &Provenance) -> String {
    provenance.page("Consistency", |page| fill(page, study))
}

pub(super) fn fill(page: &mut Page, study: &Consistency) {
    page.verdict(&verdict(study), study.consistent);
    page.paragraph(&headline(study));
    page.heading("Tests");
    page.table(&table(study), 1);
    innovations(study).inspect(|table| page.table(table, 1));
    errors(study).inspect(|table| page.table(table, 1));
    page.list("What the failures suggest", &notes(study));
    page.figure(consistency_plot::figure(study));
}
