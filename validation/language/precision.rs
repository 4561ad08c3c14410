//! The model runs in the precision under study, as a filter written wholly in it would.

use kalmanac::Precision::{DoubleDouble, F32, F64};
use kalmanac::model::{Function, Noise, Row, Rows, Scalar, Simulation};
use kalmanac::nalgebra::{self, Matrix2, Matrix2x5, Matrix5, Vector2, Vector5, matrix};
use kalmanac::scalar::Stage;
use kalmanac::study::{CompareOptions, compare};
use kalmanac::{DynForm, Estimator, Model, Precision};

use super::{folder, model, row};

const TURN: &str = "states = ['x', 'u', 'y', 'v', 'w']; \
    f = ['x + along*u - across*v', 'c*u - s*v', 'y + across*u + along*v', 's*u + c*v', 'w']; \
    Q = { diag = [1e-6, 1e-4, 1e-6, 1e-4, 1e-10] }; H = [[1, 0, 0, 0, 0], [0, 0, 1, 0, 0]]; R = 0.01; \
    x0 = [0, 200, 0, 0, 2e-3]; P0 = { diag = [1, 1, 1, 1, 1e-7] }; \
    [define]; s = 'sin(w*0.1)'; c = 'cos(w*0.1)'; along = 's/w'; across = '(1 - c)/w'";

/// The textbook's filter of that model, with every number an `f32`.
struct Single {
    x: Vector5<f32>,
    p: Matrix5<f32>,
}

impl Single {
    fn new() -> Self {
        let p = Matrix5::from_diagonal(&Vector5::new(1.0, 1.0, 1.0, 1.0, 1e-7));
        Self { x: Vector5::new(0.0, 200.0, 0.0, 0.0, 2e-3), p }
    }

    fn predict(&mut self) {
        let ([x, u, y, v, w], dt) = (self.x.into(), 0.1_f32);
        let [s, c] = [f64::sin, f64::cos].map(|function| function((w * dt).into()) as f32);
        let (along, across) = (s / w, (1.0 - c) / w);
        let (d_along, d_across) = ((dt * c - along) / w, (dt * s - across) / w);
        let f = matrix![
            1.0, along, 0.0, -across, d_along * u - d_across * v;
            0.0, c, 0.0, -s, -dt * (s * u + c * v);
            0.0, across, 1.0, along, d_across * u + d_along * v;
            0.0, s, 0.0, c, dt * (c * u - s * v);
            0.0, 0.0, 0.0, 0.0, 1.0
        ];
        self.x = Vector5::new(
            x + along * u - across * v,
            c * u - s * v,
            y + across * u + along * v,
            s * u + c * v,
            w,
        );
        self.p = f * self.p * f.transpose()
            + Matrix5::from_diagonal(&Vector5::new(1e-6, 1e-4, 1e-6, 1e-4, 1e-10));
    }

    fn update(&mut self, y: &[f64]) {
        let h = Matrix2x5::from_fn(|i, j| f32::from(j == 2 * i));
        let s = h * self.p * h.transpose() + Matrix2::identity() * 0.01;
        let gain = self.p * h.transpose() * s.try_inverse().unwrap();
        self.x += gain * (Vector2::new(y[0] as f32, y[1] as f32) - h * self.x);
        self.p -= gain * s * gain.transpose();
    }
}

#[test]
fn a_prediction_in_f32_has_the_bits_of_one_written_in_f32() {
    for precision in [F32, Precision::with_bits(24).unwrap()] {
        let mut filter = Estimator::new(&model(TURN), DynForm::SQRT, precision).unwrap();
        let mut single = Single::new();
        for k in 1..=100 {
            filter.step(&row(k, 0.0, &[f64::NAN; 2])).unwrap();
            single.predict();
            assert_eq!(filter.mean().as_slice(), single.x.map(f64::from).as_slice());
        }
    }
}

