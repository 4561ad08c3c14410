//! `kalmanac compare`: its measures, its verdicts and its advice.

mod explain;
mod laboratory;

use serde_json::{Value, json};

use crate::command::Folder;
use crate::support::reference_folder;

const COMPARE: &str = "compare model.toml data.csv --json";

#[track_caller]
fn result<'a>(comparison: &'a Value, form: &str, precision: &str) -> &'a Value {
    let results = comparison["results"].as_array().unwrap();
    results.iter().find(|one| one["form"] == form && one["precision"] == precision).unwrap()
}

#[track_caller]
fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap_or_else(|| panic!("no number `{key}` in {value:#}"))
}

fn digits(result: &Value) -> f64 {
    number(result, "state_digits").min(number(result, "covariance_digits"))
}

#[track_caller]
fn assert_reason(result: &Value, words: &[&str]) {
    let reason = result["reason"].as_str().unwrap_or_default();
    assert!(words.iter().all(|word| reason.contains(word)), "expected {words:?} in {result:#}");
}

fn zeros(rows: usize, row: &str) -> String {
    vec![row; rows].join("; ")
}

#[test]
fn json_has_the_promised_keys() {
    let folder = Folder::with_examples(&["nile.toml", "nile.csv"]);
    let comparison = folder.run("compare nile.toml nile.csv --json").json();
    assert_eq!(comparison["reference"]["precision"], "dd");
    assert!((28.0..=32.0).contains(&number(&comparison["reference"], "digits")));
    assert_eq!(comparison["results"].as_array().unwrap().len(), 16);
    for form in ["standard", "symmetric", "joseph", "information", "sqrt", "ud", "srif", "steady"] {
        // A benign scalar model costs at most two of the format's digits.
        for (precision, held) in [("f32", 7.2), ("f64", 15.9)] {
            let result = result(&comparison, form, precision);
            assert_eq!(result["status"], "ok");
            assert_eq!([result.get("step"), result.get("reason")], [Some(&Value::Null); 2]);
            assert!((held - 2.0..held + 1.0).contains(&digits(result)), "{result:#}");
            assert!(
                number(result, "state_error_sigmas") > 0.0 && number(result, "ns_per_step") > 0.0
            );
        }
    }
    assert_eq!(comparison["recommendation"]["precision"], "f32");
    assert!(comparison["recommendation"]["form"].is_string());
}

#[test]
fn measures_follow_their_definitions() {
    // With nothing observed, the only errors are those of rounding x0 and P0.
    let (x, p) = (100.1_f64, 0.3_f64);
    let model = format!("time = 't'; F = 1; Q = 0; H = 1; R = 1; x0 = {x}; P0 = {p}");
    let comparison = Folder::with(&model, "t,y1; 1,; 2,").run(COMPARE).json();
    let rounding = |value: f64| (f64::from(value as f32) - value).abs();
    for (key, expected) in [
        ("state_digits", -(rounding(x) / x).log10()),
        ("covariance_digits", -(rounding(p) / p).log10()),
        ("state_error_sigmas", rounding(x) / p.sqrt()),
    ] {
        let found = number(result(&comparison, "standard", "f32"), key);
        assert!((found / expected - 1.0).abs() <= 8.0 * f64::EPSILON, "{key}: {found}, {expected}");
    }
    // f64 is exact here, and claims only what the reference can vouch for.
    let exact = digits(result(&comparison, "standard", "f64"));
    assert!(exact >= 30.0 && exact <= number(&comparison["reference"], "digits"));
}

#[test]
fn only_factored_forms_survive_the_stress_test() {
    let folder = Folder::with_examples(&["stress.toml"]);
    let comparison = folder.run("compare stress.toml --steps 1 --json").json();
    for form in ["sqrt", "ud", "srif"] {
        let result = result(&comparison, form, "f64");
        assert!(result["status"] == "ok" && digits(result) >= 5.5, "{result:#}");
    }
    for form in ["standard", "symmetric", "joseph", "information"] {
        let result = result(&comparison, form, "f64");
        assert!(result["status"] == "failed" || result["status"] == "indefinite", "{result:#}");
        assert_eq!(result["step"], 1);
        assert_reason(result, &["correlated", "what suffices in f64 is sqrt, ud, srif"]);
    }
    assert_eq!(result(&comparison, "steady", "f64")["status"], "unsupported");
    let best = &comparison["recommendation"];
    assert!(["sqrt", "ud", "srif"].contains(&best["form"].as_str().unwrap()));
    assert_eq!(best["precision"], "f64");
}

#[test]
fn digits_do_not_depend_on_units() {
    // The states are in units of a and b, and the observations in units of u and v.
    let model = "F = [[0.9, '0.3*a/b'], ['-0.2*b/a', 0.7]]; Q = [['0.3*a*a', '0.1*a*b'], ['0.1*a*b', '0.7*b*b']]; \
                 H = [['u/a', '0.4*u/b'], ['0.3*v/a', '-1.1*v/b']]; R = [['1.3*u*u', '0.2*u*v'], ['0.2*u*v', '0.6*v*v']]; \
                 x0 = ['a', '-3*b']; P0 = [['2*a*a', 'a*b'], ['a*b', '3*b*b']]";
    let compare = |precision: &str, exponents: [i32; 4]| {
        let [a, b, u, v] = exponents.map(|exponent| 2_f64.powi(exponent));
        let row = |k: i32| format!("{:e},{:e}", f64::from(k).sin() * u, f64::from(k).cos() * v);
        let data = (1..=30).map(row).collect::<Vec<_>>().join("; ");
        let model = format!("{model}; [parameters]; a = {a:e}; b = {b:e}; u = {u:e}; v = {v:e}");
        Folder::with(&model, &data).run(&format!("{COMPARE} --precisions {precision}")).json()
    };
    // Powers of two change no significand, while they stay within the format's range.
    for (precision, exponents) in [("f64", [40, -40, -33, 27]), ("f32", [12, -12, -9, 7])] {
        let (plain, rescaled) = (compare(precision, [0; 4]), compare(precision, exponents));
        for expected in plain["results"].as_array().unwrap() {
            let found = result(&rescaled, expected["form"].as_str().unwrap(), precision);
            for key in ["state_digits", "covariance_digits", "state_error_sigmas"] {
                assert_eq!(number(found, key), number(expected, key), "{found:#}");
            }
        }
    }
}

