//! Batches, the reference precision, the smoothers, the Riccati solver and the EKF.

use std::cell::LazyCell;

use criterion::{Criterion, Throughput};
use kalmanac::estimate::steady_state;
use kalmanac::form::{Sqrt, Symmetric, Ud};
use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::nalgebra::{U2, U4};
use kalmanac::{DynForm, Estimator, Model, Precision, Smoother};

use crate::ours::{self, BATCH};
use crate::problem::{assert_near, check};
use crate::subject::{PERIOD, Problem, Subject};

const PRECISIONS: [(Precision, f64); 2] =
    [(Precision::F64, f64::EPSILON), (Precision::F32, f32::EPSILON as f64)];

pub fn measure(criterion: &mut Criterion) {
    batches(criterion);
    for size in [(2, 1), (6, 3), (15, 6), (50, 20)] {
        estimators(criterion, size);
        smoothers(criterion, size);
        riccati(criterion, size);
    }
    extended(criterion);
}

pub fn recursive_forms() -> impl Iterator<Item = DynForm> {
    DynForm::ALL.iter().copied().filter(|form| form.is_recursive())
}

/// Times `work` on what `prepare` makes, which is not made if the benchmark is filtered out.
pub fn time<X>(
    criterion: &mut Criterion,
    (part, name, steps): (&str, &str, usize),
    prepare: impl FnOnce() -> X,
    work: impl Fn(&mut X),
) {
    let mut prepared = LazyCell::new(prepare);
    criterion.benchmark_group(part).throughput(Throughput::Elements(steps as u64)).bench_function(
        name,
        |bencher| {
            let prepared = LazyCell::force_mut(&mut prepared);
            bencher.iter(|| work(prepared));
        },
    );
}

fn batches(criterion: &mut Criterion) {
    type Constructor = fn(&Problem, usize) -> Box<dyn Subject>;
    let batches: [(&str, f64, Constructor); 4] = [
        ("f64/symmetric", f64::EPSILON, ours::batch::<Symmetric<f64, U4, U2>, _, _, _>),
        ("f64/sqrt", f64::EPSILON, ours::batch::<Sqrt<f64, U4, U2>, _, _, _>),
        ("f64/ud", f64::EPSILON, ours::batch::<Ud<f64, U4, U2>, _, _, _>),
        ("f32/symmetric", f32::EPSILON.into(), ours::batch::<Symmetric<f32, U4, U2>, _, _, _>),
    ];
    let problem = Problem::new(4, 2);
    for (name, epsilon, construct) in batches {
        for threads in [1, 2] {
            let name = format!("4x2/{name}/threads-{threads}");
            let prepare = || {
                let mut batch = construct(&problem, threads);
                check(&name, &mut *batch, &problem.answer(DynForm::SQRT), epsilon);
                batch
            };
            time(criterion, ("batch", &name, BATCH * PERIOD), prepare, |batch| batch.steps(PERIOD));
        }
    }
}

fn estimators(criterion: &mut Criterion, (n, m): (usize, usize)) {
    let problem = Problem::new(n, m);
    for precision in [Precision::F64, Precision::DoubleDouble] {
        for form in [DynForm::SYMMETRIC, DynForm::SQRT, DynForm::UD] {
            let name = format!("{n}x{m}/{precision}/{form}");
            let prepare = || {
                let mut estimator = ours::estimator(&problem, form, precision);
                check(&name, &mut *estimator, &problem.answer(DynForm::SRIF), f64::EPSILON);
                estimator
            };
            time(criterion, ("estimator", &name, 1), prepare, |estimator| estimator.steps(1));
        }
    }
}

/// Smooths `rows`, and returns the estimate of the first.
fn smooth(
    model: &Model,
    (form, precision): (DynForm, Precision),
    rows: &[Row],
    lag: Option<usize>,
) -> Vec<f64> {
    let filter = Estimator::new(model, form, precision).expect("a valid model");
    let mut smoother = match lag {
        None => Smoother::new(filter, rows.iter()).expect("a forward pass"),
        Some(lag) => Smoother::with_lag(filter, rows.iter(), lag),
    };
    let mut first = None;
    while let Some((_, estimate)) = smoother.next_estimate().expect("a smoothed estimate") {
        first.get_or_insert_with(|| estimate.mean().as_slice().to_vec());
    }
    first.expect("a row")
}

fn smoothers(criterion: &mut Criterion, (n, m): (usize, usize)) {
    let problem = Problem::new(n, m);
    let (model, rows) = (problem.model(), problem.rows(PERIOD));
    for (part, lag) in [("smooth", None), ("smooth-lag-8", Some(8))] {
        for form in [DynForm::SYMMETRIC, DynForm::SQRT, DynForm::UD, DynForm::SRIF] {
            let name = format!("{n}x{m}/f64/{form}");
            let run = |choice| smooth(&model, choice, &rows, lag);
            let check = || {
                let answer = run((DynForm::JOSEPH, Precision::DoubleDouble));
                assert_near(&name, &run((form, Precision::F64)), &answer, f64::EPSILON);
            };
            time(criterion, (part, &name, PERIOD), check, |()| drop(run((form, Precision::F64))));
        }
    }
}

fn riccati(criterion: &mut Criterion, (n, m): (usize, usize)) {
    let (problem, name) = (Problem::new(n, m), format!("{n}x{m}"));
    let model = problem.model();
    // F is 0.9 times a rotation, so the recursion is within 0.81²⁵⁶ of its limit.
    let check = || {
        let mut filter =
            Estimator::new(&model, DynForm::SQRT, Precision::DoubleDouble).expect("a filter");
        for row in problem.rows(256) {
            filter.step(&row).expect("a step");
        }
        let found = steady_state(&model).expect("a steady state").filtered_covariance;
        assert_near(&name, found.as_slice(), filter.covariance().as_slice(), f64::EPSILON);
    };
    time(criterion, ("riccati", &name, 1), check, |()| drop(steady_state(&model)));
}

fn extended(criterion: &mut Criterion) {
    let model =
        Model::from_toml(include_str!("../../examples/range-bearing.toml")).expect("a model");
    let mut simulation = Simulation::new(&model, PERIOD, 0).expect("a simulation");
    let (mut row, mut rows) = (Row::default(), Vec::new());
    while simulation.read(&mut row).expect("a row") {
        rows.push(row.clone());
    }
    let run = |filter: &mut Estimator| {
        filter.restart();
        for row in &rows {
            filter.step(row).expect("a step");
        }
    };
    let ran = |form, precision| {
        let mut filter = Estimator::new(&model, form, precision).expect("a filter");
        run(&mut filter);
        filter
    };
    for (precision, epsilon) in PRECISIONS {
        for form in recursive_forms() {
            let name = format!("4x2/{precision}/{form}");
            let prepare = || {
                let (mut filter, mut reference) =
                    (ran(form, precision), ran(DynForm::SQRT, Precision::DoubleDouble));
                assert_near(&name, filter.mean().as_slice(), reference.mean().as_slice(), epsilon);
                filter
            };
            time(criterion, ("ekf", &name, PERIOD), prepare, run);
        }
    }
}
