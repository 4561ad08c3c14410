//! Which parameters are fitted, and what kind of quantity each is.

use super::FitOptions;
use super::likelihood::{Likelihood, Point, with};
use crate::error::{Error, Result};
use crate::model::Model;

/// The share by which a generic point differs from the start.
const NUDGE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// It sets only the noise, and may be any size but not negative.
    Variance,
    /// It sets only the noise, and its sign has no effect. Its coordinate is its square.
    Deviation,
    /// It leaves the variances alone, and the log-likelihood is quadratic in it.
    Offset,
    Shape,
}

/// A parameter that is being fitted.
#[derive(Clone, Copy, Debug)]
pub struct Free {
    /// Its place among the model's parameters.
    pub index: usize,
    pub kind: Kind,
    /// To scale every variance of the model by λ, its coordinate is scaled by λ to this power.
    pub degree: f64,
    /// The range of its coordinate.
    pub min: f64,
    pub max: f64,
    /// That of a deviation.
    sign: f64,
}

impl Free {
    pub fn is_positive(&self) -> bool {
        matches!(self.kind, Kind::Variance | Kind::Deviation) && self.sign > 0.0
    }

    pub fn coordinate(&self, values: &[f64]) -> f64 {
        let value = values[self.index];
        if self.kind == Kind::Deviation { value * value } else { value }
    }

    /// Gives it the value at `coordinate`, or at the nearest end of its range.
    pub fn set(&self, values: &mut [f64], coordinate: f64) {
        let coordinate = coordinate.clamp(self.min, self.max);
        values[self.index] =
            if self.kind == Kind::Deviation { self.sign * coordinate.sqrt() } else { coordinate };
    }

    /// With no range but the one that the model states.
    pub fn shape(model: &Model, index: usize) -> Self {
        let (min, max) = (model.bounds(index).min, model.bounds(index).max);
        Self { index, kind: Kind::Shape, degree: 0.0, min, max, sign: 1.0 }
    }

    /// Tells a variance or a deviation by trying values about a `generic` point.
    fn classified(likelihood: &Likelihood<'_>, index: usize, generic: &Point) -> Self {
        let (shape, value) = (Self::shape(likelihood.model, index), generic.values[index]);
        if !likelihood.model.sets_only_noise(index) {
            return shape;
        }
        let scaled = |factor: f64| with(&generic.values, index, value * factor);
        // A correlation may be invalid when negative too, but it cannot be large.
        let is_variance = value > 0.0
            && likelihood
                .rows_to_fail(&scaled(-1e-6), usize::MAX)
                .is_some_and(|rows| likelihood.rows_to_fail(&scaled(1e3), rows.max(2)).is_none());
        if likelihood.is_unchanged(generic, index, -value) {
            let sign = if value < 0.0 { -1.0 } else { 1.0 };
            let ends = [shape.min, shape.max].map(|end| (sign * end).max(0.0).powi(2));
            let (min, max) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
            Self { kind: Kind::Deviation, degree: 1.0, min, max, sign, index }
        } else if is_variance {
            Self { kind: Kind::Variance, degree: 1.0, min: shape.min.max(0.0), ..shape }
        } else {
            shape
        }
    }
}

/// The parameters to fit. A `start` that is a special case, such as a unit root that makes a state
/// diffuse, is moved off it.
pub fn choose(
    likelihood: &mut Likelihood<'_>,
    start: &mut Point,
    options: &FitOptions,
) -> Result<Vec<Free>> {
    let (model, mut free) = (likelihood.model, Vec::new());
    let candidates = candidates(model, options)?;
    let generic = generic(likelihood, &candidates, start).unwrap_or_else(|| start.clone());
    if generic.freedom > start.freedom {
        likelihood.freedom = generic.freedom;
        start.clone_from(&generic);
    }
    if likelihood.freedom == 0 {
        let advice = match model.diffuse_count() {
            0 => String::new(),
            count => format!(", beyond those that its {count} diffuse state(s) use up"),
        };
        let problem = format!("the data have no observations to fit the model to{advice}");
        return Err(Error::Input(problem));
    }
    for index in candidates {
        let (name, value) = &model.parameters()[index];
        if value.is_finite() && has_effect(likelihood, index, &generic) {
            free.push(Free::classified(likelihood, index, &generic));
        } else if options.free.contains(name) {
            return Err(Error::Input(format!(
                "the likelihood does not change with `{name}` near {value}, so it cannot be fitted"
            )));
        }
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

fn candidates(model: &Model, options: &FitOptions) -> Result<Vec<usize>> {
    options.free.iter().try_for_each(|name| model.parameter_index(name).map(drop))?;
    let mut candidates = Vec::new();
    for (index, (name, _)) in model.parameters().iter().enumerate() {
        let (bounds, is_named) = (model.bounds(index), options.free.contains(name));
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
            None if is_named || options.free.is_empty() => candidates.push(index),
            _ => {}
        }
    }
    Ok(candidates)
}

/// A point near `start` at which no candidate is 0 or 1, or equal to another.
fn generic(likelihood: &Likelihood<'_>, candidates: &[usize], start: &Point) -> Option<Point> {
    [1.0, 1e-6, 1e-12, 1e-24].into_iter().find_map(|size| {
        let mut values = start.values.clone();
        for (place, &index) in candidates.iter().enumerate() {
            let share = NUDGE * (1.0 + place as f64 / candidates.len() as f64);
            let (value, range) = (values[index], Free::shape(likelihood.model, index));
            let change = if value == 0.0 { share * size } else { -share * value };
            if value.is_finite() {
                let has_room = (range.min..=range.max).contains(&(value + change));
                range.set(&mut values, if has_room { value + change } else { value - change });
            }
        }
        likelihood.over_any_observations(&values).filter(|point| point.freedom >= start.freedom)
    })
}

fn has_effect(likelihood: &Likelihood<'_>, index: usize, generic: &Point) -> bool {
    let value = Some(generic.values[index]).filter(|&value| value != 0.0).unwrap_or(NUDGE);
    let range = Free::shape(likelihood.model, index);
    let others =
        [0.5, -1.0, 1e-9, 1e9, 1e99].map(|factor| (value * factor).clamp(range.min, range.max));
    !others.iter().all(|&other| likelihood.is_unchanged(generic, index, other))
}
