//! The end of the search: whether a point is a maximum, and what the data say of each parameter.

use nalgebra::DVector;

use super::chart::Chart;
use super::climb::{climb, from_units, room_in_units};
use super::free::{Free, Kind};
use super::likelihood::{Point, with};
use super::quadratic::{is_within, principal_axes};
use super::slopes::Slopes;
use super::{curvature, mirror, revival, scale};
use crate::error::Result;

const MOST_ROUNDS: usize = 12;

/// A ridge has equal maxima without end.
const MOST_MIRRORINGS: usize = 3;

/// The rise that may be left at a maximum. It is 0.003 standard errors away.
const CONVERGED: f64 = 5e-6;

/// A parameter this many standard errors from a bound may be on it.
const BESIDE: f64 = 0.05;

/// With less of Fisher's information than this, in the chart's units, a direction may be a ridge.
const FLAT: f64 = 1e-6;

/// Readings that are this grainy are predicted as closely as the precision can hold them.
const EXACT: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Estimate {
    /// With its standard error.
    Inside(f64),
    OnBoundary,
    Undetermined,
}

pub enum Ending {
    /// With an estimate for each free parameter.
    Level(Vec<Estimate>),
    StillRising,
    ExactFit,
}

/// Moves `chart` to the maximum that is uphill of it, or to the equal one nearest to `start`.
pub fn search(chart: &mut Chart<'_>, start: &[f64]) -> Result<Ending> {
    scale::settle(chart);
    let mut mirrorings = 0;
    for _ in 0..MOST_ROUNDS {
        let before = chart.origin.height;
        let slopes = climb(chart);
        let noise = chart.noise();
        chart.graininess = chart.likelihood.graininess(&chart.origin.values)?;
        if chart.graininess >= EXACT {
            return Ok(Ending::ExactFit);
        }
        let is_noisier = chart.noise() > noise.max(CONVERGED / 1e3) * 10.0;
        if is_noisier || release_signs(chart) {
            continue;
        }
        if mirrorings < MOST_MIRRORINGS && mirror::move_towards(chart, start) {
            mirrorings += 1;
            continue;
        }
        let estimates = examine(chart, &slopes, &[]);
        let is_stuck = estimates.as_ref().map_or_else(
            || chart.origin.height <= before + chart.tolerance(),
            |estimates| estimates.contains(&Estimate::Undetermined),
        );
        match estimates {
            _ if is_stuck && revival::attempt(chart, start) => {}
            Some(estimates) => return Ok(Ending::Level(estimates)),
            None if is_stuck => break,
            None => {}
        }
    }
    if chart.origin.squares == 0.0 {
        return Ok(Ending::ExactFit);
    }
    Ok(on_level_bounds(chart).map_or(Ending::StillRising, Ending::Level))
}

/// The estimates, if the origin is a maximum on bounds at which the likelihood is level.
///
/// That of a moving average folds over at a unit root, so no slope shows that it is on a boundary.
/// What does is that the best of the other parameters fall short a little way inside.
fn on_level_bounds(chart: &mut Chart<'_>) -> Option<Vec<Estimate>> {
    let room = room_in_units(chart);
    let gap = |i: usize| if room[i].1 < -room[i].0 { room[i].1 } else { room[i].0 };
    let (least, mut held) = (chart.origin.height - CONVERGED, Vec::new());
    for i in (0..room.len()).filter(|&i| room[i] != (0.0, 0.0) && gap(i).abs() < BESIDE) {
        if let Some(point) = moved(chart, i, gap(i)).filter(|point| point.height >= least) {
            chart.move_to(point);
            held.push(i);
        }
    }
    if held.is_empty() {
        return None;
    }
    let mut examined = || {
        let slopes = Slopes::measure(chart);
        examine(chart, &slopes, &held)
    };
    let estimates = examined().or_else(examined)?;
    for (&i, length) in held.iter().flat_map(|i| [(i, 0.1), (i, 1.0)]) {
        let point = moved(chart, i, if room[i].1 < -room[i].0 { -length } else { length })?;
        let mut profile = chart.holding(&[chart.free[i].index], point);
        climb(&mut profile);
        if profile.origin.height > chart.origin.height + CONVERGED {
            return None;
        }
    }
    Some(estimates)
}

/// The point that is `length` standard errors along one coordinate, or at the end of its room.
fn moved(chart: &Chart<'_>, place: usize, length: f64) -> Option<Point> {
    chart.visit(&from_units(chart, &chart.along(place, length).into()))
}

