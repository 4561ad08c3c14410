//! `fit`, against published values and closed forms.

use serde_json::{Value, json};

use crate::command::{Csv, Folder, Run};
use crate::support::reference_folder;

const READINGS: [f64; 8] = [3.0, -2.0, 7.0, 1.0, 4.0, 0.0, 5.0, 2.0];
const ZIGZAG: [f64; 8] = [1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0];
const WALK: &str = "F = 1; Q = 'q'; H = 1; R = 'r'; P0 = 'diffuse'; [parameters]; q = 1; r = 1";
const OFFSET: &str = "F = 1; Q = 0; H = 1; d = 'm'; R = 'r'; P0 = 0; [parameters]; m = 1; r = 1";

/// A constant level whose readings have the variance `r`, an expression in a and b.
fn constant(r: &str) -> String {
    format!("F = 1; Q = 0; H = 1; R = '{r}'; P0 = 'diffuse'; [parameters]; a = 1; b = 2")
}

fn folder(model: &str, y: &[f64]) -> Folder {
    Folder::with(model, &y.iter().fold("y1".to_owned(), |text, y| format!("{text}; {y:e}")))
}

pub fn fit(model: &str, y: &[f64], flags: &str) -> Run {
    folder(model, y).run(&format!("fit model.toml data.csv --json {flags}"))
}

/// The mean, and the sum of squares about it.
fn moments(y: &[f64]) -> (f64, f64) {
    let mean = y.iter().sum::<f64>() / y.len() as f64;
    (mean, y.iter().map(|y| (y - mean).powi(2)).sum())
}

/// A fit has converged if the rise that is left is below 5·10⁻⁶, which is √10⁻⁵ standard errors.
const CONVERGED: f64 = 3.2e-3;

#[track_caller]
fn assert_estimate(fit: &Value, name: &str, value: f64, error: f64) {
    let [found, found_error] =
        ["parameters", "standard_errors"].map(|key| fit[key][name].as_f64().unwrap_or(f64::NAN));
    let is_near = (found - value).abs().max((found_error - error).abs()) <= CONVERGED * error;
    assert!(is_near && fit["converged"] == true, "expected {name} = {value} ± {error}: {fit}");
}

/// A variance from `squares` with this many degrees of freedom.
#[track_caller]
fn assert_variance(fit: &Value, name: &str, squares: f64, freedom: f64) {
    assert_estimate(fit, name, squares / freedom, squares / freedom * (2.0 / freedom).sqrt());
}

#[test]
fn the_nile_gives_the_values_of_durbin_and_koopman_from_any_start() {
    let folder = Folder::with_examples(&["nile.toml", "nile.csv"]);
    for (q, r) in
        [(100.0, 100.0), (1e-12, 1e12), (1e15, 1e-6), (1e-20, 1e-20), (1e20, 1e20), (0.0, 1.0)]
    {
        let fit =
            folder.run(&format!("fit nile.toml nile.csv --json --set q={q} --set r={r}")).json();
        for (name, published) in [("q", 1469.1), ("r", 15099.0)] {
            let found = fit["parameters"][name].as_f64().unwrap();
            assert!((found / published - 1.0).abs() < 1e-3, "from {q}, {r}: {fit}");
        }
        assert!((fit["loglik"].as_f64().unwrap() + 633.4646).abs() < 5e-5, "{fit}");
    }
}

#[test]
fn an_unknown_variance_is_the_sample_variance_in_any_units() {
    for unit in [1.0, 1e-60, 1e60] {
        let y = READINGS.map(|y| y * unit);
        assert_variance(&fit(&constant("a"), &y, "").json(), "a", moments(&y).1, 7.0);
    }
}

#[test]
fn an_offset_is_the_mean_whatever_its_sign_and_start() {
    for (y, start) in
        [(READINGS.map(|y| -y), 1.0), (READINGS, 0.0), (READINGS, -1e9), (ZIGZAG, 1.0)]
    {
        let (fit, (mean, squares)) =
            (fit(OFFSET, &y, &format!("--set m={start}")).json(), moments(&y));
        assert_estimate(&fit, "m", mean, squares.sqrt() / 8.0);
        assert_variance(&fit, "r", squares, 8.0);
    }
}

