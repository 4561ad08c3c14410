//! What `filter`, `simulate` and `steady` print, against closed forms.

mod failures;
#[cfg(unix)]
mod files;
mod memory;
mod names;
mod starting;

use std::f64::consts::TAU;

use kalmanac::DynForm;
use serde_json::json;

use crate::command::{Csv, Folder, Run, assert_near};

/// A constant with a prior of 1 ± √2, measured with the variance r.
const CONSTANT: &str = "states = ['level']; F = 1; Q = 0; H = 1; R = 'r'; x0 = 1; P0 = 2; \
                        [parameters]; r = 4";
const READINGS: &str = "y1; 3; -2; 7";

/// The mean and variance of `CONSTANT` after 0 to 3 of the `READINGS`.
fn posterior(r: f64) -> ([f64; 4], [f64; 4]) {
    let variances = [0.0, 1.0, 2.0, 3.0].map(|k| 2.0 * r / (2.0 * k + r));
    let sums = [0.0, 3.0, 1.0, 8.0];
    (std::array::from_fn(|k| variances[k] * (0.5 + sums[k] / r)), variances)
}

#[test]
fn every_recursive_form_prints_the_closed_form() {
    let folder = Folder::with(CONSTANT, READINGS);
    let ((x, p), y) = (posterior(4.0), [3.0, -2.0, 7.0]);
    let nis = [0, 1, 2].map(|k| (y[k] - x[k]).powi(2) / (p[k] + 4.0));
    let loglik = [0, 1, 2].map(|k| -0.5 * ((TAU * (p[k] + 4.0)).ln() + nis[k]));
    for form in DynForm::ALL.iter().filter(|form| form.is_recursive()) {
        for (flag, steps) in [("", 1..4), ("--predicted", 0..3)] {
            let table =
                folder.run(&format!("filter model.toml data.csv --form {form} {flag}")).csv();
            assert_eq!(table.header, "k,level,level_sd,nis,loglik");
            assert_eq!(table.cells("k"), ["1", "2", "3"]);
            assert_near(&table.numbers("level"), &x[steps.clone()]);
            assert_near(&table.numbers("level_sd"), &p.map(f64::sqrt)[steps]);
            assert_near(&table.numbers("nis"), &nis);
            assert_near(&table.numbers("loglik"), &loglik);
        }
    }
}

#[test]
fn set_changes_a_parameter_and_a_dash_reads_standard_input() {
    let folder = Folder::with(CONSTANT, "");
    let mut command = folder.command("filter model.toml - --set r=0.5");
    let table = Run::of(&mut command, &READINGS.replace("; ", "\n")).csv();
    assert_near(&table.numbers("level"), &posterior(0.5).0[1..]);
}

#[test]
fn precision_decides_the_digits() {
    let folder = Folder::with("F = 1; Q = 0; H = 1; R = 1; x0 = 0.1; P0 = 0", "y1; 5");
    for (precision, expected) in [("f32", "0.10000000149011612"), ("f64", "0.1"), ("dd", "0.1")] {
        let table =
            folder.run(&format!("filter model.toml data.csv --precision {precision}")).csv();
        assert_eq!(table.cells("x1"), [expected]);
    }
}

#[test]
fn covariance_follows_the_time_the_states_and_their_deviations() {
    let folder = Folder::with(
        "states = ['a', 'b']; observations = ['z']; time = 'day'; first_step = 'update'; \
         F = 9; Q = 9; H = [1, 0]; R = 2; P0 = [[2, 1], [1, 3]]",
        "z,day; 8,2024-02-29",
    );
    let table = folder.run("filter model.toml data.csv --covariance").csv();
    assert_eq!(table.header, "k,day,a,b,a_sd,b_sd,P_1_1,P_1_2,P_2_1,P_2_2,nis,loglik");
    assert_eq!(table.cells("day"), ["2024-02-29"]);
    // S = 4 and K = (1/2, 1/4).
    let names = ["a", "b", "P_1_1", "P_1_2", "P_2_1", "P_2_2", "nis"];
    assert_near(&names.map(|name| table.numbers(name)[0]), &[4.0, 2.0, 1.0, 0.5, 0.5, 2.75, 16.0]);
}

const DIFFUSE_WALK: &str = "time = 't'; F = 1; Q = 5; H = 1; R = 4; P0 = 'diffuse'";
const GAPS: &str = "t,y1; 1,; 2,3; 3,NA; 4,NaN";

#[test]
fn diffuse_states_and_missing_rows_leave_cells_empty() {
    let table = Folder::with(DIFFUSE_WALK, GAPS).run("filter model.toml data.csv").csv();
    assert_eq!((table.cells("x1")[0], table.cells("x1_sd")[0]), ("", "inf"));
    assert_near(&table.numbers("x1")[1..], &[3.0; 3]);
    assert_near(&table.numbers("x1_sd")[1..], &[4.0, 9.0, 14.0].map(f64::sqrt));
    assert_eq!(table.cells("nis"), [""; 4]);
    assert_eq!([0, 2, 3].map(|row| table.cells("loglik")[row]), ["0"; 3]);
}

#[test]
fn json_has_the_same_records_with_null_for_what_is_not_finite() {
    let records = Folder::with(DIFFUSE_WALK, GAPS).run("filter model.toml data.csv --json").json();
    let first = json!({ "k": 1, "t": "1", "x1": null, "x1_sd": null, "nis": null, "loglik": 0 });
    assert_eq!((records.as_array().unwrap().len(), &records[0]), (4, &first));
    assert_near(&["x1", "x1_sd"].map(|key| records[2][key].as_f64().unwrap()), &[3.0, 3.0]);
}

