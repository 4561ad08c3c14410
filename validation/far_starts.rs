//! `fit` from starts that are far off, and on the models that once misled it.

use kalmanac::Model;
use kalmanac::model::Row;
use kalmanac::study::{Fit, FitOptions, fit};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::command::Folder;
use crate::fit::fit as run;
use crate::support::{model, reference_folder, simulated_rows};

const ARMA: &str = "F = [['phi', 1], [0, 0]]; G = [1, 'theta']; Q = 's2'; H = [1, 0]; R = 0; d = 'mu'; \
                    P0 = 'stationary'; [parameters]; phi = 0.8; theta = 0.4; s2 = 30; mu = -70";
const STRUCTURAL: &str = "F = [[1, 1, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, -1, -1, -1], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0]]; \
                          Q = { diag = ['level', 'slope^2', 'season', 0, 0] }; H = [1, 0, 1, 0, 0]; R = 'r'; \
                          P0 = 'diffuse'; [parameters]; level = 2; slope = 0.2; season = 0.5; r = 3";
const CYCLE: &str = "F = [[1, 0, 0], [0, 'phi*cos(w)', 'phi*sin(w)'], [0, '-phi*sin(w)', 'phi*cos(w)']]; \
                     Q = { diag = ['level', 'cycle', 'cycle'] }; H = [1, 1, 0]; R = 'r'; P0 = 9; \
                     [parameters]; phi = 0.95; w = 0.6; level = 0.1; cycle = 1; r = 0.5";
const CORRELATED: &str = "F = 1; Q = [['a^2', 'rho*a*b'], ['rho*a*b', 'b^2']]; H = [[1, 0], [0, 1]]; R = 'r'; \
                          c = ['drift', 0]; P0 = 'diffuse'; [parameters]; a = 2; b = 5; rho = -0.6; r = 1; drift = 3";

fn fitted(model: &Model, rows: &[Row]) -> Fit {
    let mut options = FitOptions::default();
    options.skips_slices = true;
    fit(model, rows.iter(), &options).unwrap()
}

/// Each scale and mean starts a million times too large or too small, and the rest at 0.1. The fit
/// must be as high as that from the truth, and within five standard errors of the truth.
#[test]
fn simulated_models_are_fitted_from_a_million_times_off() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for (text, seed) in [ARMA, STRUCTURAL, CORRELATED]
        .into_iter()
        .flat_map(|text| (0..6).map(move |seed| (text, seed)))
    {
        let (truth, process) = (model(text), model(&text.replace("'diffuse'", "1")));
        let rows = simulated_rows(&process, 300, seed);
        let mut start = truth.clone();
        for (name, value) in truth.parameters() {
            let far = value * if rng.random_bool(0.5) { 1e6 } else { 1e-6 };
            start
                .set_parameter(
                    name,
                    if ["phi", "theta", "rho"].contains(&&**name) { 0.1 } else { far },
                )
                .unwrap();
        }
        let (found, best) = (fitted(&start, &rows), fitted(&truth, &rows));
        let story =
            format!("from {:?}: {:?}, {:?}", start.parameters(), found.failure, found.parameters);
        assert!(
            found.failure.is_none() && found.log_likelihood > best.log_likelihood - 5e-6,
            "{story}"
        );
        for (one, (_, value)) in found.parameters.iter().zip(truth.parameters()) {
            assert!(
                one.standard_error.is_none_or(|error| (one.value - value).abs() < 5.0 * error),
                "{story}"
            );
        }
    }
}

/// The search first finds that a cycle of the starting shape should have no variance at all.
#[test]
fn a_component_that_starts_with_no_variance_is_found() {
    let truth = model(CYCLE);
    for seed in 0..8 {
        let (rows, mut start) = (simulated_rows(&truth, 300, seed), truth.clone());
        for (name, value) in
            [("phi", 0.5), ("w", 0.5), ("level", 1e5), ("cycle", 1e-6), ("r", 1e-6)]
        {
            start.set_parameter(name, value).unwrap();
        }
        let (found, best) = (fitted(&start, &rows), fitted(&truth, &rows));
        assert!(
            found.log_likelihood > best.log_likelihood - 5e-6,
            "{seed}: {:?}",
            found.parameters
        );
    }
}

