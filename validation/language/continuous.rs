//! Continuous time and stationary starts, against closed forms.

use kalmanac::{DynForm, Estimator, Precision};
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::{assert_close, folder, model, row};

/// The mean and P after a step of `dt` from the prior.
fn predicted(keys: &str, dt: f64, precision: Precision) -> (Vec<f64>, Vec<f64>) {
    let model = model(keys);
    let mut filter = Estimator::new(&model, DynForm::SYMMETRIC, precision).unwrap();
    let mut row = row(1, dt, &[0.0]);
    row.inputs = vec![3.0; model.input_count()];
    filter.predict(&row).unwrap();
    (filter.mean().as_slice().to_vec(), filter.covariance().as_slice().to_vec())
}

/// Q₁₁ of Singer's model for a unit density, from its closed form in fractions.
fn singer_position_variance(a: f64, dt: f64) -> f64 {
    let [a, dt] = [a, dt].map(|value| BigRational::from_float(value).unwrap());
    let whole = |n: i32| BigRational::from_integer(n.into());
    let (x, mut decay, mut term) = (&a * &dt, BigRational::zero(), BigRational::one());
    for k in 1..60 {
        decay += &term;
        term *= -&x / whole(k);
    }
    let series = x.pow(3) * whole(2) / whole(3) - x.pow(2) * whole(2) + &x * whole(2);
    let sum = whole(1) - decay.pow(2) + series - x * decay * whole(4);
    (sum / a.pow(5) / whole(2)).to_f64().unwrap()
}

#[test]
fn the_smallest_entry_of_q_has_all_its_digits() {
    let singer = "A = [[0, 1, 0], [0, 0, 1], [0, 0, -0.05]]; G = [0, 0, 1]; Qc = 1; H = [1, 0, 0]; R = 1; P0 = 0";
    for dt in [1e-6, 0.01, 1.0, 70.0] {
        let exact = singer_position_variance(0.05, dt);
        let timed = format!("{singer}; time = 't'");
        assert_close(&predicted(&timed, dt, Precision::F64).1[..1], &[exact], 64.0);
        assert_close(&predicted(&timed, dt, Precision::F32).1[..1], &[exact], 64.0 * 2f64.powi(29));
        let fixed = format!("{singer}; parameters.dt = {dt:?}");
        assert_close(&predicted(&fixed, 0.0, Precision::F64).1[..1], &[exact], 4.0);
    }
}

#[test]
fn a_closed_form_that_cancels_is_right_as_a_constant() {
    let keys = "F = 1; Q = '(1 - exp(-2*x) + 2*x + 2*x^3/3 - 2*x^2 - 4*x*exp(-x)) / a^5 / 2'; H = 1; R = 1; \
                P0 = 0; define.x = 'a*dt'; parameters = { a = 0.05, dt = 0.01 }";
    // It cancels 18 of the 30 digits that double-double has.
    let exact = singer_position_variance(0.05, 0.01);
    assert_close(&predicted(keys, 0.0, Precision::F64).1, &[exact], 1e4);
}

#[test]
fn an_oscillator_and_a_stiff_decay_are_stepped_exactly() {
    let keys = "time = 't'; inputs = ['u']; A = [[0, 1], [-1, 0]]; B = [0, 1]; G = [0, 1]; Qc = 4; \
                H = [1, 0]; R = 1; x0 = [1, 0]; P0 = 0";
    let (t, (mean, p)) = (5.0_f64, predicted(keys, 5.0, Precision::F64));
    assert_close(&mean, &[3.0 - 2.0 * t.cos(), 2.0 * t.sin()], 64.0);
    let (swing, across) = ((2.0 * t).sin(), 2.0 * t.sin().powi(2));
    assert_close(&p, &[2.0 * t - swing, across, across, 2.0 * t + swing], 64.0);

    let keys = "time = 't'; A = { diag = [-1e12, -1] }; Qc = 2; H = [1, 1]; R = 1; x0 = 1; P0 = 0";
    let (mean, p) = predicted(keys, 30.0, Precision::F64);
    assert_close(&mean, &[0.0, (-30.0_f64).exp()], 256.0);
    assert_close(&p, &[1e-12, 0.0, 0.0, 1.0], 64.0);
}

#[test]
fn a_stationary_start_is_that_of_the_yule_walker_equations() {
    // y = y′/2 + y″/4 + 3 + w has the mean 12, and the autocovariances 48/25 and 32/25.
    let block = "G = [1, 0, 0, 0]; Q = 1; H = [1, 0, 1, 1]; R = 1; first_step = 'update'; \
                 F = 'blockdiag([[0.5, 0.25], [1, 0]], eye(2))'; x0 = [0, 0, 0, 7]; \
                 P0 = { diag = ['stationary * ones(2)', 'diffuse', 0] }";
    for forcing in ["c = [3, 0, 0, 0]", "inputs = ['u']; B = [1, 0, 0, 0]"] {
        let (mean, p) = predicted(&format!("{block}; {forcing}"), 0.0, Precision::F64);
        assert_close(&[mean[0], mean[1], mean[3]], &[12.0, 12.0, 7.0], 4.0);
        assert_close(&[p[0], p[1], p[5], p[15]], &[1.92, 1.28, 1.92, 0.0], 4.0);
        assert_eq!(p[10], f64::INFINITY);
    }
    let keys = "time = 't'; A = -0.25; c = 1; Qc = 3; H = 1; R = 1; P0 = 'stationary'";
    let (mean, p) = predicted(keys, 0.0, Precision::F64);
    assert_close(&[mean[0], p[0]], &[4.0, 6.0], 4.0);
}

#[test]
fn a_start_that_cannot_be_stationary_is_refused() {
    for (keys, problem) in [
        ("F = 1; H = 1; P0 = 'stationary'", "unit circle"),
        (
            "F = [['cos(1)', 'sin(1)'], ['-sin(1)', 'cos(1)']]; H = [1, 0]; P0 = 'stationary'",
            "unit circle",
        ),
        ("F = [[0.5, 1], [0, 1]]; H = [1, 0]; P0 = { diag = ['stationary', 1] }", "depend on `x2`"),
        ("f = 'x1/2'; H = 1; P0 = 'stationary'", "not f"),
    ] {
        let run =
            folder(&format!("{keys}; Q = 1; R = 1"), "y1 1").run("filter model.toml data.csv");
        run.ends_with(2, &["line 3", problem]);
    }
}