#[test]
fn an_autoregression_is_fitted_by_least_squares() {
    let model = "F = 'a'; Q = 'q'; H = 1; R = 0; x0 = 1; P0 = 0; [parameters]; a = 0.5; q = 1";
    let y = [-1.0, 2.0, -0.5, 1.5, -2.0, 0.5, 0.25, -1.0];
    let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
        [1.0].into_iter().chain(y).zip(y).map(|(before, y)| term(before, y)).sum()
    };
    let energy = sum(&|before, _| before * before);
    let a = sum(&|before, y| before * y) / energy;
    let (fit, squares) = (fit(model, &y, "").json(), sum(&|before, y| (y - a * before).powi(2)));
    assert_estimate(&fit, "a", a, (squares / 8.0 / energy).sqrt());
    assert_variance(&fit, "q", squares, 8.0);
}

#[test]
fn a_variance_of_zero_is_reported_as_the_boundary() {
    // The differences of a noisy walk have a correlation between −½ and 0. These lie beyond each end.
    let parabola: Vec<_> = (0..8).map(|k| f64::from(k * k)).collect();
    let steps = parabola.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    for form in ["sqrt", "srif"] {
        for (y, zero, other, squares) in
            [(&ZIGZAG[..], "q", "r", 8.0), (&parabola, "r", "q", steps)]
        {
            let fit = fit(WALK, y, &format!("--form {form}")).json();
            assert_eq!(
                (&fit["boundary"], &fit["standard_errors"][zero]),
                (&json!([zero]), &Value::Null)
            );
            assert_variance(&fit, other, squares, 7.0);
            // srif cannot take R = 0, so it stops where the likelihood no longer moves.
            let most =
                if (form, zero) == ("srif", "r") { CONVERGED.powi(2) * squares / 7.0 } else { 0.0 };
            assert!(fit["parameters"][zero].as_f64().unwrap() <= most, "{fit}");
        }
    }
    let text = folder(WALK, &ZIGZAG).run("fit model.toml data.csv").text();
    assert!(text.contains("Converged on the boundary"), "{text}");
}

/// Differenced noise is a moving average with a unit root. There the model is a constant in noise,
/// whose variance is the sample variance.
#[test]
fn a_unit_root_on_its_bound_is_reported_as_the_boundary() {
    let model = "first_step = 'update'; F = [[1, 1, 0], [0, 0, 1], [0, 0, 0]]; G = [0, 1, 'theta']; \
        Q = 'r'; H = [1, 1, 0]; R = 0; P0 = { diag = ['diffuse', 'stationary', 'stationary'] }; \
        [parameters]; theta = { value = -0.4, min = -1, max = 1 }; r = 1";
    for count in [50, 100, 200, 400] {
        // Neighbours are negatively correlated, so no random walk is to be found in them.
        let y = Vec::from_iter((0..count).map(|k| f64::from(k * 5 % 11)));
        let fit = fit(model, &y, "").json();
        assert!(fit["boundary"][0] == "theta" && fit["parameters"]["theta"] == -1.0, "{fit}");
        assert_variance(&fit, "r", moments(&y).1, f64::from(count - 1));
    }
}

#[track_caller]
fn assert_fails(model: &str, y: &[f64], flags: &str, reason: &str) {
    let folder = folder(model, y);
    let run = folder.run(&format!("fit model.toml data.csv --json -o fitted.toml {flags}"));
    run.ends_with(1, &["no model file"]);
    let fit: Value = serde_json::from_str(&run.stdout).unwrap();
    assert!(fit["converged"] == false && fit["reason"].as_str().unwrap().contains(reason), "{fit}");
    assert_eq!(folder.files(), ["data.csv", "model.toml"]);
}

#[test]
fn data_that_the_model_fits_exactly_have_no_maximum() {
    for flags in ["", "--precision f32"] {
        assert_fails(WALK, &[5.0; 6], flags, "exactly");
        assert_fails(&constant("a"), &[0.0; 6], flags, "exactly");
    }
    let line =
        "F = [[1, 1], [0, 1]]; Q = 0; H = [[1, 0]]; R = 'r'; P0 = 'diffuse'; [parameters]; r = 1";
    assert_fails(line, &[0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3], "", "exactly");
}

#[test]
fn a_precision_that_cannot_resolve_the_maximum_says_so() {
    let folder = Folder::with_examples(&["nile.toml", "nile.csv"]);
    let run = |precision| folder.run(&format!("fit nile.toml nile.csv --precision {precision}"));
    let coarse = run("p11");
    assert!(coarse.status == Some(1) && coarse.stdout.contains("p11 hides"), "{}", coarse.stdout);
    run("p45").ends_with(0, &[]);
}

#[test]
fn parameters_that_only_appear_together_are_not_determined() {
    for r in ["a + b", "a * b"] {
        for b in [1e-3, 1.0, 2.0, 20.0] {
            assert_fails(&constant(r), &READINGS, &format!("--set b={b}"), "do not determine");
        }
    }
    let held = fit(&constant("a * b"), &READINGS, "--free a").json();
    assert_variance(&held, "a", moments(&READINGS).1 / 2.0, 7.0);
}

