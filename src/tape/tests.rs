use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::language::{MAX_DEPTH, MAX_LENGTH};
use super::*;
use crate::scalar::{DoubleDouble, Precision, Real};

/// Knows `k`, `pi`, the parameter `a`, the column `gap`, and the states `x` and `y`.
fn recorded(text: &str) -> Result<(Tape, Value), String> {
    let mut tape = Tape::new(text.len());
    let value = Expression::parse(text)?.unroll(&mut tape, 1, &mut |tape, name| {
        let node = match name {
            "k" => Node::Input(Input::Step),
            "gap" => Node::Input(Input::Column(0)),
            "x" => Node::Input(Input::State(0)),
            "y" => Node::Input(Input::State(1)),
            "a" => Node::Parameter(0),
            "pi" => Node::Pi,
            _ => return Err(format!("no {name}")),
        };
        Ok(tape.push(node).into())
    })?;
    Ok((tape, value))
}

fn parsed(text: &str) -> Result<(), String> {
    recorded(text).map(drop)
}

/// The results with k = 3, a = 0.5 and `gap` missing.
fn run<E: Real>(tape: &Tape, results: &[Id], at: [f64; 2], precision: Precision) -> Vec<E> {
    let (program, a) = (Arc::new(Program::new(tape, &[results])), [("a".to_owned(), 0.5)]);
    let mut machine = Machine::new(&program, &a, Format::of(precision)).unwrap();
    machine.run(|input| {
        E::from_f64(match input {
            Input::Step => 3.0,
            Input::State(i) => at[i],
            _ => f64::NAN,
        })
    });
    machine.results(0).collect()
}

/// Column by column.
fn entries<E: Real>(text: &str) -> Vec<E> {
    let (tape, value) = recorded(text).unwrap();
    run(&tape, value.parts(), [0.0; 2], Precision::F64)
}

fn value<E: Real>(text: &str) -> E {
    entries(text)[0]
}

fn gradient<E: Real>(text: &str, at: [f64; 2]) -> [E; 2] {
    let (mut tape, value) = recorded(text).unwrap();
    let directions = [0, 1].map(|i| Direction::Along(tape.input(Input::State(i))));
    let mut slopes = [Id::ZERO; 2];
    let found = jacobian(&mut tape, &[Output::Scalar(value.scalar().unwrap())], &directions);
    found.unwrap().into_iter().for_each(|(_, j, id)| slopes[j] = id);
    run(&tape, &slopes, at, Precision::F64).try_into().unwrap()
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, expected) in [
        ("1 + 2 * k", 7.0),
        ("10 - k - 2", 5.0),
        ("24 / k / 2", 4.0),
        ("-k^2", -9.0),
        ("(-k)^3", -27.0),
        ("2^k^2", 512.0),
        ("2^-1 * k", 1.5),
        ("2 ** k * 2", 16.0),
        ("k * -a - +1", -2.5),
        ("k − (1 + 1) * (k + 2 * a)", -5.0),
        (" .5e1+2.E-0\n", 7.0),
        ("max(1, k, 2) + min(a, k) + abs(-k) * sign(-a) + sign(0)", 0.5),
        ("mod(-k, 2) + hypot(k, 4) + pow(k, 2) + sqrt(k + 1)", 17.0),
        ("floor(a) + 2 * ceil(a) + 4 * round(a) + floor(log10(1000))", 9.0),
        ("1 / (k - 3)", f64::INFINITY),
        ("exp(-1 / (k - 3)) + min(1 / 0, 2)", 2.0),
    ] {
        assert_eq!(value::<f64>(text), expected, "{text}");
        assert_eq!(value::<DoubleDouble>(text), expected.into(), "{text}");
    }
}

#[test]
fn each_name_calls_its_function() {
    let x = 0.5_f64;
    #[rustfmt::skip]
    let cases = [
        ("exp", x.exp()), ("ln", x.ln()), ("log", x.ln()), ("log2", -1.0), ("log10", x.log10()),
        ("sin", x.sin()), ("cos", x.cos()), ("tan", x.tan()), ("asin", x.asin()),
        ("acos", x.acos()), ("atan", x.atan()), ("sinh", x.sinh()), ("cosh", x.cosh()),
        ("tanh", x.tanh()),
    ];
    for (name, expected) in cases {
        let found = value::<f64>(&format!("{name}(a)"));
        assert!((found / expected - 1.0).abs() <= 2.0 * f64::EPSILON, "{name}");
    }
    assert_eq!(value::<f64>("atan2(0, -k)"), std::f64::consts::PI);
}

