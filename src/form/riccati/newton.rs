//! Newton's method on the Riccati equation (Hewer's iteration), from a stabilising gain.
//!
//! Each step solves Δ = A Δ Aᵀ + defect, where A is the closed loop. Every iterate stabilises, and
//! they fall to the largest root: quadratically if it stabilises too, and only linearly if its
//! closed loop touches the unit circle. The defect is always in double-double, so the precision
//! `T` of the steps limits the rate but not the accuracy.

use nalgebra::DMatrix;

use super::dense::{Dense, Wide, convert, largest, product, relative_size, view};
use super::doubling::{MOST_DOUBLINGS, Powers};
use super::equation::{Equation, Update, deviations, floored};
use super::failure::Failure;
use crate::scalar::{DoubleDouble, Real};

/// Far from the root a step may only halve P, and a slow filter starts many halvings away.
const MOST_STEPS: usize = 400;

/// Steps that may fail to halve the error once convergence should be quadratic.
const MOST_STALLS: usize = 4;

/// A [`nonlinearity`] below this shows that a simple root is near.
const QUADRATIC: f64 = 1.0 / 1024.0;

/// A variance that falls by this factor in one step loses too many digits as a sum P + Δ.
const COLLAPSE: f64 = 1.0 / (1 << 20) as f64;

/// The stabilising solution.
pub struct Root {
    pub predicted: Wide,
    pub update: Update,
    pub spectral_radius: f64,
}

pub fn newton<T: Dense>(equation: &Equation, gain: &Wide, accuracy: f64) -> Result<Root, Failure> {
    let covariance_with = |gain: &Wide, powers: &Powers<T>| -> Wide {
        convert(&powers.stein(convert(&equation.driving_noise(gain))))
    };
    let mut powers = Powers::<T>::of(&equation.closed_loop(gain)).ok_or(Failure::Undetectable)?;
    let mut p = covariance_with(gain, &powers);
    let mut previous: Option<(DMatrix<T>, f64)> = None;
    let (mut stalls, mut converged) = (0, false);

    for _ in 0..MOST_STEPS {
        let update = equation.update(&p)?;
        let closed_loop = equation.closed_loop(&update.gain);
        let at_limit = powers.doublings() + 1 >= MOST_DOUBLINGS;
        let failure = if at_limit { Failure::Marginal } else { Failure::Unresolved };
        powers = Powers::of(&closed_loop).ok_or(failure)?;
        let gramian = powers.adjoint_stein(convert(&update.information));
        let scale = floored(&deviations(&p));
        if converged {
            if !outweighs_round_off(equation, &p, &powers.adjoint_stein(gramian)) {
                return Err(Failure::Unresolved);
            }
            let spectral_radius = spectral_radius(&closed_loop, &scale, &powers);
            return Ok(Root { predicted: p, update, spectral_radius });
        }

        let defect = equation.defect(&p, &update.filtered);
        let step = powers.stein(convert(&defect));
        let curvature = nonlinearity(&gramian, &step);
        let error = relative_size(&step, &scale).max(curvature);
        let next = &p + convert(&step);
        if curvature > QUADRATIC {
            let collapsed = |i| next[(i, i)].to_f64() < COLLAPSE * p[(i, i)].to_f64();
            let afresh = previous.is_none() && (0..p.nrows()).any(collapsed);
            p = if afresh { covariance_with(&update.gain, &powers) } else { next };
            stalls += usize::from(previous.is_some());
        } else {
            let stalled = previous.is_some_and(|(step, curvature)| {
                2.0 * error > relative_size(&step, &scale).max(curvature)
            });
            // In double-double, a stall with a small residual is the round-off of the defect.
            let at_round_off = error <= f64::EPSILON
                || T::epsilon() < f64::EPSILON
                    && equation.relative_residual(&p, &defect) <= f64::EPSILON;
            converged = error <= target(accuracy, &p, &update) || stalled && at_round_off;
            stalls += usize::from(stalled && !converged);
            (p, previous) = (next, Some((step, curvature)));
        }
        if stalls > MOST_STALLS {
            break;
        }
    }
    Err(Failure::Unresolved)
}

/// The relative error in P that leaves `accuracy` in the filtered covariance, which cancels.
fn target(accuracy: f64, p: &Wide, update: &Update) -> f64 {
    let kept = (0..p.nrows()).map(|i| update.filtered[(i, i)].to_f64() / p[(i, i)].to_f64());
    (accuracy * kept.fold(1.0, f64::min)).max(DoubleDouble::epsilon())
}

/// √trace((W Δ)²), where W = Aᵀ W A + Hᵀ S⁻¹ H: the step's quadratic term over its linear one.
///
/// It is the same in all coordinates, and sees a slow mode however small its variance. It tends
/// to zero at a stabilising root, and stays near 1/4 or above on the way to the unit circle.
fn nonlinearity<T: Dense>(gramian: &DMatrix<T>, step: &DMatrix<T>) -> f64 {
    let weighted = product(gramian, step);
    let trace = weighted.zip_fold(&weighted.transpose(), T::ZERO, |sum, a, b| sum + a * b);
    largest([trace.to_f64()]).sqrt()
}

/// Whether a defect as large as its own round-off would still give a step in the quadratic
/// region. If not, the defect may have vanished by chance beside a multiple root.
fn outweighs_round_off<T: Dense>(equation: &Equation, p: &Wide, sensitivity: &DMatrix<T>) -> bool {
    let sizes = equation.term_sizes(p);
    let effects = sizes.iter().enumerate().map(|(i, s)| sensitivity[(i, i)].to_f64().abs() * s * s);
    effects.sum::<f64>() * DoubleDouble::epsilon() <= QUADRATIC
}

/// From the eigenvalues, in units of the deviations, which balance the closed loop. Round-off
/// scatters a multiple eigenvalue, so the bound that the powers give may be the better value.
fn spectral_radius<T: Dense>(closed_loop: &Wide, scale: &[f64], powers: &Powers<T>) -> f64 {
    let bound = powers.radius_bound();
    if bound == 0.0 {
        return bound;
    }
    let balanced = closed_loop.map_with_location(|i, j, a| a.to_f64() * scale[j] / scale[i]);
    let eigenvalues = view(&balanced).eigenvalues();
    eigenvalues.map_or(bound, |values| largest(values.iter().map(|z| z.re.hypot(z.im))).min(bound))
}
