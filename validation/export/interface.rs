//! Exported code as firmware calls it, and the commands around it.

use super::build::{STRICT, pass, run_c};
use crate::command::{Csv, Folder};

const MODEL: &str = "states = ['position', 'velocity']; observations = ['fix', 'speed']; time = 'time'; inputs = ['push']; \
    F = [[1, 'dt'], [0, 1]]; B = ['dt^2/2', 'dt']; Q = [['dt^3/3', 'dt^2/2'], ['dt^2/2', 'dt']]; \
    H = 'eye(2)'; R = { diag = ['accuracy^2', 0.3] }; P0 = 7";

const DATA: &str = "time,push,accuracy,fix,speed; 0,0.1,2,1.1,0.4; 0.3,-0.7,,,0.9; 0.6,0.2,1.3,1.9,; 0.9,0,,,; 1.2,1,inf,5,0.6";

/// A program with these statements, which has a filter `f`, its mean `x` and its covariance `p`.
fn run(folder: &Folder, statements: &str) -> String {
    let program = format!(
        "#include <math.h>\n#include <stdio.h>\n#include \"nav.h\"\n\
         #define SHOW(status) printf(\"%d,\", status); nav_mean(&f, x); nav_covariance(&f, p); \
         printf(\"%.17g,%.17g,%.17g\\n\", (double)x[0], (double)x[NAV_STATES - 1], (double)p[0])\n\
         int main(void) {{ nav_filter f; float x[NAV_STATES], p[4]; puts(\"status,first,last,variance\"); {statements} return 0; }}\n"
    );
    folder.write("main.c", &program);
    run_c(folder, &format!("{STRICT} -O2 nav.c main.c")).text()
}

#[test]
fn a_caller_gets_the_bits_that_filter_prints() {
    let folder = Folder::with(MODEL, DATA);
    let statements = "
        const float rows[5][4] = {{0.1f, 2, 1.1f, 0.4f}, {-0.7f, NAN, NAN, 0.9f}, {0.2f, 1.3f, 1.9f, NAN}, {0, NAN, NAN, NAN}, {1, INFINITY, 5, 0.6f}};
        nav_init(&f, NULL);
        for (int k = 0; k < 5; k++) {
            nav_input in = {.dt = k ? 0.3f : 0, .push = rows[k][0], .accuracy = rows[k][1]};
            int status = nav_predict(&f, &in);
            status += nav_update(&f, &in, &rows[k][2]);
            SHOW(status);
        }";
    let single = |values: Vec<f64>| Vec::from_iter(values.into_iter().map(|value| value as f32));
    let mut results = Vec::new();
    for (form, fused) in [
        ("standard", "no"),
        ("symmetric", "yes"),
        ("joseph", "no"),
        ("ud", "no"),
        ("sqrt", "no"),
        ("sqrt", "yes"),
    ] {
        let flags = format!("model.toml data.csv --form {form} --precision f32 --fused {fused}");
        folder.run(&format!("export {flags} --name nav")).text();
        let (found, expected) =
            (Csv::parse(&run(&folder, statements)), folder.run(&format!("filter {flags}")).csv());
        assert_eq!(found.numbers("status"), [0.0; 5]);
        for (own, name) in [("first", "position"), ("last", "velocity")] {
            assert_eq!(single(found.numbers(own)), single(expected.numbers(name)), "{flags}");
        }
        for (variance, deviation) in
            found.numbers("variance").into_iter().zip(expected.numbers("position_sd"))
        {
            assert!(
                (variance / deviation.powi(2) - 1.0).abs() < 4.0 * f64::from(f32::EPSILON),
                "{flags}"
            );
        }
        results.push(["first", "last", "variance"].map(|name| found.numbers(name)));
    }
    assert_ne!(results[4], results[5], "fusing changes some bit");
}

