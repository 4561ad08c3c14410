//! The observed information, by central differences along the axes of Fisher's.
//!
//! There it is near the identity, so parameters that are highly correlated lose no digits.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::chart::Chart;
use super::climb::{from_units, room_in_units};
use super::quadratic::{Quadratic, is_within, principal_axes};

/// The step of a difference, in standard errors, unless round-off needs a longer one.
const STEP: f64 = 0.005;

/// No axis is taken to be longer than this many units until a difference shows that it is.
const LONGEST: f64 = 1e3;

pub struct Curvature {
    /// About the origin of the chart, in its units. Where the likelihood curves up, it curves down.
    pub newton: Quadratic,
    /// The variance of each free parameter, unless it takes part in a direction that curves up.
    pub variances: Vec<Option<f64>>,
    /// Such directions, each about a standard error long.
    pub upward: Vec<DVector<f64>>,
}

/// Both ends of a difference.
struct Axis {
    step: DVector<f64>,
    heights: [f64; 2],
    /// Half the change in each free parameter from one end to the other.
    change: DVector<f64>,
}

/// `axes` are orthonormal, each with Fisher's information along it. `None` if the likelihood is not
/// defined all round.
pub fn measure(chart: &Chart<'_>, axes: &[(f64, DVector<f64>)]) -> Option<Curvature> {
    let first = (1.5 * chart.noise().powf(0.25)).clamp(STEP, 0.5);
    [1.0, 0.25, 0.0625].into_iter().find_map(|share| differences(chart, axes, first * share))
}

fn differences(chart: &Chart<'_>, axes: &[(f64, DVector<f64>)], size: f64) -> Option<Curvature> {
    let (count, room) = (chart.free.len(), room_in_units(chart));
    let steps = axes
        .iter()
        .map(|(information, axis)| axis * size / information.max(LONGEST.powi(-2)).sqrt());
    let steps: Vec<_> = steps.collect();
    // Beside a bound, the differences are taken a little further in.
    let centre = DVector::from_fn(count, |i, _| {
        let reach = steps.iter().map(|step| step[i].abs()).fold(0.0, f64::max);
        let margin = (2.5 * reach).min(100.0 * size).min((room[i].1 - room[i].0) / 2.0);
        0_f64.max(room[i].0 + margin).min(room[i].1 - margin)
    });
    let visit = |offset: DVector<f64>| {
        let step = &centre + offset;
        is_within(&room, &step).then(|| chart.visit(&from_units(chart, &step)))?
    };
    let middle = match centre.norm() {
        0.0 => chart.origin.height,
        _ => visit(DVector::zeros(count))?.height,
    };
    let axis = |mut step: DVector<f64>| {
        let (mut found, mut has_shrunk) = (None, false);
        for _ in 0..8 {
            let ends = visit(step.clone()).and_then(|up| Some([up, visit(-&step)?]));
            let second =
                ends.as_ref().map(|[up, down]| (up.height + down.height - 2.0 * middle).abs());
            let ratio = second.map_or(f64::INFINITY, |second| second.sqrt() / size);
            if let Some([up, down]) = ends.filter(|_| ratio <= 4.0) {
                let change = chart
                    .free
                    .iter()
                    .map(|free| (up.values[free.index] - down.values[free.index]) / 2.0);
                let change = DVector::from_iterator(count, change);
                found =
                    Some(Axis { step: step.clone(), heights: [up.height, down.height], change });
            }
            match ratio {
                ..0.125 if !has_shrunk => step /= ratio.max(0.03),
                ..=4.0 => break,
                _ if found.is_some() => break,
                _ => (step, has_shrunk) = (step / ratio.min(8.0), true),
            }
        }
        found
    };
    let found: Vec<Axis> = steps.into_par_iter().map(axis).collect::<Option<_>>()?;
    let second = |k: usize| 2.0 * middle - found[k].heights[0] - found[k].heights[1];
    let mixed = |a: usize, b: usize| {
        let both = &found[a].step + &found[b].step;
        let fall = 2.0 * middle - visit(-&both)?.height - visit(both)?.height;
        Some((fall - second(a) - second(b)) / 2.0)
    };
    let row =
        |a: usize| (0..a).into_par_iter().map(|b| mixed(a, b)).chain([Some(second(a))]).collect();
    let lower: Vec<Vec<f64>> = (0..found.len()).into_par_iter().map(row).collect::<Option<_>>()?;
    let observed = DMatrix::from_fn(found.len(), found.len(), |a, b| lower[a.max(b)][a.min(b)]);
    interpret(&found, &observed, &centre, chart.noise().min(1e-4 * size * size))
}

/// Takes the `observed` information along `axes` back to the chart, and to the parameters.
fn interpret(
    axes: &[Axis],
    observed: &DMatrix<f64>,
    centre: &DVector<f64>,
    noise: f64,
) -> Option<Curvature> {
    let count = centre.len();
    let columns = |column: fn(&Axis) -> DVector<f64>| {
        let columns: Vec<_> = axes.iter().map(column).collect();
        DMatrix::from_fn(count, axes.len(), |i, k| columns[k][i])
    };
    let (steps, changes) = (columns(|axis| axis.step.clone()), columns(|axis| axis.change.clone()));
    let duals = columns(|axis| &axis.step / axis.step.norm_squared());
    let slopes = axes.iter().map(|axis| (axis.heights[0] - axis.heights[1]) / 2.0);
    let mut information = DMatrix::zeros(count, count);
    let (mut variances, mut upward) = (vec![Some(0.0); count], Vec::new());
    for (value, vector) in principal_axes(observed)? {
        let (dual, change, step) = (&duals * &vector, &changes * &vector, &steps * &vector);
        information.ger(value.abs().max(noise), &dual, &dual, 1.0);
        for (i, variance) in variances.iter_mut().enumerate() {
            *variance = match value > noise {
                true => variance.map(|sum| sum + change[i].powi(2) / value),
                false => variance.filter(|_| step[i].abs() < 0.01 * step.norm()),
            };
        }
        if value <= noise {
            upward.push(step / value.abs().max(noise).sqrt());
        }
    }
    let gradient = duals * DVector::from_iterator(axes.len(), slopes) + &information * centre;
    Some(Curvature { newton: Quadratic { gradient, information }, variances, upward })
}
