//! Problems on which the forms differ.

use kalmanac::Precision::{DoubleDouble, F64};
use kalmanac::nalgebra::dmatrix;
use kalmanac::scalar::InstructionSet;
use kalmanac::{DynForm, Error};

use crate::fixtures::{FACTORED, Matrix, Problem, recursive_forms};

#[test]
fn a_negative_variance_is_shown_and_factored_forms_have_none() {
    let (h, r) = (1.846327809128424, 2f64.powi(-60));
    let matrices = [1.0, 0.0, h, r].map(|entry| dmatrix![entry]);
    let runner = Problem::constant(matrices, dmatrix![1.0], &dmatrix![0.0]).runner();
    let variance = |form| runner.run(form, F64)[0].filtered.p[0];

    // (1 − K H) P, in the order that the standard form documents.
    let mul_add =
        |a: f64, b, c| if InstructionSet::current().fuses() { a.mul_add(b, c) } else { a * b + c };
    let textbook = mul_add(-h / mul_add(h, h, r), h, 1.0);
    assert!(textbook <= 0.0, "{textbook:e}");
    assert_eq!(variance(DynForm::STANDARD), textbook);

    for form in FACTORED {
        let error = variance(form) / (r / (h * h + r)) - 1.0;
        assert!(error.abs() <= 8.0 * f64::EPSILON, "{form}: {error:e}");
    }
}

/// Nothing is observed, so the constant keeps its variance while that of its partner underflows.
#[test]
fn a_variance_that_underflows_leaves_those_that_it_is_correlated_with_alone() {
    for (constant, f) in
        [dmatrix![1.0, 0.0; 0.0, 0.6], dmatrix![0.6, 0.0; 0.0, 1.0]].into_iter().enumerate()
    {
        let matrices = [f, Matrix::zeros(2, 2), dmatrix![1.0, 1.0], dmatrix![1.0]];
        let (p0, missing) = (dmatrix![1.0, 0.9; 0.9, 1.0], Matrix::repeat(800, 1, f64::NAN));
        let runner = Problem::constant(matrices, p0, &missing).runner();
        for (form, precision) in [DynForm::SQRT, DynForm::UD]
            .into_iter()
            .flat_map(|form| [(form, F64), (form, DoubleDouble)])
        {
            let error = runner.run(form, precision)[799].filtered.p[(constant, constant)] - 1.0;
            assert!(
                error.abs() <= 1600.0 * f64::EPSILON,
                "{form}, {precision}, {constant}: {error:e}"
            );
        }
    }
}

/// Dyer and McReynolds' test: two precise sensors that look in nearly the same direction.
#[test]
fn factored_forms_survive_the_stress_test() {
    for nominal in [0.9e-9, 1e-9, 1.3e-9, 2f64.powi(-30)] {
        // The δ that 1 + δ really holds.
        let delta = (1.0 + nominal) - 1.0;
        let (h, r) = (
            dmatrix![1.0, 1.0, 1.0; 1.0, 1.0, 1.0 + delta],
            Matrix::identity(2, 2) * delta * delta,
        );
        let matrices = [Matrix::identity(3, 3), Matrix::zeros(3, 3), h, r];
        let runner =
            Problem::constant(matrices, Matrix::identity(3, 3), &dmatrix![0.0, 0.0]).runner();
        let (a, b) = (5.0 + 2.0 * delta * (1.0 + delta), -2.0 - delta);
        let exact = dmatrix![a, -3.0, b; -3.0, a, b; b, b, 4.0 + delta * delta]
            / (2.0 * (delta * delta + delta + 4.0));
        let digits = |form, precision| match runner.try_run(form, precision) {
            Ok(records) => -(&records[0].filtered.p - &exact).component_div(&exact).norm().log10(),
            Err(Error::Breakdown { .. }) => 0.0,
            Err(error) => panic!("{error}"),
        };
        for form in recursive_forms() {
            let found = digits(form, F64);
            println!("{form} keeps {found:.1} digits at δ = {delta:e}");
            // The others lose δ⁻², which is more than f64 has and leaves 12 digits of double-double.
            assert_eq!(found >= 5.5, FACTORED.contains(&form), "{form}, δ = {delta:e}: {found}");
            assert!(digits(form, DoubleDouble) >= 12.0, "{form}, δ = {delta:e}");
        }
    }
}
