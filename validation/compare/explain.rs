//! `compare --explain`: faults that are planted in a known place, and cures that are run again.

use serde_json::{Value, json};

use super::{COMPARE, assert_reason, digits, number, result, zeros};
use crate::command::Folder;
use crate::support::reference_folder;

fn suffices(one: &Value) -> bool {
    one["status"] == "ok" && digits(one) >= 3.0 && number(one, "state_error_sigmas") <= 0.1
}

/// Runs `--explain`, and then each cure as a user would: it must give the measures that it claims.
#[track_caller]
fn explained(folder: &Folder, flags: &str) -> Value {
    let comparison = folder.run(&format!("{COMPARE} --explain {flags}")).json();
    let mut done = Vec::new();
    for one in comparison["results"].as_array().unwrap() {
        let is_short = one["status"] != "unsupported" && !suffices(one);
        assert_eq!(one.get("cures").is_some() && one.get("blame").is_some(), is_short, "{one:#}");
        for cure in one["cures"].as_array().into_iter().flatten() {
            let [form, precision] = ["form", "precision"].map(|key| cure[key].as_str().unwrap());
            let model = cure["model"].as_str().map_or(folder.read("model.toml"), str::to_owned);
            if !done.contains(&(form, precision, model.clone())) {
                folder.write("cure.toml", &model);
                let command = format!(
                    "compare cure.toml data.csv --json --forms {form} --precisions {precision}"
                );
                let again = &folder.run(&command).json()["results"][0];
                assert!(
                    suffices(again) && again["state_error_sigmas"] == cure["state_error_sigmas"],
                    "{cure:#}\n{again:#}"
                );
                done.push((form, precision, model));
            }
        }
    }
    comparison
}

/// The first cure whose description has these words.
#[track_caller]
fn cure<'a>(one: &'a Value, words: &str) -> &'a Value {
    let mut cures = one["cures"].as_array().unwrap().iter();
    cures
        .find(|cure| cure["description"].as_str().unwrap().contains(words))
        .unwrap_or_else(|| panic!("no {words}: {one:#}"))
}

fn simulated(model: &str, steps: usize) -> Folder {
    let folder = Folder::with(model, "");
    folder.run(&format!("simulate model.toml --steps {steps} -o data.csv")).text();
    folder
}

#[test]
fn the_stage_that_is_made_narrow_is_the_one_to_blame() {
    let model =
        "f = ['0.9*x1 + 0.3*sin(x2)', '0.8*x2']; Q = 0.3; h = ['x1 + 0.7*x2']; R = 0.7; P0 = 1.3";
    let folder = simulated(model, 40);
    for stage in ["model", "mean", "predict", "update"] {
        let precision = format!("f64+{stage}=e8m5");
        let comparison = explained(&folder, &format!("--forms joseph,ud --precisions {precision}"));
        for form in ["joseph", "ud"] {
            let one = result(&comparison, form, &precision);
            assert_eq!(one["blame"], json!([stage]), "{one:#}");
            assert_eq!(
                cure(one, &format!("the {stage} stage in f32"))["precision"],
                format!("f64+{stage}=f32")
            );
        }
    }
}

#[test]
fn vanishing_increments_are_counted_and_compensation_cures_them() {
    // Q is a quarter of the last place of P, so P stays at 1 where it should reach 1 + k Q.
    let (q, rows) = (2f64.powi(-25), 50_000);
    let model = format!(
        "states = ['quiet', 'bias']; time = 't'; F = 1; Q = {{ diag = [0, {q:e}] }}; H = [1, 0]; R = 1; P0 = 1"
    );
    let folder = Folder::with(
        &model,
        &format!("t,y1; {}", Vec::from_iter((1..=rows).map(|k| format!("{k},"))).join("; ")),
    );
    let comparison = explained(&folder, "--forms symmetric --precisions f32");
    let one = result(&comparison, "symmetric", "f32");
    let row = (1..).find(|&k| f64::from(k) * q / (1.0 + f64::from(k) * q) > 1e-3).unwrap();
    assert_eq!(one["onset"], json!({ "row": row, "state": "bias", "quantity": "variance" }));
    assert_eq!(
        one["vanished_increments"],
        json!([{ "state": "bias", "quantity": "variance", "count": rows - 1, "of": rows - 1 }])
    );
    assert_eq!(one["cures"][0]["precision"], "f32+compensated");
    assert_eq!(one["cures"].as_array().unwrap().last().unwrap()["precision"], "f64");
}

