//! Models with formulas: the inertial EKF beside the linear model of its size, and tables.

use criterion::Criterion;
use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::{DynForm, Estimator, Model, Precision};

use crate::problem::assert_near;
use crate::tasks::{recursive_forms, time};

const ROWS: usize = 256;

pub fn measure(criterion: &mut Criterion) {
    let linear = include_str!("../../examples/inertial.toml");
    let extended = include_str!("../../examples/inertial-ekf.toml");
    for form in recursive_forms() {
        rows(criterion, &format!("inertial/{form}/linear"), linear, form);
        rows(criterion, &format!("inertial/{form}/ekf"), extended, form);
    }
    for knots in [10, 1000, 100_000] {
        let text = format!(
            "F = 0.9\nQ = 1\nh = 'interp(x1, knots, sin(knots) + 2*knots)'\nR = 1\nP0 = 1\n\
             define.knots = 'linspace(-9, 9, {knots})'"
        );
        rows(criterion, &format!("table/{knots}"), &text, DynForm::SQRT);
    }
}

/// Every row has all its observations and a dt of its own, so nothing is kept from the last.
fn simulated(model: &Model) -> Vec<Row> {
    let driving = |k: usize| {
        let (mut row, wobble) = (Row::default(), (k as f64).sin());
        let reading = |name: &String| if name == "az" { -9.8 } else { 0.1 * wobble };
        row.variables = model.variables().iter().map(reading).collect();
        row.dt = (0.01 + 0.001 * wobble).into();
        row
    };
    let driving: Vec<_> = (0..ROWS).map(driving).collect();
    let mut simulation =
        Simulation::new(model, ROWS, 0).expect("a model").driven_by(driving.iter());
    let (mut row, mut rows) = (Row::default(), Vec::new());
    while simulation.read(&mut row).expect("a row") {
        rows.push(row.clone());
    }
    rows
}

fn rows(criterion: &mut Criterion, name: &str, text: &str, form: DynForm) {
    let run = |(filter, rows): &mut (Estimator, Vec<Row>)| {
        filter.restart();
        for row in rows.iter() {
            filter.step(row).expect("a step");
        }
    };
    let prepare = || {
        let model = Model::from_toml(text).expect("a model");
        let [mut subject, mut reference] =
            [(form, Precision::F64), (DynForm::SQRT, Precision::DoubleDouble)].map(
                |(form, precision)| {
                    (Estimator::new(&model, form, precision).expect("a filter"), simulated(&model))
                },
            );
        run(&mut subject);
        run(&mut reference);
        // The first fix of `inertial.toml` shrinks a variance by 2.5·10⁷, and a factor by its root.
        let epsilon = 5e3 * f64::EPSILON;
        assert_near(name, subject.0.mean().as_slice(), reference.0.mean().as_slice(), epsilon);
        subject
    };
    time(criterion, ("field", name, ROWS), prepare, run);
}
