//! `--gate` in front of `smooth`, `forecast` and `fit`, against the same data with those rows blank.

use crate::command::{Csv, Folder};

const LEVEL: &str = "F = 1; Q = 'q'; H = 1; R = 'r'; P0 = 'diffuse'; [parameters]; q = 1; r = 4";
const WILD: [usize; 4] = [7, 90, 91, 300];

/// 300 simulated rows in `blank.csv` without the wild ones, and in `data.csv` with `cell` there.
fn spoilt(cell: &str) -> Folder {
    let folder = Folder::with(LEVEL, "");
    let table = folder.run("simulate model.toml --steps 300").csv();
    for (name, cell) in [("data.csv", cell), ("blank.csv", "NA")] {
        let own = |(k, y)| if WILD.contains(&k) { cell } else { y };
        let cells: Vec<_> = (1..).zip(table.cells("y1")).map(own).collect();
        folder.write(name, &format!("y1\n{}\n", cells.join("\n")));
    }
    folder
}

#[test]
fn a_smoother_and_a_forecast_take_a_rejected_row_as_missing() {
    let folder = spoilt("500");
    for command in
        ["smooth", "smooth --lag 4", "smooth --form ud --precision f32", "forecast --steps 3"]
    {
        let run = folder.run(&format!("{command} model.toml data.csv --gate --plot plot.svg"));
        run.ends_with(0, &["the gate rejected 4 of 300 rows"]);
        assert!(folder.read("plot.svg").contains("The gate"));
        let found = Csv::parse(&run.stdout);
        let expected = folder.run(&format!("{command} model.toml blank.csv")).csv();
        ["x1", "x1_sd"].iter().for_each(|name| assert_eq!(found.cells(name), expected.cells(name)));
        if command.starts_with("smooth") {
            let rejected = (1..).zip(found.cells("rejected")).filter(|(_, cell)| *cell == "1");
            assert_eq!(Vec::from_iter(rejected.map(|(k, _)| k)), WILD);
        }
    }
}

#[test]
fn a_fit_finds_the_wild_rows_from_any_start() {
    for (cell, start) in [("500", 1.0), ("500", 1e-6), ("500", 1e6), ("-1e30", 1.0)] {
        let (folder, flags) = (spoilt(cell), format!("--set q={start} --set r={start} --json"));
        let found = folder.run(&format!("fit model.toml data.csv {flags} --gate")).json();
        let expected = folder.run(&format!("fit model.toml blank.csv {flags}")).json();
        assert_eq!(found["rejected"], serde_json::json!(WILD), "{cell} from {start}");
        for key in ["parameters", "standard_errors", "loglik"] {
            assert_eq!(found[key], expected[key]);
        }
        assert!(expected.get("rejected").is_none());
    }
    let text = spoilt("500").run("fit model.toml data.csv --gate").text();
    assert!(text.contains("The gate rejected 4 of 300 rows: 7, 90, 91, 300."), "{text}");
}

#[test]
fn rows_without_observations_do_not_hide_how_many_are_rejected() {
    let rows = (0..400).map(|k| match (k % 10, k % 30) {
        (0, 20) => "; 1000".to_owned(),
        (0, _) => format!("; {}", k % 7),
        _ => "; NA".to_owned(),
    });
    let folder = Folder::with(LEVEL, &format!("y1{}", String::from_iter(rows)));
    for command in ["filter", "smooth"] {
        let run = folder.run(&format!("{command} model.toml data.csv --gate"));
        run.ends_with(0, &["rejected 13 of 40 rows: so many suggest"]);
    }
    assert!(folder.run("fit model.toml data.csv --gate").stdout.contains(" of 40 rows"));
}

#[test]
fn a_fit_says_when_the_gate_biases_it() {
    spoilt("500").run("fit model.toml data.csv --gate 0.99").ends_with(0, &["too low"]);
    let jump = (0..100).map(|k| format!("; {}", k % 3 + if k < 90 { 0 } else { 1000 }));
    let folder = Folder::with(LEVEL, &format!("y1{}", String::from_iter(jump)));
    folder.run("fit model.toml data.csv --gate").ends_with(0, &["every row from 91 to 100"]);
}

#[test]
fn a_gate_that_cannot_work_is_refused() {
    let model = "F = 1; Q = 1; H = [[1], [1]]; R = 1; x0 = ['y1']; P0 = 'p'; [parameters]; p = 1";
    let folder = Folder::with(model, "y1,y2; 0,900; 0,1; 1,0");
    folder.run("smooth model.toml data.csv --gate").ends_with(2, &["rejects row 1"]);
    for command in ["smooth", "fit", "forecast --steps 1"] {
        let run = |flags| folder.run(&format!("{command} model.toml data.csv {flags}"));
        run("--gate 99").ends_with(2, &["just below 1"]);
        run("--form steady --gate").ends_with(2, &["constant gain"]);
    }
}
