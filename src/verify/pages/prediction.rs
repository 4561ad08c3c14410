//! The one-step predictor, what follows from it, and the time-series models inside the state space.

use crate::algebra::rational::{Matrix, condition, identity, inverse, pick, sandwich, whole};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::{Expected, allows_singular};
use crate::verify::instances::{Generator, SIZES, Solved, dense};
use crate::verify::joint::Joint;
use crate::verify::problem::{Gaussian, Problem, Step};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "predictor.riccati",
        statement: "The predictor form, with the gain F K and the Riccati recursion, equals an \
                    update followed by a prediction.",
        check: |evidence| evidence.hold_on_dense(DynForm::is_recursive),
    },
    Claim {
        id: "predictor.k-step",
        statement: "Without inputs, x(t+k|t) = F^(k-1) x(t+1|t), with the product of the F's where \
                    they vary.",
        check: k_step,
    },
    Claim {
        id: "predictor.filter",
        statement: "The filter and the smoother follow from the one-step predictor.",
        check: filter_and_smoother,
    },
    Claim {
        id: "model.arx",
        statement: "With H = I and v = 0 the observations are an ARX(1) process.",
        check: arx,
    },
    Claim {
        id: "model.arma",
        statement: "With H = I and w = 0 the observations are an ARMA(1,1) process.",
        check: arma,
    },
];

const STEPS: usize = 4;

fn k_step(evidence: &mut Evidence<'_>) -> Result<()> {
    let (mut generator, observed) = (Generator::new(7), 2);
    for (sizes, varies) in SIZES.into_iter().zip([false, true].into_iter().cycle()) {
        let (n, f) = (sizes[0], generator.dense(sizes[0], sizes[0]));
        let mut problem = generator.problem(sizes, observed + 3).with(|step| {
            (step.u, step.c) = (Matrix::zeros(step.u.nrows(), 1), Matrix::zeros(n, 1));
            if !varies {
                step.f = f.clone();
            }
        });
        problem.steps[observed..].iter_mut().for_each(|step| step.seen.clear());
        let solved = Solved::from(problem);
        let (joint, next) = (Joint::new(&solved.problem), &solved.stages[observed].predicted.mean);
        let mut product = identity(n);
        for k in observed + 2..=solved.stages.len() {
            product = &solved.problem.steps[k - 1].f * product;
            let forecast = joint.conditioned(k, observed);
            evidence.equal("the product of the F's", &(&product * next), &forecast.mean);
            evidence.same_belief("steps without data", &solved.stages[k - 1].filtered, &forecast);
        }
        evidence.hold_to_filter(&evidence.recursive_forms(), &solved)?;
    }
    Ok(())
}

/// x(t|T) = x(t|t−1) + Σ Cⱼ Hⱼᵀ Sⱼ⁻¹ eⱼ over j = t…T, with Cₜ = P(t|t−1) and Cⱼ₊₁ = Cⱼ (F − F K H)ᵀ.
fn filter_and_smoother(evidence: &mut Evidence<'_>) -> Result<()> {
    for Solved { problem, stages } in dense() {
        let joint = Joint::new(problem);
        for t in 1..=stages.len() {
            let mut moments = stages[t - 1].predicted.clone();
            let mut cross = moments.covariance.clone();
            for (stage, j) in stages.iter().zip(1..).skip(t - 1) {
                let gain = &cross * stage.sensor.h.transpose() * inverse(&stage.s);
                moments.mean += &gain * &stage.innovation;
                moments.covariance -= sandwich(&gain, &stage.s);
                if j == t {
                    evidence.same_belief("the filter", &moments, &stage.filtered);
                }
                if let Some(next) = problem.steps.get(j) {
                    cross *= (&next.f * stage.sensor.complement(&stage.gain)).transpose();
                }
            }
            evidence.same_belief("the smoother", &moments, &joint.conditioned(t, stages.len()));
        }
    }
    evidence.hold_on_dense(DynForm::is_recursive)
}

/// Constant matrices with G = H = I and no offset d, after `change`.
fn observed_directly(seed: u64, change: impl Fn(&mut Step)) -> Vec<Problem> {
    let mut generator = Generator::new(seed);
    let problem = |n: usize| {
        let mut step = Step {
            g: identity(n),
            h: identity(n),
            d: Matrix::zeros(n, 1),
            ..generator.step([n; 3])
        };
        change(&mut step);
        Problem::new(generator.gaussian(n), generator.repeated(&step, STEPS))
    };
    [1, 2, 3].map(problem).into()
}

/// yₖ − F yₖ₋₁ − B uₖ − c, for k ≥ 2, has mean zero, these covariances at lags 0 and 1, and none
/// beyond. It is Gaussian, so that fixes its law.
fn remainder_has(evidence: &mut Evidence<'_>, problem: &Problem, lags: [Matrix; 2]) {
    let (joint, steps) = (Joint::new(problem), &problem.steps);
    let (record, n) = (joint.record(STEPS), steps[0].f.nrows());
    let covariance = joint.covariance_of(&record);
    let y = |k: usize| pick(&identity(n * STEPS), n * k..n * (k + 1), 0..n * STEPS);
    let remainder = |k: usize| y(k) - &steps[k].f * y(k - 1);
    for k in 1..STEPS {
        let by_formula = &steps[k].y - &steps[k].f * &steps[k - 1].y - steps[k].drift();
        evidence.equal("its mean", &(remainder(k) * &record.residual), &by_formula);
        for lag in 0..k {
            let found = remainder(k) * &covariance * remainder(k - lag).transpose();
            evidence.equal("its covariance", &found, lags.get(lag).unwrap_or(&Matrix::zeros(n, n)));
        }
    }
}

fn arx(evidence: &mut Evidence<'_>) -> Result<()> {
    for problem in observed_directly(8, |step| step.r.fill(whole(0))) {
        let (stages, Step { q, r: zero, .. }) = (problem.filter(), &problem.steps[0]);
        remainder_has(evidence, &problem, [q.clone(), zero.clone()]);
        let mut expected = Vec::new();
        for k in 1..STEPS {
            let (last, step) = (&problem.steps[k - 1], &problem.steps[k]);
            let forecast =
                Gaussian { mean: &step.f * &last.y + step.drift(), covariance: q.clone() };
            evidence.same_belief("the prediction", &stages[k].predicted, &forecast);
            // Exact observations wipe out all errors but those of the last update and prediction.
            let growth = condition(&stages[k - 1].s) * condition(q) * 2.0;
            expected.push(Expected::predicted(k + 1, &forecast, growth));
        }
        evidence.hold(&evidence.forms(allows_singular), &problem.stated()?, &expected);
    }
    Ok(())
}

fn arma(evidence: &mut Evidence<'_>) -> Result<()> {
    for mut problem in observed_directly(9, |step| step.q.fill(whole(0))) {
        let Step { f, r, .. } = &problem.steps[0];
        remainder_has(evidence, &problem, [r + sandwich(f, r), -(f * r)]);
        // Without process noise P soon becomes too ill-conditioned for f32 to be held to anything.
        problem.steps.truncate(2);
        evidence.hold_to_filter(&evidence.recursive_forms(), &problem.into())?;
    }
    Ok(())
}
