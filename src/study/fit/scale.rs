//! The overall scale of the variances, and the offsets. Each has a closed form, so they are put
//! right before anything else moves.

use nalgebra::{DMatrix, DVector};

use super::chart::Chart;
use super::free::Kind;
use super::likelihood::Point;
use super::quadratic::Quadratic;
use super::slopes::Slopes;

/// Offsets that were far off are solved for again, as the first solution lost digits.
const MOST_ROUNDS: usize = 8;

/// The share by which a likelihood may differ from a law, such as being quadratic, and obey it.
const LEEWAY: f64 = 1e-4;

pub fn settle(chart: &mut Chart<'_>) {
    chart.improve(rescaled(chart, &chart.origin));
    for _ in 0..MOST_ROUNDS {
        let (slopes, before) = (Slopes::measure(chart), chart.origin.squares);
        find_degrees(chart, &slopes);
        solve_for_offsets(chart, &slopes);
        let was_far = chart.origin.squares < LEEWAY * before;
        let misfit = chart.origin.misfit();
        if chart.improve(rescaled(chart, &chart.origin)) {
            for (unit, free) in chart.units.iter_mut().zip(&chart.free) {
                *unit *= misfit.powf(if free.kind == Kind::Offset { 0.5 } else { free.degree });
            }
        }
        if !was_far {
            return;
        }
    }
}

/// `point` with every variance multiplied by the mean of the normalised innovations squared.
pub fn rescaled(chart: &Chart<'_>, point: &Point) -> Option<Point> {
    let (mut values, misfit) = (point.values.clone(), point.misfit());
    for free in chart.free.iter().filter(|free| free.degree != 0.0) {
        free.set(&mut values, free.coordinate(&point.values) * misfit.powf(free.degree));
    }
    (misfit > 0.0 && values != point.values).then(|| chart.likelihood.at(&values))?
}

/// Finds the covariances, loadings and the like that must grow with the variances. Along the
/// direction that scales the whole model, each ∂d is m and each w is 0.
fn find_degrees(chart: &mut Chart<'_>, slopes: &Slopes) {
    let (count, half) = (chart.free.len(), chart.likelihood.freedom as f64 / 2.0);
    let misfit = Some(chart.origin.misfit()).filter(|&misfit| misfit > 0.0).unwrap_or(1.0);
    let information = &slopes.in_variances + &slopes.in_means / misfit;
    let law = Quadratic { gradient: slopes.growth.clone(), information };
    let sizes = DVector::from_fn(count, |i, _| chart.coordinate(i) / chart.units[i]);
    let obeys = |degrees: &DVector<f64>| {
        half - 2.0 * law.rise(&degrees.component_mul(&sizes)) < LEEWAY * half
    };
    let known = DVector::from_fn(count, |i, _| chart.free[i].degree);
    if obeys(&known) {
        return;
    }
    let gradient = &law.gradient - &law.information * known.component_mul(&sizes);
    let limits = |i: usize| match chart.free[i].kind {
        Kind::Shape => (-sizes[i].abs(), sizes[i].abs()),
        _ => (0.0, 0.0),
    };
    // The damping leaves at 0 the degree of a parameter that has little effect.
    let information = &law.information + DMatrix::identity(count, count) * LEEWAY;
    let change = Quadratic { gradient, information }
        .best(&Vec::from_iter((0..count).map(limits)), f64::INFINITY);
    let halves =
        |i: usize| if sizes[i] == 0.0 { 0.0 } else { (2.0 * change[i] / sizes[i]).round() };
    let found = DVector::from_fn(count, |i, _| known[i] + halves(i) / 2.0);
    if obeys(&found) {
        chart.free.iter_mut().zip(&found).for_each(|(free, &degree)| free.degree = degree);
    }
}

/// Generalised least squares. The sum of squares is quadratic in the offsets, so long steps give its
/// derivatives to full precision.
fn solve_for_offsets(chart: &mut Chart<'_>, slopes: &Slopes) {
    let (centre, count) = (chart.origin.squares, chart.free.len());
    let reach = centre.sqrt().max(1.0);
    let squares = |moves: &[(usize, f64)]| {
        let mut step = vec![0.0; count];
        moves.iter().for_each(|&(place, length)| step[place] += length);
        chart.visit(&step).map(|point| point.squares)
    };
    // Each with its step, the sum of squares there, and the slope and curvature of half that sum.
    let mut offsets = Vec::new();
    for place in (0..count).filter(|&i| slopes.in_variances[(i, i)] == 0.0) {
        let (least, most) = chart.room(place);
        let step = (reach * chart.units[place]).min(most.max(-least) / 3.0);
        let step = if 3.0 * step <= most { step } else { -step };
        let [Some(one), Some(two), Some(three)] =
            [1.0, 2.0, 3.0].map(|k| squares(&[(place, k * step)]))
        else {
            continue;
        };
        let (second, third) = (two - 2.0 * one + centre, three - 3.0 * (two - one) - centre);
        if third.abs() < LEEWAY * second {
            offsets.push((place, step, one, (one - centre - second / 2.0) / 2.0, second / 2.0));
        }
    }
    let (size, norm) = (offsets.len(), |k: usize| offsets[k].4.sqrt());
    let mut information = DMatrix::identity(size, size);
    for (a, b) in (0..size).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let ((i, along_i, at_i, ..), (j, along_j, at_j, ..)) = (offsets[a], offsets[b]);
        let Some(both) = squares(&[(i, along_i), (j, along_j)]) else { return };
        information[(a, b)] = (both - at_i - at_j + centre) / 2.0 / norm(a) / norm(b);
        information[(b, a)] = information[(a, b)];
    }
    let unit = |k: usize| offsets[k].1.abs() / norm(k);
    let gradient = DVector::from_fn(size, |k, _| -offsets[k].3 / norm(k) * offsets[k].1.signum());
    let signs = DMatrix::from_fn(size, size, |a, b| offsets[a].1.signum() * offsets[b].1.signum());
    let limits = (0..size).map(|k| (chart.room(offsets[k].0), unit(k)));
    let limits: Vec<_> = limits.map(|((least, most), unit)| (least / unit, most / unit)).collect();
    let quadratic = Quadratic { gradient, information: information.component_mul(&signs) };
    let mut step = vec![0.0; count];
    for (k, length) in quadratic.best(&limits, f64::INFINITY).iter().enumerate() {
        step[offsets[k].0] = length * unit(k);
        chart.free[offsets[k].0].kind = Kind::Offset;
        chart.free[offsets[k].0].degree = 0.0;
    }
    if size > 0 {
        chart.improve(chart.visit(&step));
    }
}
