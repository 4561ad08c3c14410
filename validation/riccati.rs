//! The Riccati solver against closed forms, the DAREX benchmark and the equation itself.

mod properties;

use kalmanac::Error;
use kalmanac::form::{SteadyState, solve_riccati};
use kalmanac::nalgebra::{DMatrix, dmatrix};
use serde_json::Value;

use crate::support::reference_folder;

type Matrix = DMatrix<f64>;

fn scalar(f: f64, q: f64, h: f64, r: f64) -> Result<SteadyState, Error> {
    solve_riccati(&dmatrix![f], &dmatrix![q], &dmatrix![h], &dmatrix![r])
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    let tolerance = 8.0 * f64::EPSILON * expected.abs();
    assert!((found - expected).abs() <= tolerance, "found {found:e}, expected {expected:e}");
}

#[track_caller]
fn assert_refused(result: Result<SteadyState, Error>, words: &str) {
    match result {
        Err(Error::NoSteadyState(reason)) => assert!(reason.contains(words), "{reason}"),
        other => panic!("expected no steady state, found {other:?}"),
    }
}

fn rotation(angle: f64) -> Matrix {
    dmatrix![angle.cos(), -angle.sin(); angle.sin(), angle.cos()]
}

fn constant_velocity() -> Matrix {
    dmatrix![1.0, 1.0; 0.0, 1.0]
}

/// Solves for the state T x, where T = [2 1; 1 1] mixes the modes and has an exact inverse.
fn mixed(f: &Matrix, q: &Matrix, h: &Matrix, r: &Matrix) -> Result<SteadyState, Error> {
    let (t, inverse) = (dmatrix![2.0, 1.0; 1.0, 1.0], dmatrix![1.0, -1.0; -1.0, 2.0]);
    solve_riccati(&(&t * f * &inverse), &(&t * q * t.transpose()), &(h * inverse), r)
}

#[test]
fn random_walk_from_sluggish_to_exact() {
    for q in [1e-26, 1e-20, 1e-10, 0.3, 1.0, 1e10, 1e40] {
        let steady = scalar(1.0, q, 1.0, 1.0).unwrap();
        let p = (q + (q * q + 4.0 * q).sqrt()) / 2.0;
        assert_close(steady.predicted_covariance[0], p);
        assert_close(steady.innovation_covariance[0], p + 1.0);
        assert_close(steady.gain[0], p / (p + 1.0));
        assert_close(steady.filtered_covariance[0], p / (p + 1.0));
        assert!((steady.spectral_radius - 1.0 / (p + 1.0)).abs() <= 2.0 * f64::EPSILON);
        assert!(steady.residual <= f64::EPSILON);
    }
}

#[test]
fn unstable_mode_without_noise_gets_the_stabilising_root() {
    for f in [1.0 + 1e-9, 1.1, -2.0, 1e6] {
        let steady = scalar(f, 0.0, 1.0, 3.0).unwrap();
        assert_close(steady.predicted_covariance[0], 3.0 * (f - 1.0) * (f + 1.0));
        assert_close(steady.spectral_radius, 1.0 / f.abs());
    }
}

#[test]
fn stable_mode_without_noise_is_known_exactly() {
    let steady = scalar(0.5, 0.0, 1.0, 1.0).unwrap();
    assert_eq!((steady.predicted_covariance[0], steady.gain[0]), (0.0, 0.0));
    assert_close(steady.spectral_radius, 0.5);

    let (f, h) = (dmatrix![2.0, 0.0; 0.0, 0.5], dmatrix![1.0, 1.0]);
    let steady = solve_riccati(&f, &Matrix::zeros(2, 2), &h, &dmatrix![1.0]).unwrap();
    assert!((steady.predicted_covariance - dmatrix![3.0, 0.0; 0.0, 0.0]).amax() <= 1e-30);
}

/// With Q = λ² g gᵀ and g = (½, 1), the gains are α = 1 − s² and β = 2 (1 − s)², where the
/// tracking index is λ = β / s.
#[test]
fn alpha_beta_gains() {
    for index in [1e-18_f64, 1e-9, 1e-3, 1.0, 1e3, 1e9] {
        let q = dmatrix![0.25, 0.5; 0.5, 1.0] * (index * index);
        let steady = solve_riccati(&constant_velocity(), &q, &dmatrix![1.0, 0.0], &dmatrix![1.0]);
        let steady = steady.unwrap();
        let root = (index * (index + 8.0)).sqrt();
        let one_minus_s = (index + root) / (4.0 + index + root);
        let alpha = one_minus_s * (2.0 - one_minus_s);
        assert_close(steady.gain[0], alpha);
        assert_close(steady.gain[1], 2.0 * one_minus_s * one_minus_s);
        assert_close(steady.filtered_covariance[0], alpha);
        assert!(steady.spectral_radius < 1.0);
    }
}

