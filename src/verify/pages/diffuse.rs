//! Starting with no knowledge of some or all states.

use std::f64::consts::TAU;

use crate::algebra::rational::{
    condition, determinant, inverse, power_of_two, quadratic, to_f64, whole,
};
use crate::error::Result;
use crate::estimate::Estimator;
use crate::scalar::Precision;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{Expected, conditioning, tolerance};
use crate::verify::instances::Generator;
use crate::verify::joint::Joint;
use crate::verify::problem::{Problem, Stage};

pub const CLAIMS: &[Claim] = &[Claim {
    id: "diffuse.limit",
    statement: "The exact diffuse start is the limit of a prior variance that grows without bound.",
    check: limit,
}];

const STEPS: usize = 3;

fn limit(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(14);
    for (sizes, diffuse) in [
        ([2, 1, 2], vec![0, 1]),
        ([2, 3, 1], vec![0, 1]),
        ([3, 2, 2], vec![0, 1, 2]),
        ([3, 2, 2], vec![1]),
    ] {
        // The step whose observations determine the last diffuse state.
        let determined = diffuse.len().div_ceil(sizes[1]);
        let problem = Problem { diffuse, ..generator.problem(sizes, STEPS) };
        let joint = Joint::new(&problem);
        let limits: Vec<_> = (determined..=STEPS).map(|k| (k, joint.most_probable(k))).collect();
        // The finite part of the covariance, and the fit that first determines the rest.
        let finite = conditioning(&problem.with_finite_prior(&whole(1)).filter());
        let conditioning = finite * condition(&limits[0].1.covariance);
        let mut expected = Vec::new();
        for (k, limit) in limits {
            let so_far = Problem { steps: problem.steps[..k].to_vec(), ..problem.clone() };
            evidence.tends_to("a growing prior variance", &limit.moments(), |variance| {
                so_far.with_finite_prior(&variance).filter()[k - 1].filtered.moments()
            });
            expected.push(Expected::filtered(k, &limit, k as f64 * conditioning));
        }
        evidence.hold(&evidence.recursive_forms(), &problem.stated()?, &expected);
        likelihood(evidence, &problem, STEPS as f64 * conditioning)?;
    }
    Ok(())
}

/// With q diffuse states of variance κ, the log-likelihood plus (q/2) log κ has a limit. At
/// κ = 2¹⁶⁰ it is there to far more digits than `f64` has.
fn likelihood(evidence: &mut Evidence<'_>, problem: &Problem, growth: f64) -> Result<()> {
    let variance = power_of_two(160);
    let (mut volume, mut rest) = (variance.pow(-(problem.diffuse.len() as isize)), 0.0);
    for Stage { s, innovation, .. } in problem.with_finite_prior(&variance).filter() {
        volume *= determinant(&s);
        rest += to_f64(&quadratic(&inverse(&s), &innovation)[0]) + s.nrows() as f64 * TAU.ln();
    }
    let (limit, (model, rows)) = (-0.5 * (to_f64(&volume).ln() + rest), problem.stated()?);
    for form in evidence.recursive_forms() {
        let mut estimator = Estimator::new(&model, form, Precision::F64)?;
        let terms = rows.iter().map(|row| Ok(estimator.step(row)?.log_likelihood));
        let error = (terms.sum::<Result<f64>>()? / limit - 1.0).abs();
        let label = format!("{form} in f64: the log-likelihood");
        evidence.record(Method::Numeric, &label, error, tolerance(&model, Precision::F64, growth));
    }
    Ok(())
}
