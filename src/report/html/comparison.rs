//! The page of `compare`.

use super::{Provenance, heat_map};
use crate::report::comparison::{
    Findings, bits_table, breakdowns, headline, notes, shipping, sweep_table, table, verdict,
};
use crate::report::comparison_plot;

pub fn comparison(findings: &Findings, provenance: &Provenance) -> String {
    let Findings { comparison, min_bits, sweep, .. } = findings;
    provenance.page("Forms and precisions", |page| {
        page.verdict(&verdict(comparison), comparison.recommendation.is_some());
        if let Some((sentence, command)) = shipping(findings) {
            page.paragraph(&sentence);
            command.into_iter().for_each(|command| page.listing(command));
        }
        page.paragraph(&headline(comparison));
        heat_map::add(page, comparison);
        page.list("Reasons", &notes(comparison));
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
    })
}
