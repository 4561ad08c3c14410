//! Every recursive form against the oracle, on random problems in random units.

mod smoothing;

use kalmanac::Precision::{DoubleDouble, F64};
use kalmanac::{Error, Limit};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::RngExt;

use crate::fixtures::{Matrix, Problem, Shape, Source, is_inverse, oracle, recursive_forms};

const TEN_DIGITS: f64 = 1e-10;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

fn shapes(most_states: usize, most_outputs: usize, steps: usize) -> impl Strategy<Value = Shape> {
    (1..=most_states, 1..=most_outputs, 1..=most_states + 1)
        .prop_map(move |(states, outputs, noises)| Shape { states, outputs, noises, steps })
}

fn with_gaps(source: &mut Source, shape: Shape) -> Problem {
    let mut problem = source.problem(shape);
    source.hold_matrices(&mut problem, 0.4);
    source.drop_observations(&mut problem, 0.25);
    problem
}

/// Makes the states whose bits are set in `states` diffuse.
fn forget(problem: &mut Problem, states: u8) {
    for i in (0..problem.x0.len()).filter(|i| states >> i & 1 == 1) {
        problem.p0.fill_row(i, 0.0);
        problem.p0.fill_column(i, 0.0);
        problem.p0[(i, i)] = f64::INFINITY;
    }
}

/// Makes a row or a column of each F zero or a copy of another. Noise then drives every state.
fn make_transitions_singular(source: &mut Source, problem: &mut Problem) {
    let n = problem.x0.len();
    for step in &mut problem.steps {
        let (from, to) = (source.0.random_range(0..n), source.0.random_range(0..n));
        let copy = step.f.column(from) * if from == to { 0.0 } else { -0.5 };
        step.f.set_column(to, &copy);
        if source.0.random() {
            step.f.transpose_mut();
        }
        (step.g, step.q) = (Matrix::identity(n, n), source.covariance(n));
    }
}

/// Makes about half of F and H zero, so that states leave the diffuse subspace one by one.
fn thin_out(source: &mut Source, problem: &mut Problem) {
    for step in &mut problem.steps {
        let entries = step.f.iter_mut().chain(step.h.iter_mut());
        entries.filter(|_| source.0.random()).for_each(|entry| *entry = 0.0);
    }
}

fn check_in_other_units(source: &mut Source, problem: &Problem, shape: Shape) {
    let problem = problem.in_units(&source.units(shape));
    let (runner, expected) = (problem.runner(), oracle::exact(&problem));
    for form in recursive_forms() {
        runner.check(form, DoubleDouble, &expected, TEN_DIGITS);
        runner.check(form, F64, &expected, TEN_DIGITS);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn all_forms_keep_ten_digits_in_any_units(shape in shapes(7, 5, 12), seed: u64) {
        let mut source = Source::new(seed);
        let problem = with_gaps(&mut source, shape);
        for problem in [problem.in_units(&source.units(shape)), problem] {
            let (runner, expected) = (problem.runner(), oracle::precise(&problem));
            recursive_forms().for_each(|form| runner.check(form, F64, &expected, TEN_DIGITS));
        }
    }

    #[test]
    fn a_singular_transition_costs_no_digits(shape in shapes(6, 3, 8), seed: u64) {
        let mut source = Source::new(seed);
        let mut problem = with_gaps(&mut source, shape);
        make_transitions_singular(&mut source, &mut problem);
        let problem = problem.in_units(&source.units(shape));
        let (runner, expected) = (problem.runner(), oracle::precise(&problem));
        recursive_forms().for_each(|form| runner.check(form, F64, &expected, TEN_DIGITS));
    }

    #[test]
    fn a_singular_prior_is_carried_or_refused(shape in shapes(6, 3, 6), seed: u64) {
        let mut source = Source::new(seed);
        let mut problem = with_gaps(&mut source, shape);
        let rank = source.0.random_range(0..shape.states);
        let root = source.dense(shape.states, rank);
        problem.p0 = &root * root.transpose();
        let problem = problem.in_units(&source.units(shape));
        let (runner, expected) = (problem.runner(), oracle::precise(&problem));
        for form in recursive_forms() {
            if is_inverse(form) {
                let refusal = Error::Unsupported { form: form.name(), step: 0, limit: Limit::SingularPrior };
                assert_eq!(runner.try_run(form, F64).err(), Some(refusal));
            } else {
                runner.check(form, F64, &expected, TEN_DIGITS);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_diffuse_start_is_the_limit_of_a_vague_one(
        shape in shapes(4, 3, 5),
        diffuse in prop_oneof![Just(15u8), 1..15u8],
        is_singular: bool,
        is_sparse: bool,
        seed: u64,
    ) {
        let mut source = Source::new(seed);
        let mut problem = with_gaps(&mut source, shape);
        forget(&mut problem, diffuse);
        if is_sparse {
            thin_out(&mut source, &mut problem);
        }
        if is_singular || is_sparse {
            make_transitions_singular(&mut source, &mut problem);
        }
        check_in_other_units(&mut source, &problem, shape);
    }
}
