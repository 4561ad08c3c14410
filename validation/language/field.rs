//! The examples on third-party data, against the figures that come with those data.

use serde_json::Value;

use crate::command::{Folder, Run};
use crate::support::reference_folder;

/// Runs `command` on an example and a file of the reference folder.
fn run(folder: &Folder, command: &str, example: &str, data: &str) -> Run {
    Run::of(folder.command(&format!("{command} {example}")).arg(reference_folder().join(data)), "")
}

fn errors(folder: &Folder, example: &str, data: &str, names: &[&str]) -> Vec<f64> {
    let study: Value =
        serde_json::from_str(&run(folder, "consistency --json", example, data).stdout).unwrap();
    names.iter().map(|name| study["rmse"][name].as_f64().unwrap()).collect()
}

/// Allows one unit in the last digit that is quoted.
fn assert_quoted(found: &[f64], quoted: &[f64], unit: f64) {
    assert!(
        found.iter().zip(quoted).all(|(found, quoted)| (found - quoted).abs() <= unit),
        "{found:?}"
    );
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_inertial_filter_follows_a_real_drive() {
    let (example, data) = ("inertial-ekf.toml", "field/drive.csv");
    let folder = Folder::with_examples(&[example]);
    assert!(folder.read(example).lines().count() <= 30);
    let found = errors(&folder, example, data, &["v_1", "v_2", "v_3", "p_1", "p_2", "p_3"]);
    assert_quoted(&found, &[0.12, 0.05, 0.09, 2.07, 0.32, 1.15], 0.01);
    let table = run(&folder, "filter", example, data).csv();
    let bias = [1, 2, 3].map(|i| *table.numbers(&format!("gyro_bias_{i}")).last().unwrap());
    assert_quoted(&bias, &[-0.010, -0.036, 0.068], 0.001);
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_turn_model_meets_its_published_target() {
    for example in ["turn.toml", "turn-naive.toml"] {
        let folder = Folder::with_examples(&[example]);
        let found = errors(&folder, example, "field/lidar-radar.csv", &["x", "y", "vx", "vy"]);
        assert!(
            found.iter().zip([0.09, 0.10, 0.40, 0.30]).all(|(&found, most)| found <= most),
            "{found:?}"
        );
    }
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_charge_of_a_battery_follows_the_count_of_its_current() {
    let folder = Folder::with_examples(&["battery.toml"]);
    let table = std::fs::read_to_string(reference_folder().join("field/battery-ocv.csv")).unwrap();
    let (example, volts) =
        (folder.read("battery.toml"), crate::command::Csv::parse(&table).numbers("volts"));
    folder.write(
        "measured.toml",
        &format!("{}volts = {volts:?}", example.split_once("volts = ").unwrap().0),
    );
    for example in ["battery.toml", "measured.toml"] {
        // It starts 0.1 out. The curve's plateau leaves about 0.02 for each millivolt.
        let found = errors(&folder, example, "field/battery.csv", &["charge"]);
        assert!(found[0] < 0.02, "{found:?}");
    }
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_attitude_at_rest_is_the_one_that_gravity_shows() {
    let folder = Folder::with_examples(&["attitude.toml"]);
    let table =
        run(&folder, "filter --form ud --precision f32", "attitude.toml", "field/attitude.csv")
            .csv();
    let text = std::fs::read_to_string(reference_folder().join("field/attitude.csv")).unwrap();
    let (data, rest) = (crate::command::Csv::parse(&text), 100..500);
    let [w, x, y, z] =
        ["w", "x", "y", "z"].map(|part| table.numbers(&format!("q_{part}"))[rest.end]);
    let mean = |axis| {
        data.numbers(&format!("Accelerometer {axis} (g)"))[rest.clone()].iter().sum::<f64>() / 400.0
    };
    // Up, in the body's axes, to about half a degree.
    let up = [2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)];
    assert_quoted(&up, &["X", "Y", "Z"].map(mean), 0.01);
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_airline_model_has_the_estimates_of_stata() {
    let folder = Folder::with_examples(&["airline.toml"]);
    assert!(folder.read("airline.toml").lines().count() <= 15);
    let fit = run(&folder, "fit --json", "airline.toml", "fits/airline-levels/data.csv").json();
    for (key, quoted) in
        [("parameters", [-0.4018, -0.5569, 0.0367]), ("standard_errors", [0.0896, 0.0731, 0.0023])]
    {
        let found =
            ["theta", "seasonal_theta", "sigma"].map(|name| fit[key][name].as_f64().unwrap());
        assert_quoted(&found, &quoted, 1e-4);
    }
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_reported_faults_in_expressions_are_gone() {
    let on = |command: &str, name: &str| {
        let (folder, path) = (Folder::new(), reference_folder().join("faults").join(name));
        Run::of(
            folder.command(command).args(["model.toml", "data.csv"].map(|file| path.join(file))),
            "",
        )
    };
    let turn = &on("compare --forms symmetric --json", "slow-turn").json()["results"][0];
    assert!(turn["state_digits"].as_f64().unwrap() < 1.0, "{turn}");
    assert_quoted(&[turn["state_error_sigmas"].as_f64().unwrap()], &[0.5], 0.1);
    let kink = on("filter", "kink").csv();
    assert_quoted(&[kink.numbers("x")[0], kink.numbers("x_sd")[0].powi(2)], &[0.5, 0.5], 1e-4);
    on("filter", "range-from-origin").ends_with(2, &["no finite derivative"]);
    for name in ["drag-from-rest", "singer"] {
        assert_eq!(on("filter --check full", name).stderr, "");
    }
}