#[test]
fn slow_mode_hidden_in_a_large_variance() {
    let q = 2.0_f64.powi(-48);
    let (f, identity) = (dmatrix![1.0, 0.0; 0.0, 0.0], Matrix::identity(2, 2));
    let steady = mixed(&f, &dmatrix![q, 0.0; 0.0, 1.0], &identity, &identity).unwrap();
    let p = (q + (q * q + 4.0 * q).sqrt()) / 2.0;
    assert_close(steady.gain[(1, 0)], p / (p + 1.0));
}

#[test]
fn nilpotent_transition() {
    let (f, h) = (dmatrix![0.0, 0.0; 3.0, 0.0], dmatrix![1.0, 0.0]);
    let steady = solve_riccati(&f, &Matrix::identity(2, 2), &h, &dmatrix![1.0]).unwrap();
    assert_eq!(steady.predicted_covariance, dmatrix![1.0, 0.0; 0.0, 5.5]);
    assert_eq!(steady.spectral_radius, 0.0);
}

/// y = e + θ e₋₁ has the innovation variance max(1, θ²), and none that is stable at θ = 1.
#[test]
fn moving_average_observed_exactly() {
    let solve = |theta: f64| {
        let q = dmatrix![1.0, theta; theta, theta * theta];
        solve_riccati(&dmatrix![0.0, 1.0; 0.0, 0.0], &q, &dmatrix![1.0, 0.0], &dmatrix![0.0])
    };
    for theta in [0.0_f64, 0.5, -0.9375, 2.0] {
        let steady = solve(theta).unwrap();
        assert_close(steady.innovation_covariance[0], theta.powi(2).max(1.0));
        assert_eq!(steady.filtered_covariance[0], 0.0);
        let hidden = steady.filtered_covariance[(1, 1)];
        assert!(hidden >= 0.0 && (hidden - (theta * theta - 1.0).max(0.0)).abs() <= 1e-30);
    }
    assert_refused(solve(1.0), "unit circle");
}

#[test]
fn two_precise_sensors_of_one_state() {
    let r = Matrix::identity(2, 2) * 2.0_f64.powi(-48);
    let steady = solve_riccati(&dmatrix![0.0], &dmatrix![1.0], &dmatrix![1.0; 1.0], &r).unwrap();
    assert_close(steady.filtered_covariance[0], 1.0 / (1.0 + 2.0 / r[0]));
    assert_close(steady.gain[1], 1.0 / (2.0 + r[0]));
}

#[test]
fn no_outputs_or_no_states() {
    let empty = Matrix::zeros(0, 0);
    let blind = solve_riccati(&dmatrix![0.5], &dmatrix![3.0], &Matrix::zeros(0, 1), &empty);
    assert_close(blind.unwrap().predicted_covariance[0], 4.0);
    let noise = solve_riccati(&empty, &empty, &Matrix::zeros(1, 0), &dmatrix![2.0]);
    assert_eq!(noise.unwrap().innovation_covariance, dmatrix![2.0]);
}

#[test]
fn unobservable_mode_that_is_not_stable_is_refused() {
    let (q, r) = (Matrix::identity(2, 2), dmatrix![1.0]);
    for mode in [1.0, -1.0, 1.5] {
        assert_refused(scalar(mode, 1.0, 0.0, 1.0), "unobservable");
        assert_refused(scalar(mode, 0.0, 0.0, 1.0), "unobservable");
        let f = dmatrix![mode, 0.0; 0.0, 0.5];
        assert_refused(mixed(&f, &q, &dmatrix![0.0, 1.0], &r), "unobservable");
    }
    assert_refused(
        solve_riccati(&constant_velocity(), &q, &dmatrix![0.0, 1.0], &r),
        "unobservable",
    );
    assert_refused(solve_riccati(&q, &q, &dmatrix![0.3, 0.7], &r), "unobservable");
}

#[test]
fn unexcited_mode_on_the_unit_circle_is_refused() {
    assert_refused(scalar(1.0, 0.0, 1.0, 1.0), "unit circle");
    assert_refused(scalar(-1.0, 0.0, 1.0, 1.0), "unit circle");
    assert_refused(scalar(1.0, 1e-40, 1.0, 1.0), "unit circle");
    let (none, first) = (Matrix::zeros(2, 2), dmatrix![1.0, 0.0; 0.0, 0.0]);
    let (position, sum, r) = (dmatrix![1.0, 0.0], dmatrix![1.0, 1.0], dmatrix![1.0]);
    for (f, q, h) in [
        (constant_velocity(), &none, &position),
        (constant_velocity(), &first, &position),
        (dmatrix![0.5, 0.0; 0.0, 1.0], &first, &sum),
        (dmatrix![2.0, 0.0; 0.0, 1.0], &none, &sum),
    ] {
        assert_refused(solve_riccati(&f, q, h, &r), "unit circle");
        assert_refused(mixed(&f, q, h, &r), "unit circle");
    }
    for step in 1..12 {
        let f = rotation(0.25 * f64::from(step));
        assert_refused(solve_riccati(&f, &none, &position, &r), "unit circle");
    }
}

