//! `--form FILE.toml`.

use serde_json::json;

use crate::command::{Csv, Folder, assert_near};

const GAIN: &str = "gain = \"P*H' * inv(H*P*H' + R)\"\n";
const JOSEPH: &str = "update = \"(eye(n) - K*H)*P*(eye(n) - K*H)' + K*R*K'\"\n";

const MODEL: &str = "states = ['x', 'v']; observations = ['a', 'b']; F = [[1, 0.5], [0, 1]]; c = [0.25, 0]; \
    Q = [[0.5, 0.25], [0.25, 1]]; H = [[1, 0], [1, 1]]; R = [[2, 0.5], [0.5, 1]]";
const DATA: &str = "a,b; 1,2; ,3; NA,NA; 4,; 5,5.5; 6,8";

fn two_pass(model: &str, data: &str) -> Folder {
    let folder = Folder::with(model, data);
    folder.write("form.toml", include_str!("../examples/algebra/two-pass.toml"));
    folder
}

#[test]
fn a_right_form_is_the_kalman_filter_in_every_command() {
    for start in ["P0 = 3", "P0 = 'diffuse'", "P0 = 3; angles = ['x']"] {
        let folder = two_pass(&format!("{MODEL}; {start}"), DATA);
        for command in ["filter", "smooth", "forecast --steps 2"] {
            let run =
                |flags: &str| folder.run(&format!("{command} model.toml data.csv {flags}")).csv();
            let (found, expected) = (run("--form form.toml"), run("--form ud --precision dd"));
            for name in expected.header.split(',') {
                let [found, expected] = [&found, &expected].map(|table| table.numbers(name));
                let blanks = |column: &[f64]| column.iter().map(|x| x.is_nan()).collect::<Vec<_>>();
                assert_eq!(blanks(&found), blanks(&expected), "{name}");
                let filled =
                    |column: Vec<f64>| column.into_iter().filter(|x| !x.is_nan()).collect();
                let [found, expected]: [Vec<f64>; 2] = [found, expected].map(filled);
                assert_near(&found, &expected);
            }
        }
    }
    let folder = two_pass(&format!("{MODEL}; P0 = 3"), DATA);
    let study = folder.run("consistency model.toml --form form.toml --runs 200 --steps 20 --json");
    assert_eq!(study.json()["consistent"], true);
}

#[test]
fn the_formulas_round_as_they_are_written() {
    // With P = H = 1 and R = 2⁻³⁰, K is 1 in f32. So P − K H P is 0, where K R Kᵀ is R.
    let folder = Folder::with("F = 1; Q = 0; H = 1; R = '2^-30'; P0 = 1", "y1; 1");
    for (update, expected) in [("update = 'P - K*(H*P)'\n", 0.0), (JOSEPH, 2f64.powi(-30))] {
        folder.write("form.toml", &format!("{GAIN}{update}"));
        for precision in ["f32", "p24", "f64+update=f32"] {
            let flags =
                format!("--form form.toml --precision {precision} --check off --covariance");
            let found = folder.run(&format!("filter model.toml data.csv {flags}")).csv();
            assert_eq!(found.numbers("P_1_1"), [expected], "{update} in {precision}");
        }
    }
}

#[test]
fn compare_measures_it_in_every_precision_and_says_how_to_ship_it() {
    let folder = two_pass(&format!("{MODEL}; P0 = 3"), DATA);
    let flags = "--forms form.toml,joseph --precisions f16,f32,f64,dd,q16.16,f32+mean=f64 --json";
    let results =
        folder.run(&format!("compare model.toml data.csv {flags}")).json()["results"].clone();
    for (precision, held) in
        [("f16", 3.3), ("f32", 7.2), ("f64", 15.9), ("q16.16", 5.1), ("f32+mean=f64", 7.2)]
    {
        let is_own =
            |one: &&serde_json::Value| one["form"] == "two-pass" && one["precision"] == precision;
        let own = results.as_array().unwrap().iter().find(is_own).unwrap();
        let digits = own["covariance_digits"].as_f64().unwrap();
        assert!(own["status"] == "ok" && (held - 2.0..held + 1.0).contains(&digits), "{own}");
        assert!(own["flops_per_step"].as_u64() > Some(50), "{own}");
    }
    let text = folder.run("compare model.toml data.csv --forms form.toml").text();
    assert!(text.contains("--form form.toml --precision f32"), "{text}");
}

