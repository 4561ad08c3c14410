//! The page of `compare`.

use super::{Page, Provenance, heat_map};
use crate::report::comparison::{
    Findings, bits_table, breakdowns, headline, notes, shipping, sweep_table, table, verdict,
};
use crate::report::{comparison_plot, explanation, fixed_point};

pub fn comparison(findings: &Findings, provenance: &Provenance) -> String {
    provenance.page("Forms and precisions", |page| fill(page, findings))
}

pub(super) fn fill(page: &mut Page, findings: &Findings) {
    let Findings { comparison, min_bits, sweep, .. } = findings;
    page.verdict(&verdict(comparison), comparison.recommendation.is_some());
    if let Some((sentence, command)) = shipping(findings) {
        page.paragraph(&sentence);
        command.into_iter().for_each(|command| page.listing(command));
    }
    page.paragraph(&headline(comparison));
    heat_map::add(page, comparison);
    page.list("Reasons", &notes(comparison));
    for group in explanation::groups(comparison) {
        page.heading(&format!("Where the digits go in {}", group.precision));
        page.table(&group.blame(), 1);
        group.findings().iter().for_each(|finding| page.paragraph(finding));
        page.list(
            &format!("Cures for {} that were run and suffice, the cheapest first", group.precision),
            &group.cures(),
        );
        group.incurable().iter().for_each(|sentence| page.paragraph(sentence));
        for model in group.models() {
            page.subheading(&model.name);
            page.listing(model.text);
        }
    }
    page.figure(comparison_plot::over_time(comparison));
    page.figure(comparison_plot::against_cost(comparison));
    if let Some(min_bits) = min_bits {
        page.heading("The fewest bits");
        page.paragraph(&format!(
            "The narrowest significand that keeps {} digits. f32 has 24 bits, and f64 has 53.",
            comparison.digits
        ));
        page.table(&bits_table(min_bits).transposed(1), 0);
    }
    if let Some(found) = &findings.fixed_point {
        page.heading(fixed_point::FORMATS);
        page.table(&fixed_point::formats(found).transposed(1), 0);
        page.paragraph(&format!("{}.", fixed_point::RANGES));
        page.table(&fixed_point::ranges(found), 1);
    }
    if let Some(sweep) = sweep {
        page.figure(comparison_plot::sweep(sweep, &comparison.precisions()));
        page.list("Gaps in the sweep", &breakdowns(sweep));
        for precision in comparison.precisions() {
            page.subheading(&format!("Digits in {precision}, as {} varies", sweep.parameter));
            page.table(&sweep_table(sweep, comparison, precision), 1);
        }
    }
    page.heading("All results");
    page.table(&table(comparison), 2);
    page.paragraph(
            "The error in σ is that of the state, in its own standard deviations. The dense flops \
             are the operations of the library's step, and ns its time. The sparse flops are those of \
             the exported step, the model's formulas included. Only ns differs from run to run.",
        );
}
