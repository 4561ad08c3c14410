//! Names that repeat, hold control characters, or are very long.

use crate::command::{Csv, Folder};

const MATRICES: &str = "F = 0.5; Q = 'q'; H = 1; R = 1; P0 = 1; parameters = { q = 1 }";

#[test]
fn no_two_columns_share_a_name() {
    let data = "y,x_sd,time,k,nis; 1,1,1,1,1; 2,2,2,2,2";
    for (names, command, header) in [
        ("states = 'rejected'", "filter --gate", "k,rejected,rejected_sd,nis,loglik,rejected_2"),
        ("states = 'R_1_1'", "filter --adapt r", "k,R_1_1,R_1_1_sd,nis,loglik,Q_1_1,R_1_1_2"),
        ("states = 'time'; time = 'k'", "smooth", "k,time_2,time,time_sd"),
        ("states = 'x'; time = 'nis'", "filter", "k,nis_2,x,x_sd,nis,loglik"),
        ("states = 'y_sd'", "forecast --steps 1", "k,y_sd,y_sd_sd,y,y_sd_2"),
    ] {
        let folder = Folder::with(&format!("{names}; observations = 'y'; {MATRICES}"), data);
        let (command, flags) = command.split_once(' ').unwrap_or((command, ""));
        let run = |json| folder.run(&format!("{command} model.toml data.csv {json} {flags}"));
        run("").ends_with(0, &["warning: another column", "_2`"]);
        assert_eq!(Csv::parse(&run("").stdout).header, header);
        let rows: serde_json::Value = serde_json::from_str(&run("--json").stdout).unwrap();
        assert!(rows[0].as_object().unwrap().keys().eq(header.split(',')), "{rows}");
    }
    let model = format!("states = ['y', 'y_true']; observations = ['y', 'z']; {MATRICES}");
    let simulation = Folder::with(&model, "").run("simulate model.toml --steps 1");
    assert_eq!(Csv::parse(&simulation.stdout).header, "k,y_true,y_true_2,y,z");
}

/// All that each command prints and writes for a model whose names end in `name`.
fn outputs(name: &str) -> Vec<String> {
    let names = format!(r#"states = "x{name}"; observations = "y{name}"; time = "t{name}""#);
    let folder = Folder::with(&format!("{names}; {MATRICES}"), "");
    folder.run("simulate model.toml --steps 60 -o data.csv").text();
    folder.write("other.csv", "a,b\n1,2\n");
    folder.write(
        "twice.toml",
        &format!("states = [\"{name}\", \"{name}\"]\nF=1\nQ=1\nH=1\nR=1\nP0=1"),
    );
    let mut texts = vec![folder.read("data.csv")];
    for (command, status) in [
        ("steady model.toml", 0),
        ("filter model.toml data.csv --plot a.svg", 0),
        ("smooth model.toml data.csv --json", 0),
        ("forecast model.toml data.csv --steps 2 --plot b.svg", 0),
        ("consistency model.toml data.csv --set q=1000 --report a.html", 1),
        ("consistency model.toml data.csv --set q=1000 --json", 1),
        ("filter model.toml other.csv", 2),
        ("steady twice.toml", 2),
    ] {
        let run = folder.run(command);
        run.ends_with(status, &[]);
        texts.push(run.stdout + &run.stderr);
    }
    texts.extend(["a.svg", "b.svg", "a.html"].map(|file| folder.read(file)));
    texts
}

#[test]
fn no_name_commands_the_terminal() {
    for text in outputs(r"\u001b[2J\u0007\u007f\u009b\u202eend") {
        assert!(text.contains("end"), "{text}");
        assert!(!text.contains(['\u{1b}', '\u{7}', '\u{7f}', '\u{9b}', '\u{202e}']), "{text:?}");
    }
}

#[test]
fn a_name_may_be_very_long() {
    let name = "n".repeat(70_000);
    assert_eq!(outputs(&name)[1].matches(&name).count(), 6);
}
