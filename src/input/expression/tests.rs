use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{MAX_DEPTH, MAX_LENGTH, parse};
use crate::model::{Expression, Row, Term, Variable};
use crate::scalar::{DoubleDouble, Elementary, Real};

/// Knows `k`, `pi`, the parameter `a` and the column `gap`.
fn parsed(text: &str) -> Result<Expression, String> {
    parse(text, &mut |name| match name {
        "k" => Ok(Term::Variable(Variable::Step)),
        "gap" => Ok(Term::Variable(Variable::Column(0))),
        "a" => Ok(Term::Parameter(0)),
        "pi" => Ok(Term::Pi),
        _ => Err(format!("no {name}")),
    })
}

/// The value with k = 3, a = 0.5 and `gap` missing.
fn value<E: Elementary>(text: &str) -> E {
    let row = Row { k: 3, variables: vec![f64::NAN], ..Row::default() };
    parsed(text).unwrap().compile(&[("a".to_owned(), 0.5)]).run(&row)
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
    let constant = |text| parsed(text).unwrap().compile::<f64>(&[]).constant();
    assert_eq!((constant("2 * (1 + 2)"), constant("0 * k")), (Some(6.0), None));
}

#[test]
fn nothing_hides_a_missing_value() {
    for text in ["gap^0", "max(gap, 1)", "min(1, gap)", "max(sqrt(-k), 1)", "min(1, sqrt(-k))"] {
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
    fn a_variable_acts_as_its_value(text in r"([-+*/^(),é]|k|k|2|2|\.5|sin\(|max\(){1,7}") {
        let text = text.replace('k', " k ");
        let literal = text.replace('k', "3");
        prop_assert_eq!(parsed(&text).is_ok(), parsed(&literal).is_ok());
        if parsed(&text).is_ok() {
            let (run, folded) = (value::<f64>(&text), value::<f64>(&literal));
            prop_assert!(run == folded || (run.is_nan() && folded.is_nan()));
        }
    }
}
