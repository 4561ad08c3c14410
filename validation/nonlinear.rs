//! The extended, unscented and ensemble filters.

mod commands;
mod extremes;
mod jacobians;

use std::f64::consts::PI;

use kalmanac::Precision::{DoubleDouble, F64};
use kalmanac::model::{EnsembleOptions, Method, Row};
use kalmanac::nalgebra::dmatrix;
use kalmanac::{DynForm, Estimator, Model};

use crate::fixtures::{
    Matrix, Problem, Runner, Shape, Source, assert_close, oracle, recursive_forms,
};

const UNSCENTED_FORMS: [DynForm; 2] = [DynForm::SQRT, DynForm::SYMMETRIC];
const ENSEMBLE_FORMS: [DynForm; 2] = [DynForm::SQRT, DynForm::STANDARD];

fn runner(keys: &str, method: Method, data: &Matrix) -> Runner {
    let mut model = Model::from_toml(&keys.replace("; ", "\n")).unwrap();
    model.set_method(method);
    let row = |k: usize| {
        let mut row = Row::default();
        (row.k, row.observations) = (k + 1, data.row(k).iter().copied().collect());
        row
    };
    Runner { model, rows: (0..data.nrows()).map(row).collect() }
}

fn ensemble(members: usize, seed: u64) -> Method {
    let mut options = EnsembleOptions::default();
    (options.members, options.seed) = (members, seed);
    Method::Ensemble(options)
}

/// A linear model written as functions that take their noise, and the same as matrices.
fn disguised(method: Method) -> (Runner, Problem) {
    let keys = "f = ['0.75*x1 + 0.5*x2 + 0.5*w1', 'x2 - 0.25*x1 + w1 + 1']; Q = 2; \
                h = ['x1 + v1 + v3', 'x1 - 2*x2 + 3*v2 + v3 + 4']; R = { diag = [1, 0.25, 0.5] }; \
                P0 = [[2, 1], [1, 3]]";
    let data = dmatrix![1.0, 2.0; -0.5, f64::NAN; f64::NAN, f64::NAN; 2.0, -3.0; 0.25, 1.0];
    let (f, q) = (dmatrix![0.75, 0.5; -0.25, 1.0], dmatrix![0.5, 1.0; 1.0, 2.0]);
    let (h, r) = (dmatrix![1.0, 0.0; 1.0, -2.0], dmatrix![1.5, 0.5; 0.5, 2.75]);
    let mut problem = Problem::constant([f, q, h, r], dmatrix![2.0, 1.0; 1.0, 3.0], &data);
    problem
        .steps
        .iter_mut()
        .for_each(|step| (step.c, step.d) = (dmatrix![0.0; 1.0], dmatrix![0.0; 4.0]));
    (runner(keys, method, &data), problem)
}

#[test]
fn on_a_linear_model_the_extended_filter_and_smoother_are_exact() {
    let (runner, problem) = disguised(Method::Extended);
    for form in recursive_forms() {
        runner.check(form, F64, &oracle::exact(&problem), 1e-13);
        let linear = problem.runner().smooth(DynForm::SQRT, DoubleDouble, None);
        for (found, expected) in runner.smooth(form, F64, None).iter().zip(&linear) {
            assert!(found.errors(expected, &[]).iter().all(|&error| error < 1e-13), "{form}");
        }
    }
}

#[test]
fn on_a_linear_model_the_unscented_filter_is_exact() {
    let (runner, problem) = disguised(Method::Unscented);
    UNSCENTED_FORMS
        .iter()
        .for_each(|&form| runner.check(form, F64, &oracle::exact(&problem), 1e-13));
    for seed in 0..10 {
        let (mut source, shape) =
            (Source::new(seed), Shape { states: 4, outputs: 3, noises: 2, steps: 8 });
        let mut problem = source.problem(shape);
        source.drop_observations(&mut problem, 0.25);
        let problem = problem.in_units(&source.units(shape));
        let mut runner = problem.runner();
        runner.model.set_method(Method::Unscented);
        UNSCENTED_FORMS
            .iter()
            .for_each(|&form| runner.check(form, F64, &oracle::precise(&problem), 1e-12));
    }
}

#[test]
fn the_unscented_filter_takes_exact_measurements() {
    for q in [1.0, 0.0] {
        let (f, h) = (dmatrix![1.0, 0.0; 0.5, 1.0], dmatrix![1.0, 0.0]);
        let matrices = [f, dmatrix![q, 0.0; 0.0, 1.0], h, dmatrix![0.0]];
        let problem =
            Problem::constant(matrices, dmatrix![2.0, 1.0; 1.0, 3.0], &dmatrix![0.3; 0.3 + q]);
        let mut runner = problem.runner();
        runner.model.set_method(Method::Unscented);
        for form in UNSCENTED_FORMS {
            assert_close(&runner.run(form, F64), &oracle::exact(&problem), 1e-13, form.name());
        }
    }
}

#[test]
fn each_method_gives_its_own_moments_of_a_square() {
    // For x ~ N(3, 4), x² has the mean 13 and the variance 176. Linearising gives 9 and 144.
    for (method, mean, variance) in
        [(Method::Extended, 9.0, 144.0), (Method::Unscented, 13.0, 176.0)]
    {
        let runner =
            runner("f = ['x1^2']; Q = 0; H = 1; R = 1; x0 = 3; P0 = 4", method, &dmatrix![0.0]);
        for form in UNSCENTED_FORMS {
            let predicted = runner.run(form, F64).swap_remove(0).predicted;
            assert!(
                (predicted.x[0] / mean - 1.0).abs() < 1e-14
                    && (predicted.p[0] / variance - 1.0).abs() < 1e-14
            );
        }
    }
}

