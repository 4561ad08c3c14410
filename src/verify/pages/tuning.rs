//! What P0 and Q do to the estimate of a level that is, or is not, a constant.

use num_traits::Signed;

use crate::algebra::rational::{Rational, power_of_two, ratio, scalar, to_f64, whole};
use crate::error::Result;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::Expected;
use crate::verify::instances::{Generator, Solved};
use crate::verify::problem::{Gaussian, Problem, Stage};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "constant.prior",
        statement: "From a first estimate that is off by b, the mean squared error is \
                    (R² b² + k P0² R) / (R + k P0)², which is least at P0 = b².",
        check: prior,
    },
    Claim {
        id: "constant.drift",
        statement: "On a drift of d a step, the lag of Q = 0 grows as d (k - 1)/2, and that of \
                    Q > 0 settles at d (1 - K)/K. With R = 0.01 and d = 0.002, Q = 5e-5 has under \
                    a tenth of the squared error of Q = 0 at step 120.",
        check: drift,
    },
    Claim {
        id: "constant.mismatch",
        statement: "On that drift the steady filter is worse than the raw data exactly when \
                    d² > 2Q / (2 - K). As Q grows the estimate becomes the observation.",
        check: mismatch,
    },
];

fn same(evidence: &mut Evidence<'_>, label: &str, left: &Rational, right: &Rational) {
    evidence.equal(label, &scalar(left.clone()), &scalar(right.clone()));
}

/// `start` + d k for k = 1, 2, ….
fn ramp(start: &Rational, d: &Rational, steps: usize) -> Vec<Rational> {
    (1..=steps).map(|k| start + d * whole(k)).collect()
}

/// The variance that noise of variance `r` leaves in the last estimate: r Σ (weight of yⱼ)².
fn noise_variance(stages: &[Stage], r: &Rational) -> Rational {
    stages.iter().fold(whole(0), |variance, stage| {
        let gain = &stage.gain[0];
        (whole(1) - gain).pow(2) * variance + gain.pow(2) * r
    })
}

/// The filter is linear, so its mean error is its error on `truth` without noise.
fn lag(stages: &[Stage], truth: &[Rational]) -> Rational {
    &truth[stages.len() - 1] - &stages[stages.len() - 1].filtered.mean[0]
}

fn mean_square(stages: &[Stage], truth: &[Rational], r: &Rational) -> Rational {
    lag(stages, truth).pow(2) + noise_variance(stages, r)
}

fn prior(evidence: &mut Evidence<'_>) -> Result<()> {
    let (r, truth) = (ratio(3, 4), vec![whole(2); 8]);
    for b in [whole(0), ratio(1, 2), ratio(-2, 1)] {
        let solve = |p0: &Rational| -> Solved {
            let start = Gaussian::scalar(&truth[0] + &b, p0.clone());
            Problem::random_walk(start, &whole(0), &r, &truth).into()
        };
        let best = solve(&b.pow(2)).stages;
        for p0 in [ratio(1, 64), ratio(3, 16), ratio(5, 16), whole(3), whole(5), whole(100)] {
            let solved = solve(&p0);
            for k in 1..=truth.len() {
                let (stages, total) = (&solved.stages[..k], &r + whole(k) * &p0);
                same(evidence, "the bias", &-lag(stages, &truth), &(&r * &b / &total));
                let found = mean_square(stages, &truth, &r);
                let closed = ((&r * &b).pow(2) + whole(k) * p0.pow(2) * &r) / total.pow(2);
                same(evidence, "the mean squared error", &found, &closed);
                evidence.require("P0 = b² is best", mean_square(&best[..k], &truth, &r) < found);
            }
        }
        evidence.hold_to_filter(&evidence.recursive_forms(), &solve(&whole(5)))?;
    }
    Ok(())
}

/// The filter that has the constant gain K = 1/`memory` from the start: P = K R, Q = K² R/(1 − K).
fn steady(memory: usize, start: Rational, r: &Rational, data: &[Rational]) -> Problem {
    let q = r / whole(memory * (memory - 1));
    Problem::random_walk(Gaussian::scalar(start, r / whole(memory)), &q, r, data)
}