#[test]
fn constants_are_folded_in_the_wide_type() {
    assert!(value::<DoubleDouble>("sin(pi / 6) - a").to_f64().abs() < 1e-31);
    assert_eq!(value::<f64>("(1 + a * 2^-60) - 1"), 0.5f64.powi(61));
}

#[test]
fn a_constant_jumps_where_it_does_in_f64() {
    // The f64 nearest to 0.1 is above it, but ten times it rounds to 1.
    let jumps =
        "[ceil(0.1*10), sign(0.1*10 - 1), mod(0.1*10, 1), 0.1*10 > 1, if(0.1*10 - 1, 5, 6)]";
    assert_eq!(entries::<DoubleDouble>(jumps), [1.0, 0.0, 0.0, 0.0, 6.0].map(DoubleDouble::from));
    assert_eq!(value::<f64>("sqrt(1 - 0.1*10) + floor(0.3 / 0.1)"), 2.0);
}

#[test]
fn vectors_and_matrices_are_those_of_the_textbook() {
    #[rustfmt::skip]
    let cases: &[(&str, &[f64])] = &[
        ("[[1, 2], [k, 4]]", &[1.0, 3.0, 2.0, 4.0]),
        ("[[1, 2], [k, 4]]' * [1, k]", &[10.0, 14.0]),
        ("[1, k] * [1, 2]' - eye(2)/a", &[-1.0, 3.0, 2.0, 4.0]),
        ("[[1, 1], [0, 1]]^5 * [0, k]", &[15.0, 3.0]),
        ("[[1, 2], [k, 4]][2, 1] + [5, 6, 7][1 + 2]^2", &[52.0]),
        ("stack(dot([1, k], [k, 2]), norm([k, 4]), trace(diag([k, 4])))", &[9.0, 5.0, 7.0]),
        ("stack(cross([1, 2, k], [4, 5, 6]), skew([1, 2, k]) * [4, 5, 6])", &[-3.0, 6.0, -3.0, -3.0, 6.0, -3.0]),
        ("stack([[1, 2]], k * ones(1, 2), zeros(1, 2))", &[1.0, 3.0, 0.0, 2.0, 3.0, 0.0]),
        ("blockdiag([1, 2], k)", &[1.0, 2.0, 0.0, 0.0, 0.0, 3.0]),
        ("kron([1, k], [[1, 2]])", &[1.0, 3.0, 2.0, 6.0]),
        ("diag([[1, 2], [k, 4]])", &[1.0, 4.0]),
        ("inv([[k - 3, 2], [4, 8]])", &[-1.0, 0.5, 0.25, 0.0]),
        ("[det([[1, 2], [k, 4]]), det(kron([[k - 3, 2], [1, 4]], eye(3))), det(k*ones(6, 6))]", &[-2.0, -8.0, 0.0]),
        ("conv([1, k], [1, 0, 2])", &[1.0, 3.0, 2.0, 6.0]),
        ("companion([k, 4])", &[3.0, 4.0, 1.0, 0.0]),
        ("[k < 3, k <= 3, k > 2, k >= 4, k == 3, k != 3, gap == gap, gap != gap]", &[0.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0]),
        ("if(k > 2, [1, 2], [gap, sqrt(-k)]) + clamp([-k, k], 0, 2)", &[1.0, 4.0]),
        ("interp([-1, 0, a, 1, 2, k, 5], [0, 1, 3], [0, 2, 3])", &[-2.0, 0.0, 1.0, 2.0, 2.5, 3.0, 4.0]),
        ("linspace(1, k, 5)", &[1.0, 1.5, 2.0, 2.5, 3.0]),
        ("rotate(quaternion([1, 1, 1, 1]), [1, 2, k])", &[3.0, 1.0, 2.0]),
        ("rotation([k - 3, 0, 0])", &[1.0, 0.0, 0.0, 0.0]),
    ];
    for (text, expected) in cases {
        assert_eq!(entries::<f64>(text), *expected, "{text}");
    }
    // A quarter turn about x, and then one about z, takes y to z and z to x.
    let turned =
        entries::<f64>("rotate(rotation([0, 0, pi/2]) * rotation([pi/2, 0, 0]), [1, 2, 4])");
    assert_eq!(turned, [4.0, 1.0, 2.0]);
}

