//! The digits that equal expressions keep, as text and as a figure.

use super::plot::{Axis, Figure, Layer, Panel, Style};
use super::text::{Table, digits, listed, wrap};
use crate::algebra::{Ranked, Ranking, Verification};

/// The most characters of an expression in a legend.
const LABEL: usize = 44;

/// What the figures depend on.
fn cause(Ranking { conditioned, .. }: &Ranking) -> String {
    match &conditioned[..] {
        [] => "condition".to_owned(),
        names => format!("condition of {}", listed(names)),
    }
}

pub fn render(id: &str, ranking: &Ranking) -> String {
    let Ranking { precision, sizes, conditions, expressions, .. } = ranking;
    let sizes = Vec::from_iter(sizes.iter().map(|(name, size)| format!("{name} = {size}")));
    let with = if sizes.is_empty() { String::new() } else { format!(", with {}", listed(&sizes)) };
    let title = format!("{id} in {precision}: correct digits against the {}{with}", cause(ranking));
    let mut table = Table::new(2);
    let heads = conditions.iter().map(|condition| format!("{condition:.0e}"));
    table.row(["rank".to_owned(), "expression".to_owned()].into_iter().chain(heads));
    for (one, rank) in expressions.iter().zip(1..) {
        let cells = one.digits.iter().map(|&kept| digits(Some(kept)));
        table.row([format!("{rank}"), one.expression.clone()].into_iter().chain(cells));
    }
    format!("\n{}{}", wrap("", &title), table.render())
}

fn label(Ranked { expression, .. }: &Ranked) -> String {
    match expression.char_indices().nth(LABEL) {
        Some((end, _)) => format!("{}…", &expression[..end]),
        None => expression.clone(),
    }
}

/// A panel for each ranking. An expression of a claim has one style in them all.
pub fn figure(verification: &Verification) -> Figure {
    let (mut panels, mut known) = (Vec::new(), Vec::new());
    for finding in &verification.claims {
        for ranking in &finding.rankings {
            let most = -ranking.precision.unit_roundoff().log10();
            let y = Axis::counting("correct digits").spanning(0.0, most);
            let title = format!("{} in {}", finding.id, ranking.precision);
            let mut panel = Panel::new(title, Axis::log(cause(ranking)), y);
            for one in &ranking.expressions {
                let key = (&finding.id, &one.expression);
                let place = known.iter().position(|&other| other == key);
                let place = place.unwrap_or_else(|| {
                    known.push(key);
                    known.len() - 1
                });
                let points = ranking.conditions.iter().copied().zip(one.digits.iter().copied());
                let line = Layer::marked_line(points.collect(), Style::numbered(place));
                panel = panel.with(line.labelled(format!("{}: {}", finding.id, label(one))));
            }
            panels.push(panel);
        }
    }
    Figure::paired("Expressions that are equal on paper", panels).note(
        "The median over random instances, each against its exact value on the same rounded \
         matrices, relative to the largest entry.",
    )
}
