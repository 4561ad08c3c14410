//! The two moves of the search: jumps by powers of ten, and a trust-region Newton climb.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Gradient, Hessian, IterState, Problem, Solver, State};
use argmin::solver::trustregion::{Steihaug, TrustRegion};

use super::likelihood::Likelihood;
use super::surface::{Derivatives, Free, Surface};

/// The most decades that one jump covers.
const DECADES: i32 = 12;

/// The most times that such a range is passed over because nothing changes in it.
const MOST_IDLE: i32 = 12;

/// A jump must gain this much log-likelihood.
const WORTHWHILE: f64 = 1e-3;

/// argmin multiplies several derivatives together, and panics if that overflows.
const STEEPEST: f64 = 1e40;

const STEPS_OF_A_CLIMB: usize = 30;

/// Tries all the positive parameters together, then each parameter alone, at other orders of
/// magnitude. A variance that is far too small has no gradient, so no local method would move it.
/// Returns whether anything moved.
pub fn jump(likelihood: &Likelihood<'_>, free: &[Free], values: &mut Vec<f64>) -> bool {
    let together: Vec<_> = free.iter().copied().filter(|one| one.is_positive).collect();
    let groups =
        [together.as_slice()].into_iter().filter(|all| all.len() > 1).chain(free.chunks(1));
    let mut moved = false;
    for group in groups {
        let signs: &[f64] = if values[group[0].index] == 0.0 { &[1.0, -1.0] } else { &[1.0] };
        // A variance that plays no part may be any number of decades too small.
        let (index, height) = (group[0].index, likelihood.at(values));
        let is_idle = |&decades: &i32| {
            (likelihood.with(values, index, values[index] * 10f64.powi(decades)) - height).abs()
                < WORTHWHILE
        };
        let idle =
            (1..MOST_IDLE).map(|times| times * DECADES).take_while(is_idle).last().unwrap_or(0);
        let decades = (0..=DECADES).flat_map(|decade| [decade, -decade]).skip(1);
        let decades = decades.chain((idle + 1..=idle + DECADES).filter(|_| idle > 0));
        let factors =
            decades.flat_map(|decade| signs.iter().map(move |sign| sign * 10f64.powi(decade)));
        let scaled = |factor: f64| {
            let mut point = values.clone();
            for value in group.iter().map(|one| one.index) {
                let scaled = if point[value] == 0.0 { factor } else { point[value] * factor };
                point[value] = likelihood.within_bounds(value, scaled);
            }
            point
        };
        let mut points: Vec<_> = [values.clone()].into_iter().chain(factors.map(scaled)).collect();
        let heights = likelihood.at_each(&points);
        let best = heights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        // The shortest jump that is as good as any.
        let enough = best - WORTHWHILE.max(likelihood.noise(best));
        if let Some(place @ 1..) = heights.iter().position(|&height| height >= enough) {
            (*values, moved) = (points.swap_remove(place), true);
        }
    }
    moved
}

/// The surface as argmin wants it, scaled so that its numbers are near 1.
struct Objective<'a> {
    surface: &'a Surface<'a>,
    scale: f64,
    /// argmin asks for the gradient and then for the Hessian at the same point.
    last: &'a RefCell<Option<Derivatives>>,
}

impl CostFunction for Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, at: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.surface.cost(at) / self.scale)
    }
}

impl Gradient for Objective<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, at: &Vec<f64>) -> Result<Vec<f64>, Error> {
        let mut last = self.last.borrow_mut();
        *last = self.surface.derivatives(at).filter(|Derivatives { gradient, hessian }| {
            hessian.iter().flatten().chain(gradient).all(|d| d.abs() / self.scale < STEEPEST)
        });
        let slopes = last.iter().flat_map(|derivatives| &derivatives.gradient);
        Ok(slopes.map(|slope| slope / self.scale).collect())
    }
}

impl Hessian for Objective<'_> {
    type Param = Vec<f64>;
    type Hessian = Vec<Vec<f64>>;

    fn hessian(&self, _: &Vec<f64>) -> Result<Vec<Vec<f64>>, Error> {
        let last = self.last.borrow();
        let rows = last.iter().flat_map(|derivatives| &derivatives.hessian);
        Ok(rows.map(|row| row.iter().map(|entry| entry / self.scale).collect()).collect())
    }
}

/// Climbs until Newton's method predicts a rise of less than `tolerance`, or gets no further.
/// Returns the values of all the parameters there.
pub fn climb(surface: &Surface<'_>, tolerance: f64) -> crate::Result<Vec<f64>> {
    if surface.free.is_empty() {
        return Ok(surface.origin.clone());
    }
    follow_newton(surface, tolerance)
        .map_err(|error| crate::Error::Input(format!("the optimiser failed: {error}")))
}

/// Whether the other parameters can make up for a move of the one at `index`. The Hessian does not
/// show such a ridge where it is curved, or where it ends on a boundary.
pub fn is_on_ridge(surface: &Surface<'_>, index: usize, tolerance: f64) -> crate::Result<bool> {
    let (likelihood, mut values) = (surface.likelihood, surface.origin.clone());
    let height = likelihood.at(&values);
    let Some(step) = likelihood.reach(&values, index, (1e3 * tolerance).max(0.01)) else {
        return Ok(true);
    };
    values[index] += step * likelihood.open_side(index, values[index]);
    if likelihood.at(&values).is_infinite() {
        return Ok(false);
    }
    let others: Vec<_> = surface.free.iter().copied().filter(|one| one.index != index).collect();
    let best = climb(&Surface::new(likelihood, &others, &values), tolerance)?;
    Ok(likelihood.at(&best) >= height - 10.0 * tolerance)
}

fn follow_newton(surface: &Surface<'_>, tolerance: f64) -> Result<Vec<f64>, Error> {
    let (start, last) = (vec![0.0; surface.free.len()], RefCell::new(None));
    let scale = 1.0 + surface.cost(&start).abs();
    let mut problem = Problem::new(Objective { surface, scale, last: &last });
    let subproblem = Steihaug::new().with_epsilon(1e-15)?.with_max_iters(10 * start.len() as u64);
    let mut solver = TrustRegion::new(subproblem).with_radius(1.0)?.with_max_radius(8.0)?;
    let mut state = solver.init(&mut problem, IterState::new().param(start))?.0;
    for _ in 0..STEPS_OF_A_CLIMB {
        let curvature = last.borrow().as_ref().and_then(Derivatives::curvature);
        if curvature.is_none_or(|curvature| curvature.rise <= tolerance) {
            break;
        }
        state = solver.next_iter(&mut problem, state)?.0;
    }
    Ok(surface.values(state.get_param().map_or(&[], Vec::as_slice)))
}