#[test]
fn an_origin_comes_as_a_file_that_reads_the_same_data() {
    let linear = "states = ['latitude', 'rate']; F = [[1, 1], [0, 0.9]]; Q = 1e-12; H = [1, 0]; R = 1e-11; x0 = [50.3, 0]; P0 = 1e-9";
    let extended = linear.replace("H = [1, 0]", "h = 'latitude + rate^2'")
        + "; [after_update]; latitude = 'min(latitude, 60)'";
    let data = "50.30001; 50.30002; 50.299995; 50.30001; 50.300023";
    // Without a header, the columns are read by position.
    for (model, data) in [(linear, data), (&extended, &format!("y1; {data}"))] {
        let folder = Folder::with(model, data);
        let comparison = explained(&folder, "--forms ud --precisions f32");
        let text = cure(result(&comparison, "ud", "f32"), "origin")["model"].as_str().unwrap();
        let origin =
            text.split("The old `latitude` is ").nth(1).unwrap().split(' ').next().unwrap();
        folder.write("cure.toml", text);
        let [old, new] =
            ["model", "cure"].map(|name| folder.run(&format!("filter {name}.toml data.csv")).csv());
        for (old, new) in old.numbers("latitude").into_iter().zip(new.numbers("latitude")) {
            assert!(
                (old - (origin.parse::<f64>().unwrap() + new)).abs() <= 64.0 * f64::EPSILON * old
            );
        }
    }
}

#[test]
fn an_origin_cures_a_diffuse_start_a_varying_h_and_noise_inside_functions() {
    let models = [
        "F = [[1, 1], [0, 1]]; Q = { diag = [1e-3, 1e-5] }; H = [1, 0]; R = 1e-2; P0 = 'diffuse'",
        "F = 1; Q = 1e-4; H = 'gain'; R = 1e-3; x0 = 1e6; P0 = 1",
        "f = 'x1 + 2*w1'; h = 'x1 + 3*v1'; Q = 1e-4; R = 1e-4; x0 = 1e6; P0 = 1",
    ];
    for model in models {
        let row = |k: i32| {
            let gain = if model.contains("gain") { f64::from(1 + k % 3) } else { 1.0 };
            format!("{},{gain}", gain * (1e6 + 0.04 * f64::from(k).sin()))
        };
        let data = format!("y1,gain; {}", Vec::from_iter((0..30).map(row)).join("; "));
        let comparison = explained(&Folder::with(model, &data), "--forms ud --precisions f32");
        assert!(cure(result(&comparison, "ud", "f32"), "origin")["model"].is_string());
    }
}

#[test]
fn a_changed_model_keeps_its_truth() {
    let model = "F = 1; Q = 1e-4; H = 1; R = 1e-3; x0 = 1e6; P0 = 1; [truth]; x1 = 'level'";
    let data = "y1,level; 1000000.04,1000000.01; 999999.98,1000000.02; 1000000.05,1000000.03";
    let folder = Folder::with(model, data);
    let comparison = explained(&folder, "--forms ud --precisions f32");
    let text = cure(result(&comparison, "ud", "f32"), "origin")["model"].as_str().unwrap();
    folder.write("cure.toml", text);
    let [old, new] = ["model", "cure"].map(|name| {
        let found = folder.run(&format!("consistency {name}.toml data.csv --json")).json();
        number(&found["rmse"], "x1")
    });
    assert!((old - new).abs() <= 16.0 * f64::EPSILON * 1e6, "{old} and {new}");
}

