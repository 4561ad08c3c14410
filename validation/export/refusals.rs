//! What `export` will not do, and text that must never become code.

use super::build::{pass, pass_in_rust};
use crate::command::Folder;

const LEVEL: &str = "F = 1; Q = 1; H = 1; R = 1; P0 = 1";

#[test]
fn what_cannot_be_exported_is_refused_with_the_way_round() {
    let cases = [
        (LEVEL, "--form srif", ["srif", "use standard"]),
        (LEVEL, "--precision f16", ["f16", "in f32, in f64"]),
        (LEVEL, "--precision f32+stochastic", ["f32+stochastic", "to nearest"]),
        (LEVEL, "--precision q16.16+mean=f32", ["q16.16+mean=f32", "one fixed-point format"]),
        (LEVEL, "--precision q16.16 --lang rust", ["fixed point", "--lang c"]),
        (
            "f = ['sin(x1)']; Q = 1; H = 1; R = 1; P0 = 1",
            "--precision q16.16",
            ["`sin`", "integer code"],
        ),
        (LEVEL, "--method ukf", ["ukf", "--method ekf"]),
        (LEVEL, "--name 9lives", ["9lives", "a letter"]),
        (LEVEL, "--name ../up", ["../up", "a letter"]),
        (LEVEL, "--name math", ["math.h", "--name"]),
        ("F = 1; Q = 1; H = 1; R = 1; P0 = 'diffuse'", "", ["diffuse", "finite variances"]),
        ("time = 't'; A = -1; Qc = 1; H = 1; R = 1; P0 = 1", "", ["A and Qc", "write F and Q"]),
        ("F = '0.5/k'; Q = 1; H = 1; R = 1; P0 = 'stationary'", "", ["stationary", "x0 and P0"]),
        ("F = 1; Q = 1; H = [[1], [1]]; R = 0; P0 = 1", "", ["R is singular", "positive variance"]),
        (
            "F = '1/k'; Q = 1; H = 1; R = 1; P0 = 1",
            "--form steady",
            ["steady", "changes with time"],
        ),
        ("F = 'eye(61)'; Q = 1; H = \"ones(61)'\"; R = 1; P0 = 1", "", ["60 states", "`Filter`"]),
    ];
    for (model, flags, words) in cases {
        let folder = Folder::with(model, "");
        folder.run(&format!("export model.toml -o out {flags}")).ends_with(2, &words);
        assert_eq!(folder.files(), ["data.csv", "model.toml"]);
    }
}

#[test]
fn compare_gives_no_command_that_export_refuses() {
    let folder = Folder::with("F = 1; Q = 1; H = [[1], [1]]; R = 0; P0 = 1", "");
    let text = folder.run("compare model.toml --steps 10").text();
    assert!(text.contains("cannot ship it") && !text.contains("--fused"), "{text}");
    folder.write("math.toml", &LEVEL.replace("; ", "\n"));
    let text = folder.run("compare math.toml --steps 10").text();
    let command = text.lines().last().unwrap().trim().strip_prefix("kalmanac ").unwrap();
    assert!(folder.run(command).text().contains("math_model.h"));
}

#[test]
fn only_its_own_files_are_replaced() {
    let folder = Folder::with(LEVEL, "");
    folder.run("export model.toml").text();
    folder.run("export model.toml --form ud").text();
    folder.write("model.c", "int main(void) { return 0; }");
    folder.run("export model.toml").ends_with(2, &["model.c", "did not write"]);
    assert!(
        folder.read("model.c").starts_with("int main")
            && folder.read("model.h").contains("ud form")
    );
}

#[test]
fn names_and_text_never_become_code() {
    let hostile = [
        r"*/ #error a /*",
        r"b\n#error b",
        r"??/",
        r"back\\",
        "é\u{202e}",
        "$name",
        "NAN",
        "int",
        "class",
        "self",
        "a b",
        "a-b",
        "1st",
        "Dt",
        "linux",
    ];
    let quoted = hostile.map(|name| format!("\"{name}\"")).join(", ");
    let model = format!(
        "states = [{quoted}]\ninputs = [{quoted}]\nobservations = ['*/ y']\ntime = 'time'\n\
         F = 'dt * eye(15)'\nB = 'eye(15)'\nQ = 1\nH = \"ones(15)'\"\nR = 1\nP0 = 1\n"
    );
    let folder = Folder::new();
    std::fs::create_dir(folder.path("a*")).unwrap();
    folder.write("a*/b.toml", &model);
    pass(&folder, "a*/b.toml --form symmetric --steps 3");
    let header = folder.read("nav.h");
    assert!(
        header.is_ascii() && header.contains("double dt;") && header.contains("double int_;"),
        "{header}"
    );
    folder.run("export a*/b.toml --form symmetric --steps 3 --lang rust --name nav").text();
    pass_in_rust(&folder, &["nav".into()]);
}
