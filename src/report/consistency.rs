//! A consistency study as text.

use super::text::{Table, counted, listed, significant, wrap};
use crate::study::Consistency;

/// An RMS error of so many σ gets a note.
const FAR: f64 = 3.0;

pub fn headline(study: &Consistency) -> String {
    let data = match study.runs {
        Some(runs) => format!("{} of {}", counted(runs, "run"), counted(study.steps, "step")),
        None => counted(study.steps, "row"),
    };
    let (form, precision) = (study.form, study.precision);
    let rate = significant(100.0 * study.false_alarm_rate, 6).parse().unwrap_or(f64::NAN);
    format!(
        "The {form} form in {precision}, on {data}. A correct filter fails at most {rate}% of the \
         time."
    )
}

pub fn table(study: &Consistency) -> Table {
    let mut table = Table::new(2);
    table.row(["test", "verdict", "value", "lower", "upper"]);
    for (label, check) in study.checks() {
        let label = check.step.map_or(label.into(), |step| format!("{label} ({step})"));
        let verdict = if check.pass { "pass" } else { "FAIL" };
        let numbers = [check.value, check.lower, check.upper].map(|value| significant(value, 4));
        table.row([label, verdict.into()].into_iter().chain(numbers));
    }
    table
}

/// The standardised innovations of each observation, if the study was on data.
pub fn innovations(study: &Consistency) -> Option<Table> {
    let mut table = Table::new(1);
    table.row([
        "innovations",
        "count",
        "mean",
        "variance",
        "skewness",
        "kurtosis",
        "Ljung-Box (lags)",
    ]);
    for one in &study.innovations {
        let moments =
            [one.mean, one.variance, one.skewness, one.kurtosis].map(|x| significant(x, 3));
        let portmanteau =
            format!("{} ({})", significant(one.ljung_box, 3), one.autocorrelations.len());
        table.row(
            [one.name.clone(), one.count.to_string()]
                .into_iter()
                .chain(moments)
                .chain([portmanteau]),
        );
    }
    (!study.innovations.is_empty()).then_some(table)
}

fn deviation(study: &Consistency, name: &str) -> Option<f64> {
    study.rms_sd.iter().find(|one| one.0 == name).map(|one| one.1)
}

/// Innovations cannot show an error that the sensor shares with the estimate.
fn beyond_their_deviations(study: &Consistency) -> Option<String> {
    let is_beyond = |(name, error): &&(String, f64)| {
        deviation(study, name).is_some_and(|sigma| *error > FAR * sigma)
    };
    let names = study.rmse.iter().filter(is_beyond).map(|one| format!("`{}`", one.0));
    let names = Some(Vec::from_iter(names)).filter(|names| !names.is_empty())?;
    Some(format!(
        "the error from the truth is over {FAR} σ in {}: look for an offset that the model lacks.",
        listed(&names)
    ))
}

/// The errors from the truth, if the data hold one.
pub fn errors(study: &Consistency) -> Option<Table> {
    let mut table = Table::new(1);
    table.row(["against the truth", "RMS error", "RMS σ"]);
    for (name, error) in &study.rmse {
        let sigma = deviation(study, name).map_or("-".into(), |sigma| significant(sigma, 3));
        table.row([name.clone(), significant(*error, 3), sigma]);
    }
    (!study.rmse.is_empty()).then_some(table)
}

/// What the failures suggest, each said once.
pub fn notes(study: &Consistency) -> Vec<String> {
    let mut groups: Vec<(&str, Vec<String>)> = Vec::new();
    for (label, check) in study.checks() {
        let Some(suggestion) = check.suggests.as_deref() else { continue };
        let label = label.replace(", worst", " at the worst");
        match groups.iter_mut().find(|(known, _)| *known == suggestion) {
            Some((_, labels)) => labels.push(label),
            None => groups.push((suggestion, vec![label])),
        }
    }
    groups
        .iter()
        .map(|(suggestion, labels)| format!("{} ({}).", suggestion, listed(labels)))
        .chain(beyond_their_deviations(study))
        .collect()
}

pub fn verdict(study: &Consistency) -> String {
    let (all, failed) =
        (study.checks().count(), study.checks().filter(|(_, check)| !check.pass).count());
    match failed {
        0 => "Consistent: the errors are as the filter says they are.".into(),
        _ => format!("Not consistent: {failed} of {} failed.", counted(all, "test")),
    }
}

pub fn render(study: &Consistency) -> String {
    let parts = [
        wrap("", &headline(study)),
        table(study).render(),
        innovations(study).map(|table| table.render()).unwrap_or_default(),
        errors(study).map(|table| table.render()).unwrap_or_default(),
        notes(study).iter().map(|note| wrap("- ", note)).collect(),
        wrap("", &verdict(study)),
    ];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}
