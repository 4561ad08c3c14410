//! The commands on nonlinear models.

use crate::command::Folder;

fn radar() -> Folder {
    let folder = Folder::with_examples(&["range-bearing.toml"]);
    folder.run("simulate range-bearing.toml --steps 60 -o radar.csv").text();
    folder
}

#[test]
fn every_command_takes_a_nonlinear_model() {
    let (folder, files) = (radar(), "range-bearing.toml radar.csv");
    let truth = crate::command::Csv::parse(&folder.read("radar.csv"));
    let bearings = truth.numbers("bearing");
    assert!(bearings[0] > 3.0 && bearings[59] < -3.0);
    for command in
        ["filter", "smooth", "filter --method ukf", "filter --method enkf --form standard"]
    {
        let found = folder.run(&format!("{command} {files}")).csv();
        let (north, deviation) = (found.numbers("north"), found.numbers("north_sd"));
        let is_near = |(k, truth): (usize, &f64)| (north[k] - truth).abs() < 5.0 * deviation[k];
        assert!(truth.numbers("north").iter().enumerate().all(is_near), "{command}");
    }
    let forecast = folder.run(&format!("forecast {files} --steps 3 --method ukf")).csv();
    assert!(forecast.numbers("bearing").iter().all(|bearing| (-3.15..-2.9).contains(bearing)));
    let fit =
        folder.run(&format!("fit {files} --free range_error --set range_error=500 --json")).json();
    let [value, error] =
        ["parameters", "standard_errors"].map(|key| fit[key]["range_error"].as_f64().unwrap());
    assert!((value - 10.0).abs() < 4.0 * error, "{fit}");
}

#[test]
fn compare_shows_round_off_alone_in_every_method() {
    let folder = radar();
    for (method, supported) in [("ekf", 7), ("ukf", 3), ("enkf --members 8", 2)] {
        let command = format!(
            "compare range-bearing.toml --steps 20 --precisions f64 --json --method {method}"
        );
        let comparison = folder.run(&command).json();
        assert!(comparison["reference"]["digits"].as_f64().unwrap() > 24.0, "{comparison:#}");
        let results = comparison["results"].as_array().unwrap().iter();
        let ran: Vec<_> = results.filter(|one| one["status"] != "unsupported").collect();
        assert_eq!(ran.len(), supported);
        assert!(
            ran.iter().all(|one| one["state_digits"].as_f64().unwrap() > 10.0),
            "{comparison:#}"
        );
    }
}

#[test]
fn consistency_shows_the_error_of_linearising() {
    // At x = 0.1 with σ = 1, the slope of x² says nearly nothing of its spread.
    let folder = Folder::with("F = 1; Q = 0; h = ['x1^2']; R = 0.1; x0 = 0.1; P0 = 1", "1");
    let nis = |method: &str| {
        let run = folder.run(&format!("consistency model.toml --steps 1 --json --method {method}"));
        serde_json::from_str::<serde_json::Value>(&run.stdout).unwrap()["nis"]["value"]
            .as_f64()
            .unwrap()
    };
    // The innovation has the mean square 3σ⁴ + 0.14 about h(x0), where the EKF expects 0.14.
    assert!((nis("ekf") / (1.0 + 3.0 / 0.14) - 1.0).abs() < 0.5);
    assert!((nis("ukf") - 1.0).abs() < 0.5);
    let advice = |flags: &str| {
        folder.run(&format!("consistency model.toml --steps 1 --json {flags}")).stdout
    };
    assert!(advice("").contains("approximation of the ekf"));
    assert!(advice("--truth model.toml").contains("overconfident"));
}

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    let (folder, files) = (radar(), "range-bearing.toml radar.csv");
    for (command, words) in [
        ("filter --method ukf --form srif", ["ukf", "srif"]),
        ("filter --method enkf --form ud", ["enkf", "ud"]),
        ("filter --form steady", ["steady", "linear"]),
        ("filter --members 5", ["--members", "enkf"]),
        ("filter --method enkf --members 1", ["2 members", "ensemble"]),
        ("filter --method ukf --adapt q", ["ukf", "adapt"]),
        ("smooth --method enkf", ["enkf", "smoother"]),
    ] {
        folder.run(&format!("{command} {files}")).ends_with(2, &words);
    }
}

#[test]
fn a_fault_in_a_function_names_its_place() {
    let rest = "Q = 0; R = 1e9; x0 = 2.5";
    for (keys, words) in [
        (
            "f = ['x1 - 1']; h = ['sqrt(x1)']; P0 = 1",
            &["line 2", "step 3", "h[1] = \"sqrt(x1)\"", "NaN"][..],
        ),
        ("F = 0; h = ['sqrt(x1)']; P0 = 1", &["step 1", "derivative by `x1`"]),
        ("F = 1; f = ['x1']; H = 1; P0 = 1", &["`f`", "only one"]),
        ("states = ['a', 'b']; f = ['a']; H = 1; P0 = 1", &["f must be a list of 2"]),
        ("f = ['x1 + w1']; G = 1; H = 1; P0 = 1", &["G has no meaning"]),
        ("F = 1; h = ['x1']; P0 = 'diffuse'", &["`x1` is diffuse"]),
        ("F = 1; H = 1; P0 = 1; angles = ['x2']", &["`x2`", "neither"]),
    ] {
        Folder::with(&format!("{keys}; {rest}"), "1; 1; 1")
            .run("filter model.toml data.csv")
            .ends_with(2, words);
    }
}