/// Frees each parameter that the start made out to be a variance or a deviation, and that is not.
fn release_signs(chart: &mut Chart<'_>) -> bool {
    let (mut any, origin, likelihood) = (false, &chart.origin, chart.likelihood);
    for (free, unit) in chart.free.iter_mut().zip(&mut chart.units) {
        let at = |value: f64| likelihood.at(&with(&origin.values, free.index, value));
        let differs =
            |point: &Point| !likelihood.is_unchanged(point, free.index, -point.values[free.index]);
        let is_zero = origin.values[free.index] == 0.0;
        let has_sign = match free.kind {
            Kind::Variance => is_zero && at(-1e-3 * *unit).is_some(),
            Kind::Deviation if is_zero => at((1e-3 * *unit).sqrt()).as_ref().is_some_and(differs),
            Kind::Deviation => differs(origin),
            Kind::Offset | Kind::Shape => false,
        };
        if has_sign {
            (*free, *unit, any) = (Free::shape(likelihood.model, free.index), f64::INFINITY, true);
        }
    }
    if any {
        chart.edges.clear();
    }
    any
}

/// The estimates, if the origin is a maximum. If it is not, it is moved up where that can be done.
/// The `held` parameters are on a boundary, whatever their slope.
fn examine(chart: &mut Chart<'_>, slopes: &Slopes, held: &[usize]) -> Option<Vec<Estimate>> {
    let (count, fisher, mut room) = (chart.free.len(), slopes.quadratic(), room_in_units(chart));
    let (tolerance, mut estimates) = (chart.tolerance(), vec![Estimate::Undetermined; count]);
    for (i, &slope) in slopes.score.iter().enumerate() {
        let gap = if slope > 0.0 { room[i].1 } else { room[i].0 };
        // The likelihood would rise beyond the end of the range, and has no more to gain before it.
        if held.contains(&i) || slope * slope > 400.0 * tolerance && gap * slope < 50.0 * tolerance
        {
            (estimates[i], room[i]) = (Estimate::OnBoundary, (0.0, 0.0));
        }
    }
    let inside: Vec<_> = (0..count).filter(|&i| room[i] != (0.0, 0.0)).collect();
    let (mut axes, mut is_loose) = (Vec::new(), vec![false; count]);
    for (information, part) in
        principal_axes(&fisher.information.select_rows(&inside).select_columns(&inside))?
    {
        let mut axis = DVector::zeros(count);
        inside.iter().zip(&part).for_each(|(&i, &entry)| axis[i] = entry);
        if information < FLAT.max(10.0 * chart.noise().min(1e-4))
            && is_ridge(chart, &axis, information)
        {
            (0..count).for_each(|i| is_loose[i] |= axis[i].abs() > 0.01);
        } else {
            axes.push((information, axis));
        }
    }
    let curvature = curvature::measure(chart, &axes)?;
    let step = curvature.newton.best(&room, f64::INFINITY);
    let (rise, enough) = (curvature.newton.rise(&step), CONVERGED.max(10.0 * chart.noise()));
    let upward = curvature.upward.iter().flat_map(|way| [way.clone(), -way]);
    let mut ways: Vec<_> = upward.map(|way| (way, enough)).collect();
    if rise > tolerance / 10.0 {
        ways.push((step, 0.0));
    }
    let before = chart.origin.height;
    let higher = ways.iter().find_map(|(way, least)| {
        let halvings = if rise > enough || *least > 0.0 { 12 } else { 1 };
        let points =
            (0..halvings).map(|k| chart.visit(&from_units(chart, &(way * 0.5f64.powi(k)))));
        points.flatten().find(|point| point.height > before + least)
    });
    chart.improve(higher);
    for i in inside.into_iter().filter(|&i| !is_loose[i]) {
        estimates[i] = curvature.variances[i].map_or(estimates[i], |v| Estimate::Inside(v.sqrt()));
    }
    (rise <= enough && chart.origin.height <= before + 2.0 * enough).then_some(estimates)
}

/// Whether the other parameters can make up for a long move of the one that leads `axis`. A ridge
/// may be curved, so no derivative at one point can tell.
fn is_ridge(chart: &Chart<'_>, axis: &DVector<f64>, information: f64) -> bool {
    let (leader, room) = (axis.iamax(), room_in_units(chart));
    let lengths = (0..40).map(|k| 0.5f64.powi(k) / information.max(1e-12).sqrt());
    let steps = lengths
        .take_while(|&length| length > 0.01)
        .flat_map(|length| [axis * length, axis * -length]);
    let fits = |step: &DVector<f64>| is_within(&room, step);
    let Some(point) = steps.filter(fits).find_map(|step| chart.visit(&from_units(chart, &step)))
    else {
        return false;
    };
    let mut profile = chart.holding(&[chart.free[leader].index], point);
    climb(&mut profile);
    (profile.origin.height - chart.origin.height).abs() <= 100.0 * chart.tolerance()
}