#[test]
fn a_form_that_differs_runs_with_a_warning() {
    let folder = Folder::with("F = 1; Q = 0; H = 1; R = 1; P0 = 1", "y1; 4");
    let half = "gain = \"P*H' * inv(H*P*H' + R) / 2\"\n";
    for (form, warned, [x, p]) in [
        (format!("{half}{JOSEPH}"), &["line 1: `gain`"][..], [1.0, 0.625]),
        (
            format!("{half}update = 'P - K*H*P'"),
            &["line 1: `gain`", "line 2: `update`"],
            [1.0, 0.75],
        ),
        (format!("gain = 0.25\n{JOSEPH}"), &["line 1: `gain` is not"], [1.0, 0.625]),
        (format!("{GAIN}{JOSEPH}predict = \"3*F*P*F' + Q\""), &["line 3: `predict`"], [3.0, 0.75]),
        // These are right at the model's sizes, but only the second is right wherever it fits.
        (format!("{GAIN}{JOSEPH}predict = \"F'*P*F + Q\""), &["line 3: `predict`"], [2.0, 0.5]),
        (format!("gain = \"P*H' / (H*P*H' + R)\"\n{JOSEPH}"), &[], [2.0, 0.5]),
    ] {
        folder.write("form.toml", &form);
        let run = folder.run("filter model.toml data.csv --form form.toml --covariance");
        run.ends_with(0, warned);
        assert_eq!(run.stderr.lines().count(), warned.len(), "{run:#?}");
        let found = Csv::parse(&run.stdout);
        assert_near(&[found.numbers("x1")[0], found.numbers("P_1_1")[0]], &[x, p]);
    }
    folder.write("form.toml", &format!("{half}{JOSEPH}"));
    let found: serde_json::Value =
        serde_json::from_str(&folder.run("verify form.toml --json").stdout).unwrap();
    let verdicts = [0, 1, 2].map(|i| &found["claims"][i]["verdict"]);
    assert_eq!(json!(verdicts), json!(["fails", "holds", "holds"]));
}

/// The update takes 3/2 of P away, and every step is exact in f32.
#[test]
fn what_wrong_formulas_do_is_not_blamed_on_round_off() {
    let folder = Folder::with("F = 1; Q = 0; H = 1; R = 1; P0 = 1", "y1; 4");
    folder.write("form.toml", &format!("{GAIN}update = 'P - 3*K*H*P'"));
    let run = folder.run("filter model.toml data.csv --form form.toml --precision f32");
    run.ends_with(0, &["form.toml, which is not the Kalman filter, made the variance of `x1`"]);
    assert!(!run.stderr.contains("round-off"), "{run:#?}");
    let run = folder.run("compare model.toml data.csv --forms form.toml --explain --json");
    assert!(run.stdout.contains("no precision mends") && !run.stdout.contains("round-off"));
}

#[test]
fn formulas_that_fit_only_some_sizes_are_verified_at_those() {
    let folder = Folder::new();
    let schmidt = "gain = \"diag(ones(9), zeros(6)) * P*H' * inv(H*P*H' + R)\"\n";
    // The second is right only at n = 7, the least that it fits.
    for (form, verdict, n) in [
        (format!("{schmidt}update = 'P - K*H*P'"), "fails", 15),
        (format!("{GAIN}update = \"P - K*H*P * (ones(n - 6)' * ones(n - 6))\""), "fails", 8),
        (format!("{schmidt}{JOSEPH}"), "holds", 15),
    ] {
        folder.write("form.toml", &form);
        let found: serde_json::Value =
            serde_json::from_str(&folder.run("verify form.toml --json").stdout).unwrap();
        let update = &found["claims"][1];
        let is_sized = update["sizes"]["n"] == n
            || update["closest"].as_str().unwrap().starts_with(&format!("at n = {n},"));
        assert!(update["verdict"] == verdict && is_sized, "{update}");
    }
}

