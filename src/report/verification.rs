//! The verdicts on the claims as text.

use super::ranking;
use super::text::{Table, counted, significant, wrap};
use crate::algebra::{Finding, Refutation, Verdict, Verification};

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
        table.row([&**id, word(*verdict), method, &error, &tolerance]);
    }
    table
}

fn note(
    finding @ Finding { id, page, statement, parts, closest, verdict, .. }: &Finding,
) -> String {
    let which = if *verdict == Verdict::Fails { "Worst" } else { "Closest" };
    let detail = format!("{which} of {}: {closest}.", counted(*parts, "comparison"));
    let paragraphs = [wrap("  ", statement), wrap("  ", &detail), counterexample(finding)];
    format!("\n{id} (derivations/{page}.md)\n{}", paragraphs.concat())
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

/// As TOML, which decides the same claim on that one instance.
fn counterexample(finding: &Finding) -> String {
    let Some(Refutation { sizes, counterexample, left, right }) = &finding.refutation else {
        return String::new();
    };
    let key = |name: &str| if name.is_ascii() { name.to_owned() } else { format!("\"{name}\"") };
    let sizes = sizes.iter().map(|(name, size)| format!("    {} = {size}\n", key(name)));
    let matrices =
        counterexample.iter().map(|(name, rows)| format!("    {} = {rows}\n", key(name)));
    let lines = String::from_iter(sizes.chain(matrices));
    let lead = if lines.is_empty() {
        ""
    } else {
        "  A counterexample, which a file of claims takes under [define]:\n"
    };
    format!("{lead}{lines}    # left side:  {left}\n    # right side: {right}\n")
}

/// The verdicts on a file, each failure with its reason, and any rankings.
pub fn render_file(verification: &Verification) -> String {
    let (mut table, mut notes) = (Table::new(3), String::new());
    table.row(["claim", "verdict", "evidence"]);
    for finding @ Finding { id, page, line, parts, closest, verdict, link, .. } in
        &verification.claims
    {
        let evidence = match link {
            Some(link) => format!("link {link}"),
            None => format!("{}, {closest}", counted(*parts, "comparison")),
        };
        table.row([id, word(*verdict), &evidence]);
        if let Some((link, line)) = link.zip(*line) {
            // A misfit ends in its expression, with a mark beneath.
            let (reason, excerpt) = closest.split_at(closest.find('\n').unwrap_or(closest.len()));
            let reason = wrap("  ", &format!("Link {link}, {reason}"));
            notes += &format!("\n{id} ({page}, line {line})\n{}{excerpt}\n", reason.trim_end());
            notes += &counterexample(finding);
        }
        notes.extend(finding.rankings.iter().map(|one| ranking::render(id, one)));
    }
    let [holds, fails] = [Verdict::Holds, Verdict::Fails].map(|one| verification.count(one));
    let meaning = "A claim holds if it is exactly true, in fractions, on every seeded random \
                   instance. That is strong evidence for the sizes tried, and not a proof.";
    format!(
        "{}{notes}\n{}: holds {holds}, fails {fails}.\n{}",
        table.render(),
        counted(holds + fails, "claim"),
        if holds > 0 { wrap("", meaning) } else { String::new() }
    )
}
