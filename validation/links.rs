//! The smoother of `sqrt` and of the unscented filter, which works by links.

use kalmanac::model::{Method, Row};
use kalmanac::nalgebra::{DMatrix, DVector};
use kalmanac::{DynForm, Estimator, Model, Precision, Smoother};

use crate::support::{model, simulated_rows};

type Estimates = Vec<(DVector<f64>, DMatrix<f64>)>;

/// Rows of `model`, without the observations i of the steps k that `is_missing(k, i)`.
fn simulated(model: &Model, steps: usize, is_missing: fn(usize, usize) -> bool) -> Vec<Row> {
    let mut rows = simulated_rows(model, steps, 3);
    for Row { k, observations, .. } in &mut rows {
        let missing = observations.iter_mut().enumerate().filter(|(i, _)| is_missing(*k, *i));
        missing.for_each(|(_, y)| *y = f64::NAN);
    }
    rows
}

fn smooth(
    model: &Model,
    rows: &[Row],
    (form, precision): (DynForm, Precision),
    lag: Option<usize>,
) -> Estimates {
    let filter = Estimator::new(model, form, precision).unwrap();
    let mut smoother = match lag {
        Some(lag) => Smoother::with_lag(filter, rows.iter(), lag),
        None => Smoother::new(filter, rows.iter()).unwrap(),
    };
    let mut all = Vec::new();
    while let Some((row, estimate)) = smoother.next_estimate().unwrap() {
        assert_eq!(row.k, all.len() + 1);
        all.push((estimate.mean().clone(), estimate.covariance().clone()));
    }
    assert_eq!(all.len(), rows.len());
    all
}

/// The largest error of a mean or a covariance, as `compare` measures it.
fn error(found: &Estimates, exact: &Estimates) -> f64 {
    let mut errors = vec![0.0];
    for ((x, p), (exact_x, exact_p)) in found.iter().zip(exact) {
        let sigma = exact_p.diagonal().map(f64::sqrt);
        assert_eq!(p.diagonal().map(f64::is_finite), sigma.map(f64::is_finite));
        let known: Vec<_> = (0..x.len()).filter(|&i| sigma[i].is_finite()).collect();
        for &i in &known {
            errors.push((x[i] - exact_x[i]).abs() / exact_x[i].abs().max(sigma[i]));
            errors.extend(
                known.iter().map(|&j| (p[(i, j)] - exact_p[(i, j)]).abs() / (sigma[i] * sigma[j])),
            );
        }
    }
    errors.into_iter().max_by(f64::total_cmp).unwrap()
}

/// A level and dummies for a season of this `period`.
fn seasonal(period: usize, p0: &str) -> Model {
    let entry = |i: usize, j: usize| {
        if i == 1 { -i32::from(j > 0) } else { i32::from(j + 1 == i || i + j == 0) }
    };
    let f: Vec<Vec<_>> = (0..period).map(|i| (0..period).map(|j| entry(i, j)).collect()).collect();
    let first_two =
        |a: f64, b: f64| Vec::from_iter([a, b].into_iter().chain([0.0; 99]).take(period));
    let (q, h) = (first_two(0.3, 0.1), first_two(1.0, 1.0));
    model(&format!("F = {f:?}; Q = {{ diag = {q:?} }}; H = [{h:?}]; R = 1; P0 = {p0}"))
}

const TRACK: &str = "F = [[1, 1], [0, 1]]; G = [0.5, 1]; Q = '0.1 + sin(k)^2'; c = [0, 'cos(k)']; \
                     H = [[1, 0], [1, 2]]; R = [[4, 1], [1, 2]]";

/// The two-filter smoother shares no step with the links, and is exact in double-double.
#[test]
fn links_agree_with_two_filters_across_starts_gaps_and_lags() {
    let gaps: fn(usize, usize) -> bool = |k, i| (30..70).contains(&k) || (k + i) % 7 == 0;
    let track = |start: &str| model(&format!("{TRACK}; {start}"));
    let cases = [
        (track("P0 = 1"), track("P0 = 1e12"), 120, gaps),
        (track("P0 = 1"), track("P0 = 'diffuse'; first_step = 'update'"), 120, gaps),
        (seasonal(5, "1"), seasonal(5, "'diffuse'"), 120, gaps),
        // Long enough for products that pass over zeros, and for links with few noises.
        (seasonal(35, "1"), seasonal(35, "1"), 45, |k, _| k == 20),
    ];
    for (truth, model, steps, is_missing) in cases {
        let rows = simulated(&truth, steps, is_missing);
        for lag in [None, Some(0), Some(1), Some(9), Some(50)].into_iter().take(if steps > 50 {
            5
        } else {
            1
        }) {
            let exact = smooth(&model, &rows, (DynForm::UD, Precision::DoubleDouble), lag);
            for precision in [Precision::F64, Precision::F32] {
                let error = error(&smooth(&model, &rows, (DynForm::SQRT, precision), lag), &exact);
                // A gap of 40 rows costs the filter itself two digits.
                let allowed = 5e3 * precision.unit_roundoff();
                assert!(
                    error < allowed,
                    "{} states, {lag:?}, {precision}: {error:e}",
                    model.state_count()
                );
            }
        }
    }
}

