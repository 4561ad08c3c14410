//! Estimating a constant: F = H = 1 and Q = 0.

use crate::algebra::rational::{
    Rational, Terms, power_of_two, ratio, reciprocal, scalar, to_f64, whole,
};
use crate::error::Result;
use crate::model::{Model, Row};
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::Expected;
use crate::verify::instances::Generator;
use crate::verify::problem::{Gaussian, Problem};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "constant.covariance",
        statement: "With F = H = 1 and Q = 0, P(k) = P0 R / (k P0 + R).",
        check: covariance,
    },
    Claim { id: "constant.gain", statement: "K(k) = P0 / (k P0 + R).", check: gain },
    Claim {
        id: "constant.sample-mean",
        statement: "As P0 grows the estimate becomes the sample mean, K(k) = 1/k and P(k) = R/k.",
        check: sample_mean,
    },
    Claim {
        id: "constant.useless-data",
        statement: "As R grows the estimate stays at x0 and its variance at P0.",
        check: useless_data,
    },
];

const STEPS: usize = 16;

/// Pairs of P0 and R.
fn variances() -> [(Rational, Rational); 3] {
    [(ratio(5, 2), ratio(3, 4)), (ratio(1, 8), ratio(7, 1)), (ratio(12, 1), ratio(5, 4))]
}

fn data() -> Vec<Rational> {
    Generator::new(0).dense(STEPS, 1).iter().map(|y| y + whole(2)).collect()
}

/// From x0 = 0.
fn problem(p0: &Rational, r: &Rational, data: &[Rational]) -> Problem {
    Problem::random_walk(Gaussian::scalar(whole(0), p0.clone()), &whole(0), r, data)
}

fn closed_gain(p0: &Rational, r: &Rational, k: usize) -> Rational {
    p0 / (whole(k) * p0 + r)
}

/// The moments after `k` observations that add up to `sum`, and its growth of round-off. The first
/// update cancels by (P0 + R)/R, and an error made at step j has shrunk to j/k of itself by step k.
fn closed_form(p0: &Rational, r: &Rational, k: usize, sum: Rational) -> Expected {
    let gain = closed_gain(p0, r, k);
    let growth = to_f64(&((p0 + r) / r)) + k as f64 / 2.0;
    Expected::filtered(k, &Gaussian::scalar(&gain * sum, gain * r), growth)
}

fn covariance(evidence: &mut Evidence<'_>) -> Result<()> {
    let [(p0, r), ..] = variances();
    let alternating = problem(&p0, &r, &[whole(1), whole(2)]).stated()?;
    let steps = (0..=6).map(|exponent| 10usize.pow(exponent));
    let expected: Vec<_> = steps.map(|k| closed_form(&p0, &r, k, whole(k + k / 2))).collect();
    evidence.hold(&evidence.recursive_forms(), &alternating, &expected);
    Ok(())
}

fn gain(evidence: &mut Evidence<'_>) -> Result<()> {
    for (p0, r) in variances() {
        // After k − 1 zeros and then a one, the estimate is the gain of step k.
        for k in [1, 2, STEPS] {
            let pulse: Vec<_> = (1..=k).map(|j| whole(j / k)).collect();
            let (stated, expected) =
                (problem(&p0, &r, &pulse).stated()?, closed_form(&p0, &r, k, whole(1)));
            evidence.hold(&evidence.recursive_forms(), &stated, &[expected]);
        }
    }
    Ok(())
}

fn sample_mean(evidence: &mut Evidence<'_>) -> Result<()> {
    let data = data();
    for (p0, r) in variances() {
        let mean = |k: usize| Gaussian::scalar(data[..k].iter().total() / whole(k), &r / whole(k));
        for k in [1, 2, STEPS] {
            let last = |p0| problem(&p0, &r, &data[..k]).filter().swap_remove(k - 1);
            let moments = mean(k).moments();
            evidence.tends_to("the sample mean", &moments, |p0| last(p0).filtered.moments());
            evidence.tends_to("the gain", &scalar(reciprocal(&whole(k))), |p0| last(p0).gain);
        }
        // The limit of step 1 is a finite prior, from which the rest follows exactly.
        let rest = Problem::random_walk(mean(1), &whole(0), &r, &data[1..]);
        for (stage, k) in rest.filter().iter().zip(2..) {
            evidence.same_belief("the sample mean", &stage.filtered, &mean(k));
            evidence.equal("the gain", &stage.gain, &scalar(reciprocal(&whole(k))));
        }
        let diffuse = Problem { diffuse: vec![0], ..problem(&p0, &r, &data) };
        let expected: Vec<_> =
            (1..=STEPS).map(|k| Expected::filtered(k, &mean(k), k as f64)).collect();
        evidence.hold(&evidence.recursive_forms(), &diffuse.stated()?, &expected);
    }
    Ok(())
}

fn useless_data(evidence: &mut Evidence<'_>) -> Result<()> {
    let (prior, forms) = (Gaussian::scalar(ratio(-3, 4), ratio(5, 2)), evidence.recursive_forms());
    let with = |r| Problem::random_walk(prior.clone(), &whole(0), &r, &data());
    evidence.tends_to("the prior", &prior.moments(), |r| {
        with(r).filter()[STEPS - 1].filtered.moments()
    });
    evidence.hold_to_filter(&forms, &with(power_of_two(40)).into())?;
    let ignoring = Model::from_toml("F = 1\nQ = 0\nH = 1\nR = inf\nx0 = [-0.75]\nP0 = 2.5")?;
    let rows = vec![Row { observations: vec![3.0], ..Row::default() }];
    let expected = Expected::filtered(STEPS, &prior, STEPS as f64);
    evidence.hold(&forms, &(ignoring, rows), &[expected]);
    Ok(())
}
