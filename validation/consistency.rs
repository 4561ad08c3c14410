//! The consistency tests pass what is right as often as they promise, and reject what is wrong.

use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::study::{Consistency, ConsistencyOptions, consistency, consistency_on_data};
use kalmanac::{DynForm, Model};
use rayon::prelude::*;
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::command::Folder;
use crate::support::{model, reference_folder};

/// Constant velocity. Its errors stay correlated for tens of steps.
const TRACK: &str = "F = [[1, 1], [0, 1]]; G = [0.5, 1]; Q = 'q'; H = [[1, 0]]; R = 'r'; \
                     P0 = { diag = [10, 1] }; [parameters]; q = 0.01; r = 1";

/// Q = 0 makes the errors of all steps nearly one and the same.
const CONSTANT: &str = "F = 1; Q = 0; H = 1; R = 1; P0 = 1";

/// A diffuse state, an exact measurement that makes P singular, and dense noise.
const SINGULAR: &str = "F = [[0.9, 0.2, 0], [0, 0.5, 0.3], [0.1, 0, 0.7]]; \
                        Q = [[2, 1, 0], [1, 3, 1], [0, 1, 1]]; H = [[1, 1, 0], [0, 1, -2]]; \
                        R = { diag = [0, 2] }; P0 = { diag = ['inf', 1, 2] }";

fn options(runs: usize, steps: usize, seed: u64) -> ConsistencyOptions {
    let mut options = ConsistencyOptions::default();
    (options.runs, options.steps, options.seed) = (runs, steps, seed);
    options
}

fn suggestions(study: &Consistency) -> String {
    study.checks().filter_map(|(_, check)| check.suggests.clone()).collect()
}

/// Fails if the alarms are too many for `rate`, by a test that itself errs once in 10,000 times.
fn assert_rate(label: &str, seeds: u64, rate: f64, passes: impl Fn(u64) -> bool + Sync) {
    let alarms = (0..seeds).into_par_iter().filter(|&seed| !passes(seed)).count() as u64;
    println!("{label}: {alarms} false alarms in {seeds}");
    let most = Binomial::new(rate, seeds).unwrap().inverse_cdf(0.9999);
    assert!(alarms <= most, "{label}: {alarms} false alarms in {seeds}");
}

#[test]
fn false_alarms_are_no_more_frequent_than_stated() {
    for (name, keys) in [("track", TRACK), ("constant", CONSTANT), ("singular", SINGULAR)] {
        for runs in [1, 40] {
            let model = model(keys);
            assert_rate(&format!("{name}, {runs} runs"), 1000, 0.01, |seed| {
                consistency(&model, &options(runs, 20, seed)).unwrap().consistent
            });
        }
    }
}

#[test]
fn false_alarms_on_data_are_no_more_frequent_than_stated() {
    let (model, mut options) = (model(SINGULAR), ConsistencyOptions::default());
    options.false_alarm_rate = 0.1;
    assert_rate("on data", 500, 0.1, |seed| {
        let rows = Simulation::new(&model, 40, seed).unwrap();
        consistency_on_data(&model, rows, &options).unwrap().consistent
    });
}

#[test]
fn a_slightly_wrong_noise_is_rejected_in_the_right_direction() {
    let mut options = options(2000, 100, 0);
    options.truth = Some(model(TRACK));
    for (name, value, word) in [
        ("q", 0.008, "overconfident"),
        ("q", 0.012, "underconfident"),
        ("r", 0.9, "overconfident"),
        ("r", 1.1, "underconfident"),
    ] {
        let mut mistuned = model(TRACK);
        mistuned.set_parameter(name, value).unwrap();
        let study = consistency(&mistuned, &options).unwrap();
        assert!(!study.consistent && suggestions(&study).contains(word), "{name} = {value}");
    }
}

#[test]
fn each_test_notices_its_own_fault() {
    let judge = |filter: &str, truth: &str| {
        let mut options = options(200, 50, 0);
        options.truth = Some(model(truth));
        consistency(&model(filter), &options).unwrap()
    };
    let level = "F = 1; Q = 1; H = 1; R = 1; P0 = 1";
    let drifting = judge(level, &format!("{level}; c = 0.1"));
    assert!(suggestions(&drifting).contains("`x1` runs too low"));
    // S = 4 in both steady states, so only the correlation gives the gain away.
    let sluggish =
        judge("F = 1; Q = 0.25; H = 1; R = 3; P0 = 0.75", "F = 1; Q = 1; H = 1; R = 2; P0 = 1");
    assert!(suggestions(&sluggish).contains("lag 1: the filter lags"));
    let misled = judge(level, "F = 1; Q = 1; H = 1; R = 1; P0 = 9");
    assert_eq!(misled.nis_worst_step.as_ref().unwrap().step, Some(1));
    assert!(suggestions(&misled).contains("P0 is too small"));
}