#[test]
fn powers_of_two_cure_a_range_in_every_way_of_writing_a_model() {
    let models = [
        "F = 0.9; Q = 1e9; H = 1; R = 4e9; P0 = 1e10",
        "F = [[0.5, 1e4], [0, 0.5]]; G = [1e4, 1]; Q = 1e7; H = [1e-9, 0]; R = 1e-3; c = [1e7, 0]; d = 0.01; P0 = 'stationary'",
        "A = '-0.5 * eye(2)'; Qc = 'diag([1e9, 1e-9])'; H = 'eye(2)'; R = { diag = [1e9, 1e-9] }; P0 = 'diffuse'; [parameters]; dt = 1",
        "states = [{ name = 'p', size = 2 }]; f = ['0.8*p + [w1, w2]']; Q = 1; h = ['far']; R = 1e10; P0 = 1; [define]; far = '1e5*p'",
    ];
    for model in models {
        let comparison = explained(&simulated(model, 30), "--forms joseph --precisions e5m20");
        let one = result(&comparison, "joseph", "e5m20");
        assert!(cure(one, "powers of two")["model"].is_string(), "{one:#}");
    }
}

#[test]
fn another_order_of_the_states_is_tried() {
    let folder = Folder::with_examples(&["integrators.toml"]);
    folder.write("model.toml", &folder.read("integrators.toml"));
    folder.run("simulate model.toml --steps 100 --set q=0 -o data.csv").text();
    let comparison = explained(&folder, "--forms sqrt --precisions f32");
    let one = result(&comparison, "sqrt", "f32");
    assert_eq!(cure(one, "reverse order")["precision"], "f32");
    assert_eq!(cure(one, "the ud form")["precision"], "f32");
}

#[test]
fn a_branch_is_told_from_round_off() {
    // 0.9 rounds down to f32, and so falls off the knot of a model in f64.
    for h in ["max(x1 - 0.9, 0) * 3 + x1", "interp(x1, [0, 0.9, 1], [0, 0.9, 1.3])"] {
        let model = format!(
            "first_step = 'update'; F = 1; Q = 0.001; h = '{h}'; R = 0.01; x0 = 0.9; P0 = 0.01"
        );
        let folder = Folder::with(&model, "0.95; 0.93; 0.97");
        let comparison = explained(&folder, "--forms ud --precisions f32+model=f64");
        let one = result(&comparison, "ud", "f32+model=f64");
        assert!(
            one["branch"]["row"] == 1 && h.starts_with(one["branch"]["text"].as_str().unwrap()),
            "{one:#}"
        );
        assert_reason(one, &["another branch"]);
        assert!(cure(one, "`x1` + 0.0001")["model"].is_string());
    }
    let smooth = "F = 1; Q = 0.001; h = 'max(x1 - 0.9, 0) + x1'; R = 0.01; x0 = 0.5; P0 = 0.01";
    let comparison =
        explained(&Folder::with(smooth, "0.5; 0.6; 0.4"), "--forms ud --precisions bf16");
    assert_eq!(result(&comparison, "ud", "bf16").get("branch"), Some(&Value::Null));
}

#[test]
fn a_formula_that_cancels_is_quoted_even_in_f64() {
    let model = "F = 1; Q = 1; H = '(1 - cos(a)) / a^2'; R = 1; P0 = 1";
    let folder = Folder::with(model, "y1,a; 1,3e-4; 2,2e-4; 1,4e-4");
    let comparison = explained(&folder, "--forms ud");
    let one = result(&comparison, "ud", "f32");
    assert!(
        one["blame"] == json!(["model"]) && one["subexpression"]["text"] == "1 - cos(a)",
        "{one:#}"
    );
    assert!(suffices(result(&comparison, "ud", "f64")));
    assert!(
        comparison["notes"][0].as_str().unwrap().contains("in f64: `1 - cos(a)`"),
        "{comparison:#}"
    );
}

#[test]
fn where_nothing_helps_it_says_so() {
    let folder = Folder::with("F = 0.7; Q = 0.3; H = 1.1; R = 0.9; P0 = 1.7", "0.3; 0.9; 0.1");
    let text =
        folder.run("compare model.toml data.csv --explain --digits 32 --forms ud,joseph").text();
    assert!(text.contains("Nothing that was tried helps.") && !text.contains("Cures"), "{text}");
}

