//! Starts from row 1, computed observations, `[after_update]`, `[truth]` and bounded parameters.

use super::{assert_close, folder};
use crate::command::{Csv, Folder};

const CONSTANT: &str = "F = 1; Q = 0; H = 1; R = 1";

#[test]
fn a_start_from_row_1_serves_every_method_and_command() {
    let keys = format!("{CONSTANT}; observations = ['y']; x0 = 'guess + y'; P0 = 'spread^2'");
    let folder = folder(&keys, "y,guess,spread 2,4,1 1,, 6,,");
    // The prior counts as one more reading, of 6.
    for flags in ["", "--method ukf", "--form information --precision dd"] {
        let table = folder.run(&format!("filter model.toml data.csv {flags}")).csv();
        assert_close(&table.numbers("x1"), &[4.0, 3.0, 3.75], 16.0);
    }
    assert_close(&folder.run("smooth model.toml data.csv").csv().numbers("x1"), &[3.75; 3], 16.0);
    assert_close(
        &folder.run("forecast model.toml data.csv --steps 1").csv().numbers("x1"),
        &[3.75],
        16.0,
    );
    folder.write("late.csv", "y,guess,spread\n2,,1\n");
    folder.run("filter model.toml late.csv").ends_with(2, &["line 6", "x0[1]", "column `guess`"]);
}

#[test]
fn an_observation_is_computed_from_columns_or_read_from_a_simulation() {
    let keys = format!(
        "{CONSTANT}; P0 = 'diffuse'; observations = ['z']; define.z = 'if(ok, sqrt([a, b]), nan)'"
    );
    let folder = folder(&keys, "a,b,ok 4,9,1 100,100,0 16,,1 -1,25,1");
    let run = folder.run("filter model.toml data.csv");
    assert!(run.stderr.contains("line 5: the formula of `z_1` has no value"), "{run:#?}");
    let table = Csv::parse(&run.stdout);
    assert_close(&table.numbers("x1"), &[2.0, 2.0, 3.0, 3.0], 16.0);
    assert_close(&table.numbers("x2"), &[3.0, 3.0, 3.0, 4.0], 16.0);

    folder.write("drawn.csv", &folder.run("simulate model.toml --steps 1").text());
    let drawn = Csv::parse(&folder.read("drawn.csv")).numbers("z_2");
    assert_close(&folder.run("filter model.toml drawn.csv").csv().numbers("x2"), &drawn, 16.0);
}

#[test]
fn a_clamp_moves_the_mean_and_leaves_p() {
    let keys = format!("{CONSTANT}; P0 = 1; [after_update]; x1 = 'clamp(x1, 0, 1)'");
    let folder = folder(&keys, "y1 8 -2 9");
    for method in ["ekf", "ukf"] {
        let table = folder.run(&format!("filter model.toml data.csv --method {method}")).csv();
        let means = table.numbers("x1");
        assert_close(&[means[0], 1.0 + means[1], means[2]], &[1.0; 3], 16.0);
        assert_close(&table.numbers("x1_sd"), &[2.0, 3.0, 4.0].map(|n: f64| n.powf(-0.5)), 16.0);
    }
    let smoothed = folder.run("smooth model.toml data.csv").csv().numbers("x1");
    assert_eq!(smoothed, [1.0; 3]);
}