#[test]
fn a_negative_variance_is_printed_with_one_warning() {
    let h = 1.846327809128424_f64;
    let model = format!("time = 't'; F = 1; Q = 0; H = {h}; R = '2^-60'; P0 = 1");
    let folder = Folder::with(&model, "t,y1; 1,1; 2,; 3,");
    let run = folder.run("filter model.toml data.csv --form standard --covariance");
    run.ends_with(0, &["warning", "`x1`", "negative", "step 1"]);
    assert_eq!(run.stderr.lines().count(), 1);
    let table = Csv::parse(&run.stdout);
    assert_eq!(table.cells("x1_sd"), ["NaN"; 3]);
    assert!(table.numbers("P_1_1").iter().all(|&p| p < 0.0));

    // A factor loses ε of the prior's deviation, and that is 2e9 times the posterior's.
    let deviation = folder.run("filter model.toml data.csv").csv().numbers("x1_sd")[0];
    assert!((deviation - 2_f64.powi(-30) / h).abs() <= 4.0 * f64::EPSILON);
}

#[test]
fn a_constant_gain_warns_that_it_ignores_a_diffuse_start() {
    let arguments = "filter model.toml data.csv --form steady";
    Folder::with(DIFFUSE_WALK, "t,y1; 1,3").run(arguments).ends_with(0, &["`x1` is diffuse"]);
    let known = Folder::with("F = 1; Q = 1; H = 1; R = 2; P0 = 1", "y1; 4");
    assert_near(&known.run(arguments).csv().numbers("x1"), &[2.0]);
}

const TRACK: &str = "states = ['place', 'speed']; observations = ['place']; time = 't'; \
                     F = [[1, 'dt'], [0, 1]]; G = ['dt^2/2', 'dt']; Q = 0.3; H = [1, 0]; R = 2; \
                     P0 = [[2, 1], [1, 3]]";

#[test]
fn filter_reads_what_simulate_prints() {
    let folder = Folder::with(TRACK, "");
    let simulate =
        |seed| folder.run(&format!("simulate model.toml --steps 4000 --seed {seed}")).text();
    let data = simulate(1);
    assert!(data == simulate(1) && data != simulate(2));
    assert_eq!(Csv::parse(&data).header, "k,t,place_true,speed,place");

    // The NIS are independent χ² variables of variance 2; allow five standard errors.
    let nis = Run::of(&mut folder.command("filter model.toml -"), &data).csv().numbers("nis");
    assert_eq!(nis.len(), 4000);
    assert!((nis.iter().sum::<f64>() / 4000.0 - 1.0).abs() < 5.0 * (2.0_f64 / 4000.0).sqrt());
}

#[test]
fn steady_solves_the_random_walk() {
    let folder = Folder::with("F = 1; Q = 'q'; H = 1; R = 3; P0 = 1; [parameters]; q = 1", "");
    let steady = folder.run("steady model.toml --set q=5 --json").json();
    let p = (5.0 + 85_f64.sqrt()) / 2.0;
    let found = ["predicted_covariance", "filtered_covariance", "gain"]
        .map(|key| steady[key][0][0].as_f64().unwrap());
    assert_near(&found, &[p, p - 5.0, p / (p + 3.0)]);
    assert_near(&[steady["spectral_radius"].as_f64().unwrap()], &[3.0 / (p + 3.0)]);
    assert!(steady["residual"].as_f64().unwrap() <= f64::EPSILON);
    assert!(folder.run("steady model.toml --set q=5").text().contains(&format!("{p:.9}")));
}

#[test]
fn steady_prints_the_gain_by_rows() {
    // A tracking index of 1 has α = 3/4 and β = 1/2.
    let model = "F = [[1, 1], [0, 1]]; G = [0.5, 1]; Q = 1; H = [1, 0]; R = 1; P0 = 1";
    let steady = Folder::with(model, "").run("steady model.toml --json").json();
    assert_eq!(steady["gain"], json!([[0.75], [0.5]]));
}

#[test]
fn the_portable_path_agrees_with_the_vector_path() {
    // Nine states fill whole vectors and leave a remainder.
    let matrix = |rows: usize, scale: f64| -> Vec<Vec<f64>> {
        let entry = |i: usize, j: usize| scale * ((1 + i * i + 7 * j + i * j) as f64).sin();
        (0..rows).map(|i| (0..9).map(|j| entry(i, j)).collect()).collect()
    };
    let (f, h) = (matrix(9, 0.2), matrix(5, 1.0));
    let folder = Folder::with(&format!("F = {f:?}; H = {h:?}; Q = 1; R = 2; P0 = 1"), "");
    folder.run("simulate model.toml --steps 30 -o data.csv").text();
    for form in DynForm::ALL {
        for (precision, epsilon) in [("f32", f64::from(f32::EPSILON)), ("f64", f64::EPSILON)] {
            let arguments = format!(
                "filter model.toml data.csv --covariance --form {form} --precision {precision}"
            );
            let [portable, vector] = ["portable", ""]
                .map(|set| Run::of(folder.command(&arguments).env("KALMANAC_SIMD", set), "").csv());
            for name in vector.header.split(',') {
                for (a, b) in portable.numbers(name).into_iter().zip(vector.numbers(name)) {
                    // n² roundings, in a model whose condition numbers are about 10.
                    let tolerance = 810.0 * epsilon * b.abs().max(1.0);
                    assert!((a - b).abs() <= tolerance, "{form} {precision} {name}: {a}, {b}");
                }
            }
        }
    }
}
