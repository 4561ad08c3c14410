//! Sigma points and members, where an angle is wide or an observation is exact.

use crate::command::{Csv, Folder, assert_near};

/// Sigma points lie √5 × 2 from the mean of `yaw`, which is more than π.
const WIDE: &str =
    "states = ['a', 'b', 'c', 'd', 'yaw']; Q = 0; R = 1; P0 = { diag = [1, 1, 1, 1, 4] }";

/// `yaw` stays as it is: by a matrix, and by a function that has a cut.
const MOTIONS: [&str; 2] = ["F = 1", "f = ['a', 'b', 'c', 'd', 'atan2(sin(yaw), cos(yaw))']"];

#[test]
fn a_wide_angle_keeps_its_variance_until_it_is_observed() {
    for motion in MOTIONS {
        let model = format!("{WIDE}; {motion}; angles = ['yaw', 'y1']; H = [0, 0, 0, 0, 1]");
        let folder = Folder::with(&model, "k,y1; 1,; 2,; 3,1");
        let table = folder.run("filter model.toml data.csv --method ukf").csv();
        assert_near(&table.numbers("yaw"), &[0.0, 0.0, 0.8]);
        assert_near(&table.numbers("yaw_sd"), &[2.0, 2.0, 0.8f64.sqrt()]);

        // The deviation of N members has a relative standard error of 1 / √(2N), here 2.2%.
        // Members that were wrapped would give 1.67.
        let table = folder.run("filter model.toml data.csv --method enkf --members 1000").csv();
        let deviations = table.numbers("yaw_sd");
        assert!((deviations[0] / 2.0 - 1.0).abs() < 4.0 * 0.022, "{deviations:?}");
        assert_near(&deviations[1..2], &deviations[..1]);
    }
}

#[test]
fn sigma_points_that_pass_each_other_on_the_circle_keep_the_sign_of_the_slope() {
    // sin 4 is negative. The chord between ±π/2 has the slope 2/π.
    let model = "states = ['a']; angles = ['a']; F = 1; Q = 0; h = ['sin(a)']; R = 1; P0 = 16";
    let table = Folder::with(model, "y; 0.5").run("filter model.toml data.csv --method ukf").csv();
    let slope = std::f64::consts::FRAC_2_PI;
    let variance = 16.0 / (16.0 * slope * slope + 1.0);
    assert_near(&table.numbers("a"), &[variance * slope * 0.5]);
    assert_near(&table.numbers("a_sd"), &[variance.sqrt()]);
}

#[test]
fn the_ukf_finds_a_contradiction_at_any_offset() {
    for offset in [0.0, 1e4, 1e8, 1e12] {
        let model = format!("F = 1; Q = 1; H = [[1], [3]]; R = 0; x0 = [{offset:?}]; P0 = 1");
        let (x, next) = (offset + 1.0, offset + 2.0);
        let data = format!("y1,y2; {x},{}; {next},{}", 3.0 * x, 3.0 * next + 1.0);
        for form in ["sqrt", "symmetric"] {
            let command = format!("filter model.toml data.csv --method ukf --form {form}");
            Folder::with(&model, &data).run(&command).ends_with(3, &["step 2", "contradicts"]);
        }
    }
}

#[test]
fn the_ukf_follows_exact_observations_of_its_own_model() {
    for (model, steps) in [
        (
            "F = [[1, 0.1, 0.005], [0, 1, 0.1], [0, 0, 1]]; Q = 0; H = [1, 0, 0]; x0 = [1e8, 1, 0]",
            2000,
        ),
        ("F = [['cos(1)', 'sin(1)'], ['-sin(1)', 'cos(1)']]; Q = 0; H = [1, 0]", 2000),
        // Left to the first sensor alone, round-off would grow fivefold in each row.
        ("F = [[0.5, 1], [0, 0.5]]; G = [1, 5.5]; Q = 1; H = [[1, 0], [0, 1]]", 100),
    ] {
        let folder = Folder::with(&format!("{model}; R = 0; P0 = 1"), "");
        let data = folder.run(&format!("simulate model.toml --steps {steps}")).text();
        folder.write("data.csv", &data);
        let found = folder.run("filter model.toml data.csv --method ukf").csv().numbers("x1");
        let observed = Csv::parse(&data).numbers("y1");
        let size = observed.iter().fold(0.0, |size: f64, y| size.max(y.abs()));
        let is_near = |(x, y): (&f64, &f64)| (x - y).abs() <= 64.0 * f64::EPSILON * size;
        assert!(found.iter().zip(&observed).all(is_near), "{model}");
    }
}
