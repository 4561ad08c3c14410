//! The ensemble Kalman filter, with perturbed observations and as a square-root filter.

use nalgebra::DMatrix;

use crate::algebra::rational::{
    Matrix, exact, identity, ratio, reciprocal, rounded, to_f64, whole,
};
use crate::error::Result;
use crate::estimate::{Analysis, DynForm, Ensemble, Estimator};
use crate::model::{EnsembleOptions, Model, Row};
use crate::scalar::Precision;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{Expected, conditioning, tolerance};
use crate::verify::instances::{self, Generator};
use crate::verify::problem::{Gaussian, Problem, Stage, Step};
use crate::verify::sampling::RUNS;
use crate::verify::worked::with_method;

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "enkf.perturbed",
        statement: "With one perturbed observation, the members' mean takes the Kalman update of \
                    their own mean and covariance, and so on average does their covariance.",
        check: perturbed,
    },
    Claim {
        id: "enkf.square-root",
        statement: "With the gain on the deviations reduced by 1 / (1 + sqrt(R/S)), their \
                    covariance takes that update exactly.",
        check: |evidence| hold_updates(evidence, DynForm::SQRT),
    },
    Claim {
        id: "enkf.convergence",
        statement: "On a linear model the errors of both fall as 1 / sqrt(members).",
        check: convergence,
    },
];

fn ensemble(model: &Model, form: DynForm, members: usize, seed: u64) -> Result<Estimator> {
    let options = EnsembleOptions { members, seed, ..EnsembleOptions::default() };
    let model = with_method(model.clone(), crate::model::Method::Ensemble(options));
    Estimator::new(&model, form, Precision::F64)
}

/// The exact update of `prior` by the observations of `step`.
fn updated(prior: Gaussian, step: &Step) -> Stage {
    let (n, sensor) = (prior.mean.nrows(), step.sensor());
    let still = Step::plain([identity(n), Matrix::zeros(n, n), sensor.h, sensor.r, sensor.z]);
    Problem::new(prior, vec![still]).filter().swap_remove(0)
}

fn moments(filter: &mut Estimator) -> Gaussian {
    let mean = filter.mean().map(exact);
    Gaussian {
        mean: Matrix::from_column_slice(mean.len(), 1, mean.as_slice()),
        covariance: filter.covariance().map(exact),
    }
}

/// Holds each update of ten members to the exact update of the moments that they had before it.
/// A perturbed observation leaves a random covariance, so only the mean is held, and after just one.
fn hold_updates(evidence: &mut Evidence<'_>, form: DynForm) -> Result<()> {
    let is_perturbed = form == DynForm::STANDARD;
    for solved in instances::dense() {
        let most_seen = if is_perturbed { 1 } else { usize::MAX };
        let problem = solved.problem.with(|step| step.seen.truncate(most_seen));
        let (model, rows) = problem.stated()?;
        let mut filter = ensemble(&model, form, 10, 0)?;
        for (step, row) in problem.steps.iter().zip(&rows).take(2) {
            filter.predict(row)?;
            let mut stage = updated(moments(&mut filter), step);
            let growth = conditioning(std::slice::from_ref(&stage));
            filter.update()?;
            if is_perturbed {
                stage.filtered.covariance = moments(&mut filter).covariance;
            }
            let error =
                Expected::filtered(row.k, &stage.filtered, growth).error_of(filter.moments());
            let (label, most) =
                (format!("{form} at step {}", row.k), tolerance(&model, Precision::F64, growth));
            evidence.record(Method::Numeric, &label, error, most);
        }
    }
    Ok(())
}

fn perturbed(evidence: &mut Evidence<'_>) -> Result<()> {
    hold_updates(evidence, DynForm::STANDARD)?;
    let (mut generator, count) = (Generator::new(26), 5);
    let (members, h, r) = (generator.dense(3, count), generator.dense(1, 3), ratio(1, 4));
    let mean = &members * Matrix::from_element(count, 1, reciprocal(&whole(count)));
    let deviations = &members - &mean * Matrix::from_element(1, count, whole(1));
    let covariance = &deviations * deviations.transpose() / whole(count - 1);
    let step = [identity(3), identity(3), h.clone(), identity(1) * r.clone(), identity(1)];
    let exact = updated(Gaussian { mean, covariance }, &Step::plain(step)).filtered.covariance;

    let (members, h, exact) = (rounded(&members), rounded(&h), rounded(&exact).diagonal());
    let observe = |x: &[f64], y: &mut [f64]| y[0] = h.iter().zip(x).map(|(h, x)| h * x).sum();
    let mut errors = DMatrix::zeros(3, RUNS);
    for (mut error, seed) in errors.column_iter_mut().zip(0..) {
        let mut ensemble =
            Ensemble::new(members.shape(), Analysis::Perturbed, seed, |i, j| members[(i, j)])?;
        ensemble.update(observe, &[1.0], &[to_f64(&r)], None)?;
        error.copy_from(&(ensemble.variances() - &exact));
    }
    let scores: Vec<_> = errors.row_iter().map(|errors| errors.sum() / errors.norm()).collect();
    evidence.standard_scores("the average variance after an update", &scores);
    Ok(())
}

const SEEDS: u64 = 400;

fn convergence(evidence: &mut Evidence<'_>) -> Result<()> {
    let model = Model::from_toml("F = 0.5\nQ = 1\nH = 1\nR = 1\nx0 = 2\nP0 = 4")?;
    let row = Row { k: 1, observations: vec![4.0], ..Row::default() };
    // The Kalman filter's prediction, its variance, and the update by that row.
    let (x, p, e, s) = (1.0, 2.0f64, 3.0, 3.0);
    let (gain, left) = (p / s, 1.0 - p / s);
    // √N times the deviations of the mean and of the variance, as N grows.
    let of_mean = left * (p + 2.0 * (gain * e).powi(2)).sqrt();
    for (form, share) in [(DynForm::SQRT, left), (DynForm::STANDARD, 1.0)] {
        let of_variance = 2f64.sqrt() * share * left * p;
        for members in [32, 128, 512] {
            let (root, mut scores) = ((members as f64).sqrt(), [Vec::new(), Vec::new()]);
            for seed in 0..SEEDS {
                let mut filter = ensemble(&model, form, members, seed)?;
                filter.step(&row)?;
                scores[0].push((filter.mean()[0] - (x + gain * e)) * root / of_mean);
                scores[1].push((filter.variances()[0] - left * p) * root / of_variance);
            }
            evidence
                .unit_mean_squares(&format!("{form}: the errors of {members} members"), &scores);
        }
    }
    Ok(())
}
