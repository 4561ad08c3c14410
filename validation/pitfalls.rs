//! Faults that users of other Kalman libraries report.

mod exact;
mod interface;
mod round_off;

use std::f64::consts::TAU;

use kalmanac::Precision::F64;
use kalmanac::model::FirstStep;
use kalmanac::nalgebra::dmatrix;

use crate::fixtures::{Matrix, Problem, Shape, Source, assert_close, oracle, recursive_forms};

/// A few steps on small, well-conditioned matrices.
const ROUND_OFF: f64 = 1024.0 * f64::EPSILON;

const SHAPE: Shape = Shape { states: 3, outputs: 2, noises: 3, steps: 4 };

fn check_every_form(problem: &Problem, tolerance: f64) {
    let (runner, expected) = (problem.runner(), oracle::exact(problem));
    recursive_forms().for_each(|form| runner.check(form, F64, &expected, tolerance));
}

#[test]
fn a_covariance_is_not_taken_for_its_own_factor() {
    let (f, q) = (dmatrix![1.0, 0.5; -0.25, 0.75], dmatrix![0.5, -0.25; -0.25, 2.0]);
    let (h, r) = (dmatrix![1.0, 2.0; 0.5, -1.0], dmatrix![3.0, 1.0; 1.0, 0.75]);
    let data = dmatrix![1.0, -2.0; 0.5, 3.0];
    let mut problem = Problem::constant([f, q, h, r], dmatrix![2.0, 1.0; 1.0, 3.0], &data);
    for first_step in [FirstStep::Predict, FirstStep::Update] {
        problem.first_step = first_step;
        check_every_form(&problem, ROUND_OFF);
    }
}

#[test]
fn the_likelihood_is_scored_before_the_update() {
    let matrices = [1.0, 0.0, 1.0, 1.0].map(|entry| dmatrix![entry]);
    let runner = Problem::constant(matrices, dmatrix![1.0], &dmatrix![1.0]).runner();
    for form in recursive_forms() {
        let record = &runner.run(form, F64)[0];
        assert!((record.nis - 0.5).abs() <= ROUND_OFF, "{form}");
        assert!(
            (record.log_likelihood + 0.5 * ((2.0 * TAU).ln() + 0.5)).abs() <= ROUND_OFF,
            "{form}"
        );
    }
}

#[test]
fn the_likelihood_of_several_outputs_is_their_joint_density() {
    let mut problem = Source::new(1).problem(SHAPE);
    problem.first_step = FirstStep::Update;
    let step = &problem.steps[0];
    let e = &step.y - &step.h * &problem.x0 - &step.d;
    let s = &step.h * &problem.p0 * step.h.transpose() + &step.r;
    let nis = e.dot(&(s.clone().try_inverse().unwrap() * &e));
    let density = (-0.5 * nis).exp() / (s * TAU).determinant().sqrt();
    for form in recursive_forms() {
        let record = &problem.runner().run(form, F64)[0];
        assert!((record.nis / nis - 1.0).abs() <= ROUND_OFF, "{form}");
        assert!((record.log_likelihood / density.ln() - 1.0).abs() <= ROUND_OFF, "{form}");
    }
}

#[test]
fn a_missing_or_ignored_value_is_as_if_its_row_were_not_in_the_model() {
    let whole = Source::new(2).problem(Shape { outputs: 3, ..SHAPE });
    for absent in 0..3 {
        let (mut missing, mut ignored, mut removed) = (whole.clone(), whole.clone(), whole.clone());
        missing.steps.iter_mut().for_each(|step| step.y[absent] = f64::NAN);
        ignored.steps.iter_mut().for_each(|step| step.r[(absent, absent)] = f64::INFINITY);
        for step in &mut removed.steps {
            step.r = step.r.clone().remove_column(absent);
            for a in [&mut step.h, &mut step.d, &mut step.r, &mut step.y] {
                *a = a.clone().remove_row(absent);
            }
        }
        let expected = oracle::precise(&removed);
        for runner in [missing.runner(), ignored.runner()] {
            recursive_forms().for_each(|form| runner.check(form, F64, &expected, ROUND_OFF));
        }
    }
}

#[test]
fn a_singular_process_noise_is_accepted() {
    let (f, g) = (dmatrix![1.0, 1.0; 0.0, 1.0], dmatrix![-100.0; 1.0]);
    let matrices = [f, &g * g.transpose(), dmatrix![1.0, 0.0], dmatrix![4.0]];
    let data = dmatrix![30.0; -80.0; 10.0; 45.0];
    let problem = Problem::constant(matrices, dmatrix![2.0, 1.0; 1.0, 3.0], &data);
    // Q is 10⁴ times what an update leaves of it.
    check_every_form(&problem, 1e4 * 16.0 * f64::EPSILON);
}

#[test]
fn the_equaliser_runs_although_its_transition_and_noise_are_singular() {
    let shift = Matrix::from_fn(6, 6, |i, j| f64::from(i == j + 1));
    let q = Matrix::from_fn(6, 6, |i, j| f64::from(i + j == 0));
    let matrices = [shift, q, dmatrix![-0.77, -0.355, 0.059, 1.0, 0.059, -0.273], dmatrix![0.1]];
    let mut source = Source::new(3);
    let mut problem = Problem::constant(matrices, source.covariance(6), &source.dense(8, 1));
    check_every_form(&problem, ROUND_OFF);
    problem.p0 = Matrix::from_diagonal_element(6, 6, f64::INFINITY);
    // A tap of 0.059 fixes a diffuse state only to within 1/0.059² of the other variances.
    check_every_form(&problem, ROUND_OFF / 0.059f64.powi(2));
}

/// Powers of two change no rounding, so only an absolute tolerance could change a bit.
#[test]
fn other_units_give_the_same_results_rescaled() {
    for seed in 0..20 {
        let mut source = Source::new(seed);
        let (problem, units) = (source.problem(SHAPE), source.units(SHAPE));
        let (plain, scaled) = (problem.runner(), problem.in_units(&units).runner());
        for form in recursive_forms() {
            let (mut expected, found) = (plain.run(form, F64), scaled.run(form, F64));
            let jacobian: f64 = units.outputs.iter().product();
            for (record, found) in expected.iter_mut().zip(&found) {
                for estimate in [&mut record.predicted, &mut record.filtered] {
                    let unit = &units.states;
                    estimate.x = estimate.x.map_with_location(|i, _, x| x * unit[i]);
                    estimate.p = estimate.p.map_with_location(|i, j, p| p * unit[i] * unit[j]);
                }
                // A logarithm does round differently.
                let shift = record.log_likelihood - found.log_likelihood;
                assert!((shift - jacobian.ln()).abs() <= ROUND_OFF, "{form}: {shift}");
                record.log_likelihood = found.log_likelihood;
            }
            assert_close(&found, &expected, 0.0, form.name());
        }
    }
}
