//! Which edges are in the way of the search.

use super::chart::Chart;
use super::edge::{Edge, locate};

/// Adds the edge that lies between the origin and the values `beyond`, if there is one. It is given
/// to the coordinate that reaches it soonest.
pub fn add(chart: &mut Chart<'_>, beyond: &[f64]) -> Option<()> {
    let (likelihood, origin) = (chart.likelihood, &chart.origin.values);
    let rows = likelihood.rows_to_fail(beyond, usize::MAX)?;
    let is_valid = |values: &[f64]| likelihood.rows_to_fail(values, rows).is_none();
    let (mut inside, mut outside) = (origin.clone(), beyond.to_vec());
    for _ in 0..20 {
        let between = |(a, b): (&f64, &f64)| if a == b { *a } else { a.midpoint(*b) };
        let middle: Vec<_> = inside.iter().zip(&outside).map(between).collect();
        let end = if is_valid(&middle) { &mut inside } else { &mut outside };
        *end = middle;
    }
    let is_spare = |place: &usize| {
        chart.units[*place].is_finite() && chart.edges.iter().all(|edge| edge.place != *place)
    };
    let crossing = |(place, side): (usize, f64), distance: f64| {
        let (free, unit, mut values) = (chart.free[place], chart.units[place], inside.clone());
        let position = free.coordinate(&inside) + side * unit * distance;
        free.set(&mut values, position);
        let is_within_range = free.min < position && position < free.max;
        (is_within_range && !is_valid(&values)).then_some(Edge {
            place,
            side,
            position,
            unit,
            rows,
        })
    };
    let edge = (-24..=0).find_map(|doubling| {
        let ways = (0..chart.free.len()).filter(is_spare).flat_map(|i| [(i, 1.0), (i, -1.0)]);
        ways.into_iter().find_map(|way| crossing(way, 2f64.powi(doubling)))
    })?;
    let mut edges = [&chart.edges[..], &[edge]].concat();
    let positions = locate(likelihood, &chart.free, &edges, origin)?;
    edges.iter_mut().zip(positions).for_each(|(edge, position)| edge.position = position);
    chart.edges = edges;
    Some(())
}

/// Drops the edges that are too far away to be in the way, and says whether there were any.
pub fn drop_distant(chart: &mut Chart<'_>) -> bool {
    let Chart { edges, free, origin, units, .. } = chart;
    let count = edges.len();
    edges.retain_mut(|edge| {
        edge.unit = units[edge.place];
        let gap = (edge.position - free[edge.place].coordinate(&origin.values)).abs();
        edge.unit.is_finite() && gap < 3.0 * edge.unit
    });
    edges.len() < count
}
