//! A step allocates nothing, and memory does not grow with the rows.
//!
//! `allocation_counter` is this binary's allocator. It counts for each thread apart.

use std::hint::black_box;
use std::io::Cursor;

use allocation_counter::AllocationInfo;
use kalmanac::form::Ud;
use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Method, Row, Rows, Simulation};
use kalmanac::nalgebra::{matrix, vector};
use kalmanac::report::records::Records;
use kalmanac::scalar::InstructionSet;
use kalmanac::study::{CompareOptions, compare};
use kalmanac::{DynForm, Estimator, Filter, Linear, Model, Precision, Smoother};

fn measure(run: impl FnOnce()) -> AllocationInfo {
    // The first kernel of a process reads KALMANAC_SIMD, which allocates if that is set.
    InstructionSet::current();
    allocation_counter::measure(run)
}

/// A dense model. Every matrix is multiplied by the expression `factor`.
fn dense_model(n: usize, m: usize, factor: &str) -> Model {
    let matrix = |rows: usize, columns: usize, diagonal: f64| -> Vec<Vec<String>> {
        let entry = |i: usize, j: usize| {
            let value =
                if i == j { diagonal } else { ((i * j + i + j) as f64).sin() / (4 * n) as f64 };
            format!("{value} * {factor}")
        };
        (0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect()).collect()
    };
    let (f, q, h, r) = (matrix(n, n, 0.5), matrix(n, n, 1.0), matrix(m, n, 1.0), matrix(m, m, 2.0));
    let text = format!("F = {f:?}\nQ = {q:?}\nH = {h:?}\nR = {r:?}\nc = 'sin(k)'\nd = 'k'\nP0 = 1");
    Model::from_toml(&text).unwrap()
}

const VARYING: &str = "(1 + sin(k) / 4)";

/// Six rows. With `gaps`, the third and fifth are partly missing and the fourth wholly.
fn rows(m: usize, gaps: bool) -> Vec<Row> {
    let row = |k: usize| {
        let is_missing = |i: usize| gaps && [(3, 0), (4, i), (5, m - 1)].contains(&(k, i));
        let mut row = Row::default();
        row.k = k;
        row.observations =
            (0..m).map(|i| if is_missing(i) { f64::NAN } else { i as f64 }).collect();
        row
    };
    (1..=6).map(row).collect()
}

/// Checks every form. Allocations during the first `warm_up` rows do not count.
fn assert_steps_allocate_nothing(n: usize, m: usize, precisions: &[Precision], warm_up: usize) {
    let (varying, constant) = (dense_model(n, m, VARYING), dense_model(n, m, "1"));
    for &form in DynForm::ALL {
        let model = if form.is_recursive() { &varying } else { &constant };
        let rows = rows(m, form.is_recursive());
        for &precision in precisions {
            let mut estimator = Estimator::new(model, form, precision).unwrap();
            let mut run = |rows: &[Row]| {
                for row in rows {
                    black_box(estimator.step(row).unwrap());
                    black_box(estimator.mean());
                    black_box(estimator.variances());
                    black_box(estimator.covariance());
                }
            };
            run(&rows[..warm_up]);
            let count = measure(|| run(&rows[warm_up..])).count_total;
            assert_eq!(count, 0, "{form} in {precision} with {n} states");
        }
    }
}

#[test]
fn the_counter_counts() {
    let counted = measure(|| drop(black_box(vec![0_u8; 100])));
    assert_eq!((counted.count_total, counted.bytes_max), (1, 100));
}

#[test]
fn a_step_of_an_estimator_allocates_nothing() {
    for (n, m) in [(3, 2), (17, 6)] {
        let precisions = [Precision::F32, Precision::F64, Precision::DoubleDouble];
        assert_steps_allocate_nothing(n, m, &precisions, 0);
    }
}

#[test]
fn a_step_with_rotations_tables_or_continuous_time_allocates_nothing() {
    for text in [
        include_str!("../examples/inertial-ekf.toml"),
        include_str!("../examples/battery.toml"),
        include_str!("../examples/turn.toml"),
        &include_str!("../examples/singer.toml").replace("\"diffuse\"", "1"),
    ] {
        let model = Model::from_toml(text).unwrap();
        let mut rows = rows(model.observation_count(), true);
        for row in &mut rows {
            (row.dt, row.variables) =
                ((0.1 * row.k as f64).into(), vec![0.5; model.variables().len()]);
        }
        for form in crate::fixtures::recursive_forms() {
            for precision in [Precision::F32, Precision::F64, Precision::with_bits(40).unwrap()] {
                let mut estimator = Estimator::new(&model, form, precision).unwrap();
                estimator.step(&rows[0]).unwrap();
                let steps =
                    || rows[1..].iter().for_each(|row| _ = black_box(estimator.step(row).unwrap()));
                assert_eq!(measure(steps).count_total, 0, "{form} in {precision}: {text}");
            }
        }
    }
}

#[test]
fn a_step_of_a_large_estimator_allocates_nothing() {
    assert_steps_allocate_nothing(70, 34, &[Precision::F32, Precision::F64], 0);
}

