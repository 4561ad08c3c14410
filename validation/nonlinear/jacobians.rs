//! Automatic and hand-written Jacobians.

use kalmanac::Precision::{DoubleDouble, F64};
use kalmanac::model::{Function, Method, Noise, Row, Scalar, check_jacobian};
use kalmanac::nalgebra::{Matrix2, dmatrix, matrix, vector};
use kalmanac::{DynForm, Model};

use super::runner;
use crate::fixtures::{Matrix, assert_close};

#[test]
fn the_derivative_of_every_function_is_the_limit_of_its_differences() {
    let of_one =
        "abs sqrt exp ln log2 log10 sin cos tan asin acos atan sinh cosh tanh floor sign -";
    let unary = of_one.split(' ').map(|name| format!("{name}(x1)"));
    let of_two = [
        "pow(A, B)",
        "atan2(A, B)",
        "hypot(A, B)",
        "min(A, B)",
        "max(A, B)",
        "mod(A, B)",
        "A/B",
        "A*B",
        "A-B",
    ];
    let placed = |text: &str| {
        [("x1", "0.375"), ("0.875", "x1")].map(|(a, b)| text.replace('A', a).replace('B', b))
    };
    for expression in unary.chain(of_two.into_iter().flat_map(placed)) {
        // The copy in x2 makes the covariance of the two states the derivative itself.
        let predict = |x: f64| {
            let keys =
                format!("f = ['{expression}', 'x1']; Q = 0; H = [[1, 0]]; R = 1; x0 = {x}; P0 = 1");
            runner(&keys, Method::Extended, &dmatrix![0.0])
                .run(DynForm::SQRT, F64)
                .swap_remove(0)
                .predicted
        };
        // Truncation and round-off are both about 10⁻¹⁰ with this step.
        let (at, step) = (0.625, 0.5f64.powi(18));
        let difference = (predict(at + step).x[0] - predict(at - step).x[0]) / (2.0 * step);
        assert!(
            (predict(at).p[(0, 1)] - difference).abs() <= 1e-9 * difference.abs(),
            "{expression}"
        );
    }
}

struct Pendulum;

impl Function for Pendulum {
    fn evaluate<S: Scalar>(&self, x: &[S], w: &[S], _: &Row, next: &mut [S]) {
        next[0] = x[0] + x[1] * 0.1;
        next[1] = x[1] - x[0].sin() * (w[0] + 0.5);
    }
}

/// Its hand-written Jacobian has this factor on one entry.
struct Range(f64);

impl Function for Range {
    fn evaluate<S: Scalar>(&self, x: &[S], _: &[S], _: &Row, y: &mut [S]) {
        y[0] = x[0].hypot(x[1]);
    }

    fn jacobian(&self, x: &[f64], _: &Row) -> Option<Matrix> {
        Some(dmatrix![x[0], self.0 * x[1]] / x[0].hypot(x[1]))
    }
}

#[test]
fn functions_in_rust_filter_as_the_same_expressions_do() {
    let keys = "f = ['x1 + x2*0.1', 'x2 - sin(x1)*(w1 + 0.5)']; Q = 0.01; h = ['hypot(x1, x2)']; R = 0.1; x0 = [1, 0.5]; P0 = 1";
    let mut runner = runner(keys, Method::Extended, &dmatrix![1.2; 0.9; 1.4; 1.1]);
    let expected = runner.run(DynForm::SQRT, DoubleDouble);
    let mut with = |range: Range, precision| {
        let builder =
            Model::builder(Matrix2::zeros(), matrix![0.01], matrix![0.0, 0.0], matrix![0.1]);
        let builder = builder.motion(Pendulum, Noise::Argument).sensor(range, Noise::Additive);
        runner.model = builder.prior(vector![1.0, 0.5], Matrix2::identity()).build().unwrap();
        runner.run(DynForm::UD, precision)
    };
    assert_close(&with(Range(1.0), F64), &expected, 1e-13, "by hand");
    assert_close(&with(Range(2.0), DoubleDouble), &expected, 1e-15, "automatic");
    assert!((with(Range(2.0), F64)[3].nis / expected[3].nis - 1.0).abs() > 1e-3);
}

#[test]
fn a_wrong_entry_of_a_jacobian_is_found() {
    let check = |factor| check_jacobian(&Range(factor), &[3.0, 4.0], &Row::default()).unwrap();
    assert!(check(1.0).relative_error <= f64::EPSILON);
    let wrong = check(2.0);
    assert_eq!(
        (wrong.entry, wrong.by_hand, wrong.automatic, wrong.relative_error),
        ((0, 1), 1.6, 0.8, 0.5)
    );
    assert!(check_jacobian(&Pendulum, &[0.0, 0.0], &Row::default()).is_err());
}
