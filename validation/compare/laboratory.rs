//! The finer measures of `compare`: input digits, operations, the fewest bits, sweeps and traces.

use kalmanac::nalgebra::dmatrix;
use serde_json::{Value, json};

use super::{COMPARE, assert_reason, digits, number, result, zeros};
use crate::command::{Csv, Folder, Run};
use crate::fixtures::{Matrix, Problem, Record, oracle};

/// A model in which nothing is a short binary fraction, and two sensors nearly repeat each other.
fn awkward(round: fn(f64) -> f64) -> (Problem, Folder) {
    let f = dmatrix![0.9, 0.2, 0.0; -0.1, 1.1, 0.3; 0.1, 0.0, 0.7];
    let q = dmatrix![0.3, 0.1, 0.0; 0.1, 0.2, 0.1; 0.0, 0.1, 0.7];
    let (h, r) = (dmatrix![1.1, 0.9, 1.3; 1.1, 0.9, 1.33], dmatrix![3e-4, 1e-4; 1e-4, 2e-4]);
    let p0 = dmatrix![7.1, 0.3, 0.0; 0.3, 9.3, 0.1; 0.0, 0.1, 5.7];
    let data = dmatrix![0.31, 0.33; 1.27, 1.31; -0.43, -0.47; 0.91, 0.89];
    let rows =
        |a: &Matrix| a.row_iter().map(|row| row.iter().copied().collect()).collect::<Vec<Vec<_>>>();
    let keys = [("F", &f), ("Q", &q), ("H", &h), ("R", &r), ("P0", &p0)];
    let model = keys.map(|(key, a)| format!("{key} = {:?}", rows(a))).join("; ");
    let lines: Vec<_> = rows(&data).iter().map(|row| format!("{},{}", row[0], row[1])).collect();
    let problem =
        Problem::constant([f, q, h, r].map(|a| a.map(round)), p0.map(round), &data.map(round));
    (problem, Folder::with(&model, &format!("y1,y2; {}", lines.join("; "))))
}

/// The state and covariance digits of x(k, i) and P(k, i, j), as the interface defines them.
fn digits_of(
    exact: &[Record],
    x: impl Fn(usize, usize) -> f64,
    p: impl Fn(usize, usize, usize) -> f64,
) -> [f64; 2] {
    let mut errors = [0f64; 2];
    for (k, exact) in exact.iter().map(|record| &record.filtered).enumerate() {
        let sigma = |i| exact.p[(i, i)].sqrt();
        for (i, j) in (0..9).map(|at| (at / 3, at % 3)) {
            errors[0] =
                errors[0].max((x(k, i) - exact.x[i]).abs() / sigma(i).max(exact.x[i].abs()));
            errors[1] = errors[1].max((p(k, i, j) - exact.p[(i, j)]).abs() / (sigma(i) * sigma(j)));
        }
    }
    errors.map(|error| (-error.log10()).max(0.0))
}

#[test]
fn the_digits_are_those_of_what_filter_prints() {
    let (problem, folder) = awkward(|value| value);
    let exact = oracle::exact(&problem);
    let comparison = folder.run(&format!("{COMPARE} --precisions p20,f32,p40,f64")).json();
    let results = comparison["results"].as_array().unwrap();
    for result in results.iter().filter(|result| result["form"] != "steady") {
        let [form, precision] = ["form", "precision"].map(|key| result[key].as_str().unwrap());
        let command = format!(
            "filter model.toml data.csv --covariance --form {form} --precision {precision} --check off"
        );
        let printed = folder.run(&command).csv();
        let x = |k, i| printed.numbers(&format!("x{}", i + 1))[k];
        let expected =
            digits_of(&exact, x, |k, i, j| printed.numbers(&format!("P_{}_{}", i + 1, j + 1))[k]);
        for (key, expected) in ["state_digits", "covariance_digits"].into_iter().zip(expected) {
            assert!(
                (number(result, key) - expected).abs() <= 0.2,
                "{key} is {expected}: {result:#}"
            );
        }
    }
}

#[test]
fn input_digits_are_those_of_the_exact_filter_on_rounded_inputs() {
    let (problem, folder) = awkward(|value| value);
    let (exact, rounded) =
        (oracle::exact(&problem), oracle::exact(&awkward(|value| (value as f32).into()).0));
    let [state, covariance] =
        digits_of(&exact, |k, i| rounded[k].filtered.x[i], |k, i, j| rounded[k].filtered.p[(i, j)]);
    let comparison = folder.run(COMPARE).json();
    let input_digits = |precision| number(result(&comparison, "joseph", precision), "input_digits");
    assert!((input_digits("f32") - state.min(covariance)).abs() < 1e-6);
    assert_eq!(input_digits("f64"), number(&comparison["reference"], "digits"));
}

#[test]
fn a_singular_noise_that_rounding_makes_indefinite_still_has_input_digits() {
    for third in ["0.3", "0.7", "1.1", "1.3"] {
        let model = format!(
            "F = 0.5; Q = [['a^2', 'a'], ['a', 1]]; H = 1; R = 1; P0 = 1; [parameters]; a = {third}"
        );
        let comparison = Folder::with(&model, "1,2; 3,4").run(COMPARE).json();
        assert!((6.0..9.0).contains(&number(result(&comparison, "ud", "f32"), "input_digits")));
    }
}

