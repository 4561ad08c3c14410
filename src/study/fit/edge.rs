//! Edges of the valid models that no `min` or `max` states, such as c² = q₁ q₂ in a covariance.
//!
//! One coordinate is measured from such an edge, which bisection finds for any values of the rest.

use super::free::Free;
use super::likelihood::Likelihood;

/// An edge is found to this share of a standard error.
const SHARPNESS: f64 = 1e-11;

/// It is first sought this many standard errors from where it was.
const BRACKET: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Edge {
    /// The coordinate that is measured from it.
    pub place: usize,
    /// 1 if the model is invalid above it, and −1 if below.
    pub side: f64,
    /// That coordinate of it, with the others as at the origin of the chart.
    pub position: f64,
    /// The standard error of that coordinate.
    pub unit: f64,
    /// The rows that it takes to see that a model is beyond it.
    pub rows: usize,
}

/// The position of each of `edges`, with the other parameters at `values`.
pub fn locate(
    likelihood: &Likelihood<'_>,
    free: &[Free],
    edges: &[Edge],
    values: &[f64],
) -> Option<Vec<f64>> {
    let Some(rows) = edges.iter().map(|edge| edge.rows).max() else { return Some(Vec::new()) };
    let is_valid = |values: &[f64]| likelihood.rows_to_fail(values, rows).is_none();
    let distances = || (0..24).map(|doubling| BRACKET * 2f64.powi(doubling));
    let retreat = |distance: f64| {
        let mut inside = values.to_vec();
        for edge in edges {
            free[edge.place].set(&mut inside, edge.position - edge.side * edge.unit * distance);
        }
        inside
    };
    let inside = distances().map(retreat).find(|inside| is_valid(inside))?;
    let position = |edge: &Edge| {
        let (free, mut values) = (free[edge.place], inside.clone());
        let mut is_valid_at = |coordinate: f64| {
            free.set(&mut values, coordinate);
            is_valid(&values)
        };
        let beyond = |distance: f64| edge.position + edge.side * edge.unit * distance;
        let mut invalid = distances().map(beyond).find(|&far| !is_valid_at(far))?;
        let mut valid = free.coordinate(&inside);
        while (invalid - valid).abs()
            > (SHARPNESS * edge.unit).max(2.0 * f64::EPSILON * valid.abs())
        {
            let middle = valid.midpoint(invalid);
            *(if is_valid_at(middle) { &mut valid } else { &mut invalid }) = middle;
        }
        Some(valid)
    };
    edges.iter().map(position).collect()
}