#[test]
fn small_arguments_keep_their_digits() {
    // Two terms of each Taylor series are exact to 10⁻³⁶ here.
    let (x, wide) = (2f64.powi(-60), DoubleDouble::from);
    let is_near =
        |found: DoubleDouble, exact: DoubleDouble| ((found - exact) / exact).to_f64().abs() < 1e-30;
    assert!(is_near(value("expm1(2^-60)"), wide(x) + wide(x * x / 2.0)));
    assert!(is_near(value("log1p(2^-60)"), wide(x) - wide(x * x / 2.0)));
    assert!(is_near(gradient("sinc(x)", [x, 0.0])[0], -wide(x) / wide(3.0)));
    assert_eq!((value::<f64>("sinc(k - 3)"), gradient::<f64>("sinc(x)", [0.0; 2])[0]), (1.0, 0.0));
}

#[test]
fn every_derivative_is_the_limit_of_its_differences() {
    let named = Op::NAMED.iter().map(|(name, op)| match op.arity() {
        1 => format!("{name}(x*y)"),
        _ => format!("{name}(x, y)"),
    });
    let others = [
        "sinc(9*x)",
        "x/y - x^3",
        "interp(x*y, [0, 0.1, 1], [1, 5, 2])",
        "det(inv([[x, 1, y], [2, y, 3], [x*y, 1, 5]]))",
        "rotate(rotation([x, 5*y, 1])' * rotation([y, 0, x*x]), [x, 1, y])[2]",
        "rotate(rotation([x, y, 0]), [0, 0, 1])[3] + rotation([x, y, 0])[2]",
    ];
    for text in named.chain(others.map(String::from)) {
        // In double-double, a central difference over 2⁻³⁰ is good to about 10⁻¹⁸.
        let (at, step) = ([0.875, 0.375], 2f64.powi(-30));
        let (tape, value) = recorded(&text).unwrap();
        for (j, slope) in gradient::<DoubleDouble>(&text, at).into_iter().enumerate() {
            let [up, down] = [step, -step].map(|step| {
                let moved = std::array::from_fn(|i| at[i] + if i == j { step } else { 0.0 });
                run::<DoubleDouble>(&tape, value.parts(), moved, Precision::DoubleDouble)[0]
            });
            let difference = (up - down) / (2.0 * step).into();
            assert!((slope - difference).to_f64().abs() <= 1e-15 * slope.to_f64().abs(), "{text}");
        }
    }
}

#[test]
fn ties_take_one_side_and_products_their_limits() {
    for (text, expected) in [
        ("min(x, 0) + max(x, 0)", [1.0, 0.0]),
        ("min(0, x) + max(x, 0)", [1.0, 0.0]),
        ("max(x, 0) - max(-x, 0)", [1.0, 0.0]),
        ("min(x, y) + max(y, x)", [1.0, 1.0]),
        ("2*max(x, y) - abs(y - x)", [1.0, 1.0]),
        ("abs(x) + abs(-x) - 2*max(x, -x)", [0.0, 0.0]),
        ("interp(-x, [-1, 0, 1], [1, 0, 1]) - abs(x)", [0.0, 0.0]),
        ("clamp(x, 0, 1) + min(x, 0)", [1.0, 0.0]),
        ("hypot(x, y) * x + norm([x, y]) * y", [0.0, 0.0]),
        ("x / (1 + hypot(x, y))", [1.0, 0.0]),
        ("norm([x, y])^2 + cos(norm([x, y])) + sinc(hypot(x, y))", [0.0, 0.0]),
        ("x * sqrt(x) + abs(y)^1.5 + (x^2 + y^2)^0.75", [0.0, 0.0]),
        ("sqrt(max(x - 1, 0)) + norm([x, y] * (k - 3))", [0.0, 0.0]),
        ("if(x == 0, y, sin(x)/x) + max(sqrt(x), 1)", [0.0, 1.0]),
    ] {
        assert_eq!(gradient::<f64>(text, [0.0; 2]), expected, "{text}");
    }
    let singular = "det(blockdiag([[x, 1], [y, 1]], eye(4)))";
    assert!(gradient::<f64>(singular, [0.0; 2]).iter().any(|slope| slope.is_nan()));
    let without = ["hypot(x, y)", "sqrt(x^2 + y^2)", "(x^2 + y^2)^0.5", "norm([x, y]) * (1 + x)"];
    for text in without.into_iter().chain([
        "sqrt(x) * sqrt(x)",
        "cos(sqrt(x))",
        "x * atan2(y, x)",
        "a * sign(x) * sqrt(abs(x))",
    ]) {
        assert!(!gradient::<f64>(text, [0.0; 2])[0].is_finite(), "{text}");
    }
}

