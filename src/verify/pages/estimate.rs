//! In what sense the estimate is the best.

use crate::algebra::rational::{power_of_two, rounded, sandwich};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::instances::{Solved, dense};
use crate::verify::joint::Joint;
use crate::verify::problem::Problem;
use crate::verify::sampling::{RUNS, experiment, respond, simulate};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "estimate.unbiased",
        statement: "The error has zero mean at every step.",
        check: unbiased,
    },
    Claim {
        id: "estimate.conditional-mean",
        statement: "The filter equals conditioning the joint Gaussian on all the data so far, and \
                    equals the MAP estimate.",
        check: conditional_mean,
    },
    Claim {
        id: "estimate.mse",
        statement: "The mean squared error is the trace of P, and a mistuned filter's is larger.",
        check: mse,
    },
];

fn unbiased(evidence: &mut Evidence<'_>) -> Result<()> {
    let Solved { problem, stages } = experiment().into();
    let runs = simulate(&problem, RUNS)?;
    for form in evidence.recursive_forms() {
        let mut scores = Vec::new();
        for (responses, stage) in respond(&problem, form, &runs)?.0.iter().zip(&stages) {
            let p = rounded(&stage.filtered.covariance);
            for i in 0..p.nrows() {
                let sum: f64 = responses.iter().map(|response| response.error[i]).sum();
                scores.push(sum / (RUNS as f64 * p[(i, i)]).sqrt());
            }
        }
        evidence.standard_scores(&format!("{form}: a mean error, in its deviations"), &scores);
    }
    Ok(())
}

fn conditional_mean(evidence: &mut Evidence<'_>) -> Result<()> {
    for Solved { problem, stages } in dense() {
        let joint = Joint::new(problem);
        for (stage, k) in stages.iter().zip(1..) {
            evidence.same_belief("conditioning", &joint.conditioned(k, k), &stage.filtered);
            evidence.same_belief("the MAP estimate", &joint.most_probable(k), &stage.filtered);
        }
    }
    evidence.hold_on_dense(DynForm::is_recursive)
}

fn mse(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut problem = experiment();
    problem.steps.truncate(3);
    let (stages, mut traces) = (problem.filter(), (0.0, 0.0));
    let mistuned = problem.with(|step| step.r *= power_of_two(6));

    // The true covariance of the mistuned filter follows Joseph's formula with its gains.
    let mut p = problem.prior.covariance.clone();
    for ((step, best), wrong) in problem.steps.iter().zip(&stages).zip(mistuned.filter()) {
        p = best.sensor.joseph(&(sandwich(&step.f, &p) + step.noise()), &wrong.gain);
        evidence.require("the mistuned trace", p.trace() > best.filtered.covariance.trace());
        traces.0 += rounded(&best.filtered.covariance).trace();
        traces.1 += rounded(&p).trace();
    }

    let runs = simulate(&problem, RUNS)?;
    for form in evidence.recursive_forms() {
        evidence.consistent(form, "MSE over trace P", |study| study.mse)?;
        let squared_error = |problem: &Problem| -> Result<f64> {
            let responses = respond(problem, form, &runs)?.0;
            Ok(responses.iter().flatten().map(|response| response.error.norm_squared()).sum())
        };
        let share = squared_error(&problem)? / squared_error(&mistuned)?;
        let label = format!("{form}: MSE over that with R 64 times too large");
        evidence.record(Method::Statistical, &label, share, (traces.0 / traces.1).midpoint(1.0));
    }
    Ok(())
}