fn drift(evidence: &mut Evidence<'_>) -> Result<()> {
    let (d, r) = (ratio(1, 8), whole(3));
    let truth = ramp(&whole(0), &d, 12);
    let stages = steady(4, whole(0), &r, &truth).filter();
    for k in 1..=truth.len() {
        let closed = &d * whole(3) * (whole(1) - ratio(3, 4).pow(k as isize));
        same(evidence, "the lag at K = 1/4", &lag(&stages[..k], &truth), &closed);
    }

    // examples/constant-drift.toml in thousandths, which makes every number whole.
    let (start, d, r, p0) = (whole(2000), whole(2), whole(10_000), whole(100_000_000));
    let (truth, steps) = (ramp(&start, &d, 120), 120);
    let [rigid, relaxed] = [0, 50].map(|q| {
        let prior = Gaussian::scalar(whole(0), p0.clone());
        Solved::from(Problem::random_walk(prior, &whole(q), &r, &truth))
    });
    for k in 1..=steps {
        let average = &start + &d * whole(k + 1) / whole(2);
        let closed = &d * whole(k - 1) / whole(2) + average * &r / (&r + whole(k) * &p0);
        same(evidence, "the lag at Q = 0", &lag(&rigid.stages[..k], &truth), &closed);
    }
    let [worse, better] = [&rigid, &relaxed].map(|one| mean_square(&one.stages, &truth, &r));
    evidence.require("Q = 5e-5 tracks where Q = 0 lags", better * whole(10) < worse);
    let growth = to_f64(&((&p0 + &r) / &r)) + steps as f64 / 2.0;
    for Solved { problem, stages } in [rigid, relaxed] {
        let expected = Expected::filtered(steps, &stages[steps - 1].filtered, growth);
        evidence.hold(&evidence.recursive_forms(), &problem.stated()?, &[expected]);
    }
    Ok(())
}

fn mismatch(evidence: &mut Evidence<'_>) -> Result<()> {
    let (r, mut outcomes) = (whole(3), Vec::new());
    for memory in [2, 4, 16] {
        for d in [ratio(1, 16), ratio(1, 2), ratio(9, 16), ratio(11, 8), ratio(3, 2)] {
            // One step leaves the steady lag and the steady variance as they are.
            let (behind, truth) = (&d * whole(memory - 1), [d.clone()]);
            let problem = steady(memory, -&behind, &r, &truth);
            let (stages, q) = (problem.filter(), &problem.steps[0].q[0]);
            let gain = &stages[0].gain[0];
            let variance = gain * &r / (whole(2) - gain);
            let next = (whole(1) - gain).pow(2) * &variance + noise_variance(&stages, &r);
            same(evidence, "the steady lag", &lag(&stages, &truth), &behind);
            same(evidence, "the steady variance", &next, &variance);
            let is_worse = behind.pow(2) + variance > r;
            let margin = d.pow(2) - whole(2) * q / (whole(2) - gain);
            evidence.require("the threshold", is_worse == margin.is_positive());
            outcomes.push(is_worse);
        }
    }
    evidence.require("both sides are met", outcomes.contains(&true) && outcomes.contains(&false));

    let data = Vec::from_iter(Generator::new(20).dense(6, 1).iter().cloned());
    let with = |q| Problem::random_walk(Gaussian::scalar(whole(2), whole(1)), &q, &r, &data);
    for (k, y) in data.iter().enumerate() {
        let raw = Gaussian::scalar(y.clone(), r.clone()).moments();
        evidence.tends_to("the observation", &raw, |q| with(q).filter()[k].filtered.moments());
    }
    for problem in [with(power_of_two(10)), steady(4, whole(0), &r, &ramp(&whole(0), &whole(1), 8))]
    {
        evidence.hold_to_filter(&evidence.recursive_forms(), &problem.into())?;
    }
    Ok(())
}
