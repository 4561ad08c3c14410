//! Observations without noise, and states that are known exactly.

use kalmanac::Precision::{self, DoubleDouble, F32, F64};
use kalmanac::model::FirstStep;
use kalmanac::nalgebra::dmatrix;
use kalmanac::{Cause, DynForm, Error, Limit};

use super::SHAPE;
use crate::fixtures::{Matrix, Problem, Shape, Source, is_inverse, oracle, recursive_forms};

fn covariance_forms() -> impl Iterator<Item = (DynForm, Precision)> {
    let forms = recursive_forms().filter(|&form| !is_inverse(form));
    forms.flat_map(|form| [F32, F64, DoubleDouble].map(|precision| (form, precision)))
}

/// The covariance forms must match exact arithmetic, and the inverse forms must name `limit`.
#[track_caller]
fn check(problem: &Problem, limit: Limit, step: usize) {
    let (runner, expected) = (problem.runner(), oracle::exact(problem));
    for (form, precision) in covariance_forms() {
        let unit = precision.unit_roundoff().max(F64.unit_roundoff());
        runner.check(form, precision, &expected, 2048.0 * unit);
    }
    for form in recursive_forms().filter(|&form| is_inverse(form)) {
        let refusal = Error::Unsupported { form: form.name(), step, limit };
        assert_eq!(runner.try_run(form, F64).err(), Some(refusal));
    }
}

#[track_caller]
fn check_contradiction(problem: &Problem, step: usize) {
    for (form, precision) in covariance_forms() {
        let breakdown = Error::Breakdown { form: form.name(), step, cause: Cause::Contradiction };
        assert_eq!(problem.runner().try_run(form, precision).err(), Some(breakdown), "{precision}");
    }
}

/// Two states that never move, seen through `h` without noise.
fn still(h: Matrix, data: &Matrix) -> Problem {
    let r = Matrix::zeros(h.nrows(), h.nrows());
    let matrices = [Matrix::identity(2, 2), Matrix::zeros(2, 2), h, r];
    Problem::constant(matrices, dmatrix![2.0, 1.0; 1.0, 3.0], data)
}

#[test]
fn exact_observations_are_accepted_by_the_covariance_forms() {
    let mut source = Source::new(4);
    for rank in [0, 1] {
        let mut problem = source.problem(SHAPE);
        for step in &mut problem.steps {
            let root = source.dense(2, rank);
            (step.g, step.r) = (Matrix::identity(3, 3), &root * root.transpose());
        }
        check(&problem, Limit::SingularObservationNoise, 1);
    }
}

#[test]
fn a_singular_predicted_covariance_is_refused_by_the_inverse_forms() {
    let (f, q) = (dmatrix![1.0, 0.5; 2.0, 1.0], dmatrix![1.0, 2.0; 2.0, 4.0]);
    let matrices = [f, q, dmatrix![1.0, 0.25], dmatrix![1.0]];
    let mut problem =
        Problem::constant(matrices, dmatrix![2.0, 1.0; 1.0, 3.0], &dmatrix![1.0; 2.0]);
    problem.first_step = FirstStep::Update;
    check(&problem, Limit::SingularPrediction, 2);
}

#[test]
fn an_exact_observation_that_repeats_an_earlier_step_is_left_out() {
    for h in [dmatrix![1.0, 0.0], dmatrix![0.75, -1.25]] {
        check(&still(h.clone(), &dmatrix![1.5; 1.5; 1.5]), Limit::SingularObservationNoise, 1);
        check_contradiction(&still(h, &dmatrix![1.5; 1.5; 2.5]), 3);
    }
}

#[test]
fn an_exact_observation_that_follows_from_its_own_row_is_left_out() {
    let h = dmatrix![0.75, -1.25; 2.25, -3.75];
    check(&still(h.clone(), &dmatrix![1.5, 4.5]), Limit::SingularObservationNoise, 1);
    check_contradiction(&still(h, &dmatrix![1.5, 7.5]), 1);
}

#[test]
fn a_redundant_observation_is_left_out_of_a_diffuse_start() {
    let (h, data) =
        (dmatrix![0.75, -1.25; 2.25, -3.75; 1.0, 0.5], dmatrix![1.5, 4.5, f64::NAN; 1.5, 4.5, 1.0]);
    let mut problem = still(h, &data);
    for p0 in
        [dmatrix![f64::INFINITY, 0.0; 0.0, 3.0], dmatrix![f64::INFINITY, 0.0; 0.0, f64::INFINITY]]
    {
        problem.p0 = p0;
        problem.steps[0].y[1] = 4.5;
        // Noise gives each state a finite deviation to measure errors against.
        problem.steps.push(problem.steps[1].clone());
        problem.steps.last_mut().unwrap().q = Matrix::identity(2, 2);
        check(&problem, Limit::SingularObservationNoise, 1);
        problem.steps[0].y[1] = 7.5;
        check_contradiction(&problem, 1);
    }
}

#[test]
fn a_sensor_that_is_logged_twice_counts_once_in_any_units() {
    for seed in 0..8 {
        let (mut source, shape) = (Source::new(seed), Shape { outputs: 3, ..SHAPE });
        let mut problem = source.problem(SHAPE);
        let copy = dmatrix![1.0, 0.0; 0.0, 1.0; 0.5, -1.0];
        for step in &mut problem.steps {
            step.r = &copy * &step.r * copy.transpose();
            for a in [&mut step.h, &mut step.d, &mut step.y] {
                *a = &copy * &*a;
            }
        }
        let problem = problem.in_units(&source.units(shape));
        let (runner, expected) = (problem.runner(), oracle::exact(&problem));
        for form in recursive_forms().filter(|&form| !is_inverse(form)) {
            runner.check(form, F64, &expected, super::ROUND_OFF);
        }
    }
}
