//! Every smoother against the joint Gaussian of a state and all the data.

use kalmanac::Precision::{DoubleDouble, F64};
use kalmanac::nalgebra::dmatrix;
use kalmanac::{DynForm, Precision};
use proptest::prelude::*;

use super::{TEN_DIGITS, forget, make_transitions_singular, seeded, shapes, thin_out, with_gaps};
use crate::fixtures::{
    Estimate, FACTORED, Matrix, Problem, Record, Source, is_inverse, oracle, recursive_forms,
};

type Oracle = fn(&Problem) -> Vec<Record>;

/// x(k|j) for every j from k on, by filtering a state that keeps a copy of x(k) beside it.
fn given_later_rows(problem: &Problem, k: usize, oracle: Oracle) -> Vec<Estimate> {
    let (n, mut doubled) = (problem.x0.len(), problem.clone());
    let taller = |a: &Matrix| a.clone().insert_rows(n, n, 0.0);
    let wider = |a: &Matrix| a.clone().insert_columns(n, n, 0.0);
    (doubled.x0, doubled.p0) = (taller(&problem.x0), wider(&taller(&problem.p0)));
    for (j, step) in doubled.steps.iter_mut().enumerate() {
        (step.f, step.h) = (wider(&taller(&step.f)), wider(&step.h));
        (step.b, step.c, step.g) = (taller(&step.b), taller(&step.c), taller(&step.g));
        step.f.view_mut((n, if j == k + 1 { 0 } else { n }), (n, n)).fill_with_identity();
    }
    let part = |(j, record): (usize, &Record)| {
        let (Estimate { x, p }, at) = (&record.filtered, if j == k { 0 } else { n });
        Estimate { x: x.rows(at, n).into_owned(), p: p.view((at, at), (n, n)).into_owned() }
    };
    oracle(&doubled).iter().enumerate().skip(k).map(part).collect()
}

/// Holds `forms` to the oracle over the whole interval and at the lag 2.
fn check(problem: &Problem, oracle: Oracle, forms: &[DynForm], precision: Precision) {
    let (runner, steps) = (problem.runner(), 0..problem.steps.len());
    let expected: Vec<_> = steps.map(|k| given_later_rows(problem, k, oracle)).collect();
    let first = oracle(problem).swap_remove(0).predicted.p;
    let fallback: Vec<_> = first.diagonal().iter().map(|variance| variance.sqrt()).collect();
    for (&form, lag) in forms.iter().flat_map(|form| [(form, None), (form, Some(2))]) {
        let found = runner.smooth(form, precision, lag);
        assert_eq!(found.len(), expected.len());
        for (k, (found, expected)) in found.iter().zip(&expected).enumerate() {
            let expected = &expected[lag.unwrap_or(usize::MAX).min(expected.len() - 1)];
            let errors = found.errors(expected, &fallback);
            assert!(
                errors.iter().all(|&error| error <= TEN_DIGITS),
                "{form} in {precision}, lag {lag:?}, row {k}: {errors:?}\n{found:?}\n{expected:?}"
            );
        }
    }
}

fn all_forms() -> Vec<DynForm> {
    recursive_forms().collect()
}