#[test]
fn singular_innovation_covariance_is_refused() {
    assert_refused(scalar(0.5, 0.0, 1.0, 0.0), "singular");
    assert_refused(scalar(2.0, 0.0, 1.0, 0.0), "singular");
    let (exact, identity) = (Matrix::zeros(2, 2), Matrix::identity(2, 2));
    let twice = solve_riccati(&dmatrix![0.9], &dmatrix![1.0], &dmatrix![1.0; 0.1], &exact);
    assert_refused(twice, "singular");
    let delayed = dmatrix![0.3, 0.0; 1.0, 0.0];
    let first = dmatrix![1.0, 0.0; 0.0, 0.0];
    assert_refused(solve_riccati(&delayed, &first, &identity, &exact), "singular");
    for step in 1..12 {
        let g = rotation(0.25 * f64::from(step)).column(0).into_owned();
        let q = &g * g.transpose();
        assert_refused(solve_riccati(&constant_velocity(), &q, &identity, &exact), "singular");
    }
}

#[test]
fn overflow_is_refused() {
    assert_refused(scalar(0.99, 1e308, 0.0, 1.0), "range");
}

#[test]
fn bad_matrices_are_named() {
    let (one, two, row) = (dmatrix![1.0], Matrix::identity(2, 2), dmatrix![1.0, 0.0]);
    let message = |f, q, h, r| solve_riccati(f, q, h, r).unwrap_err().to_string();
    assert_eq!(message(&row, &one, &one, &one), "F must be 1 × 1, but is 1 × 2");
    assert_eq!(message(&two, &one, &row, &one), "Q must be 2 × 2, but is 1 × 1");
    assert_eq!(message(&two, &two, &one, &one), "H must be 1 × 2, but is 1 × 1");
    assert_eq!(message(&two, &two, &row, &two), "R must be 1 × 1, but is 2 × 2");
    let not_finite = solve_riccati(&two, &two, &dmatrix![1.0, f64::NAN], &one);
    assert_eq!(not_finite, Err(Error::NotFinite { matrix: "H", row: 1, column: 2 }));
    let infinite = scalar(1.0, 1.0, 1.0, f64::INFINITY);
    assert_eq!(infinite, Err(Error::NotFinite { matrix: "R", row: 1, column: 1 }));
    assert_eq!(scalar(0.5, -1.0, 1.0, 1.0), Err(Error::Indefinite { matrix: "Q", row: 1 }));
    let lopsided = solve_riccati(&two, &two, &two, &constant_velocity());
    assert_eq!(lopsided, Err(Error::Asymmetric { matrix: "R", row: 1, column: 2 }));
}

fn matrix(rows: &Value) -> Matrix {
    let rows: Vec<Vec<f64>> = serde_json::from_value(rows.clone()).unwrap();
    Matrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

#[test]
#[ignore = "reads the DAREX benchmark from KALMANAC_REFERENCE"]
fn darex() {
    let text = std::fs::read_to_string(reference_folder().join("darex.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_str(&text).unwrap();
    let mut exact_answers = 0;
    for case in &cases {
        let name = case["name"].as_str().unwrap();
        // The benchmark is in control form.
        let (f, h) = (matrix(&case["A"]).transpose(), matrix(&case["B"]).transpose());
        let (q, r) = (matrix(&case["Q"]), matrix(&case["R"]));
        let steady =
            solve_riccati(&f, &q, &h, &r).unwrap_or_else(|error| panic!("{name}: {error}"));
        let error = case.get("X").map(matrix).map(|exact| {
            exact_answers += 1;
            (&steady.predicted_covariance - &exact).norm() / exact.norm()
        });
        let SteadyState { residual, spectral_radius, .. } = steady;
        let shown = error.map_or("unknown".into(), |error| format!("{error:.1e}"));
        let n = f.nrows();
        println!("{name}: n {n}, error {shown}, residual {residual:.1e}, radius {spectral_radius}");
        let tolerance = if name == "darex_2.5" { 1e-7 } else { 1e-10 };
        assert!(error.is_none_or(|error| error <= tolerance), "{name}");
        properties::check(&[f, q, h, r], &steady);
    }
    assert_eq!((cases.len(), exact_answers), (17, 8));
}
