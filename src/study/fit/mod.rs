//! Maximum likelihood over a model's parameters.

mod likelihood;
mod options;
mod search;
mod surface;

pub use options::FitOptions;

use crate::error::{Error, Result};
use crate::estimate::{Estimator, read_all};
use crate::model::{Bounds, Model, Row, Rows};
use crate::scalar::Precision;
use crate::study::{CheckMode, CheckOptions, Checker, Discrepancy};
use likelihood::Likelihood;
use surface::{Free, Surface};

/// What [`fit`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The model with the best values.
    pub model: Model,
    /// One for each parameter that was free.
    pub parameters: Vec<FittedParameter>,
    /// The log-likelihood of `model`.
    pub log_likelihood: f64,
    /// Why `model` is not known to be a maximum; `None` if the search converged.
    pub failure: Option<String>,
    /// The number of passes over the data.
    pub evaluations: usize,
    /// Where round-off spoils the filter of `model`, if [`FitOptions::check`] found that it does.
    pub discrepancy: Option<Discrepancy>,
}

/// The estimate of one parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedParameter {
    /// Its name in the model.
    pub name: String,
    /// Its best value.
    pub value: f64,
    /// From the observed information. There is none on a boundary, or without a maximum.
    pub standard_error: Option<f64>,
    /// Whether the best value is at the end of the range in which the model is valid.
    pub is_on_boundary: bool,
    /// Whether it was kept positive, and searched on a log scale.
    pub is_positive: bool,
    /// Values near the best, each with its log-likelihood while the others are held.
    pub slice: Vec<(f64, f64)>,
}

impl FittedParameter {
    /// Whether the value and its standard error are both within a tenth of `other`'s standard error.
    fn agrees_with(&self, other: &Self) -> bool {
        let Some((own, error)) = self.standard_error.zip(other.standard_error) else {
            return self.is_on_boundary && other.is_on_boundary;
        };
        (self.value - other.value).abs().max((own - error).abs()) <= 0.1 * error
    }
}

const MOST_ROUNDS: usize = 12;

/// A rise in the log-likelihood that is too small to pursue: it is 10⁻⁴ standard errors away.
const NEGLIGIBLE: f64 = 5e-9;