#[test]
fn each_cause_is_given_once_and_the_page_has_the_cures() {
    let folder = Folder::with(
        "F = 1; Q = 1e-12; H = 1; R = 1e-11; x0 = 50.3; P0 = 1e-2",
        "50.30001; 50.30002",
    );
    let flags = "--explain --precisions f32,p22,f32+update=f64 --report page.html --cures cured";
    let text = folder.run(&format!("compare model.toml data.csv {flags}")).text();
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    assert_eq!(
        text.split_whitespace().collect::<Vec<_>>().join(" ").matches("storing it in f32").count(),
        1,
        "{text}"
    );
    assert!(folder.read("cured/model-f32-origin.toml").contains("[define]"));
    let page = folder.read("page.html");
    assert!(
        ["Where the digits go in f32", "cheapest first", "The old `x1` is"]
            .iter()
            .all(|words| page.contains(words))
    );
}

#[test]
fn a_deviation_that_exact_observations_drive_to_zero_fails_no_right_filter() {
    // The variance of x2 falls as θ²ᵏ.
    for theta in [0.2, -0.5, 0.9] {
        let model = format!(
            "F = [[0.8, 1], [0, 0]]; G = [1, {theta}]; Q = 2; H = [1, 0]; R = 0; P0 = 'stationary'"
        );
        let comparison = simulated(&model, 300).run(COMPARE).json();
        for form in ["standard", "symmetric", "joseph", "sqrt", "ud"] {
            for (precision, least) in [("f32", 4.0), ("f64", 12.7)] {
                let one = result(&comparison, form, precision);
                assert!(suffices(one) && digits(one) >= least, "{theta}: {one:#}");
            }
        }
    }
    // At a constant gain they are round-off from the first row.
    let airline = Folder::with_examples(&["airline.toml"])
        .run("compare airline.toml --steps 144 --json")
        .json();
    for form in ["steady", "symmetric", "ud"] {
        assert!(suffices(result(&airline, form, "f32")), "{form}: {airline:#}");
    }
    // A precise sensor beside an exact one is still measured against its own σ.
    let beside = "F = 1; Q = 1; H = 1; R = { diag = [0, 1e-9] }; P0 = 1";
    let comparison = Folder::with(beside, &zeros(5, "0,0")).run(COMPARE).json();
    assert!(!suffices(result(&comparison, "symmetric", "f32")));
}

#[test]
fn the_narrowest_fixed_point_is_the_one_that_trying_each_finds() {
    // Before each update x is at most 40 and P is 9, and S is then 13.
    let folder =
        Folder::with("F = 0; c = 40; Q = 9; H = 0.5; R = 10.75; P0 = 1", "3.3; 7.1; 11.7; 0.9");
    let found = &folder
        .run(&format!("{COMPARE} --forms symmetric,sqrt --precisions q16.16 --min-bits"))
        .json()["fixed_point"];
    assert_eq!(found["ranges"][0]["largest"], json!({ "x": 40.0, "P": 9.0, "L": 3.0 }));
    for form in ["symmetric", "sqrt"] {
        let passes = |name: &String| {
            suffices(
                &folder.run(&format!("{COMPARE} --forms {form} --precisions {name}")).json()["results"]
                    [0],
            )
        };
        assert_eq!(
            found["formats"][form],
            (1..25).map(|fraction| format!("q7.{fraction}")).find(passes).unwrap()
        );
    }
}

#[test]
#[ignore = "reads the table of advice from KALMANAC_REFERENCE"]
fn the_faults_of_advice_are_mended() {
    let run = |name: &str, flags: &str| {
        let folder = Folder::new();
        for file in ["model.toml", "data.csv"] {
            std::fs::copy(
                reference_folder().join("faults").join(name).join(file),
                folder.path(file),
            )
            .unwrap();
        }
        explained(&folder, flags)
    };
    let arma = run("arma-compare", "");
    assert!(
        digits(result(&arma, "symmetric", "f64")) >= 13.0
            && arma["recommendation"]["precision"] == "f32"
    );
    let knot = run("table-knot", "--precisions f32,f32+model=f64 --forms ud");
    assert!(suffices(result(&knot, "ud", "f32")));
    cure(result(&knot, "ud", "f32+model=f64"), "`soc` + 0.0001");
    let quaternion = run("unit-quaternion", "--precisions f32,f64,dd");
    for (form, precision) in [("information", "f32"), ("srif", "f32"), ("srif", "dd")] {
        let one = result(&quaternion, form, precision);
        assert!(one["cures"].as_array().unwrap().iter().all(|cure| cure["form"] != form));
        cure(one, "the ud form");
    }
}
