//! A fit as text, JSON or a figure.

use serde_json::{Map, Value, json};

use super::plot::{Axis, Colour, Figure, Layer, Panel, Style};
use super::text::{Table, counted, significant, wrap};
use crate::study::{Fit, FittedParameter};

pub fn json(fit: &Fit) -> Value {
    let values = fit.model.parameters().iter().map(|(name, value)| (name.clone(), json!(value)));
    let errors = fit.parameters.iter().map(|one| (one.name.clone(), json!(one.standard_error)));
    let boundary = fit.parameters.iter().filter(|one| one.is_on_boundary).map(|one| &one.name);
    let mut fields = json!({
        "parameters": values.collect::<Map<_, _>>(),
        "standard_errors": errors.collect::<Map<_, _>>(),
        "loglik": fit.log_likelihood,
        "converged": fit.failure.is_none(),
        "boundary": boundary.collect::<Vec<_>>(),
        "reason": fit.failure,
        "warning": fit.warning,
        "evaluations": fit.evaluations,
    });
    fit.rejected.iter().for_each(|steps| fields["rejected"] = json!(steps));
    fields
}

pub fn render(fit: &Fit) -> String {
    let mut table = Table::new(1);
    table.row(["parameter", "value", "standard error"]);
    for (name, value) in fit.model.parameters() {
        let error = match fit.parameters.iter().find(|one| one.name == *name) {
            None => "held fixed".into(),
            Some(one) if one.is_on_boundary => "on the boundary".into(),
            Some(one) => one.standard_error.map_or("none".into(), |error| significant(error, 4)),
        };
        table.row([name.clone(), significant(*value, 7), error]);
    }
    let verdict = match &fit.failure {
        Some(reason) => format!("Not converged: {reason}."),
        None if fit.parameters.iter().any(|one| one.is_on_boundary) => {
            "Converged on the boundary of the valid models. The standard errors take the \
             parameters there as known."
                .into()
        }
        None => "Converged.".into(),
    };
    let gate = fit.rejected.as_ref().map(|steps| wrap("", &left_out(steps, fit.rows)));
    let (height, verdict) = (fit.log_likelihood, wrap("", &verdict));
    format!(
        "{}\nLog-likelihood: {height:.4}\n{}{verdict}",
        table.render(),
        gate.unwrap_or_default()
    )
}

/// The most rejected steps that the text lists.
const LISTED: usize = 10;

fn left_out(steps: &[usize], rows: usize) -> String {
    let listed: Vec<_> = steps.iter().take(LISTED).map(usize::to_string).collect();
    let which = match steps.len() {
        0 => ".".into(),
        1..=LISTED => format!(": {}.", listed.join(", ")),
        _ => format!(": {}, …", listed.join(", ")),
    };
    format!("The gate rejected {} of {}{which}", steps.len(), counted(rows, "row"))
}

/// The fall in the log-likelihood at the ends of a 95% interval: χ²₁(0.95) / 2.
const INTERVAL: f64 = 1.92;

pub fn figure(fit: &Fit) -> Figure {
    let panel = |one: &FittedParameter| {
        let is_logarithmic = one.is_positive && one.slice.iter().all(|(value, _)| *value > 0.0);
        let x = if is_logarithmic { Axis::log(&one.name) } else { Axis::linear(&one.name) };
        let falls = one.slice.iter().map(|&(value, height)| (value, height - fit.log_likelihood));
        Panel::new(
            format!("{} = {}", one.name, significant(one.value, 5)),
            x,
            Axis::linear("change in log-likelihood"),
        )
        .with(Layer::horizontal(-INTERVAL, Style::GUIDE).labelled("95% level"))
        .with(Layer::line(falls.collect(), Colour::BLUE).labelled("with the other parameters held"))
        .with(Layer::points(vec![(one.value, 0.0)], Colour::VERMILION).labelled("best value"))
    };
    let title = format!("The log-likelihood near its best value, {:.4}", fit.log_likelihood);
    Figure::grid(title, fit.parameters.iter().map(panel).collect(), fit.parameters.len().min(2))
}
