//! Both sides of every size at which the kernels switch.
//!
//! Columns are cut into packs of 2, 4, 8 or 16 numbers and groups of up to 4 packs, products into
//! strips of 4 columns, and triangularisations into panels of 16 or 32 rows. Fixed sizes are
//! unrolled up to 10, and faer takes over at 96. The inverse forms predict with 2n + 1 rows.

use kalmanac::Precision::{self, F32, F64};
use kalmanac::form::{Form, Information, Joseph, Sqrt, Srif, Standard, Symmetric, Ud};
use kalmanac::nalgebra::{Const, SMatrix};
use kalmanac::scalar::{DoubleDouble, Real};
use kalmanac::{Filter, Linear};

use crate::fixtures::{Estimate, Matrix, Problem, Record, Shape, Source, oracle, recursive_forms};

/// The last row is partly missing.
fn problem(states: usize, outputs: usize, steps: usize, hold: f64) -> Problem {
    let mut source = Source::new((1000 * states + outputs) as u64);
    let mut problem = source.problem(Shape { states, outputs, noises: states, steps });
    source.hold_matrices(&mut problem, hold);
    problem.steps[steps - 1].y[outputs / 2] = f64::NAN;
    problem
}

/// Each step sums n + m terms a few times over, on matrices whose condition is about 10.
fn tolerance(problem: &Problem, precision: Precision) -> f64 {
    let terms = problem.steps.len() * (problem.x0.len() + problem.steps[0].y.len());
    32.0 * terms as f64 * precision.unit_roundoff()
}

fn fixed<T: Real, const R: usize, const C: usize>(a: &Matrix) -> SMatrix<T, R, C> {
    SMatrix::from_fn(|i, j| T::from_f64(a[(i, j)]))
}

fn run_fixed<T: Real, F, const N: usize, const M: usize>(problem: &Problem) -> Vec<Record>
where
    F: Form<Real = T, States = Const<N>, Observations = Const<M>>,
{
    let first = &problem.steps[0];
    let (f, q, h, r) = (fixed(&first.f), fixed(&first.q), fixed(&first.h), fixed(&first.r));
    let model = Linear { f, q, h, r, x0: fixed(&problem.x0), p0: fixed(&problem.p0) };
    let mut filter = Filter::<F>::new(&model).unwrap();
    let estimate = |filter: &Filter<F>| {
        let p = filter.covariance_in::<DoubleDouble>();
        Estimate {
            x: Matrix::from_fn(N, 1, |i, _| filter.mean()[i].to_f64()),
            p: Matrix::from_fn(N, N, |i, j| p[(i, j)].to_f64()),
        }
    };
    let list = |a: &Matrix| a.iter().map(|&entry| T::from_f64(entry)).collect::<Vec<_>>();
    let mut records = Vec::new();
    for (k, step) in problem.steps.iter().enumerate() {
        if problem.predicts(k) {
            filter.set_transition(&fixed(&step.f)).unwrap();
            filter.set_shaped_process_noise(&fixed::<T, N, N>(&step.g), &fixed(&step.q)).unwrap();
            filter.set_drift(&list(&(&step.b * &step.u + &step.c))).unwrap();
            filter.predict().unwrap();
        }
        filter.set_observation(&fixed(&step.h)).unwrap();
        filter.set_observation_noise(&fixed(&step.r)).unwrap();
        filter.set_offset(&list(&step.d)).unwrap();
        let predicted = estimate(&filter);
        let likelihood = filter.update(&list(&step.y)).unwrap().likelihood();
        records.push(Record::new(predicted, likelihood, estimate(&filter)));
    }
    records
}

macro_rules! same_bits {
    ($($form:ident $real:ident ($n:literal, $m:literal)),* $(,)?) => {$({
        type Fixed = $form<$real, Const<$n>, Const<$m>>;
        let (form, precision) = (Fixed::NAME.parse().unwrap(), stringify!($real).parse().unwrap());
        let problem = problem($n, $m, 4, 0.0);
        let runner = problem.runner();
        runner.check(form, precision, &run_fixed::<$real, Fixed, $n, $m>(&problem), 0.0);
    })*};
}

#[test]
fn fixed_and_dynamic_sizes_give_the_same_bits() {
    same_bits!(
        Standard f64 (1, 1), Standard f32 (4, 5), Standard f64 (13, 2),
        Symmetric f64 (2, 3), Symmetric f32 (9, 4), Symmetric f32 (16, 1),
        Joseph f64 (3, 2), Joseph f32 (8, 3), Joseph f32 (17, 2),
        Sqrt f64 (4, 2), Sqrt f32 (5, 9), Sqrt f64 (17, 3),
        Ud f64 (5, 4), Ud f64 (8, 1), Ud f64 (12, 5),
        Information f32 (1, 2), Information f64 (4, 3),
        Srif f64 (2, 1), Srif f32 (3, 2), Srif f32 (8, 3),
    );
}

fn steps_as_its_halves<F, const N: usize, const M: usize>()
where
    F: Form<Real = f64, States = Const<N>, Observations = Const<M>>,
{
    let problem = problem(N, M, 6, 1.0);
    let first = &problem.steps[0];
    let (f, q, h, r) = (fixed(&first.f), fixed(&first.q), fixed(&first.h), fixed(&first.r));
    let model = Linear { f, q, h, r, x0: fixed(&problem.x0), p0: fixed(&problem.p0) };
    let [mut whole, mut halves] = [(); 2].map(|()| Filter::<F>::new(&model).unwrap());
    for step in problem.steps.iter().chain(&problem.steps) {
        assert!(whole.step(&[f64::INFINITY; M]).is_err() && whole.step(&[]).is_err());
        halves.predict().unwrap();
        let expected = halves.update(step.y.as_slice()).unwrap().likelihood();
        assert_eq!(whole.step(step.y.as_slice()).unwrap().likelihood(), expected);
        assert_eq!((whole.mean(), whole.covariance()), (halves.mean(), halves.covariance()));
    }
}

#[test]
fn a_whole_step_has_the_bits_of_its_halves_and_a_refused_one_changes_nothing() {
    steps_as_its_halves::<Symmetric<_, _, _>, 2, 3>();
    steps_as_its_halves::<Sqrt<_, _, _>, 4, 2>();
    steps_as_its_halves::<Ud<_, _, _>, 5, 4>();
    steps_as_its_halves::<Srif<_, _, _>, 2, 1>();
}

fn check_dynamic(states: usize, outputs: usize, steps: usize) {
    let problem = problem(states, outputs, steps, 1.0);
    let (runner, expected) = (problem.runner(), oracle::precise(&problem));
    for form in recursive_forms() {
        for precision in [F32, F64] {
            runner.check(form, precision, &expected, tolerance(&problem, precision));
        }
    }
}

#[test]
fn every_size_up_to_40_matches_double_double() {
    for states in 1..=40 {
        // 7 is prime to 40, so the outputs too take every size.
        check_dynamic(states, states * 7 % 40 + 1, 3);
    }
}

#[test]
fn both_sides_of_the_switch_to_faer_match_double_double() {
    for (states, outputs) in [(95, 96), (96, 95), (96, 96), (97, 97)] {
        check_dynamic(states, outputs, 2);
    }
}
