//! Jobs within their limits, on a system that has less to give.
#![cfg(target_os = "linux")]

use crate::command::{Folder, Run};

#[test]
fn memory_that_is_refused_is_an_error_and_no_abort() {
    let model =
        "states = [{ name = 'x', size = 300 }]; F = 1; Q = 1; H = 'ones(1, 300)'; R = 1; P0 = 1";
    let folder = Folder::with(model, &format!("y1{}", "; 1".repeat(20_000)));
    for (job, cure) in [
        ("smooth", "use a lag"),
        ("smooth --lag 1500", "use a shorter lag"),
        ("filter --method enkf --members 800000", "use fewer members"),
    ] {
        let line = format!("ulimit -v 1000000; exec \"$0\" {job} model.toml data.csv -o out");
        let mut shell = folder.program("sh");
        shell.args(["-c", &line, env!("CARGO_BIN_EXE_kalmanac")]);
        Run::of(&mut shell, "").ends_with(2, &["which the system refuses", cure]);
        assert_eq!(folder.files(), ["data.csv", "model.toml"]);
    }
}