#[test]
fn gaps_and_a_singular_covariance_lower_the_degrees_of_freedom() {
    let row = |k: usize| {
        let mut row = Row::default();
        row.observations = vec![0.0, if k.is_multiple_of(2) { f64::NAN } else { 0.0 }];
        row
    };
    let mut options = options(500, 100, 0);
    options.driving_rows = Some((1..=10).map(row).collect());
    for form in [DynForm::STANDARD, DynForm::UD] {
        options.form = form;
        let study = consistency(&model(SINGULAR), &options).unwrap();
        assert_eq!(study.steps, 10);
        for step in &study.by_step {
            // The first row spends one observation on the diffuse state.
            let observed = if step.step == 1 || step.step.is_multiple_of(2) { 1.0 } else { 2.0 };
            for (mean, freedom) in [(step.nees.unwrap(), 2.0), (step.nis.unwrap(), observed)] {
                assert!(mean.lower < freedom && freedom < mean.upper && mean.upper < freedom + 0.5);
                assert!(mean.lower < mean.value && mean.value < mean.upper, "{form}: {step:?}");
            }
        }
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let study = |threads| {
        let mut options = options(700, 10, 3);
        options.threads = Some(threads);
        consistency(&model(TRACK), &options).unwrap()
    };
    assert_eq!(study(1), study(3));
}

#[test]
fn memory_does_not_grow_with_the_runs() {
    let peak = |runs| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let study = || drop(consistency(&model(TRACK), &options(runs, 10, 0)).unwrap());
        pool.install(|| allocation_counter::measure(study).bytes_max)
    };
    let few = peak(1000);
    assert!(few > 0 && peak(20_000) <= few);
}

#[test]
fn data_show_an_outlier_and_a_change_of_noise() {
    let model = model(TRACK);
    let (mut simulation, mut row) = (Simulation::new(&model, 5000, 0).unwrap(), Row::default());
    let mut rows = Vec::new();
    while simulation.read(&mut row).unwrap() {
        rows.push(row.clone());
    }
    let judge =
        |rows: &[Row]| consistency_on_data(&model, rows.iter(), &Default::default()).unwrap();
    let mut spiked = rows.clone();
    spiked[1233].observations[0] += 15.0;
    let study = judge(&spiked);
    assert_eq!(
        study.nis_worst_step.as_ref().map(|worst| (worst.step, worst.pass)),
        Some((Some(1234), false))
    );
    assert!(suggestions(&study).contains("heavy tails") && study.by_step.len() <= 2048);
    for row in &mut rows[2500..] {
        row.observations[0] += if row.k.is_multiple_of(2) { 1.0 } else { -1.0 };
    }
    assert!(suggestions(&judge(&rows)).contains("grow over time"));
}

#[test]
fn the_command_follows_the_interface() {
    let folder = Folder::with(TRACK, "y1\n1\n");
    let run = folder.run("consistency model.toml --truth model.toml --set r=0.5 --runs 50 --json");
    assert_eq!(run.status, Some(1));
    let study: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(study["consistent"], false);
    for test in ["nees", "nis", "mse", "whiteness"] {
        let [value, lower, upper] =
            ["value", "lower", "upper"].map(|key| study[test][key].as_f64().unwrap());
        assert_eq!(study[test]["pass"], lower <= value && value <= upper);
    }
    folder.write("other.toml", &CONSTANT.replace("; ", "\n"));
    folder
        .run("consistency model.toml --truth other.toml")
        .ends_with(2, &["other.toml", "1 states"]);
    folder.run("consistency model.toml --runs 0").ends_with(2, &["runs"]);
    folder.run("consistency model.toml --false-alarm-rate 2").ends_with(2, &["false-alarm"]);
    folder.run("consistency model.toml data.csv --runs 5").ends_with(2, &["--runs"]);
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_residual_statistics_of_the_nile_are_the_published_ones() {
    let nile = reference_folder().join("state-space/nile");
    let expected = std::fs::read_to_string(nile.join("expected.json")).unwrap();
    let expected: serde_json::Value = serde_json::from_str(&expected).unwrap();
    let model = Model::from_file(nile.join("model.toml")).unwrap();
    let data = kalmanac::input::DataFile::open(nile.join("data.csv"), &model, &Default::default());
    let study = consistency_on_data(&model, data.unwrap(), &Default::default()).unwrap();
    let innovations = &study.innovations[0];
    assert!(study.consistent && innovations.autocorrelations.len() == 9);
    for (key, found) in [
        ("skewness", innovations.skewness),
        ("kurtosis", innovations.kurtosis),
        ("normality", study.normality.unwrap().value),
        ("heteroskedasticity_H33", study.heteroskedasticity.unwrap().value),
        ("ljung_box_Q9", study.whiteness.unwrap().value),
    ] {
        let published = expected["standardised_innovations"][key].as_f64().unwrap();
        assert!((found - published).abs() <= 0.005, "{key}: {found}");
    }
}
