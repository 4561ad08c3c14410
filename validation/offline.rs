//! Gains computed in advance: the steady form, and a schedule over a finite horizon.

use kalmanac::estimate::{GainSchedule, steady_state};
use kalmanac::form::Joseph;
use kalmanac::model::{FirstStep, Row, Rows, Simulation};
use kalmanac::nalgebra::{DMatrix, DVector, Dyn, dmatrix, dvector};
use kalmanac::{DynForm, Error, Estimator, Filter, Limit, Linear, Precision};

use crate::support::model;

#[test]
fn the_steady_form_converges_to_the_optimal_filter() {
    // The offsets may vary, as the gain does not depend on them.
    let model = model(
        "F = [[0.9, 0.3], [-0.2, 0.7]]; G = [1, 0.5]; Q = 2; H = [[1, 0.4], [0.3, -1.1]]; \
         R = [[1.3, 0.2], [0.2, 0.6]]; c = ['sin(k)', 1]; d = [2, 'cos(k)']; x0 = [1, -3]; \
         P0 = [[200, 10], [10, 300]]",
    );
    // What is left of the start fades as the spectral radius to the power k.
    let radius = steady_state(&model).unwrap().spectral_radius;
    let forgotten = (2.0 * f64::EPSILON.ln() / radius.ln()) as usize;
    for (precision, epsilon) in [
        (Precision::F32, f64::from(f32::EPSILON)),
        (Precision::F64, f64::EPSILON),
        (Precision::DoubleDouble, f64::EPSILON),
    ] {
        let mut steady = Estimator::new(&model, DynForm::STEADY, precision).unwrap();
        let mut optimal = Estimator::new(&model, DynForm::SQRT, Precision::DoubleDouble).unwrap();
        let (mut rows, mut row) =
            (Simulation::new(&model, forgotten + 20, 1).unwrap(), Row::default());
        while rows.read(&mut row).unwrap() {
            let (found, expected) = (steady.step(&row).unwrap(), optimal.step(&row).unwrap());
            let errors = [
                (steady.mean() - optimal.mean()).amax(),
                (steady.covariance() - optimal.covariance()).amax(),
                (found.log_likelihood - expected.log_likelihood).abs(),
            ];
            if row.k == 1 {
                assert!(errors.iter().all(|&error| error > 1e-3), "{errors:?}");
            } else if row.k > forgotten {
                // A dozen roundings of values up to about 10, remembered for a few steps.
                assert!(
                    errors.iter().all(|&error| error <= 256.0 * epsilon),
                    "{precision}: {errors:?}"
                );
            }
        }
    }
}

#[test]
fn the_steady_form_refuses_what_a_constant_gain_cannot_do() {
    let refusal = |keys: &str, rows: &[[f64; 2]]| {
        let run =
            Estimator::new(&model(keys), DynForm::STEADY, Precision::F64).and_then(|mut steady| {
                rows.iter().zip(1..).try_for_each(|(y, k)| {
                    let mut row = Row::default();
                    (row.k, row.observations) = (k, y.to_vec());
                    steady.step(&row).map(drop)
                })
            });
        match run {
            Err(Error::Unsupported { form: "steady", step, limit }) => (step, limit),
            other => panic!("{keys}: {other:?}"),
        }
    };
    let constant = "F = 1; G = 1; Q = 1; H = [[1], [2]]; R = 1; P0 = 1";
    for (old, new) in [
        ("F = 1", "F = 'k'"),
        ("G = 1", "G = 'k'"),
        ("Q = 1", "Q = 'k'"),
        ("[2]", "['k']"),
        ("R = 1", "R = 'k'"),
    ] {
        assert_eq!(refusal(&constant.replace(old, new), &[]), (0, Limit::TimeVarying));
    }
    for gap in [[1.0, f64::NAN], [f64::NAN; 2]] {
        assert_eq!(refusal(constant, &[[1.0, 2.0], gap]), (2, Limit::MissingObservation));
    }
    for (old, new) in [("Q = 1", "Q = 0"), ("[[1], [2]]", "[[0], [0]]")] {
        assert!(matches!(refusal(&constant.replace(old, new), &[]), (0, Limit::NoSteadyState(_))));
    }
}

