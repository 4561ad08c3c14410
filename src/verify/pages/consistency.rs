//! The distributions that the errors and innovations of a correct filter have.

use nalgebra::DVector;

use crate::algebra::rational::{
    Matrix, above, block_diagonal, identity, is_regular, pick, sandwich,
};
use crate::distribution::chi_squared_tail;
use crate::error::{Error, Result};
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::instances::{Solved, dense};
use crate::verify::joint::Joint;
use crate::verify::problem::Gaussian;
use crate::verify::sampling::{RUNS, Response, experiment, respond, simulate};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "consistency.nees",
        statement: "The normalised estimation error squared is chi-squared with n degrees of \
                    freedom.",
        check: nees,
    },
    Claim {
        id: "consistency.nis",
        statement: "The normalised innovation squared is chi-squared with m degrees of freedom.",
        check: nis,
    },
    Claim {
        id: "innovations.white",
        statement: "The innovations are white and Gaussian, and carry the same information as the \
                    data.",
        check: white,
    },
];

/// The distribution function of χ² at each of `values`.
fn chi_squared_levels(freedom: usize, values: impl Iterator<Item = f64>) -> Vec<f64> {
    let level = |value| 1.0 - chi_squared_tail(freedom, value);
    values.map(|value| if value >= 0.0 { level(value) } else { f64::NAN }).collect()
}

fn nees(evidence: &mut Evidence<'_>) -> Result<()> {
    let problem = experiment();
    let runs = simulate(&problem, RUNS)?;
    for form in evidence.recursive_forms() {
        evidence.consistent(form, "the mean NEES", |study| study.nees)?;
        let (steps, p) = respond(&problem, form, &runs)?;
        let root = (p.cholesky()).ok_or_else(|| {
            Error::Input(format!("the last P of {form} is not positive definite"))
        })?;
        let nees = |Response { error, .. }: &Response| error.dot(&root.solve(error));
        let last = steps[steps.len() - 1].iter().map(nees);
        let levels = chi_squared_levels(problem.prior.mean.nrows(), last);
        evidence.uniform(&format!("{form}: the distribution of the last NEES"), vec![levels]);
    }
    Ok(())
}

fn nis(evidence: &mut Evidence<'_>) -> Result<()> {
    let problem = experiment();
    let runs = simulate(&problem, RUNS)?;
    for form in evidence.recursive_forms() {
        evidence.consistent(form, "the mean NIS", |study| study.nis)?;
        let responses = respond(&problem, form, &runs)?.0;
        let levels = responses.iter().zip(&problem.steps).map(|(responses, step)| {
            chi_squared_levels(step.seen.len(), responses.iter().map(|response| response.nis))
        });
        evidence.uniform(&format!("{form}: the distribution of a step's NIS"), levels.collect());
    }
    Ok(())
}

/// The law of all the innovations, stacked, if they are white.
fn white_law(solved: &Solved) -> Gaussian {
    let stages = solved.stages.iter();
    let covariance = stages.fold(identity(0), |all, stage| block_diagonal(&all, &stage.s));
    Gaussian { mean: Matrix::zeros(covariance.nrows(), 1), covariance }
}

fn white(evidence: &mut Evidence<'_>) -> Result<()> {
    for solved @ Solved { problem, stages } in dense() {
        // The filter is linear, so it can run on the map from the centred data to its estimate.
        let joint = Joint::new(problem);
        let record = joint.record(stages.len());
        let (n, count) = (problem.prior.mean.nrows(), record.residual.nrows());
        let (mut estimate, mut map) = (Matrix::zeros(n, count), Matrix::zeros(0, count));
        let mut innovations = Matrix::zeros(0, 1);
        for (step, stage) in problem.steps.iter().zip(stages) {
            let predicted = &step.f * estimate;
            let observed =
                pick(&identity(count), map.nrows()..map.nrows() + step.seen.len(), 0..count);
            let innovation = observed - &stage.sensor.h * &predicted;
            estimate = predicted + &stage.gain * &innovation;
            (map, innovations) = (above(&map, &innovation), above(&innovations, &stage.innovation));
        }
        evidence.equal("the map from the data", &(&map * &record.residual), &innovations);
        evidence.require("the map can be undone", is_regular(&map));
        let covariance = sandwich(&map, &joint.covariance_of(&record));
        evidence.equal("whiteness", &covariance, &white_law(solved).covariance);
    }

    let solved = Solved::from(experiment());
    let (runs, law) = (simulate(&solved.problem, RUNS)?, white_law(&solved));
    for form in evidence.recursive_forms() {
        evidence.consistent(form, "whiteness", |study| study.whiteness)?;
        let responses = respond(&solved.problem, form, &runs)?.0;
        let stacked = |run: usize| {
            let steps = responses.iter().zip(&solved.problem.steps);
            let seen = steps
                .flat_map(|(all, step)| step.seen.iter().map(move |&i| all[run].innovation[i]));
            DVector::from_vec(seen.collect())
        };
        let sample: Vec<_> = (0..RUNS).map(stacked).collect();
        evidence.gaussian(&format!("{form}: the distribution of the innovations"), &sample, &law);
    }
    Ok(())
}