#[test]
fn a_filter_of_fixed_size_never_allocates() {
    let dense = matrix![2.0_f64, 1.0; 1.0, 3.0];
    let model = Linear { f: dense, q: dense, h: dense, r: dense, x0: vector![0.0, 1.0], p0: dense };
    let counted = measure(|| {
        let mut filter = Filter::<Ud<_, _, _>>::new(&model).unwrap();
        for (dt, y) in [(0.5, [1.0, 2.0]), (0.7, [f64::NAN, 3.0]), (0.2, [f64::NAN; 2])] {
            filter.set_transition(&matrix![1.0, dt; 0.0, 1.0]).unwrap();
            filter.set_observation_noise(&(dense * dt)).unwrap();
            filter.predict().unwrap();
            black_box(filter.update(&y).unwrap().likelihood());
            black_box(filter.covariance());
        }
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_step_of_a_simulation_allocates_nothing() {
    let model = dense_model(5, 3, VARYING);
    let (mut simulation, mut row) = (Simulation::new(&model, 100, 1).unwrap(), Row::default());
    // The first row sizes `row`.
    simulation.read(&mut row).unwrap();
    let counted = measure(|| while simulation.read(&mut row).unwrap() {});
    assert_eq!((counted.count_total, row.k), (0, 100));
}

/// Checks that `extra` more rows raise the peak by less than a byte each.
#[track_caller]
fn assert_peak_is_flat(rows: usize, extra: usize, peak: impl Fn(usize) -> u64) {
    let (short, long) = (peak(rows), peak(rows + extra));
    assert!(short > 0 && long < short + extra as u64, "{short} bytes grew to {long}");
}

#[test]
fn the_memory_of_compare_does_not_grow_with_the_rows() {
    let model = dense_model(2, 1, "1");
    // In a pool of one, all the work is on the thread that counts.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_peak_is_flat(1500, 6000, |steps| {
        let run = || {
            let rows = Simulation::new(&model, steps, 1).unwrap();
            assert_eq!(compare(&model, rows, &CompareOptions::default()).unwrap().steps, steps);
        };
        pool.install(|| measure(run).bytes_max)
    });
}

#[test]
fn the_memory_of_filtering_a_file_does_not_grow_with_the_rows() {
    let model = Model::from_toml("time = 't'\nF = 1\nQ = 'dt'\nH = 1\nR = 1\nP0 = 1").unwrap();
    assert_peak_is_flat(30_000, 90_000, |steps| {
        let lines = (1..=steps).map(|k| format!("{k},{},remark\n", (k as f64).sin()));
        let text = Cursor::new("t,y1,note\n".to_owned() + &lines.collect::<String>());
        let run = || {
            let mut data =
                DataFile::from_reader("log", text, &model, &DataOptions::default()).unwrap();
            let mut estimator = Estimator::new(&model, DynForm::SQRT, Precision::F64).unwrap();
            let mut records = Records::new(std::io::sink(), &["x1".into()], false);
            let mut row = Row::default();
            while data.read(&mut row).unwrap() {
                estimator.step(&row).unwrap();
                records.number(estimator.mean()[0]);
                records.end_record().unwrap();
            }
            assert_eq!(row.k, steps);
        };
        measure(run).bytes_max
    });
}

#[test]
fn the_memory_of_a_smoother_with_a_lag_does_not_grow_with_the_rows() {
    let model = dense_model(2, 1, "1");
    assert_peak_is_flat(100, 1000, |steps| {
        let run = || {
            let filter = Estimator::new(&model, DynForm::SQRT, Precision::F64).unwrap();
            let mut smoother =
                Smoother::with_lag(filter, Simulation::new(&model, steps, 1).unwrap(), 5);
            let count = std::iter::from_fn(|| smoother.next_estimate().unwrap().map(drop)).count();
            assert_eq!(count, steps);
        };
        measure(run).bytes_max
    });
}

#[test]
fn a_step_of_the_unscented_filter_allocates_nothing() {
    let radar = Model::from_toml(include_str!("../examples/range-bearing.toml")).unwrap();
    for (mut model, form) in
        [(dense_model(5, 3, VARYING), DynForm::SYMMETRIC), (radar, DynForm::SQRT)]
    {
        model.set_method(Method::Unscented);
        let (mut simulation, mut row) = (Simulation::new(&model, 60, 1).unwrap(), Row::default());
        let mut estimator = Estimator::new(&model, form, Precision::F64).unwrap();
        let mut run = |last: usize| {
            while row.k < last && simulation.read(&mut row).unwrap() {
                black_box(estimator.step(&row).unwrap());
                black_box(estimator.mean());
                black_box(estimator.variances());
            }
        };
        run(2);
        assert_eq!(measure(|| run(60)).count_total, 0, "{form}");
    }
}

/// Only segments, of 1,560 rows here, and growing lists allocate.
#[test]
fn the_smoother_allocates_nothing_for_each_row() {
    let model = dense_model(3, 2, VARYING);
    let count = |steps: usize, lag: Option<usize>| {
        let filter = Estimator::new(&model, DynForm::SQRT, Precision::F64).unwrap();
        let rows = Simulation::new(&model, steps, 1).unwrap();
        let run = || {
            let mut smoother = match lag {
                Some(lag) => Smoother::with_lag(filter, rows, lag),
                None => Smoother::new(filter, rows).unwrap(),
            };
            while let Some((_, estimate)) = smoother.next_estimate().unwrap() {
                black_box(estimate.variances());
            }
        };
        measure(run).count_total
    };
    assert_eq!(count(100, Some(7)), count(1100, Some(7)));
    assert!(count(14_000, None) < count(4000, None) + 2000);
}