#[test]
fn fusing_is_the_same_on_any_processor() {
    let folder = Folder::with(MODEL, DATA);
    let filter = |fused: &str, set: &str| {
        let mut command =
            folder.command(&format!("filter model.toml data.csv --precision f32 --fused {fused}"));
        crate::command::Run::of(command.env("KALMANAC_SIMD", set), "").text()
    };
    assert_eq!(filter("yes", "portable"), filter("yes", "avx512"));
    assert_eq!(filter("no", "portable"), filter("no", "avx512"));
    assert_ne!(filter("no", "portable"), filter("yes", "portable"));
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let folder = Folder::with(MODEL, DATA);
    let statements = "
        nav_input good = {.dt = 1, .push = 1, .accuracy = 1}, in;
        float y[2] = {1, 2}, infinite[2] = {1, INFINITY};
        nav_init(&f, NULL); nav_predict(&f, &good); SHOW(nav_update(&f, &good, y));
        in = good; in.dt = -1; SHOW(nav_predict(&f, &in));
        in = good; in.push = NAN; SHOW(nav_predict(&f, &in));
        in = good; in.accuracy = NAN; SHOW(nav_update(&f, &in, y));
        in = good; in.accuracy = 0; SHOW(nav_update(&f, &in, y));
        SHOW(nav_update(&f, &good, infinite));";
    for flags in ["symmetric", "ud", "sqrt --optimise size"] {
        folder
            .run(&format!("export model.toml data.csv --precision f32 --name nav --form {flags}"))
            .text();
        let found = Csv::parse(&run(&folder, statements));
        assert_eq!(found.numbers("status"), [0.0, 1.0, 1.0, 1.0, 1.0, 1.0], "{flags}");
        for column in ["first", "last", "variance"].map(|name| found.numbers(name)) {
            assert_eq!(column, [column[0]; 6], "{flags}");
        }
    }
}

#[test]
fn a_breakdown_returns_its_cause() {
    // 1e9 + 1 is 1e9 in f32, so the second pivot of S is 0.
    let folder = Folder::with("F = 1; Q = 0; H = [[1], [1]]; R = 1; P0 = 1e9", "y1,y2; 1,2");
    for flags in ["speed", "size"].map(|optimise| {
        format!("model.toml data.csv --form symmetric --precision f32 --optimise {optimise}")
    }) {
        folder
            .run(&format!("export {flags} --name nav"))
            .ends_with(0, &["warning", "broke down at step 1"]);
        pass(&folder, &flags);
        let statements = "float y[2] = {1, 2}; nav_init(&f, NULL); SHOW(nav_update(&f, NULL, y) == NAV_SINGULAR_INNOVATION);";
        assert_eq!(Csv::parse(&run(&folder, statements)).numbers("status"), [1.0]);
    }
    let folder = Folder::with("F = 1e15; Q = 0; H = 1; R = 1; x0 = 1; P0 = 0", "y1; 1");
    folder.run("export model.toml data.csv --precision f32 --name nav").text();
    let statements =
        "nav_init(&f, NULL); for (int k = 0; k < 3; k++) { SHOW(nav_predict(&f, NULL)); }";
    assert_eq!(Csv::parse(&run(&folder, statements)).numbers("status"), [0.0, 0.0, 3.0]);
}

#[test]
fn a_variance_that_no_sensor_sees_is_caught_when_it_overflows() {
    // The second variance is 1e14ᵏ, which leaves f32 in the third prediction.
    let folder =
        Folder::with("F = { diag = [1, 1e7] }; Q = 1; H = [1, 0]; R = 1; P0 = 1", "y1; 1; 2; 3; 4");
    let statements =
        "nav_init(&f, NULL); for (int k = 0; k < 3; k++) { SHOW(nav_predict(&f, NULL)); }";
    for form in ["standard", "symmetric", "joseph", "sqrt", "ud", "ud --optimise size"] {
        pass(&folder, &format!("model.toml data.csv --precision f32 --form {form}"));
        let lines = run(&folder, statements);
        assert_eq!(
            Vec::from_iter(lines.lines().skip(1).map(|line| &line[..1])),
            ["0", "0", "3"],
            "{form}"
        );
    }
}

#[test]
fn a_start_computes_the_observation_that_it_uses() {
    let model = "observations = ['height']; inputs = ['u']; F = 1; B = 1; Q = 1; H = 1; R = 1; P0 = 1; x0 = 'height'; \
        [define]; height = 'feet * 0.3048 - 300'";
    let folder = Folder::with(model, "u,feet; 0,1000; 1,; 0,1002");
    folder.write("heights.csv", "u,height\n0,4.8\n1,5.1\n");
    for data in ["", "heights.csv", "data.csv"] {
        for precision in ["f64", "f32"] {
            let test =
                &pass(&folder, &format!("model.toml {data} --precision {precision}"))["test"];
            assert_eq!(test["same_bits"], true);
        }
    }
    let found = run(&folder, "nav_input in = {.feet = 1000}; SHOW(nav_init(&f, &in));");
    assert_eq!(Csv::parse(&found).numbers("first"), [f64::from(1000.0_f32 * 0.3048 - 300.0)]);
}

