//! Filters that call functions, and the tests that hold them to a tolerance.

use rayon::prelude::*;

use super::build::{STRICT, pass, pass_in_rust, run_c};
use crate::command::Folder;

/// Every operation of the language, with both kinds of table and observations that are computed.
const EVERYTHING: &str = r#"
states = ["p", "q", "turn"]
observations = ["first", "gated", "bearing"]
angles = ["turn", "bearing"]
f = ["0.5*p + 0.1*(smooth + jumps) + w1", "0.5*q + 0.1*(interp(p, [-1, 0, 2], [1, 0, 3]) + interp(p, [-1, 0.5, 1], [u, 0, 2*u])) + w1*w2", "turn + 7*u + w2"]
Q = [[0.01, 0.002], [0.002, 0.001]]
h = ["p + v1", "hypot(p, q) + abs(q)*v2 + v2", "turn + atan2(q, 3 + p^2) + v3"]
R = "0.1 * eye(3)"
x0 = ["first", 0.2, 3]
P0 = 0.1

[define]
smooth = "sin(p) + cos(q) + tan(s) + asin(s) + acos(s) + atan(q) + sinh(s) + cosh(s) + exp(s) + expm1(s) + ln(2 + s) + log1p(s) + log2(2 + s) + log10(2 + s) + (2 + s)^1.7 + sinc(p) + sinc(3 + q) + norm([p, q])*p/9 - 9"
s = "tanh(p)/2"
jumps = "sign(u) + floor(3*u) - ceil(3*u) + round(u) + mod(u, -0.3) + min(p, u) + max(q, u)/2 + if(u < 0.2, p, q)/2 + (u <= 0.5) + (k == 3) + (k != 4)"
gated = "if(second > -9, second, nan)"

[after_update]
q = "clamp(q, -0.5, 0.5)"
"#;

fn everything() -> Folder {
    let row = |k: usize| {
        let wave = |rate: f64| (rate * k as f64).sin();
        format!(
            "{},{},{},{}",
            wave(0.7),
            if k % 5 == 3 { -99.0 } else { 1.0 + wave(0.3) },
            3.0 * wave(1.9),
            wave(1.3)
        )
    };
    Folder::with(
        EVERYTHING,
        &format!("first,second,bearing,u; {}", Vec::from_iter((0..30).map(row)).join("; ")),
    )
}

#[test]
fn every_operation_is_written_in_both_languages() {
    let (folder, mut modules) = (everything(), Vec::new());
    for (precision, optimise, most) in [
        ("f32", "speed", 0.01),
        ("f64", "size", 1e-10),
        ("f32", "size", 0.01),
        ("f64", "speed", 1e-10),
        ("f32+mean=f64", "speed", 0.01),
        ("f32+model=f64+compensated", "size", 0.01),
    ] {
        let flags =
            format!("model.toml data.csv --form ud --precision {precision} --optimise {optimise}");
        let test = &pass(&folder, &flags)["test"];
        assert!(
            test["same_bits"] == false && test["tolerance_sigmas"].as_f64().unwrap() < most,
            "{test}"
        );
        let name = format!("case_{}", modules.len());
        folder.run(&format!("export {flags} --lang rust --name {name}")).text();
        modules.push(name);
    }
    pass_in_rust(&folder, &modules);
}

#[test]
fn every_operation_of_integer_code_has_the_bits_of_filter() {
    let model = r#"
        states = ["p", "q"]
        observations = ["first", "gated"]
        f = ["0.5*p + 0.1*jumps", "0.5*q + 0.1*(interp(p, [-1, 0, 2], [1, 0, 3]) + interp(p, [-1, 0.5, 1], [u, 0, 2*u]))"]
        Q = 0.01
        h = ["p - abs(q)/3", "sqrt(2 + p^2 + q^2)"]
        R = 0.1
        x0 = ["first", 0.2]
        P0 = 0.1
        [define]
        jumps = "sign(u) + floor(3*u) - ceil(3*u) + round(2*u) + mod(u, -0.3) + min(p, u) + max(q, u)/2 + if(u < 0.2, p, q)/2 + (u <= 0.5) + (k == 3) + (k != 4)"
        gated = "if(second > -9, second, nan)"
        [after_update]
        q = "clamp(q, -0.5, 0.5)"
    "#;
    let folder = everything();
    folder.write("model.toml", model);
    for flags in [
        "ud --precision q16.16",
        "sqrt --precision q8.20 --optimise size",
        "joseph --precision q9.9",
    ] {
        let test = &pass(&folder, &format!("model.toml data.csv --form {flags}"))["test"];
        assert!(test["same_bits"] == true && test["rows"] == 30, "{flags}: {test}");
    }
}