#[test]
fn what_cannot_be_fitted_is_refused_with_the_reason() {
    fit(WALK, &READINGS, "--free qq").ends_with(2, &["`qq`", "did you mean `q`"]);
    fit(&constant("a"), &READINGS, "--free b").ends_with(2, &["does not change with `b`"]);
    fit(&constant("1"), &READINGS, "").ends_with(2, &["[parameters]"]);
    fit(WALK, &[1.0], "").ends_with(2, &["no observations"]);
    fit(WALK, &[1e200, -1e200, 3.0], "").ends_with(2, &["overflows"]);
}

#[test]
fn a_rough_or_extreme_likelihood_ends_with_a_verdict() {
    for r in
        ["abs(a - 1) + 1e-300", "exp(a^2)", "1 + sin(1e9 * a)^2", "100 + sqrt(1 - a)", "1e-300 / a"]
    {
        let run = fit(&constant(r), &READINGS, "--set a=0.5");
        assert!(matches!(run.status, Some(0 | 1)), "{r}: {run:?}");
    }
}

#[test]
fn the_fitted_file_changes_only_the_fitted_values() {
    let model = "# Höhe: r = 1\r\nF=1\r\nQ = 'q'\r\nH = 1\r\nR = 'r'  # noise\r\nP0 = 'diffuse'\r\n\r\n\
                 [parameters]\r\nr   = 1_0 # a guess\r\nq = 5E-1\r\na = 3\r\n";
    let folder = folder(model, &READINGS);
    let fit = folder.run("fit model.toml data.csv --free r --json -o fitted.toml").json();
    assert_eq!(
        folder.read("fitted.toml"),
        model.replace("1_0", &fit["parameters"]["r"].to_string())
    );
    let terms = folder.run("filter fitted.toml data.csv").csv().numbers("loglik");
    let (sum, best) = (terms.iter().sum::<f64>(), fit["loglik"].as_f64().unwrap());
    assert!((sum - best).abs() <= 8.0 * f64::EPSILON * best.abs(), "{sum} is not {best}");
}

/// The expected values are from `UnobservedComponents` of statsmodels 0.15 with a local linear trend
/// and two harmonics, maximised by Nelder-Mead. Its prior is κI with κ = 10⁶ around a level of 315,
/// with 3 ln κ added to the likelihood, as its exact diffuse start gives a negative variance here.
#[test]
#[ignore = "reads the reference logs"]
fn a_trend_and_season_fit_smooth_and_forecast_carbon_dioxide_as_statsmodels_does() {
    let folder = Folder::with_examples(&["trend-season.toml"]);
    std::fs::copy(reference_folder().join("logs/co2.csv"), folder.path("co2.csv")).unwrap();
    let run = |command: &str| {
        let run = folder.run(command);
        run.ends_with(0, &["read as dates"]);
        run.stdout
    };
    let fit = run(
        "fit trend-season.toml co2.csv --free q_level,q_slope,q_season,r --json -o fitted.toml",
    );
    let fit: Value = serde_json::from_str(&fit).unwrap();
    for (name, value) in [
        ("q_level", 0.01963706),
        ("q_slope", 3.52463e-8),
        ("q_season", 1.347558e-5),
        ("r", 0.08543435),
    ] {
        let [found, error] =
            ["parameters", "standard_errors"].map(|key| fit[key][name].as_f64().unwrap());
        assert!((found - value).abs() < CONVERGED * error, "{name}: {fit}");
    }
    assert!((fit["loglik"].as_f64().unwrap() + 981.3241).abs() < 5e-5, "{fit}");

    // The middle of the longest gap, and two years after the data.
    for (command, row, date, name, (mean, deviation)) in [
        ("smooth fitted.toml co2.csv", 312, "19640321", "level", (319.456716, 0.333945)),
        (
            "forecast fitted.toml co2.csv --steps 104",
            103,
            "2003-12-27",
            "co2",
            (374.472182, 1.572276),
        ),
    ] {
        let table = Csv::parse(&run(command));
        assert_eq!(table.cells("date")[row], date);
        for (column, value) in [(name.to_owned(), mean), (format!("{name}_sd"), deviation)] {
            let found = table.numbers(&column);
            assert!(found.iter().all(|value| value.is_finite()));
            assert!((found[row] - value).abs() < CONVERGED * deviation, "{column}: {}", found[row]);
        }
    }
}