#[test]
fn a_constant_gain_needs_every_observation_in_its_turn() {
    // P⁻ = 2 solves P⁻ = P⁻ R / (P⁻ + R) + Q, so K = 1/2 and P⁺ = 1.
    let folder = Folder::with("F = 1; Q = 1; H = 1; R = 2; P0 = 'diffuse'", "");
    let statements = "float y = 4, none = NAN; nav_init(&f, NULL); SHOW(nav_predict(&f, NULL)); SHOW(nav_predict(&f, NULL));
        SHOW(nav_update(&f, NULL, &none)); SHOW(nav_update(&f, NULL, &y)); SHOW(nav_update(&f, NULL, &y));";
    for optimise in ["speed", "size"] {
        pass(&folder, &format!("model.toml --form steady --precision f32 --optimise {optimise}"));
        let found = Csv::parse(&run(&folder, statements));
        assert_eq!(found.numbers("status"), [0.0, 4.0, 1.0, 0.0, 4.0]);
        assert_eq!(found.numbers("first"), [0.0, 0.0, 0.0, 2.0, 2.0]);
        assert_eq!(found.numbers("variance"), [2.0, 2.0, 2.0, 1.0, 1.0]);
    }
}

#[test]
fn continuous_time_exact_observations_and_stationary_starts_are_exported() {
    let models = [
        "A = [[0, 1], [0, -0.3]]; inputs = ['u']; B = [0, 1]; G = [0, 1]; Qc = 2; H = [1, 0]; R = 1; P0 = 3; [parameters]; dt = 0.1",
        "F = [[0.6, 1], [0, 0]]; G = [1, 0.3]; Q = 1; H = [1, 0]; R = 0; P0 = 'stationary'",
        "F = 'eye(2)'; Q = 1; H = [[1, 0], [1, 1], [0, 1]]; R = { diag = [0, inf, 2] }; P0 = 1",
    ];
    for (model, form) in models.into_iter().zip(["joseph", "sqrt", "ud"]) {
        let test = &pass(&Folder::with(model, ""), &format!("model.toml --form {form}"))["test"];
        assert!(test["same_bits"] == true && test["rows"] == 200, "{model}: {test}");
    }
}

#[test]
fn compare_counts_the_exported_step_and_gives_its_command() {
    // F P Fᵀ + Q takes 3 and F x 1. Then S 1, K 1, y − x 1, x + K e 2 and P − K P 2.
    let folder =
        Folder::with("F = 'f'; Q = 1; H = 1; R = 3; P0 = 1; [parameters]; f = 1", "y1; 1; 2; 3");
    let comparison = folder.run("compare model.toml data.csv --set f=0.9 --json").json();
    let count = |form: &str| {
        let results = comparison["results"].as_array().unwrap();
        results.iter().find(|result| result["form"] == form).unwrap()["sparse_flops_per_step"]
            .as_u64()
    };
    assert_eq!((count("symmetric"), count("srif")), (Some(11), None));
    let text = folder.run("compare model.toml data.csv --set f=0.9 --fused no --missing=-9 --forms srif,symmetric").text();
    let command = text.lines().last().unwrap().trim().strip_prefix("kalmanac ").unwrap();
    assert_eq!(
        command,
        "export model.toml data.csv --set 'f=0.9' '--missing=-9' --form symmetric --precision f32 --fused no"
    );
    let exported = folder.run(&format!("{} --json", command.replace('\'', ""))).json();
    assert_eq!(exported["sparse_flops_per_step"], 11);
    assert_eq!(exported["files"], serde_json::json!(["model.h", "model.c", "model_test.c"]));
}

#[test]
fn the_benchmark_times_what_export_writes() {
    let folder = Folder::new();
    folder.write("track.toml", include_str!("../../benches/firmware/track.toml"));
    let committed = include_str!("../../benches/firmware/track.rs");
    folder.run("export track.toml --form ud --lang rust --steps 2").text();
    let code = |text: &str| text.split("#[cfg(test)]").next().unwrap().to_owned();
    assert!(
        code(&folder.read("track.rs")) == code(committed),
        "run the command at the top of track.rs"
    );
}
