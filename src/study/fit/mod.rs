//! Maximum likelihood over a model's parameters.

mod chart;
mod climb;
mod curvature;
mod diffuse;
mod edge;
mod found;
mod free;
mod gated;
mod likelihood;
mod mirror;
mod obstacle;
mod options;
mod polynomial;
mod quadratic;
mod revival;
mod scale;
mod slopes;
mod summit;

pub use found::{Fit, FittedParameter};
pub use options::FitOptions;

use crate::error::Result;
use crate::estimate::{Estimator, read_all};
use crate::model::{Model, Row, Rows};
use crate::scalar::Precision;
use crate::study::{CheckMode, CheckOptions, Checker, Discrepancy};
use chart::Chart;
use likelihood::{Likelihood, with};
use summit::{Ending, Estimate};

/// Maximises the likelihood of `rows`, starting from the model's own values.
///
/// The rows are kept in memory. A search that does not converge is a result, not an error. In a
/// precision narrower than `f64` it starts from a fit in `f64`, and has converged only if the two
/// agree.
pub fn fit(model: &Model, rows: impl Rows, options: &FitOptions) -> Result<Fit> {
    let rows = read_all(rows)?;
    match options.gate {
        Some(share) => {
            gated::fit(model, &rows, share, options, &|kept| to_rows(model, kept, options))
        }
        None => to_rows(model, &rows, options),
    }
}

fn to_rows(model: &Model, rows: &[Row], options: &FitOptions) -> Result<Fit> {
    let mut found = match options.precision.fewest_bits() < Precision::F64.bits() {
        true => maximise_narrowly(model, rows, options)?,
        false => maximise(model, rows, options)?,
    };
    found.discrepancy = check(&found.model, rows, options);
    Ok(found)
}

fn maximise_narrowly(model: &Model, rows: &[Row], options: &FitOptions) -> Result<Fit> {
    let in_f64 = FitOptions { precision: Precision::F64, skips_slices: true, ..options.clone() };
    let wide = maximise(model, rows, &in_f64)?;
    // The best values may be beyond the range of the format.
    let mut found =
        maximise(&wide.model, rows, options).or_else(|_| maximise(model, rows, options))?;
    let is_confirmed = found.failure.is_none()
        && found.parameters.len() == wide.parameters.len()
        && found.parameters.iter().zip(&wide.parameters).all(|(one, wide)| one.agrees_with(wide));
    found.evaluations += wide.evaluations;
    found.failure = wide.failure.or_else(|| {
        let advice = "a fit in f64 finds it, and its values serve any precision";
        (!is_confirmed)
            .then(|| format!("round-off in {} hides the maximum: {advice}", options.precision))
    });
    if found.failure.is_some() {
        found.parameters.iter_mut().for_each(|one| one.standard_error = None);
    }
    Ok(found)
}

fn check(model: &Model, rows: &[Row], options: &FitOptions) -> Option<Discrepancy> {
    let FitOptions { check, form, precision, .. } = *options;
    if check == CheckMode::Off {
        return None;
    }
    let mut filter = Estimator::new(model, form, precision).ok()?;
    let mut checker = Checker::new(model, CheckOptions::new(check, form, precision));
    for row in rows {
        filter.advance(row).ok()?;
        checker.after_step(row, &filter);
    }
    checker.finish().discrepancy
}

fn maximise(model: &Model, rows: &[Row], options: &FitOptions) -> Result<Fit> {
    let (mut likelihood, mut origin) = Likelihood::new(model, rows, options)?;
    let free = free::choose(&mut likelihood, &mut origin, options)?;
    let start = origin.values.clone();
    let mut chart = Chart::new(&likelihood, free, origin);
    let ending = summit::search(&mut chart, &start)?;
    let model = model.with_values(&chart.origin.values)?;
    let (mut parameters, mut loose) = (Vec::new(), Vec::new());
    for (place, free) in chart.free.iter().enumerate() {
        let (name, value) = model.parameters()[free.index].clone();
        let estimate = if let Ending::Level(all) = &ending { Some(all[place]) } else { None };
        let standard_error =
            if let Some(Estimate::Inside(error)) = estimate { Some(error) } else { None };
        if estimate == Some(Estimate::Undetermined) {
            loose.push(format!("`{name}`"));
        }
        parameters.push(FittedParameter {
            name,
            value,
            standard_error,
            is_on_boundary: estimate == Some(Estimate::OnBoundary),
            is_positive: free.is_positive(),
            slice: if options.skips_slices {
                Vec::new()
            } else {
                slice(&chart, place, standard_error)
            },
        });
    }
    let mut warning = diffuse::caution(&chart, &start);
    let failure = match ending {
        Ending::Level(_) if loose.is_empty() => None,
        Ending::ExactFit => {
            Some("the model fits the data exactly, to round-off, so the likelihood has no maximum".into())
        }
        _ if warning.is_some() => warning.take(),
        Ending::Level(_) => Some(format!(
            "the data do not determine {}: the likelihood is flat in some direction, so hold one \
             parameter fixed, or try other starting values",
            loose.join(", ")
        )),
        Ending::StillRising => Some(
            "the likelihood is still rising, or is not smooth: try other starting values, or fewer \
             free parameters"
                .into(),
        ),
    };
    Ok(Fit {
        model,
        parameters,
        log_likelihood: chart.origin.height,
        failure,
        warning,
        evaluations: likelihood.passes(),
        discrepancy: None,
        rejected: None,
        rows: rows.iter().filter(|row| row.has_observations()).count(),
    })
}

/// The likelihood at about three standard errors on each side of a parameter.
fn slice(chart: &Chart<'_>, place: usize, error: Option<f64>) -> Vec<(f64, f64)> {
    let (free, values) = (chart.free[place], &chart.origin.values);
    let (value, mut moved) = (values[free.index], values.clone());
    let side = if chart.room(place).1 < chart.units[place] { -1.0 } else { 1.0 };
    free.set(&mut moved, chart.coordinate(place) + side * 3.0 * chart.units[place]);
    let reach = error.map_or((moved[free.index] - value).abs(), |error| 3.0 * error);
    let reach = if reach.is_finite() { reach } else { value.abs() };
    let point = |i: i32| {
        let offset = reach * f64::from(i) / 10.0;
        let other = match free.is_positive() && reach < 9.0 * value {
            true => value * (offset / value).exp(),
            false => value + offset,
        };
        Some((other, chart.likelihood.at(&with(values, free.index, other))?.height))
    };
    (-10..=10).filter_map(point).collect()
}