/// Maximises the likelihood of `rows`, starting from the model's own values.
///
/// The rows are kept in memory. A search that does not converge is a result, not an error. In a
/// precision narrower than `f64` it has converged only if a search in `f64` confirms it.
pub fn fit(model: &Model, rows: impl Rows, options: &FitOptions) -> Result<Fit> {
    let rows = read_all(rows)?;
    let mut found = maximise(model, &rows, options)?;
    found.discrepancy = check(&found.model, &rows, options);
    let precision = options.precision;
    if precision.fewest_bits() >= Precision::F64.bits() {
        return Ok(found);
    }
    let wide =
        maximise(model, &rows, &FitOptions { precision: Precision::F64, ..options.clone() })?;
    let is_confirmed = found.failure.is_none()
        && found.parameters.len() == wide.parameters.len()
        && found.parameters.iter().zip(&wide.parameters).all(|(one, wide)| one.agrees_with(wide));
    found.evaluations += wide.evaluations;
    found.failure = wide.failure.or_else(|| {
        let advice = "a fit in f64 finds it, and its values serve any precision";
        (!is_confirmed).then(|| format!("round-off in {precision} hides the maximum: {advice}"))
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
    let likelihood = Likelihood::new(model, rows, options)?;
    if likelihood.observations() == 0 {
        return Err(Error::Input("the data have no observations to fit the model to".into()));
    }
    let mut values: Vec<_> = model.parameters().iter().map(|(_, value)| *value).collect();
    let all = classify(model, &likelihood, &mut values, options)?;
    let mut free = all.clone();
    let tolerance = |values: &[f64]| NEGLIGIBLE.max(likelihood.noise(likelihood.at(values)));
    for _ in 0..MOST_ROUNDS {
        let before = likelihood.at(&values);
        let jumped = search::jump(&likelihood, &free, &mut values);
        let tolerance = tolerance(&values);
        values = search::climb(&Surface::new(&likelihood, &free, &values), tolerance)?;
        if jumped || likelihood.at(&values) > before + 100.0 * tolerance {
            continue;
        }
        let count = free.len();
        free.retain(|&one| !settle_on_boundary(&likelihood, one, &mut values, 100.0 * tolerance));
        if free.len() == count || free.is_empty() {
            break;
        }
    }
    conclude(&Surface::new(&likelihood, &free, &values), &all, tolerance(&values))
}

/// The parameters to fit. One is kept positive if negating it makes the model invalid or changes
/// nothing; if it is zero, it is raised a little.
fn classify(
    model: &Model,
    likelihood: &Likelihood<'_>,
    values: &mut [f64],
    options: &FitOptions,
) -> Result<Vec<Free>> {
    options.free.iter().try_for_each(|name| model.parameter_index(name).map(drop))?;
    let mut free = Vec::new();
    for (index, (name, value)) in model.parameters().iter().enumerate() {
        let is_named = options.free.contains(name);
        if !is_named && !options.free.is_empty() {
            continue;
        }
        let bounds = model.bounds(index);
        let held = match () {
            () if bounds.is_fixed || bounds.min == bounds.max => Some("is fixed"),
            () if model.shapes_the_data(index) => Some("enters an observation, and so the data"),
            () => None,
        };
        match held {
            Some(why) if is_named => {
                return Err(Error::Input(format!(
                    "`{name}` {why} in {}, so it cannot be fitted",
                    model.source()
                )));
            }
            Some(_) => continue,
            None => {}
        }
        let size = if *value == 0.0 { 1e-3 } else { *value };
        let [same, negated, half] =
            [size, -size, size / 2.0].map(|value| likelihood.with(values, index, value));
        let far = [1e-9, 1e9].map(|factor| likelihood.with(values, index, size * factor));
        if !value.is_finite() || [negated, half, far[0], far[1]].iter().all(|&other| other == same)
        {
            if is_named {
                return Err(Error::Input(format!(
                    "the likelihood does not change with `{name}` near {value}, so it cannot be \
                     fitted"
                )));
            }
            continue;
        }
        let is_positive = size > 0.0
            && same.is_finite()
            && (bounds.min >= 0.0
                || negated.is_infinite()
                || likelihood.ignores_sign(values, index, size));
        if is_positive && *value == 0.0 {
            values[index] = size.min(bounds.max);
        }
        free.push(Free { index, is_positive });
    }
    if free.is_empty() {
        return Err(Error::Input(format!(
            "{} has no parameter that the likelihood depends on, and that is neither fixed nor \
             part of an observation: name the numbers to fit under [parameters]",
            model.source()
        )));
    }
    Ok(free)
}

/// Whether the best value of `one` is at an end of its range. If that is zero or a bound of its own,
/// it is moved there.
fn settle_on_boundary(
    likelihood: &Likelihood<'_>,
    one: Free,
    values: &mut [f64],
    tolerance: f64,
) -> bool {
    let (value, height) = (values[one.index], likelihood.at(values));
    let at = |value: f64| likelihood.with(values, one.index, value);
    let Bounds { min, max, .. } = likelihood.bounds(one.index);
    for (bound, other) in
        [(min, max), (max, min)].into_iter().filter(|(bound, _)| bound.is_finite())
    {
        // The way to the bound must be level, or the two are separate peaks.
        let is_level = [bound, value.midpoint(bound)]
            .iter()
            .all(|&at_bound| at(at_bound) >= height - tolerance);
        if is_level && (value - bound).abs() <= (value - other).abs() {
            values[one.index] = bound;
            return true;
        }
    }
    let is_on_edge = [1.0 - 1e-6, 1.0 + 1e-6].iter().any(|factor| at(value * factor).is_infinite());
    if is_on_edge || !one.is_positive {
        return is_on_edge;
    }
    if min <= 0.0 && at(0.0) >= height - tolerance {
        values[one.index] = 0.0;
        return true;
    }
    // An inverse form cannot take a variance of zero, only approach it.
    (at(value * 1e-6) - height).abs() <= tolerance
}

fn conclude(surface: &Surface<'_>, all: &[Free], tolerance: f64) -> Result<Fit> {
    let (likelihood, values) = (surface.likelihood, &surface.origin);
    let (model, log_likelihood) = (likelihood.model_at(values)?, likelihood.at(values));
    let derivatives = surface.derivatives(&vec![0.0; surface.free.len()]);
    let curvature = derivatives.and_then(|derivatives| derivatives.curvature());
    let has_stopped =
        surface.free.is_empty() || curvature.as_ref().is_some_and(|c| c.rise <= 1e3 * tolerance);
    let is_exact = likelihood.is_exact(&model)?;
    let (mut parameters, mut loose) = (Vec::new(), Vec::new());
    for &one in all {
        let (name, value) = model.parameters()[one.index].clone();
        let place = surface.free.iter().position(|free| free.index == one.index);
        let mut standard_error = place
            .filter(|_| has_stopped && !is_exact)
            .and_then(|i| Some(curvature.as_ref()?.variances[i]?.sqrt() * surface.units[i]));
        let is_doubtful =
            place.is_none() || standard_error.is_some_and(|error| error > value.abs());
        if (place.is_some() && standard_error.is_none())
            || (is_doubtful && search::is_on_ridge(surface, one.index, tolerance)?)
        {
            standard_error = None;
            loose.push(format!("`{name}`"));
        }
        parameters.push(FittedParameter {
            name,
            value,
            standard_error,
            is_on_boundary: place.is_none(),
            is_positive: one.is_positive,
            slice: slice(likelihood, values, one, standard_error),
        });
    }
    let failure = if is_exact {
        Some(
            "the model fits the data exactly, to round-off, so the likelihood has no maximum"
                .into(),
        )
    } else if !has_stopped {
        Some("the likelihood is still rising, or is not smooth: try other starting values, or fewer free parameters".into())
    } else {
        (!loose.is_empty()).then(|| format!("the data do not determine {}: the likelihood is flat in some direction, so hold one parameter fixed", loose.join(", ")))
    };
    let evaluations = likelihood.evaluations();
    Ok(Fit { model, parameters, log_likelihood, failure, evaluations, discrepancy: None })
}

/// The likelihood at about three standard errors on each side of a parameter.
fn slice(
    likelihood: &Likelihood<'_>,
    values: &[f64],
    one: Free,
    error: Option<f64>,
) -> Vec<(f64, f64)> {
    let value = values[one.index];
    let at = |other: f64| likelihood.with(values, one.index, other);
    let reach = error.map(|error| 3.0 * error).or_else(|| likelihood.reach(values, one.index, 3.0));
    let reach = reach.unwrap_or(value.abs());
    let point = |i: i32| {
        let offset = reach * f64::from(i) / 10.0;
        let other = if one.is_positive && reach < 9.0 * value {
            value * (offset / value).exp()
        } else {
            value + offset
        };
        (other, at(other))
    };
    let is_valid = |&(other, height): &(f64, f64)| {
        height.is_finite() && likelihood.within_bounds(one.index, other) == other
    };
    (-10..=10).map(point).filter(is_valid).collect()
}
