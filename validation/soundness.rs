//! What no use of the safe interface may do: corrupt memory, or change another run's arithmetic.

use std::panic::catch_unwind;

use kalmanac::form::{Batched, Sqrt, Ud};
use kalmanac::model::{Function, Noise, Row, Scalar, Simulation};
use kalmanac::nalgebra::{DMatrix, DVector, Dyn, dmatrix, dvector};
use kalmanac::study::{CompareOptions, compare};
use kalmanac::{DynForm, Error, Estimator, Filter, Linear, Model, Precision};

#[test]
fn a_size_that_overflows_panics_before_it_allocates() {
    fn blank<F: Batched<States = Dyn, Observations = Dyn>>(n: usize, m: usize) {
        drop(F::blank((Dyn(n), Dyn(m))));
    }
    for (n, m) in [(usize::MAX - 7, 0), (usize::MAX, 1), (1 << 32, 1), (1, usize::MAX - 7)] {
        assert!(catch_unwind(|| blank::<Ud<f64, Dyn, Dyn>>(n, m)).is_err(), "{n} by {m}");
    }
}

#[test]
fn a_wrong_shape_is_refused_before_anything_of_its_size_is_allocated() {
    let one = || dmatrix![1.0];
    let model = Linear { f: one(), q: one(), h: one(), r: one(), x0: dvector![0.0], p0: one() };
    let mut filter = Filter::<Sqrt<f64, _, _>>::new(&model).unwrap();
    // Without rows, a matrix of any width takes no memory.
    let wide = DMatrix::zeros(0, 1 << 40);
    assert!(matches!(filter.set_shaped_process_noise(&wide, &one()), Err(Error::Shape { .. })));
    let tall = Linear { f: wide.transpose(), x0: DVector::zeros(0), ..model };
    assert!(matches!(Filter::<Sqrt<f64, _, _>>::new(&tall), Err(Error::Shape { .. })));
}

/// h(x) = sin x. With `detour`, it first steps a filter in that precision, as a thread that waits
/// inside rayon takes up another run.
struct Sine {
    detour: Option<Precision>,
}

impl Function for Sine {
    fn evaluate<S: Scalar>(&self, x: &[S], _: &[S], row: &Row, result: &mut [S]) {
        if let Some(precision) = self.detour {
            let model = Model::from_toml("F = 1\nQ = 1\nH = 1\nR = 1\nP0 = 1").unwrap();
            Estimator::new(&model, DynForm::SQRT, precision).unwrap().step(row).unwrap();
        }
        result[0] = x[0].sin();
    }
}

#[test]
fn a_function_that_runs_another_format_leaves_its_callers_alone() {
    let [wide, narrow] = ["p40", "p8"].map(|name| name.parse::<Precision>().unwrap());
    let digits = |detour| {
        let model = Model::builder(dmatrix![0.9], dmatrix![0.01], dmatrix![0.0], dmatrix![0.1])
            .sensor(Sine { detour }, Noise::Additive)
            .prior(dvector![0.3], dmatrix![0.1])
            .build()
            .unwrap();
        let mut options = CompareOptions::default();
        (options.precisions, options.forms, options.timed) = (vec![wide], vec![DynForm::UD], false);
        let rows = Simulation::new(&model, 20, 0).unwrap();
        compare(&model, rows, &options).unwrap().results[0].digits().unwrap()
    };
    // 40 bits are 12 digits, and 8 are 2.4.
    assert!(digits(None) > 10.0);
    assert_eq!(digits(Some(narrow)), digits(None));
}