#[test]
fn the_error_of_the_ensemble_falls_as_the_root_of_its_size() {
    let exact = oracle::exact(&disguised(Method::Extended).1).pop().unwrap().filtered;
    for form in ENSEMBLE_FORMS {
        let mean_square = |members: usize| {
            let error = |seed| {
                disguised(ensemble(members, seed)).0.run(form, F64)[4].filtered.errors(&exact, &[])
            };
            (0..60).flat_map(error).map(|error| error * error).sum::<f64>()
        };
        // 16 times the members. Each sum has a relative deviation of at most √(2/60).
        let ratio = mean_square(25) / mean_square(400);
        assert!((ratio / 16.0).ln().abs() < 3.0 * (4.0f64 / 60.0).sqrt(), "{form}: {ratio}");
    }
}

#[test]
fn an_angle_is_averaged_across_the_cut() {
    let degree = PI / 180.0;
    let keys = format!(
        "angles = ['x1', 'y1']; F = 1; Q = 0; H = 1; R = 0.003; x0 = {}; P0 = 0.009",
        179.0 * degree
    );
    let extended = recursive_forms().map(|form| (Method::Extended, form, 1e-14));
    let unscented = UNSCENTED_FORMS.map(|form| (Method::Unscented, form, 1e-14));
    // Five deviations of the mean of 2000 members.
    let members =
        ENSEMBLE_FORMS.map(|form| (ensemble(2000, 0), form, 5.0 * (0.00225f64 / 2000.0).sqrt()));
    for (method, form, tolerance) in extended.chain(unscented).chain(members) {
        // The gain is ¾, so 179° moves by 1.5° to 180.5°.
        let found =
            runner(&keys, method, &dmatrix![-179.0 * degree]).run(form, F64)[0].filtered.x[0];
        assert!((found + 179.5 * degree).abs() <= tolerance, "{method} {form}: {}", found / degree);
    }
}

#[test]
fn a_smoothed_angle_is_the_unwrapped_one_wrapped() {
    let keys = "F = [[1, 1], [0, 1]]; Q = 0.01; H = [[1, 0]]; R = 0.04; x0 = [2, 1]; P0 = 0.1";
    let data = Matrix::from_fn(12, 1, |k, _| 3.0 + k as f64 + 0.1 * (k % 3) as f64);
    let wrap = |angle: f64| (angle + PI).rem_euclid(2.0 * PI) - PI;
    let plain = runner(keys, Method::Extended, &data).smooth(DynForm::SQRT, DoubleDouble, None);
    let turning =
        runner(&format!("{keys}; angles = ['x1', 'y1']"), Method::Extended, &data.map(wrap));
    for form in recursive_forms() {
        for (found, mut expected) in turning.smooth(form, F64, None).iter().zip(plain.clone()) {
            expected.x[0] = wrap(expected.x[0]);
            assert!(found.errors(&expected, &[]).iter().all(|&error| error < 1e-12), "{form}");
        }
    }
}

#[test]
fn a_step_of_the_extended_filter_allocates_nothing() {
    let (Runner { model, rows }, _) = disguised(Method::Extended);
    for form in recursive_forms() {
        let mut filter = Estimator::new(&model, form, F64).unwrap();
        filter.step(&rows[0]).unwrap();
        let steps = || assert!(rows[1..].iter().all(|row| filter.step(row).is_ok()));
        assert_eq!(allocation_counter::measure(steps).count_total, 0, "{form}");
    }
}

#[test]
fn after_an_update_the_expected_observations_are_those_of_the_new_estimate() {
    let unscented = UNSCENTED_FORMS.map(|form| (Method::Unscented, form));
    let members = ENSEMBLE_FORMS.map(|form| (ensemble(10, 0), form));
    for (method, form) in unscented.into_iter().chain(members) {
        let keys = "F = 1; Q = 1; h = ['2*x1 + 1']; R = 1; P0 = 1";
        let Runner { model, rows } = runner(keys, method, &dmatrix![9.0]);
        let mut filter = Estimator::new(&model, form, F64).unwrap();
        filter.step(&rows[0]).unwrap();
        let (x, p) = (filter.mean()[0], filter.variances()[0]);
        let (y, variance) =
            (filter.expected_observations()[0], filter.expected_observation_variance(0));
        assert!((y / (2.0 * x + 1.0) - 1.0).abs() < 1e-14, "{method} {form}");
        assert!((variance / (4.0 * p) - 1.0).abs() < 1e-13, "{method} {form}");
    }
}

#[test]
fn the_mean_of_an_ensemble_survives_a_sum_that_would_overflow() {
    // The 100 members add up to three times the largest f16, and their mean has a deviation of 1.
    let keys = "F = 1; Q = 0; H = 1; R = 100; x0 = 2000; P0 = 100";
    let Runner { model, rows } = runner(keys, ensemble(100, 0), &dmatrix![2000.0]);
    let mut filter = Estimator::new(&model, DynForm::SQRT, kalmanac::Precision::F16).unwrap();
    filter.step(&rows[0]).unwrap();
    assert!((filter.mean()[0] - 2000.0).abs() < 5.0);
}
