//! Maxima that are as high as the one found, and nearer to the start.

use std::f64::consts::{PI, TAU};

use super::chart::Chart;
use super::free::{Free, Kind};
use super::likelihood::{Point, with};
use super::polynomial::with_roots_inside;
use super::scale::rescaled;
use crate::filter::Likelihood as Term;

/// Every subset of this many is tried. Most fail on the first row.
const MOST_CORRELATIONS: usize = 6;

/// Whether two rows have the same innovation, whatever the scale of its variance.
fn have_one_innovation(one: &Term, other: &Term) -> bool {
    let m = one.degrees_of_freedom.max(1) as f64;
    let scaled = one.nis * ((one.log_determinant - other.log_determinant) / m).exp();
    (scaled - other.nis).abs() <= 1e-4 * (other.nis + m)
}

/// Moves to such a maximum, if a change of sign, the reciprocal of a root of a moving average
/// or an alias of a frequency gives one. Says whether it moved.
pub fn move_towards(chart: &mut Chart<'_>, start: &[f64]) -> bool {
    let mut has_moved = false;
    for _ in 0..=chart.free.len() {
        let Some(image) = images(chart, start).iter().find_map(|values| as_high(chart, values))
        else {
            break;
        };
        chart.edges.clear();
        chart.move_to(image);
        has_moved = true;
    }
    has_moved
}

/// The values to try, the nearest to the start first.
fn images(chart: &Chart<'_>, start: &[f64]) -> Vec<Vec<f64>> {
    let here = &chart.origin.values;
    let shapes = || chart.free.iter().filter(|free| free.kind == Kind::Shape);
    let negated = |is_chosen: &dyn Fn(&Free) -> bool| {
        let mut values = here.clone();
        shapes().filter(|free| is_chosen(free)).for_each(|free| values[free.index] *= -1.0);
        values
    };
    let mut images = vec![
        negated(&|free| free.degree == 0.5),
        negated(&|free| here[free.index] * start[free.index] < 0.0),
    ];
    // A deviation of the wrong sign is made up for by the signs of some correlations.
    let (deviations, mut correlations) = chart.deviations_and_correlations();
    correlations.truncate(MOST_CORRELATIONS);
    let is_flipped = |free: &Free, values: &[f64]| {
        values[free.index] * start[free.index] < 0.0
            && deviations.iter().any(|one| one.index == free.index)
    };
    for flipped in shapes().filter(|free| is_flipped(free, here)) {
        images.extend((1..1_usize << correlations.len()).map(|subset| {
            let place = |free: &Free| correlations.iter().position(|one| one.index == free.index);
            negated(&|free| {
                free.index == flipped.index || place(free).is_some_and(|k| subset >> k & 1 == 1)
            })
        }));
    }
    for &Free { index, degree, .. } in shapes() {
        let alias = |x: f64, period: f64| x + period * ((start[index] - x) / period).round();
        let x = here[index];
        let aliases =
            [TAU, PI, 1.0].into_iter().flat_map(|period| [alias(x, period), alias(-x, period)]);
        // A root or a frequency does not scale with the variances.
        let others = [1.0 / x].into_iter().chain(aliases).filter(|_| degree == 0.0);
        images.extend([-x].into_iter().chain(others).map(|image| with(here, index, image)));
    }
    let coefficients: Vec<_> =
        shapes().filter(|free| free.degree == 0.0).map(|free| free.index).collect();
    images.extend(invertible(here, &coefficients));
    // Scales are compared by their ratios, so one of the other sign is further than any.
    let distance = |values: &[f64]| -> (usize, f64) {
        let gaps = shapes().map(|free| (values[free.index] - start[free.index]).abs());
        (shapes().filter(|free| is_flipped(free, values)).count(), gaps.sum())
    };
    images.retain(|values| distance(values) < distance(here));
    images.sort_by(|a, b| {
        let (a, b) = (distance(a), distance(b));
        a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))
    });
    images.dedup();
    images
}

/// Takes each run of the parameters at `indices`, with either sign, for a moving average. Where one
/// root is the reciprocal of another the likelihood folds over, and a climb stops short of the top.
fn invertible(values: &[f64], indices: &[usize]) -> Vec<Vec<f64>> {
    let runs = (2..=indices.len()).flat_map(|order| indices.windows(order));
    let image = |(run, sign): (&[usize], f64)| {
        let inside = with_roots_inside(&Vec::from_iter(run.iter().map(|&i| sign * values[i])))?;
        let mut image = values.to_vec();
        run.iter().zip(inside).for_each(|(&i, coefficient)| image[i] = sign * coefficient);
        Some(image)
    };
    runs.flat_map(|run| [(run, 1.0), (run, -1.0)]).filter_map(image).collect()
}

fn as_high(chart: &Chart<'_>, values: &[f64]) -> Option<Point> {
    let is_high = |point: &Point| point.height >= chart.origin.height - 10.0 * chart.tolerance();
    let image = chart.likelihood.matching(values, &chart.origin, have_one_innovation)?;
    if is_high(&image) { Some(image) } else { rescaled(chart, &image).filter(is_high) }
}