#[test]
fn a_narrow_format_rounds_each_operation_in_the_order_written() {
    let (tape, value) = recorded("(1 - cos(x*y)) / x + 0.1*3*y + y + x").unwrap();
    let (at, single) = ([0.002, 0.7], |x: f64| x as f32);
    let [x, y] = at.map(single);
    let expected = (1.0 - single(f64::from(x * y).cos())) / x + single(0.1 * 3.0) * y + y + x;
    for precision in [Precision::F32, Precision::with_bits(24).unwrap()] {
        assert_eq!(run::<f64>(&tape, value.parts(), at, precision), [f64::from(expected)]);
    }
}

#[test]
fn shapes_that_do_not_fit_are_both_given() {
    for (text, problem) in [
        ("[1, 2] + [1, 2, 3]", "`+` needs equal shapes, but has 2 × 1 and 3 × 1"),
        ("eye(2) * [1, 2, 3]", "but has 2 × 2 and 3 × 1"),
        ("[1, 2] + 1", "2 × 1 and a scalar"),
        ("cross([1, 2], [1, 2, 3])", "two vectors of 3, but has 2 × 1 and 3 × 1"),
        ("rotation([k, 0, 0]) * [1, 2, 3]", "rotate(q, v)"),
        ("[[1, 2], 3]", "item 1 is 2 × 1 and item 2 is a scalar"),
        ("exp(eye(2))", "but has 2 × 2"),
        ("[1, 2][3] + [1, 2][0]", "no entry [3] in what is 2 × 1"),
        ("eye(k)", "no parameter, row or state"),
        ("eye(1e300)", "limit"),
        ("kron(eye(1000), eye(1000))", "limit"),
        ("1 < k < 3", "do not chain"),
    ] {
        let error = parsed(text).unwrap_err();
        assert!(error.contains(problem), "{error}");
    }
}

#[test]
fn nothing_hides_a_missing_value() {
    for text in [
        "gap^0",
        "max(gap, 1)",
        "min(1, gap)",
        "max(sqrt(-k), 1)",
        "min(1, sqrt(-k))",
        "if(gap > 0, 1, 2)",
    ] {
        assert!(value::<f64>(text).is_nan() && value::<DoubleDouble>(text).is_nan(), "{text}");
    }
}

#[test]
fn errors_point_at_the_fault() {
    assert_eq!(
        parsed("1 + sqr(k)").unwrap_err(),
        "unknown function `sqr`; did you mean `sqrt`?\n    1 + sqr(k)\n        ^ character 5"
    );
    for (text, problem, position) in [
        ("", "found the end", 1),
        ("2k", "expected an operator, but found `k`", 2),
        ("(1 + k", "expected an operator or `)`", 7),
        ("1 + * 2", "found `*`", 5),
        ("k k", "a product needs its *", 3),
        ("k – 1", "that is a dash", 3),
        ("[k; 1]", "a column is written [a, b]", 3),
        ("[k, 1].T", "the transpose of A is A'", 7),
        ("transpose(k)", "the transpose of A is A'", 1),
        ("k^{-1}", "group with ( and )", 3),
        ("1.2.3", "not a number", 1),
        ("1e999", "too large", 1),
        ("k − é", "no é", 5),
        ("sin(1, 2)", "takes 1 argument, not 2", 1),
        ("max(1)", "takes 2 arguments, not 1", 1),
    ] {
        let error = parsed(text).unwrap_err();
        assert!(error.contains(problem), "{error}");
        assert!(error.ends_with(&format!("character {position}")), "{error}");
    }
}

#[test]
fn depth_and_length_are_limited() {
    let nested = |depth| format!("{}k{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(value::<f64>(&nested(MAX_DEPTH)), 3.0);
    for text in [nested(MAX_DEPTH + 1), "-".repeat(9000), "2^".repeat(4000), "sin(".repeat(2000)] {
        assert!(parsed(&text).unwrap_err().contains("nesting"));
    }
    assert_eq!(value::<f64>(&"+k".repeat(MAX_LENGTH / 2)), 1.5 * MAX_LENGTH as f64);
    assert!(parsed(&"+k".repeat(MAX_LENGTH)).unwrap_err().contains("longer"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Folding must give what running gives, and no text may cause a panic.
    #[test]
    fn a_variable_acts_as_its_value(text in r"([-+*/^(),é\[\]'<]|k|k|2|2|\.5|sin\(|max\(){1,7}") {
        let text = text.replace('k', " k ");
        let literal = text.replace('k', "3");
        prop_assert!(parsed(&text).is_err() || parsed(&literal).is_ok());
        if parsed(&text).is_ok() {
            let (run, folded) = (value::<DoubleDouble>(&text), value::<DoubleDouble>(&literal));
            prop_assert!(run == folded || (run.is_nan() && folded.is_nan()));
        }
    }
}