#[test]
fn asymmetry_does_not_grow_in_any_form_with_an_unstable_transition() {
    // An antisymmetric error grows by det F = 3.7 in each prediction, so updates must damp it.
    let model = "F = [[2, 1], [-0.3, 1.7]]; Q = 0.1; H = [[1, 0.3], [0.2, 1]]; R = 1; P0 = 1";
    let comparison = Folder::with(model, &zeros(1000, "0,0")).run(COMPARE).json();
    for form in ["standard", "symmetric", "joseph", "information", "sqrt", "ud", "srif"] {
        let result = result(&comparison, form, "f32");
        assert!(result["status"] == "ok" && digits(result) >= 5.0, "{result:#}");
    }
}

#[test]
fn steady_says_when_it_settles_and_is_never_recommended() {
    // The steady P(k|k) is 1, and the filter's is (4ᵏ − 1) / (4ᵏ + 1/2). Both states stay at 0.
    let model = "F = 1; Q = 1; H = 1; R = 2; P0 = 0";
    let folder = Folder::with(model, &zeros(40, "0"));
    for wanted in [3, 6] {
        let comparison =
            folder.run(&format!("{COMPARE} --forms steady,srif,ud --digits {wanted}")).json();
        let settled = (1..).find(|&k| 1.5 / (4_f64.powi(k) - 1.0) <= 10_f64.powi(-wanted));
        assert_eq!(result(&comparison, "steady", "f32")["settles_at"], json!(settled));
        assert_eq!(comparison["recommendation"]["form"], "ud");
    }
    let alone =
        Folder::with(model, &zeros(3, "0")).run(&format!("{COMPARE} --forms steady")).json();
    let steady = result(&alone, "steady", "f64");
    assert!(steady["status"] == "ok" && digits(steady) >= 15.0 && steady["settles_at"].is_null());
    assert_eq!(alone.get("recommendation"), Some(&Value::Null));
}

#[test]
fn the_recommendation_is_the_narrowest_precision_that_suffices_or_null() {
    let folder = Folder::with_examples(&["nile.toml", "nile.csv"]);
    let run = |flags: &str| folder.run(&format!("compare nile.toml nile.csv {flags}"));
    for (wanted, precision) in [(5, "f32"), (10, "f64"), (20, "dd")] {
        let comparison = run(&format!("--precisions dd,f32,f64 --digits {wanted} --json")).json();
        assert_eq!(comparison["recommendation"]["precision"], precision);
    }
    assert_eq!(run("--digits 20 --json").json().get("recommendation"), Some(&Value::Null));
    assert!(run("--digits 20").text().replace('\n', " ").contains("The nearest is "));
    assert!(run("--digits 32").text().replace('\n', " ").contains("the reference itself"));
}

#[test]
fn a_large_offset_is_named_beside_a_loss_in_the_covariance() {
    let model = "states = ['latitude']; F = 1; Q = 1e-11; H = 1; R = 1e-10; x0 = 50; P0 = 1";
    let comparison = Folder::with(model, "50.30001; 50.30002; 50.29999").run(COMPARE).json();
    let offset = ["`latitude`", "offset", "suffices in f64"];
    assert_reason(result(&comparison, "ud", "f32"), &offset);
    assert_reason(result(&comparison, "standard", "f32"), &offset);
    assert_reason(result(&comparison, "standard", "f32"), &["one update shrinks"]);
    assert_eq!(comparison["recommendation"]["precision"], "f64");
}

#[test]
fn the_text_fits_a_terminal() {
    let folder = Folder::with_examples(&["stress.toml", "gps-track.toml"]);
    for model in ["stress.toml", "gps-track.toml"] {
        let text =
            folder.run(&format!("compare {model} --steps 200 --precisions f32,f64,dd")).text();
        // The last paragraph is on shipping. Its command stays on one line, to be copied.
        let (text, shipping) = text.rsplit_once("\n\n").unwrap();
        assert!(shipping.contains("kalmanac export"), "{shipping}");
        assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
        assert_eq!(text.lines().filter(|line| line.starts_with("joseph  ")).count(), 3);
        assert!(text.starts_with("Use the "), "{text}");
    }
}

#[test]
#[ignore = "reads a GPS log from KALMANAC_REFERENCE"]
fn f32_cannot_hold_the_latitude_of_a_real_flight() {
    let folder = Folder::with_examples(&["gps-track.toml"]);
    std::fs::copy(reference_folder().join("logs/uav-gps.csv"), folder.path("log.csv")).unwrap();
    let comparison = folder.run("compare gps-track.toml log.csv --json").json();
    assert_eq!(comparison["steps"], 965);
    for form in ["standard", "symmetric", "joseph", "information", "sqrt", "ud", "srif"] {
        // The covariance is fine, so a check on P alone would pass these filters.
        let narrow = result(&comparison, form, "f32");
        assert!(number(narrow, "covariance_digits") >= 5.0, "{narrow:#}");
        assert!(number(narrow, "state_error_sigmas") > 0.1, "{narrow:#}");
        assert_reason(narrow, &["`north`", "offset"]);
    }
    assert_eq!(comparison["recommendation"]["precision"], "f64");
}