fn value(fit: &Value, name: &str) -> f64 {
    fit["parameters"][name].as_f64().unwrap()
}

/// θ and 1/θ are one moving average, with s² θ² for s².
#[test]
fn of_equal_maxima_the_one_nearest_the_start_is_taken() {
    let shocks: Vec<f64> = (0..80).map(|k| (f64::from(k * k) * 0.7).sin()).collect();
    let y: Vec<_> = shocks.windows(2).map(|pair| pair[1] + 0.5 * pair[0]).collect();
    let [inside, outside] = [0.2, 6.0].map(|theta| {
        run(ARMA, &y, &format!("--free theta,s2 --set phi=0 --set mu=0 --set theta={theta}")).json()
    });
    let (theta, error) =
        (value(&inside, "theta"), inside["standard_errors"]["theta"].as_f64().unwrap());
    assert!(
        theta.abs() < 1.0 && (1.0 / value(&outside, "theta") - theta).abs() < 6.4e-3 * error,
        "{inside} {outside}"
    );
}

/// From just outside the unit circle the climb leads outwards, to the mirror image at b = 4.
#[test]
fn a_longer_moving_average_ends_on_the_roots_that_are_nearest_the_start() {
    for (minus, sign) in [("", 1.0), ("-", -1.0)] {
        let truth = model(&format!(
            "F = 'companion([0, 0, 0])'; G = [1, '{minus}a', '{minus}b']; Q = 's2'; H = [1, 0, 0]; R = 0; \
             P0 = 'stationary'; [parameters]; a = {minus}0.5; b = {minus}0.25; s2 = 1"
        ));
        let (rows, mut start) = (simulated_rows(&truth, 300, 0), truth.clone());
        start.set_parameter("b", sign * 1.3).unwrap();
        let found = fitted(&start, &rows);
        for (one, (_, value)) in found.parameters.iter().zip(truth.parameters()) {
            assert!((one.value - value).abs() < 5.0 * one.standard_error.unwrap(), "{one:?}");
        }
        assert!(found.parameters[1].value.abs() < 1.0, "{:?}", found.parameters);
    }
}

/// R = r + 1 has its maximum where r is the mean square less 1. Only a real end of the range stops it.
#[test]
fn a_boundary_is_one_that_the_likelihood_would_rise_beyond() {
    let noise = |r: &str, parameters: &str| {
        let model = format!("F = 0; Q = 0; H = 0; P0 = 0; R = '{r}'; [parameters]; {parameters}");
        let fit = run(&model, &[0.5, -0.5, 0.5, -0.5], "").json();
        (value(&fit, "r"), fit["boundary"].as_array().unwrap().len())
    };
    for (r, parameters, expected, ends) in [
        ("r + 1", "r = 2", -0.75, 0),
        ("r + 1", "r = { value = 2, min = -0.5 }", -0.5, 1),
        ("r + 1", "r = { value = 2, min = -0.9 }", -0.75, 0),
        ("r + 1 + sqrt(r + 0.25)^3", "r = 2", -0.25, 1),
    ] {
        let (found, count) = noise(r, parameters);
        // A fit is within 0.003 standard errors, and that is 0.18.
        assert!(
            (found - expected).abs() < 6e-4 && count == ends,
            "{r}, {parameters}: {found}, {count}"
        );
    }
}

#[test]
fn a_diffuse_start_that_a_parameter_of_f_scales_is_pointed_out() {
    let model = |start: &str| {
        format!("F = 'phi'; Q = 1; H = 1; R = 1; P0 = 'diffuse'; {start}[parameters]; phi = 0.9")
    };
    let y: Vec<_> = (0..40).map(|k| 9.0 * (f64::from(k) / 5.0).cos()).collect();
    run(&model(""), &y, "").ends_with(0, &["`phi`", "first_step = \"update\""]);
    assert_eq!(run(&model("first_step = 'update'; "), &y, "").json()["warning"], Value::Null);
}