fn covariance_forms() -> Vec<DynForm> {
    recursive_forms().filter(|&form| !is_inverse(form)).collect()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn smoothers_keep_ten_digits_in_any_units(shape in shapes(5, 4, 7), is_singular: bool, seed: u64) {
        let mut source = Source::new(seed);
        let mut problem = with_gaps(&mut source, shape);
        if is_singular {
            make_transitions_singular(&mut source, &mut problem);
        }
        check(&problem.in_units(&source.units(shape)), oracle::precise, &all_forms(), F64);
    }

    #[test]
    fn a_singular_predicted_covariance_is_smoothed(shape in shapes(5, 3, 6), seed: u64) {
        let mut source = Source::new(seed);
        let mut problem = with_gaps(&mut source, shape);
        let root = source.dense(shape.states, 1);
        problem.p0 = &root * root.transpose();
        problem.steps.iter_mut().step_by(2).for_each(|step| step.q.fill(0.0));
        problem.steps[1].q.fill(0.0);
        check(&problem.in_units(&source.units(shape)), oracle::precise, &covariance_forms(), F64);
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_diffuse_start_is_smoothed_exactly(
        shape in shapes(3, 2, 4),
        diffuse in prop_oneof![Just(7u8), 1..7u8],
        is_sparse: bool,
        seed: u64,
    ) {
        let mut source = Source::new(seed);
        let mut problem = with_gaps(&mut source, shape);
        forget(&mut problem, diffuse);
        if is_sparse {
            thin_out(&mut source, &mut problem);
            make_transitions_singular(&mut source, &mut problem);
        }
        check(&problem.in_units(&source.units(shape)), oracle::exact, &all_forms(), F64);
    }
}

#[test]
fn exact_observations_are_smoothed() {
    // The second state is the first one's past, so an exact row says something exact about it.
    let (f, q) = (
        dmatrix![0.5, 0.25, 0.0; 1.0, 0.0, 0.0; 0.0, 0.5, 0.75],
        dmatrix![1.0, 0.0, 0.5; 0.0, 0.0, 0.0; 0.5, 0.0, 1.0],
    );
    let (h, r) = (dmatrix![0.0, 1.0, 0.0; 1.0, 0.5, 2.0], dmatrix![0.0, 0.0; 0.0, 1.0]);
    let data = dmatrix![1.0, 2.0; -0.5, 1.0; f64::NAN, 0.25; 2.0, f64::NAN; 0.75, -1.0];
    let problem = Problem::constant([f, q, h, r], Matrix::identity(3, 3), &data);
    check(&problem, oracle::exact, &covariance_forms(), F64);
}

#[test]
fn each_step_has_its_own_transition_and_input() {
    let one = || dmatrix![1.0];
    let mut problem =
        Problem::constant([one(), one(), one(), one()], one(), &dmatrix![1.0; 5.0; 9.0]);
    for (step, f) in problem.steps.iter_mut().zip([1.0, 2.0, 3.0]) {
        (step.f, step.b, step.u) = (dmatrix![f], one(), one());
    }
    check(&problem, oracle::exact, &all_forms(), DoubleDouble);
}

#[test]
fn factored_smoothers_keep_the_variances_of_a_vague_seasonal_model() {
    let f = dmatrix![
        1.0, 1.0, 0.0, 0.0, 0.0;
        0.0, 1.0, 0.0, 0.0, 0.0;
        0.0, 0.0, -1.0, -1.0, -1.0;
        0.0, 0.0, 1.0, 0.0, 0.0;
        0.0, 0.0, 0.0, 1.0, 0.0
    ];
    let q = Matrix::from_diagonal(&dmatrix![1e-3; 1e-6; 1e-4; 0.0; 0.0].column(0));
    let data = Matrix::from_fn(16, 1, |k, _| 0.1 * k as f64 + [1.0, -0.5, 0.25, -0.75][k % 4]);
    let (h, r) = (dmatrix![1.0, 0.0, 1.0, 0.0, 0.0], dmatrix![1e-2]);
    let problem = Problem::constant([f, q, h, r], Matrix::identity(5, 5) * 1e6, &data);
    check(&problem, oracle::precise, &FACTORED, F64);
    // The prior variance is 10⁹ times the smoothed ones, so subtracting would leave f32 nothing.
    let expected = given_later_rows(&problem, 0, oracle::precise).pop().unwrap();
    for form in FACTORED {
        let [_, error] =
            problem.runner().smooth(form, Precision::F32, None)[0].errors(&expected, &[]);
        assert!(error <= 1e9f64.sqrt() * f64::from(f32::EPSILON), "{form}: {error}");
    }
}

#[test]
fn a_long_series_is_smoothed_across_its_segments() {
    // With Q = 0 and a diffuse start, every row has the least-squares line through all the data.
    let count = 5000;
    let data = Matrix::from_fn(count, 1, |k, _| (k * k % 17) as f64);
    let matrices =
        [dmatrix![1.0, 1.0; 0.0, 1.0], Matrix::zeros(2, 2), dmatrix![1.0, 0.0], dmatrix![1.0]];
    let runner =
        Problem::constant(matrices, dmatrix![f64::INFINITY, 0.0; 0.0, f64::INFINITY], &data)
            .runner();
    let (n, centred) = (count as f64, |k: usize| k as f64 - (count - 1) as f64 / 2.0);
    let spread = n * (n * n - 1.0) / 12.0;
    let slope = (0..count).map(|k| centred(k) * data[k]).sum::<f64>() / spread;
    for form in [DynForm::UD, DynForm::SRIF] {
        for (k, found) in runner.smooth(form, F64, None).iter().enumerate() {
            let t = centred(k);
            let p = dmatrix![spread / n + t * t, t; t, 1.0] / spread;
            let errors =
                found.errors(&Estimate { x: dmatrix![data.mean() + slope * t; slope], p }, &[]);
            assert!(errors.iter().all(|&error| error <= TEN_DIGITS), "{form}, row {k}: {errors:?}");
        }
    }
}

#[test]
fn the_steady_smoother_is_optimal_from_a_steady_prior() {
    // The steady P(k|k) of this random walk is 1.
    let matrices = [dmatrix![1.0], dmatrix![1.0], dmatrix![1.0], dmatrix![2.0]];
    let problem = Problem::constant(matrices, dmatrix![1.0], &dmatrix![1.0; -2.0; 0.5; 3.0]);
    check(&problem, oracle::exact, &[DynForm::STEADY], F64);
}
