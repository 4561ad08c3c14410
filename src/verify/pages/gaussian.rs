//! The two facts about Gaussians that the filter is made of.

use nalgebra::{DMatrix, Matrix2, Vector2};

use crate::algebra::rational::{inverse, rounded, sandwich};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{Expected, conditioning};
use crate::verify::instances::{dense, updates};
use crate::verify::problem::{Gaussian, Problem, Stage};
use crate::verify::sampling::{RUNS, simulate};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "gaussian.linear-map",
        statement: "If X is N(m, P) and W is N(0, Q), independent of it, then A X + b + W is \
                    N(A m + b, A P A' + Q).",
        check: linear_map,
    },
    Claim {
        id: "gaussian.fusion",
        statement: "Prior times likelihood is Gaussian, with precision P^-1 + H' R^-1 H.",
        check: fusion,
    },
];

fn linear_map(evidence: &mut Evidence<'_>) -> Result<()> {
    for solved in dense() {
        let (prior, step) = (&solved.problem.prior, &solved.problem.steps[0]);
        let law = Gaussian {
            mean: &step.f * &prior.mean + step.drift(),
            covariance: sandwich(&step.f, &prior.covariance) + step.noise(),
        };
        let problem = Problem::new(prior.clone(), vec![step.clone()]);
        let draws = simulate(&problem, 10 * RUNS)?.into_iter().flatten();
        let sample: Vec<_> = draws.map(|draw| draw.state).collect();
        evidence.gaussian("the distribution of A X + b + W", &sample, &law);
        let expected = Expected::predicted(1, &law, conditioning(&solved.stages[..1]));
        evidence.hold(&evidence.recursive_forms(), &problem.stated()?, &[expected]);
    }
    Ok(())
}

fn fusion(evidence: &mut Evidence<'_>) -> Result<()> {
    for stage in updates().filter(|stage| stage.filtered.mean.nrows() == 2) {
        quadrature(evidence, stage, &stage.filtered);
    }
    evidence.hold_on_dense(DynForm::is_recursive)
}

/// Integrates prior times likelihood over the plane by the trapezoidal rule. With nodes half the
/// smallest deviation apart, out to ten of the largest, all that remains is the round-off of the sum.
fn quadrature(evidence: &mut Evidence<'_>, stage: &Stage, fused: &Gaussian) {
    let Stage { sensor, predicted: prior, .. } = stage;
    let [prior_mean, prior_precision, h, z, noise_precision, mean, p] = [
        &prior.mean,
        &inverse(&prior.covariance),
        &sensor.h,
        &sensor.z,
        &inverse(&sensor.r),
        &fused.mean,
        &fused.covariance,
    ]
    .map(rounded);
    let square = |a: &DMatrix<f64>, e: &[f64]| -> f64 {
        (0..e.len()).map(|i| (0..e.len()).map(|j| e[i] * a[(i, j)] * e[j]).sum::<f64>()).sum()
    };
    let spacing = 0.5 / rounded(&inverse(&fused.covariance)).trace().sqrt();
    let reach = (10.0 * p.trace().sqrt() / spacing).ceil() as i32;
    let (mut mass, mut first, mut second) = (0.0, Vector2::zeros(), Matrix2::zeros());
    let mut miss = vec![0.0; z.len()];
    for (i, j) in (-reach..=reach).flat_map(|i| (-reach..=reach).map(move |j| (i, j))) {
        let offset = Vector2::new(f64::from(i), f64::from(j)) * spacing;
        let x = [mean[0] + offset[0], mean[1] + offset[1]];
        (0..z.len()).for_each(|k| miss[k] = z[k] - h[(k, 0)] * x[0] - h[(k, 1)] * x[1]);
        let exponent = square(&prior_precision, &[x[0] - prior_mean[0], x[1] - prior_mean[1]])
            + square(&noise_precision, &miss);
        let density = (-0.5 * exponent).exp();
        mass += density;
        first += offset * density;
        second += offset * offset.transpose() * density;
    }
    let tolerance = f64::from(2 * reach + 1).powi(2) * f64::EPSILON;
    for (i, j) in [(0, 0), (1, 0), (1, 1)] {
        let (mean_error, error) = (first[i] / mass, second[(i, j)] / mass - p[(i, j)]);
        let (sigma, other) = (p[(i, i)].sqrt(), p[(j, j)].sqrt());
        for error in [mean_error / sigma, error / (sigma * other)] {
            evidence.record(Method::Numeric, "the moments by quadrature", error.abs(), tolerance);
        }
    }
}
