//! The verdicts on the claims as text.

use super::text::{Table, counted, significant, wrap};
use crate::verify::{Finding, Verdict, Verification};

fn word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Holds => "holds",
        Verdict::Corrected => "corrected",
        Verdict::Fails => "fails",
    }
}

pub fn table(verification: &Verification) -> Table {
    let mut table = Table::new(3);
    table.row(["claim", "verdict", "method", "error", "tolerance"]);
    for Finding { id, verdict, method, error, tolerance, .. } in &verification.claims {
        let [error, tolerance] = [error, tolerance].map(|&value| significant(value, 2));
        table.row([id, word(*verdict), method, &error, &tolerance]);
    }
    table
}

fn note(Finding { id, page, statement, parts, closest, verdict, .. }: &Finding) -> String {
    let which = if *verdict == Verdict::Fails { "Worst" } else { "Closest" };
    let detail = format!("{which} of {}: {closest}.", counted(*parts, "comparison"));
    format!("\n{id} (derivations/{page}.md)\n{}{}", wrap("  ", statement), wrap("  ", &detail))
}

/// The table, and a note on each claim that does not simply hold, or on all if `in_full`.
pub fn render(verification: &Verification, in_full: bool) -> String {
    let noted = verification.claims.iter().filter(|one| in_full || one.verdict != Verdict::Holds);
    let counts = [Verdict::Holds, Verdict::Corrected, Verdict::Fails]
        .map(|verdict| format!("{} {}", word(verdict), verification.count(verdict)));
    format!(
        "{}{}\n{}: {}.\n",
        table(verification).render(),
        noted.map(note).collect::<String>(),
        counted(verification.claims.len(), "claim"),
        counts.join(", ")
    )
}
