//! A comparison as text.

use serde::{Serialize, Serializer};

use super::text::{Table, counted, listed, significant, wrap};
use crate::study::{Comparison, Outcome, Status, Sweep, SweepPoint};
use crate::{DynForm, Precision};

/// Rounded down, so that a result is never shown with digits that it lacks.
pub fn digits(digits: Option<f64>) -> String {
    digits.map_or("-".into(), |digits| format!("{:.1}", (digits * 10.0).floor() / 10.0))
}

pub fn status(outcome: &Outcome) -> String {
    match outcome.step.filter(|_| outcome.status != Status::Unsupported) {
        Some(step) => format!("{} at {step}", outcome.status),
        None => outcome.status.to_string(),
    }
}

pub fn headline(comparison: &Comparison) -> String {
    let (steps, agreed) =
        (counted(comparison.steps, "step"), digits(Some(comparison.reference.digits)));
    let mut text =
        format!("{steps}, against a double-double reference that is good to {agreed} digits.");
    let Comparison { measured_steps, diffuse_start_steps, .. } = comparison;
    if 2 * diffuse_start_steps > *measured_steps {
        text += &format!(
            " The diffuse start took {diffuse_start_steps} of the {measured_steps} that count, and \
             it runs in double-double in every form. To measure the forms there, give a finite P0."
        );
    }
    text
}

pub fn table(comparison: &Comparison) -> Table {
    let mut table = Table::new(3);
    table.row(["", "", "", "state", "cov.", "input", "error", "dense", "sparse", ""]);
    table.row([
        "form", "in", "status", "digits", "digits", "digits", "in σ", "flops", "flops", "ns",
    ]);
    for outcome in &comparison.results {
        let count = |flops: Option<u64>| match flops {
            Some(flops @ 0..10) => flops.to_string(),
            _ => flops.map_or("-".into(), |flops| significant(flops as f64, 2)),
        };
        let number = |value: Option<f64>, digits| {
            value.map_or("-".into(), |value| significant(value, digits))
        };
        table.row([
            outcome.form.to_string(),
            outcome.precision.to_string(),
            status(outcome).replace("indefinite at", "indef. at"),
            digits(outcome.state_digits),
            digits(outcome.covariance_digits),
            digits(Some(outcome.input_digits)),
            number(outcome.state_error_sigmas, 1),
            count(outcome.flops_per_step),
            count(outcome.sparse_flops_per_step),
            number(outcome.ns_per_step, 2),
        ]);
    }
    table
}

/// The reasons, each given once with all the runs that it explains.
pub fn notes(comparison: &Comparison) -> Vec<String> {
    let mut groups: Vec<(String, Vec<&Outcome>)> = Vec::new();
    for outcome in &comparison.results {
        let settling = (!outcome.form.is_recursive() && outcome.status == Status::Ok).then(|| {
            match outcome.settles_at {
                Some(step) => format!("agrees with the optimal filter from step {step}"),
                None => "has not settled to the optimal filter by the last step".into(),
            }
        });
        for reason in outcome.reason.clone().into_iter().chain(settling) {
            match groups.iter_mut().find(|(known, _)| *known == reason) {
                Some((_, members)) => members.push(outcome),
                None => groups.push((reason, vec![outcome])),
            }
        }
    }
    groups
        .iter()
        .map(|(reason, members)| format!("{}: {reason}.", subject(comparison, members)))
        .collect()
}

/// "standard and joseph in f32", leaving out the precision where every one is meant.
fn subject(comparison: &Comparison, members: &[&Outcome]) -> String {
    let forms = |outcomes: &[&Outcome]| {
        outcomes.iter().map(|outcome| outcome.form.to_string()).collect::<Vec<_>>()
    };
    let by_precision: Vec<_> = members.chunk_by(|a, b| a.precision == b.precision).collect();
    let precisions = comparison.by_precision().count();
    if by_precision.len() == precisions
        && by_precision.iter().all(|group| forms(group) == forms(by_precision[0]))
    {
        return listed(&forms(by_precision[0]));
    }
    let phrase =
        |group: &&[&Outcome]| format!("{} in {}", listed(&forms(group)), group[0].precision);
    by_precision.iter().map(phrase).collect::<Vec<_>>().join("; ")
}