type Matrix = DMatrix<f64>;

/// [F, Q, H, R] and [c, d] at step k.
fn varying(k: usize) -> ([Matrix; 4], [DVector<f64>; 2]) {
    let (sin, cos) = (k as f64).sin_cos();
    let f = dmatrix![0.9, 0.3 * sin, 0.1; -0.2, 0.7, cos; 0.0, 0.2, 0.5];
    let q = dmatrix![2.0, sin, 0.0; sin, 1.5, 0.2; 0.0, 0.2, 0.5];
    let (h, r) = (dmatrix![1.0, cos, 0.0; 0.3, -1.0, sin], dmatrix![2.0, cos; cos, 3.0]);
    ([f, q, h, r], [dvector![sin, 1.0, -cos], dvector![2.0, cos]])
}

fn schedule(p0: &Matrix, first_step: FirstStep) -> kalmanac::Result<GainSchedule<f64, Dyn, Dyn>> {
    let ([f, q, h, r], _) = varying(0);
    let model = Linear { f, q, h, r, x0: dvector![7.0, 8.0, 9.0], p0: p0.clone() };
    GainSchedule::new(Filter::<Joseph<_, _, _>>::new(&model)?, first_step, 25, |k, filter| {
        let ([f, q, h, r], [c, d]) = varying(k);
        filter.set_transition(&f)?;
        filter.set_process_noise(&q)?;
        filter.set_drift(c.as_slice())?;
        filter.set_observation(&h)?;
        filter.set_observation_noise(&r)?;
        filter.set_offset(d.as_slice())
    })
}

#[test]
fn a_schedule_equals_the_recursive_filter() {
    for first_step in [FirstStep::Predict, FirstStep::Update] {
        let mut p = dmatrix![2.0, 1.0, 0.0; 1.0, 3.0, -1.0; 0.0, -1.0, 4.0];
        let schedule = schedule(&p, first_step).unwrap();
        let mut x = dvector![1.0, -2.0, 0.5];
        let mut scheduled = x.clone();
        for k in 1..=25 {
            // The textbook recursion, in nalgebra's arithmetic.
            let ([f, q, h, r], [c, d]) = varying(k);
            let y = dvector![(3.0 * k as f64).sin(), 1.0];
            if k > 1 || first_step == FirstStep::Predict {
                (x, p) = (&f * x + c, &f * p * f.transpose() + q);
            }
            let s = &h * &p * h.transpose() + r;
            let gain = &p * h.transpose() * s.clone().try_inverse().unwrap();
            x += &gain * (&y - d - h * &x);
            p -= &gain * s * gain.transpose();
            p = (&p + p.transpose()) / 2.0;

            schedule.apply(k, &mut scheduled, y.as_slice()).unwrap();
            let errors = [
                (&scheduled - &x).amax(),
                (schedule.gain(k).unwrap() - gain).amax(),
                (schedule.covariance(k).unwrap() - &p).amax(),
            ];
            assert!(errors.iter().all(|&error| error <= 256.0 * f64::EPSILON), "{k}: {errors:?}");
        }
    }
}

#[test]
fn a_schedule_refuses_what_it_was_not_made_for() {
    let diffuse = Matrix::from_diagonal(&dvector![1.0, f64::INFINITY, 1.0]);
    assert!(schedule(&diffuse, FirstStep::Predict).unwrap_err().to_string().contains("finite P0"));

    let schedule = schedule(&Matrix::identity(3, 3), FirstStep::Predict).unwrap();
    assert!(schedule.gain(0).is_none() && schedule.covariance(26).is_none());
    let mut x = dvector![1.0, 2.0, 3.0];
    for (k, y, words) in [
        (0, &[1.0, 2.0][..], "from 1 to 25"),
        (26, &[1.0, 2.0], "from 1 to 25"),
        (1, &[1.0], "y must be 2 × 1"),
        (1, &[1.0, f64::NAN], "not finite in row 2"),
    ] {
        let message = schedule.apply(k, &mut x, y).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(x, dvector![1.0, 2.0, 3.0]);
}