#[test]
fn the_truth_gives_errors_and_nees() {
    let keys = format!(
        "{CONSTANT}; states = ['x']; P0 = 'diffuse'; define.twice = '[2*x, x^2]'; \
         truth = {{ x = 'a', twice = ['b', 'b'] }}"
    );
    // The estimates are 1, 2 and 3, with variances 1, 1/2 and 1/3.
    let folder = folder(&keys, "y1,a,b 1,2,2 3,,4 5,2,8");
    let study = folder.run("consistency model.toml data.csv --json").json();
    let found = ["x", "twice_1", "twice_2"].map(|name| study["rmse"][name].as_f64().unwrap());
    assert_close(&found, &[1.0, 4.0 / 3.0, 2.0 / 3.0].map(f64::sqrt), 16.0);
    assert_close(&[study["nees"]["value"].as_f64().unwrap()], &[2.0], 16.0);
    assert_close(&[study["rms_sd"]["x"].as_f64().unwrap()], &[(2.0f64 / 3.0).sqrt()], 16.0);
    assert!(!folder.run("consistency model.toml data.csv").text().contains("over 3 σ"));
    folder.write("offset.csv", "y1,a,b\n1,5,2\n3,5,4\n5,5,8\n");
    assert!(folder.run("consistency model.toml offset.csv").stdout.contains("over 3 σ in `x`"));

    folder.write("bare.csv", "y1\n1\n");
    assert_eq!(folder.run("filter model.toml bare.csv").csv().numbers("x"), [1.0]);
    folder.run("consistency model.toml bare.csv").ends_with(2, &["no column \"a\""]);
}

#[test]
fn a_fit_keeps_within_bounds_and_rewrites_only_the_values() {
    let head = "F = 0; Q = 0; H = 0; P0 = 0; d = 'shift + mean'; R = 'r'; [parameters]";
    // The data less the shift have the mean 2 and the variance 5.
    for (bounds, mean, r) in
        [("min = -9", 2.0, 5.0), ("max = 1", 1.0, 6.0), ("min = 0.5, max = 0.75", 0.75, 6.5625)]
    {
        let tail = |mean: f64, r: f64| {
            format!(
                "shift = {{ value = 1, fixed = true }}; mean = {{ {bounds}, value = {mean:?} }} # m; r.value = {r:?}"
            )
        };
        let folder = folder(&format!("{head}; {}", tail(0.5, 1.0)), "y1 0 2 4 6");
        let fit = folder.run("fit model.toml data.csv --json").json();
        let found = ["mean", "r"].map(|name| fit["parameters"][name].as_f64().unwrap());
        // The search stops within 10⁻⁴ standard errors.
        assert_close(&found, &[mean, r], 1e-4 / f64::EPSILON);
        folder.run("fit model.toml data.csv -o fitted.toml").text();
        assert_eq!(
            folder.read("fitted.toml"),
            super::lines(&format!("{head}; {}", tail(found[0], found[1])))
        );
        folder.run("fit model.toml data.csv --free shift").ends_with(2, &["`shift` is fixed"]);
        folder
            .run("filter model.toml data.csv --set mean=-inf --set mean=inf")
            .ends_with(2, &["`mean`", "its m"]);
    }
}

#[test]
fn a_released_file_keeps_its_names_and_its_zeros() {
    let keys = "states = ['if']; observations = ['y']; F = 1; Q = '(1 - A - Qc) * k'; H = 'nan * if'; R = 1; \
                P0 = 'stationary'; [parameters]; A = 0.2; Qc = 0.8; stationary = 3; truth = 0";
    let table = folder(keys, "y,nan,if 8,2,0.5").run("filter model.toml data.csv").csv();
    assert_close(&table.numbers("if"), &[6.0], 16.0);
}

#[test]
fn a_missing_column_gives_the_line_that_uses_it() {
    for (rest, line, words) in [
        ("Q = 1; R = 'sigma^2'", 5, "not under [parameters]"),
        ("Q = 'v'; R = 'v'; [define]; one = 1; v = 'one * sigma'", 8, "not under [parameters]"),
        ("Q = 1; R = 's'; [columns]; s = 'sigma'", 5, "through [columns]"),
    ] {
        let folder = Folder::with(&format!("F = 1; H = 1; P0 = 1; {rest}"), "y1,z; 1,2");
        let place = format!("an expression in model.toml, line {line}, uses it");
        folder
            .run("filter model.toml data.csv")
            .ends_with(2, &["data.csv", "sigma", &place, words]);
    }
}
