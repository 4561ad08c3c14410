//! What `smooth` and `compare --smooth` print. `agreement/smoothing.rs` tests the numerics.

use kalmanac::DynForm;

use crate::command::{Folder, Run, assert_near};

/// Its estimate from any rows is the mean of their readings.
const CONSTANT: &str = "time = 't'; F = 1; Q = 0; H = 1; R = 6; P0 = 'diffuse'";
const READINGS: &str = "t,y1; 10,3; 20,NA; 30,-1; 40,7";

#[test]
fn a_smoothed_constant_is_the_mean_of_all_readings() {
    let folder = Folder::with(CONSTANT, READINGS);
    for form in DynForm::ALL.iter().filter(|form| form.is_recursive()) {
        let table =
            folder.run(&format!("smooth model.toml data.csv --covariance --form {form}")).csv();
        assert_eq!(table.header, "k,t,x1,x1_sd,P_1_1");
        assert_eq!(table.cells("t"), ["10", "20", "30", "40"]);
        assert_near(&table.numbers("x1"), &[3.0; 4]);
        assert_near(&table.numbers("P_1_1"), &[2.0; 4]);
    }
}

#[test]
fn a_lag_looks_that_many_rows_ahead() {
    let folder = Folder::with(CONSTANT, "");
    for (lag, x, p) in [
        (0, [3.0, 3.0, 1.0, 3.0], [6.0, 6.0, 3.0, 2.0]),
        (1, [3.0, 1.0, 3.0, 3.0], [6.0, 3.0, 2.0, 2.0]),
        (usize::MAX, [3.0; 4], [2.0; 4]),
    ] {
        let mut command = folder.command(&format!("smooth model.toml - --covariance --lag {lag}"));
        let table = Run::of(&mut command, &READINGS.replace("; ", "\n")).csv();
        assert_near(&table.numbers("x1"), &x);
        assert_near(&table.numbers("P_1_1"), &p);
    }
}

#[test]
fn compare_measures_the_estimates_that_smooth_prints() {
    let folder = Folder::with_examples(&["nile.toml", "nile.csv"]);
    for lag in ["", "--lag 3"] {
        let [narrow, wide] = ["bf16", "dd"].map(|precision| {
            let flags = format!("{lag} --precision {precision} --check off");
            folder.run(&format!("smooth nile.toml nile.csv {flags}")).csv()
        });
        let errors = narrow.numbers("level").into_iter().zip(wide.numbers("level"));
        let sigmas =
            errors.zip(wide.numbers("level_sd")).map(|((x, exact), sd)| (x - exact).abs() / sd);
        let flags = format!("--smooth {lag} --forms sqrt --precisions bf16 --json");
        let comparison = folder.run(&format!("compare nile.toml nile.csv {flags}")).json();
        let measured = comparison["results"][0]["state_error_sigmas"].as_f64().unwrap();
        assert_near(&[measured], &[sigmas.fold(0.0, f64::max)]);
    }
    folder.run("compare nile.toml nile.csv --lag 3").ends_with(2, &["--smooth"]);
}