#[test]
fn a_form_that_differs_is_applied_to_steps_of_the_model_and_to_nothing_else() {
    let folder =
        Folder::with("F = 1; Q = 1; H = [[1], [1]]; R = 2; P0 = 'diffuse'", "y1,y2; 1,3; 4,NA");
    folder.write("form.toml", &format!("{GAIN}{JOSEPH}predict = \"F*P*F'\""));
    let run =
        |command: &str| folder.run(&format!("{command} model.toml data.csv --form form.toml"));
    assert_near(
        &Csv::parse(&run("filter --covariance").stdout).numbers("P_1_1"),
        &[1.0, 2.0 / 3.0],
    );
    run("smooth").ends_with(2, &["cannot smooth"]);
    folder.write("form.toml", &format!("gain = 'ones(n, m) / 4'\n{JOSEPH}"));
    run("filter").ends_with(2, &["step 2", "missing"]);
    folder.write("form.toml", &format!("gain = \"P*H' / (H*P*H' + R)\"\n{JOSEPH}"));
    folder.run("verify form.toml").text();
}

#[test]
fn a_bad_form_is_refused_with_its_line_and_is_never_overwritten() {
    let folder = Folder::with(&format!("{MODEL}; P0 = 0"), DATA);
    for (form, words) in [
        (JOSEPH.to_owned(), &["`gain` is missing"][..]),
        (format!("{GAIN}update = 'P - K*H*F'"), &["line 2", "no `F`"]),
        (format!("gain = 'K'\n{JOSEPH}"), &["line 1", "uses itself"]),
        (format!("{GAIN}update = 'trace(P)'"), &["line 2", "must be 2 × 2"]),
        (format!("{GAIN}update = 'P * exp(1)'"), &["line 2", "`exp`"]),
        (format!("name = 'Joseph'\n{GAIN}{JOSEPH}"), &["line 1", "built-in"]),
        (format!("{GAIN}[define]\n{JOSEPH}"), &["line 3", "must come before"]),
    ] {
        folder.write("form.toml", &form);
        let run = folder.run("filter model.toml data.csv --form form.toml");
        run.ends_with(2, &[&["form.toml"], words].concat());
    }
    let form = format!(
        "name = 'same'\n{GAIN}update = \"inv(inv(P) + H'*inv(R)*H)\"\npredict = \"F*P*F' + Q\""
    );
    ["form.toml", "other.toml"].iter().for_each(|name| folder.write(name, &form));
    folder.run("compare model.toml --forms form.toml,other.toml").ends_with(2, &["both called"]);
    folder
        .run("filter model.toml data.csv --form form.toml -o form.toml")
        .ends_with(2, &["already"]);
    folder.write("model.toml", "F = 1\nQ = 0\nH = [[1, 0], [0, 1]]\nR = 1\nP0 = [[1, 1], [1, 1]]");
    folder
        .run("filter model.toml data.csv --form form.toml")
        .ends_with(3, &["same form", "step 1"]);
    assert_eq!(folder.read("form.toml"), form);
}

#[test]
fn no_file_can_take_the_name_of_a_built_in_form() {
    let folder = Folder::new();
    for form in kalmanac::DynForm::ALL {
        folder.write("form.toml", &format!("name = '{form}'\n{GAIN}{JOSEPH}"));
        assert!(kalmanac::DynForm::from_file(folder.path("form.toml")).is_err(), "{form}");
    }
}
