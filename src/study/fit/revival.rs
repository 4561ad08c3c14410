//! Ways off a plateau, where some noise is too small for its parameters to have an effect.

use super::chart::Chart;
use super::climb::climb;

/// The standard errors by which a variance of zero is raised, to see what it hides.
const REVIVED: f64 = 30.0;

/// Climbs from each other point in turn, until one leads higher. Says whether one did.
pub fn attempt(chart: &mut Chart<'_>, start: &[f64]) -> bool {
    let ways: [&dyn Fn(&mut Chart<'_>) -> bool; 3] =
        [&enlarge_noises, &raise_zeros, &|chart| reset_correlations(chart, start)];
    let higher = ways.iter().find_map(|way| {
        let mut other = chart.holding(&[], chart.origin.clone());
        way(&mut other).then(|| climb(&mut other))?;
        (other.origin.height > chart.origin.height + 1e3 * chart.tolerance()).then_some(other)
    });
    higher.map(|other| *chart = other).is_some()
}

/// While the deviations are wrong, the correlations can run to where the noise is singular. So they
/// go back to the start, and wait there for the rest.
fn reset_correlations(chart: &mut Chart<'_>, start: &[f64]) -> bool {
    let held: Vec<_> = chart.deviations_and_correlations().1.iter().map(|one| one.index).collect();
    let mut values = chart.origin.values.clone();
    held.iter().for_each(|&index| values[index] = start[index]);
    let Some(point) = (!held.is_empty()).then(|| chart.likelihood.at(&values)).flatten() else {
        return false;
    };
    let mut rest = chart.holding(&held, point);
    enlarge_noises(&mut rest);
    climb(&mut rest);
    chart.move_to(rest.origin);
    true
}

/// Tries powers of ten for each parameter of the noise that has no slope.
fn enlarge_noises(chart: &mut Chart<'_>) -> bool {
    let (likelihood, before) = (chart.likelihood, chart.origin.height);
    for place in 0..chart.free.len() {
        let (free, values) = (chart.free[place], chart.origin.values.clone());
        let here = chart.coordinate(place);
        if likelihood.model.sets_only_noise(free.index) && here.abs() < chart.units[place] {
            for power in 1..=16 {
                let mut larger = values.clone();
                free.set(&mut larger, here * 10f64.powi(power));
                chart.improve(likelihood.at(&larger));
            }
        }
    }
    chart.origin.height > before + 1e3 * chart.tolerance()
}

/// A variance of zero hides the shapes of its component, such as the period of a cycle.
fn raise_zeros(chart: &mut Chart<'_>) -> bool {
    let is_zero = |place: usize| chart.free[place].degree == 1.0 && chart.coordinate(place) == 0.0;
    let length = |(place, &unit): (usize, &f64)| match is_zero(place) && unit.is_finite() {
        true => REVIVED * unit,
        false => 0.0,
    };
    let step: Vec<_> = chart.units.iter().enumerate().map(length).collect();
    let raised = step.iter().any(|&length| length > 0.0).then(|| chart.visit(&step));
    raised.flatten().map(|point| chart.move_to(point)).is_some()
}