#[test]
fn operations_are_the_textbook_counts() {
    let n = 30;
    let model = format!("F = 0.5; Q = 1; H = [{:?}]; R = 1; P0 = 1", vec![1.0; n]);
    let comparison =
        Folder::with(&model, &zeros(8, "0")).run(&format!("{COMPARE} --precisions f32")).json();
    let (flops, n) = (|form| number(result(&comparison, form, "f32"), "flops_per_step"), n as f64);
    // F x, then y − d − H x, then x + K e.
    assert_eq!(flops("steady"), 2.0 * n * n + (2.0 * n + 2.0) + 3.0 * n);
    // A full product costs 2 n³, and one with a triangle n³. The rest is a few n².
    for (form, cubes) in [("symmetric", 3.0), ("standard", 6.0), ("joseph", 8.0), ("sqrt", 3.0)] {
        assert!(
            (0.0..20.0).contains(&(flops(form) / (n * n) - cubes * n)),
            "{form}: {}",
            flops(form)
        );
    }
    assert_eq!(result(&comparison, "ud", "f32")["operations"]["square_roots"], 0);
    assert_eq!(comparison["recommendation"]["form"], "symmetric");
}

#[test]
fn the_fewest_bits_are_those_that_trying_every_width_finds() {
    let (_, folder) = awkward(|value| value);
    let widths: Vec<_> = (4..=52).map(|bits| format!("p{bits}")).collect();
    let all = folder.run(&format!("{COMPARE} --precisions {}", widths.join(","))).json();
    // Standard input can be read only once.
    let mut command = folder.command("compare model.toml - --json --min-bits");
    let found = Run::of(&mut command, &folder.read("data.csv")).json();
    for (form, found) in found["min_bits"].as_object().unwrap() {
        let suffices = |width: &String| {
            let one = result(&all, form, width);
            one["status"] == "ok" && digits(one) >= 3.0 && number(one, "state_error_sigmas") <= 0.1
        };
        let first = widths.windows(4).position(|window| window.iter().all(suffices));
        assert_eq!(*found, json!(first.unwrap() + 4), "{form}");
    }
    let hopeless = folder.run(&format!("{COMPARE} --min-bits --digits 20 --forms ud")).json();
    assert_eq!(hopeless["min_bits"], json!({ "ud": null }));
}

#[test]
fn a_sweep_shows_one_digit_lost_to_each_decade_or_two() {
    let folder = Folder::with_examples(&["stress.toml"]);
    let command = "compare stress.toml --steps 1 --precisions f64 --sweep delta=1e-2..1e-7";
    let sweep = &folder.run(&format!("{command} --json")).json()["sweep"];
    let points = sweep["points"].as_array().unwrap();
    let values: Vec<_> = points.iter().map(|point| number(point, "value")).collect();
    assert_eq!(values, [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7]);
    for (point, delta) in points.iter().zip(values) {
        for (form, power) in [("symmetric", 2), ("sqrt", 1)] {
            let predicted = -(f64::EPSILON / delta.powi(power)).log10();
            assert!(
                (digits(result(point, form, "f64")) - predicted).abs() < 2.0,
                "{form}, {delta}"
            );
        }
    }
    assert!(folder.run(command).text().lines().all(|line| line.chars().count() <= 80));
    folder.run("compare stress.toml --sweep delta=0..1").ends_with(2, &["log scale"]);
    folder.run("compare stress.toml --sweep detla=1..2").ends_with(2, &["`detla`", "delta"]);
}

#[test]
fn the_trace_finds_an_eigenvalue_far_below_the_round_off_of_f64() {
    // P = I − h hᵀ / (2 + R) with h = (1, 1), whose correlation is −1 / (1 + R).
    let folder = Folder::with("F = 1; Q = 0; H = [[1, 1]]; R = 1e-20; P0 = 1", "0");
    folder.run(&format!("{COMPARE} --forms sqrt,ud --precisions f64 --trace trace.csv")).json();
    let trace = Csv::parse(&folder.read("trace.csv"));
    assert_eq!(
        (trace.cells("form"), trace.numbers("asymmetry")),
        (vec!["sqrt", "ud"], vec![0.0; 2])
    );
    for (column, expected) in [("smallest_eigenvalue", 1e-20), ("condition", 2e20)] {
        assert!(
            trace.numbers(column).iter().all(|found| (found / expected - 1.0).abs() < 1e-6),
            "{trace:?}"
        );
    }
}

#[test]
fn the_range_of_a_narrow_format_is_named() {
    let in_f16 = |model: &str, form: &str| -> Value {
        let comparison =
            Folder::with(model, "0; 0").run(&format!("{COMPARE} --precisions f16")).json();
        result(&comparison, form, "f16").clone()
    };
    assert_reason(&in_f16("F = 1; Q = 1; H = 1; R = 1; P0 = 1e6", "sqrt"), &["P0", "6.6e4"]);
    assert_reason(
        &in_f16("F = 20; Q = 1; H = 1; R = 1e3; P0 = 1e3", "joseph"),
        &["overflowed", "f16 ends"],
    );
    assert_reason(
        &in_f16("F = 1; Q = 1; H = 1; R = 1e-7; P0 = 1", "ud"),
        &["underflows", "6.1e-5"],
    );
}