#[test]
fn ud_follows_a_variance_that_exact_observations_drive_out_of_range() {
    // That of x2 falls as 0.04ᵏ, and so leaves f32 by row 33.
    let model = "F = [[0.8, 1], [0, 0]]; G = [1, 0.2]; Q = 2; H = [1, 0]; R = 0; P0 = 'stationary'";
    let test = &pass(&Folder::with(model, ""), "model.toml --form ud --precision f32")["test"];
    assert!(test["same_bits"] == true && test["rows"] == 200, "{test}");
}

#[test]
fn integer_code_reports_the_overflow_that_filter_does() {
    // The variance is 4ᵏ, which leaves q8.8 in the fourth row.
    let folder = Folder::with(
        "time = 't'; F = 2; Q = 0; H = 1; R = 1; P0 = 1",
        "t,y1; 1,; 2,; 3,; 4,1; 5,1",
    );
    let flags = "model.toml data.csv --form symmetric --precision q8.8";
    folder.run(&format!("filter {flags}")).ends_with(3, &["step 4", "overflowed"]);
    assert_eq!(pass(&folder, flags)["test"]["rows"], 4);
    assert!(folder.read("nav_test.c").contains("breakdown = NAV_OVERFLOW"));
}

#[test]
fn the_nonlinear_examples_pass_their_tests() {
    let cases = [
        ("inertial-ekf", "symmetric"),
        ("attitude", "ud"),
        ("battery", "joseph"),
        ("turn", "sqrt"),
        ("pendulum", "standard"),
    ];
    cases.par_iter().for_each(|(name, form)| {
        let model = format!("{name}.toml");
        let folder = Folder::with_examples(&[&model, "inputs.toml"]);
        folder.run("simulate inputs.toml --steps 60 -o inputs.csv").text();
        let rows =
            if ["turn", "pendulum"].contains(name) { "--steps 60" } else { "--inputs inputs.csv" };
        folder.run(&format!("simulate {model} {rows} -o data.csv")).text();
        let test =
            &pass(&folder, &format!("{model} data.csv --form {form} --precision f32"))["test"];
        assert!(
            test["rows"] == 60 && test["tolerance_sigmas"].as_f64().unwrap() < 0.05,
            "{name}: {test}"
        );
    });
}

#[test]
fn the_test_fails_on_a_wrong_function_or_a_wrong_last_bit() {
    let folder = everything();
    pass(&folder, "model.toml data.csv --precision f32");
    folder.write("wrong.c", &folder.read("nav.c").replace("expm1f(", "1.001f * expm1f("));
    assert_eq!(run_c(&folder, "wrong.c nav_test.c -ffp-contract=off").status, Some(1));

    let folder = Folder::with("F = 0.75; Q = 1; H = 1; R = 1; P0 = 1", "");
    pass(&folder, "model.toml --form ud --precision f32");
    folder.write("wrong.c", &folder.read("nav.c").replace("0.75f", "0.75000006f"));
    assert_eq!(run_c(&folder, "wrong.c nav_test.c -ffp-contract=off").status, Some(1));
}

#[test]
fn the_test_catches_a_compiler_that_fuses() {
    #[cfg(target_arch = "x86_64")]
    let flag = if std::arch::is_x86_feature_detected!("fma") { "-mfma" } else { return };
    #[cfg(not(target_arch = "x86_64"))]
    let flag = "";
    let folder = everything();
    for fused in ["no", "yes"] {
        pass(&folder, &format!("model.toml data.csv --precision f32 --fused {fused}"));
        assert_eq!(
            run_c(&folder, &format!("{STRICT} -O2 {flag} nav.c nav_test.c")).status,
            Some(0)
        );
        let test = run_c(&folder, &format!("-O2 {flag} -ffp-contract=fast nav.c nav_test.c"));
        assert!(test.status == Some(2) && test.stdout.contains("-ffp-contract=off"), "{test:#?}");
    }
}