/// With y = eₖ + θ eₖ₋₁ read exactly, all the rows leave e₀ the variance 1 − θ², and eₖ that times θ²ᵏ.
/// The filter's variance underflows on the way, and must not spoil the early rows.
#[test]
fn a_variance_that_fades_to_nothing_leaves_the_early_rows_right() {
    let model = model("F = [[0, 0], [1, 0]]; G = [1, 0]; Q = 1; H = [[1, 0.5]]; R = 0; P0 = 1");
    let rows = simulated(&model, 1200, |_, _| false);
    for precision in [Precision::F64, Precision::F32] {
        let smoothed = smooth(&model, &rows, (DynForm::SQRT, precision), None);
        for k in 0..3 {
            let ratio = smoothed[k].1[(1, 1)] / (0.75 * 0.25f64.powi(k as i32));
            assert!(
                (ratio - 1.0).abs() < 2400.0 * precision.unit_roundoff(),
                "{precision}, {k}: {ratio}"
            );
        }
    }
}

/// With no process noise, y = a + b φᵏ is a regression, whose solution is the first row's estimate. The
/// variance of the transient passes through the subnormal numbers while it is correlated with a.
#[test]
fn a_transient_that_fades_beside_a_constant_is_smoothed_to_its_regression() {
    let ukf = Method::Unscented;
    let cases = [
        (&[0.6, 1.0][..], Method::default(), DynForm::SQRT, Precision::F64),
        (&[0.6, 1.0], Method::default(), DynForm::SQRT, Precision::F32),
        (&[0.6, 1.0], ukf, DynForm::SQRT, Precision::F64),
        (&[0.6, 1.0], ukf, DynForm::SQRT, Precision::F32),
        (&[0.6], ukf, DynForm::SYMMETRIC, Precision::F64),
    ];
    for (rates, method, form, precision) in cases {
        let (n, ones) = (rates.len(), vec![1; rates.len()]);
        let mut model =
            model(&format!("F = {{ diag = {rates:?} }}; Q = 0; H = [{ones:?}]; R = 1; P0 = 1"));
        let rows = simulated(&model, 1600, |k, _| (4..1590).contains(&k));
        let (mut information, mut sum) = (DMatrix::<f64>::identity(n, n), DVector::zeros(n));
        for Row { k, observations, .. } in rows.iter().filter(|row| !row.observations[0].is_nan()) {
            let h = DVector::from_fn(n, |i, _| f64::powi(rates[i], *k as i32));
            information += &h * h.transpose();
            sum += h * observations[0];
        }
        let (p, f) =
            (information.try_inverse().unwrap(), DMatrix::from_diagonal(&rates.to_vec().into()));
        let exact = vec![(&f * &p * sum, &f * p * &f)];
        model.set_method(method);
        let error = error(&smooth(&model, &rows, (form, precision), None), &exact);
        // Each row may add a rounding or two, and as many for each of the reach, weight and ξ of a point.
        let roundings = if method == ukf { 8.0 } else { 2.0 };
        assert!(
            error < 1600.0 * roundings * precision.unit_roundoff(),
            "{method:?}, {form}, {precision}: {error:e}"
        );
    }
}

#[test]
fn the_unscented_smoother_of_a_linear_model_is_the_kalman_smoother() {
    for start in ["P0 = 2", "P0 = [[1, 1], [1, 1]]; first_step = 'update'"] {
        let mut model = model(&format!("{TRACK}; {start}"));
        let rows = simulated(&model, 40, |k, i| k == 9 || (k + i) % 5 == 0);
        let exact = [None, Some(4)]
            .map(|lag| (lag, smooth(&model, &rows, (DynForm::UD, Precision::DoubleDouble), lag)));
        model.set_method(Method::Unscented);
        for (form, (lag, exact)) in [DynForm::SQRT, DynForm::SYMMETRIC]
            .into_iter()
            .flat_map(|form| exact.iter().map(move |one| (form, one)))
        {
            let error = error(&smooth(&model, &rows, (form, Precision::F64), *lag), exact);
            // Sigma points carry the round-off of the state, which is hundreds of deviations here.
            assert!(error < 5e3 * f64::EPSILON, "{start}, {form}, {lag:?}: {error:e}");
        }
    }
}

/// For x ~ N(m, p), the points give x² the mean m² + p, the variance 4m²p + 2p², and the covariance
/// 2mp with x. So the first row is conditioned on y = x² + w + v in closed form.
#[test]
fn the_unscented_smoother_regresses_on_its_sigma_points() {
    let mut model =
        model("f = ['x1^2']; Q = 0.5; H = 1; R = 1; x0 = 2; P0 = 0.25; first_step = 'update'");
    model.set_method(Method::Unscented);
    let mut rows = simulated(&model, 2, |k, _| k == 1);
    rows[1].observations[0] = 6.0;
    let (cross, s) = (1.0, 4.0 + 0.125 + 1.5);
    for form in [DynForm::SQRT, DynForm::STANDARD] {
        let (x, p) = &smooth(&model, &rows, (form, Precision::F64), None)[0];
        crate::command::assert_near(
            &[x[0], p[(0, 0)]],
            &[2.0 + cross / s * 1.75, 0.25 - cross * cross / s],
        );
    }
}