/// The recommendation, in one sentence.
pub fn verdict(comparison: &Comparison) -> String {
    let wanted = comparison.digits;
    let chosen =
        comparison.recommendation.and_then(|best| comparison.outcome(best.form, best.precision));
    if let Some(best) = chosen {
        let (form, precision, kept) = (best.form, best.precision, digits(best.digits()));
        return format!(
            "Use the {form} form in {precision}: it keeps {kept} digits, and nothing narrower or \
             cheaper keeps the {wanted} asked for and stays within 0.1 σ."
        );
    }
    let next = match comparison
        .results
        .iter()
        .filter(|outcome| outcome.form.is_recursive())
        .map(|outcome| outcome.precision.bits())
        .max()
    {
        None => "steady is never recommended, so compare a recursive form too",
        _ if comparison.reference.digits < wanted.min(1.0) => {
            "the reference itself has no digits here, so rescale or restate the model"
        }
        _ if comparison.reference.digits < wanted => {
            "the reference itself is not that good here, so ask for fewer --digits"
        }
        Some(..24) => "try --precisions f32,f64",
        Some(24..53) => "try --precisions f64",
        Some(53) => "try --precisions dd, or ask for fewer --digits",
        Some(_) => "ask for fewer --digits",
    };
    format!("None of these keeps {wanted} digits and stays within 0.1 σ of the reference: {next}.")
}

/// All that `kalmanac compare` was asked for. It serialises to that command's JSON.
#[derive(Serialize)]
pub struct Findings {
    #[serde(flatten)]
    pub comparison: Comparison,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "by_form")]
    pub min_bits: Option<Vec<(DynForm, Option<u32>)>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Sweep>,
    /// The command that exports the recommended filter, or why none does.
    #[serde(skip)]
    pub shipping: Option<Result<String, String>>,
}

/// The sentence on shipping the recommended filter, and the command that ends it, if one does.
pub fn shipping(findings: &Findings) -> Option<(String, Option<&str>)> {
    Some(match findings.shipping.as_ref()? {
        Ok(command) => ("To ship it as C, run:".into(), Some(command)),
        Err(obstacle) => {
            (format!("`kalmanac export` cannot ship it as it stands: {obstacle}."), None)
        }
    })
}

fn by_form<S: Serializer, V: Serialize>(
    entries: &Option<Vec<(DynForm, V)>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().flatten().map(|(form, value)| (form, value)))
}

pub fn bits_table(min_bits: &[(DynForm, Option<u32>)]) -> Table {
    let mut table = Table::new(0);
    table.row(min_bits.iter().map(|(form, _)| form));
    table.row(min_bits.iter().map(|(_, bits)| bits.map_or("none".into(), |bits| bits.to_string())));
    table
}

/// The digits that each form keeps in `precision`, at each value.
pub fn sweep_table(sweep: &Sweep, like: &Comparison, precision: Precision) -> Table {
    let forms = || like.results.iter().filter(|one| one.precision == precision).map(|one| one.form);
    let mut table = Table::new(1);
    let names = forms().map(|form| form.name().replace("information", "inform."));
    table.row([sweep.parameter.clone(), "inputs".into()].into_iter().chain(names));
    for point in &sweep.points {
        let outcomes =
            forms().filter_map(|form| point.comparison.as_ref()?.outcome(form, precision));
        let outcomes: Vec<_> = outcomes.collect();
        let inputs = digits(outcomes.first().map(|outcome| outcome.input_digits));
        let cells = outcomes.iter().map(|outcome| match outcome.status {
            Status::Failed => "failed".into(),
            Status::Indefinite => "indef.".into(),
            _ => digits(outcome.digits()),
        });
        table.row([format!("{:.1e}", point.value), inputs].into_iter().chain(cells));
    }
    table
}

/// The values at which the reference itself broke down, and why.
pub fn breakdowns(sweep: &Sweep) -> Vec<String> {
    let breakdown = |point: &SweepPoint| {
        let (name, reason) = (&sweep.parameter, point.breakdown.as_ref()?);
        Some(format!("At {name} = {:e} there is no reference: {reason}.", point.value))
    };
    sweep.points.iter().filter_map(breakdown).collect()
}

fn render_sweep(sweep: &Sweep, like: &Comparison) -> Vec<String> {
    let name = &sweep.parameter;
    let mut parts = Vec::new();
    for precision in like.precisions() {
        let table = sweep_table(sweep, like, precision).render();
        parts.push(format!("Digits kept in {precision}, as {name} varies:\n{table}"));
    }
    parts.push(breakdowns(sweep).iter().map(|note| wrap("- ", note)).collect());
    parts
}

pub fn render(findings: &Findings) -> String {
    let Findings { comparison, min_bits, sweep, .. } = findings;
    let notes: String = notes(comparison).iter().map(|note| wrap("- ", note)).collect();
    let mut parts = vec![wrap("", &headline(comparison)), table(comparison).render(), notes];
    parts.extend(min_bits.iter().map(|min_bits| {
        let (wanted, table) = (comparison.digits, bits_table(min_bits).render());
        format!(
            "The fewest significand bits that keep {wanted} digits (f32 has 24, f64 53):\n{table}"
        )
    }));
    parts.push(wrap("", &verdict(comparison)));
    parts.extend(sweep.iter().flat_map(|sweep| render_sweep(sweep, comparison)));
    parts.extend(shipping(findings).map(|(sentence, command)| {
        wrap("", &sentence) + &command.map_or(String::new(), |command| format!("    {command}\n"))
    }));
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}
