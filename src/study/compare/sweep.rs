//! A comparison at each of several values of a parameter.

use serde::Serialize;

use super::{CompareOptions, Comparison, compare};
use crate::error::{Error, Result};
use crate::model::{Model, Rows};

const MOST_POINTS: usize = 1000;

/// What [`sweep`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The parameter's name.
    pub parameter: String,
    /// One for each value.
    pub points: Vec<SweepPoint>,
}

/// The comparison at one value.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The parameter's value.
    pub value: f64,
    /// `None` if the reference itself broke down.
    #[serde(flatten)]
    pub comparison: Option<Comparison>,
    /// How it broke down.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub breakdown: Option<String>,
}

/// `count` values from `from` to `to`, evenly spaced on a log scale. Without a count there is one
/// for each decade, and at least five.
pub fn log_spaced(from: f64, to: f64, count: Option<usize>) -> Result<Vec<f64>> {
    if !(from.is_normal() && to.is_normal() && from.signum() == to.signum() && from != to) {
        return Err(Error::Input(format!(
            "a sweep is on a log scale, so its ends must be finite, differ and lie on one side of \
             zero, unlike {from:?} and {to:?}"
        )));
    }
    let (first, last) = (from.abs().log10(), to.abs().log10());
    let count = count.unwrap_or(((last - first).abs().round() as usize + 1).max(5));
    if !(2..=MOST_POINTS).contains(&count) {
        return Err(Error::Input(format!("a sweep has 2 to {MOST_POINTS} points, not {count}")));
    }
    let value = |i: usize| match i {
        0 => from,
        _ if i == count - 1 => to,
        _ => {
            let value = 10f64.powf(first + (last - first) * i as f64 / (count - 1) as f64);
            // Twelve digits make a power of ten the same number that `--set` would give.
            format!("{value:.11e}").parse().unwrap_or(value).copysign(from)
        }
    };
    Ok((0..count).map(value).collect())
}

/// Runs [`compare`] with `parameter` at each of `values`. `open` gives the rows for each model.
pub fn sweep<R: Rows>(
    model: &Model,
    (parameter, values): (&str, &[f64]),
    mut open: impl FnMut(&Model) -> Result<R>,
    options: &CompareOptions,
) -> Result<Sweep> {
    let (mut model, mut points) = (model.clone(), Vec::new());
    for &value in values {
        model.set_parameter(parameter, value)?;
        let (comparison, breakdown) =
            match open(&model).and_then(|rows| compare(&model, rows, options)) {
                Ok(comparison) => (Some(comparison), None),
                Err(error @ Error::Breakdown { .. }) => (None, Some(error.to_string())),
                Err(error) => {
                    return Err(Error::Input(format!("with {parameter} = {value:?}: {error}")));
                }
            };
        points.push(SweepPoint { value, comparison, breakdown });
    }
    Ok(Sweep { parameter: parameter.to_owned(), points })
}