fn reference_fit(folder: &str, edit: impl Fn(String) -> String) -> Value {
    let (source, folder) = (reference_folder().join(folder), Folder::with("", ""));
    let read = |name: &str| std::fs::read_to_string(source.join(name)).unwrap();
    std::fs::write(folder.path("model.toml"), edit(read("model.toml"))).unwrap();
    std::fs::write(folder.path("data.csv"), read("data.csv")).unwrap();
    let fit: Value =
        serde_json::from_str(&folder.run("fit model.toml data.csv --json").stdout).unwrap();
    assert!(fit["converged"] == true, "{source:?}: {fit}");
    fit
}

/// Each value is within a hundredth of its standard error.
#[track_caller]
fn assert_reaches(fit: &Value, expected: &[(&str, f64)]) {
    for &(name, expected) in expected {
        let error = fit["standard_errors"][name].as_f64().unwrap();
        assert!(
            (value(fit, name) - expected).abs() < 0.01 * error,
            "{name} is not {expected}: {fit}"
        );
    }
}

/// The values are those that the folder's notes give, from other optimisers.
#[test]
#[ignore = "reads the reference models"]
fn models_that_mislead_a_search_reach_their_maxima() {
    for (folder, height, values) in [
        ("correlations", -983.8600, &[("c13", -0.68694), ("c23", -0.50832)][..]),
        ("frequency", -1334.3530, &[("lam", 0.511613)]),
        ("arma", -637.0388, &[("phi", 0.86103), ("th", -0.51768), ("s2", 19892.0), ("mu", 920.69)]),
        ("covariance", -583.0341, &[]),
    ] {
        let fit = reference_fit(&format!("faults/fit-{folder}"), |text| text);
        assert!((fit["loglik"].as_f64().unwrap() - height).abs() < 5e-5, "{fit}");
        assert_reaches(&fit, values);
    }
    let root = reference_fit("faults/fit-unit-root", |text| text);
    assert!(
        (value(&root, "phi") - 0.99989).abs() < 5e-6 && root["boundary"] == serde_json::json!([]),
        "{root}"
    );
}

#[test]
#[ignore = "reads the reference models"]
fn five_models_reach_the_estimates_of_stata() {
    let airline =
        [("params_ma", &["th"][..]), ("params_seasonal_ma", &["TH"]), ("params_variance", &["s"])];
    let arma =
        [("params_ar", &["phi"][..]), ("params_ma", &["theta"]), ("params_variance", &["s"])];
    for (folder, keys) in [
        ("airline", airline.to_vec()),
        ("airline-levels", airline.to_vec()),
        ("armax", [&arma[..], &[("params_exog", &["b0", "b1"])]].concat()),
        ("wpi", [&arma[..], &[("params_mean", &["mu"])]].concat()),
        ("factor", vec![("params", &["l1", "l2", "l3", "r1", "r2", "r3", "a1", "a2"])]),
    ] {
        let published = std::fs::read_to_string(
            reference_folder().join(format!("fits/{folder}/expected.json")),
        );
        let published: Value = serde_json::from_str(&published.unwrap()).unwrap();
        let mut expected = Vec::new();
        for (key, names) in keys {
            let numbers = published[key].as_array().unwrap().iter().map(|x| x.as_f64().unwrap());
            expected.extend(
                names
                    .iter()
                    .zip(numbers)
                    .map(|(&name, x)| (name, if name == "s" { x.sqrt() } else { x })),
            );
        }
        let short = match folder {
            "airline-levels" => format!(
                "P0 = {{ diag = {:?} }}",
                [vec!["diffuse"; 13], vec!["stationary"; 14]].concat()
            ),
            _ => "P0 = 'stationary'".into(),
        };
        let shorten = |text: String| {
            text.lines()
                .map(|line| if line.starts_with("P0") { &short } else { line })
                .collect::<Vec<_>>()
                .join("\n")
        };
        assert_reaches(&reference_fit(&format!("fits/{folder}"), |text| text), &expected);
        assert_reaches(&reference_fit(&format!("fits/{folder}"), shorten), &expected);
    }
}