#[test]
fn compare_measures_the_filter_that_would_be_shipped() {
    let (model, mut options) = (model(TURN), CompareOptions::default());
    (options.forms, options.precisions) =
        (vec![DynForm::SYMMETRIC], vec![F32, F32.with_stage(Stage::Model, F64)]);
    let mut reference = Estimator::new(&model, DynForm::SQRT, DoubleDouble).unwrap();
    let (mut single, mut row, mut worst) = (Single::new(), Row::default(), 0.0_f64);
    let mut rows = Simulation::new(&model, 300, 0).unwrap();
    while rows.read(&mut row).unwrap() {
        reference.step(&row).unwrap();
        single.predict();
        single.update(&row.observations);
        let deviations = reference.variances().map(f64::sqrt);
        let error = |i: usize| (f64::from(single.x[i]) - reference.mean()[i]).abs() / deviations[i];
        worst = (0..5).map(error).fold(worst, f64::max);
    }
    let results =
        compare(&model, Simulation::new(&model, 300, 0).unwrap(), &options).unwrap().results;
    let [own, widened] = [0, 1].map(|i| results[i].state_error_sigmas.unwrap());
    // The two differ in the round-off of the update, which is all that the wider model leaves.
    assert!(
        (own - worst).abs() <= 2.0 * widened && 5.0 * widened < worst,
        "{own}, {widened}, {worst}"
    );
    assert_eq!(results[0].input_digits, results[1].input_digits);
    let reason = results[0].reason.as_deref().unwrap();
    assert!(reason.contains("`1 - c` in line 12") && reason.contains("f32+model=f64"), "{reason}");
}

struct Absorbing;

impl Function for Absorbing {
    fn evaluate<S: Scalar>(&self, x: &[S], _: &[S], _: &Row, result: &mut [S]) {
        let square = x[0] * x[0];
        result[0] = square * 4096.0 + square / 65536.0 - square * 4096.0;
    }
}

#[test]
fn a_function_in_rust_and_its_jacobian_round_as_a_file_does() {
    let one = matrix![1.0];
    let rust = Model::builder(one, matrix![0.0], one, one)
        .motion(Absorbing, Noise::Additive)
        .prior(one, one);
    let file =
        model("f = 'x1^2*4096 + x1^2/65536 - x1^2*4096'; Q = 0; H = 1; R = 1; x0 = 1; P0 = 1");
    for model in [rust.build().unwrap(), file] {
        for (name, kept) in [
            ("f32", 0.0),
            ("bf16", 0.0),
            ("f64+model=p20", 0.0),
            ("f32+model=f64", 1.0),
            ("p30", 1.0),
        ] {
            let precision: Precision = name.parse().unwrap();
            let mut filter = Estimator::new(&model, DynForm::UD, precision).unwrap();
            filter.predict(&row(1, 0.0, &[0.0])).unwrap();
            assert_eq!(
                (filter.mean()[0], filter.variances()[0]),
                (kept / 65536.0, kept / 32768f64.powi(2)),
                "{name}"
            );
            assert_eq!(precision.to_string(), name);
        }
    }
}

#[test]
fn a_fault_of_the_format_is_a_breakdown_and_one_of_the_model_is_not() {
    let folder = folder("F = 1; Q = '(q + 1) - 1 - q/2'; H = 1; R = 1; P0 = 1", "y1,q 1,1e-9");
    folder
        .run("filter model.toml data.csv --precision f32")
        .ends_with(3, &["step 1", "precision of the format"]);
    folder.run("filter model.toml data.csv --precision f32+model=f64").text();
    folder.write("data.csv", "y1,q\n1,-1\n");
    folder
        .run("filter model.toml data.csv --precision f32")
        .ends_with(2, &["line 2", "Q is not positive"]);
}

#[test]
fn a_computed_observation_is_computed_in_the_working_precision() {
    let keys =
        "observations = ['z']; F = 1; Q = 0; H = 1; R = 1; P0 = 'diffuse'; define.z = 'far - 1e8'";
    let folder = folder(keys, "far 100000001");
    for (precision, expected) in [("f32", 0.0), ("f32+model=f64", 1.0)] {
        let run =
            folder.run(&format!("filter model.toml data.csv --check off --precision {precision}"));
        assert_eq!(run.csv().numbers("x1"), [expected]);
    }
}
