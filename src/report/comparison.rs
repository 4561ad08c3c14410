//! A comparison as text.

use serde::{Serialize, Serializer};

use super::text::{Table, counted, digits, listed, significant, wrap};
use super::{explanation, fixed_point};
use crate::explain::FixedPoint;
use crate::study::{Comparison, Outcome, Status, Sweep, SweepPoint};
use crate::{DynForm, Precision};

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

/// The table with each precision as a line of its own, where a column of them would be too wide.
fn rendered_table(comparison: &Comparison) -> String {
    let table = table(comparison);
    if comparison.precisions().iter().all(|precision| precision.to_string().len() <= 6) {
        return table.render();
    }
    let text = table.without_column(1).render();
    let mut lines = text.split_inclusive('\n');
    let mut all = String::from_iter(lines.by_ref().take(2));
    for outcomes in comparison.by_precision() {
        all += &format!("In {}:\n", outcomes[0].precision);
        all.extend(lines.by_ref().take(outcomes.len()));
    }
    all
}

/// Each cause once, with all the runs that it touches, and then the other notes.
pub fn notes(comparison: &Comparison) -> Vec<String> {
    let mut groups: Vec<(String, Vec<&Outcome>)> = Vec::new();
    for outcome in &comparison.results {
        let settling = (!outcome.form.is_recursive() && outcome.status == Status::Ok).then(|| {
            match outcome.settles_at {
                Some(step) => format!("agrees with the optimal filter from step {step}"),
                None => "has not settled to the optimal filter by the last step".into(),
            }
        });
        for cause in outcome.causes.sentences.iter().cloned().chain(settling) {
            match groups.iter_mut().find(|(known, _)| *known == cause) {
                Some((_, members)) => members.push(outcome),
                None => groups.push((cause, vec![outcome])),
            }
        }
    }
    let causes =
        groups.iter().map(|(cause, members)| format!("{}: {cause}.", subject(comparison, members)));
    causes.chain(comparison.notes.iter().map(|note| format!("Note: {note}."))).collect()
}

/// "standard and joseph in f16 and f32", leaving out the precisions where every one is meant.
fn subject(comparison: &Comparison, members: &[&Outcome]) -> String {
    let (mut phrases, count): (Vec<(String, Vec<String>)>, _) =
        (Vec::new(), comparison.by_precision().count());
    for group in members.chunk_by(|a, b| a.precision == b.precision) {
        let all = comparison.results.iter().filter(|one| one.precision == group[0].precision);
        let others = all.filter(|one| group.iter().all(|member| member.form != one.form));
        let forms = match Vec::from_iter(others.map(|one| one.form.name()))[..] {
            [] if group.len() > 2 => "every form".into(),
            [other] if group.len() > 3 => format!("every form but {other}"),
            _ => listed(&Vec::from_iter(group.iter().map(|outcome| outcome.form.to_string()))),
        };
        match phrases.iter_mut().find(|(known, _)| *known == forms) {
            Some((_, precisions)) => precisions.push(group[0].precision.to_string()),
            None => phrases.push((forms, vec![group[0].precision.to_string()])),
        }
    }
    let phrase = |(forms, precisions): (String, Vec<String>)| match precisions.len() == count {
        true => forms,
        false => format!("{forms} in {}", listed(&precisions)),
    };
    Vec::from_iter(phrases.into_iter().map(phrase)).join("; ")
}

/// The recommendation, or what comes nearest to one, and the cheapest cures that are known.
pub fn verdict(comparison: &Comparison) -> String {
    let (wanted, agreed) = (comparison.digits, comparison.reference.digits);
    let chosen =
        comparison.recommendation.and_then(|best| comparison.outcome(best.form, best.precision));
    let recursive = || comparison.results.iter().filter(|outcome| outcome.form.is_recursive());
    let finished =
        recursive().filter_map(|one| Some((one, one.digits()?, one.state_error_sigmas?)));
    let nearest = finished.max_by(|a, b| a.1.total_cmp(&b.1).then(b.2.total_cmp(&a.2)));
    let none =
        format!("None of these keeps {wanted} digits and stays within 0.1 σ of the reference.");
    let mut sentences = vec![match (chosen, nearest) {
        (Some(best), _) => format!(
            "Use the {} form in {}: it keeps {} digits, and nothing narrower or cheaper keeps the \
             {wanted} asked for and stays within 0.1 σ.",
            best.form,
            best.precision,
            digits(best.digits())
        ),
        _ if recursive().next().is_none() => {
            "steady is never recommended, and no other form was run.".into()
        }
        _ if agreed < wanted => format!(
            "{none} Nothing can, as the reference itself is good to only {}.",
            digits(Some(agreed))
        ),
        (_, Some((one, kept, sigmas))) if kept > 0.0 => format!(
            "{none} The nearest is {} in {}, with {} digits and {} σ.",
            one.form,
            one.precision,
            digits(Some(kept)),
            significant(sigmas, 1)
        ),
        _ => none,
    }];
    sentences.extend(
        explanation::groups(comparison).iter().filter_map(|group| group.headline(comparison)),
    );
    sentences.join(" ")
}

/// All that `kalmanac compare` was asked for. It serialises to that command's JSON.
#[derive(Serialize)]
pub struct Findings {
    #[serde(flatten)]
    pub comparison: Comparison,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "by_form")]
    pub min_bits: Option<Vec<(DynForm, Option<u32>)>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fixed_point: Option<FixedPoint>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Sweep>,
    /// The command that exports the recommended filter, or why none does.
    #[serde(skip)]
    pub shipping: Option<Result<String, String>>,
    /// The files that changed models were written to, if that was asked for.
    #[serde(skip)]
    pub cure_files: Option<Vec<String>>,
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
    let groups = explanation::groups(comparison);
    let mut parts = vec![wrap("", &verdict(comparison)), wrap("", &headline(comparison))];
    parts.extend([rendered_table(comparison), notes]);
    parts.extend(groups.iter().map(explanation::Group::render));
    let has_models = groups.iter().any(|group| !group.models().is_empty());
    let is_short = comparison.results.iter().any(|one| one.falls_short(comparison.digits));
    parts.push(match &findings.cure_files {
        Some(files) if has_models => wrap("", &format!("Wrote {}.", listed(files))),
        None if has_models => "--cures DIR writes the changed model files.\n".into(),
        _ if is_short && groups.is_empty() => {
            "--explain finds where the digits go, and tries cures.\n".into()
        }
        _ => String::new(),
    });
    parts.extend(min_bits.iter().map(|min_bits| {
        let (wanted, table) = (comparison.digits, bits_table(min_bits).render());
        format!(
            "The fewest significand bits that keep {wanted} digits (f32 has 24, f64 53):\n{table}"
        )
    }));
    parts.extend(findings.fixed_point.iter().flat_map(|found| {
        let tables = [
            (fixed_point::FORMATS, fixed_point::formats(found)),
            (fixed_point::RANGES, fixed_point::ranges(found)),
        ];
        tables.map(|(title, table)| wrap("", &format!("{title}:")) + &table.render())
    }));
    parts.extend(sweep.iter().flat_map(|sweep| render_sweep(sweep, comparison)));
    parts.extend(shipping(findings).map(|(sentence, command)| {
        wrap("", &sentence) + &command.map_or(String::new(), |command| format!("    {command}\n"))
    }));
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}
