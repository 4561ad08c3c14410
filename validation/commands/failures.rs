//! Exit statuses, messages, and what becomes of output files.

use std::io::{BufRead, BufReader};

use crate::command::{Csv, Folder, Run};

const WALK: &str = "F = 1; Q = 1; H = 1; R = 1; P0 = 1";
const FILTER: &str = "filter model.toml data.csv";

/// The variance is 1e20 after one step, and beyond `f32` after two.
const EXPLOSIVE: &str = "time = 't'; F = 1e10; Q = 0; H = 1; R = 1; P0 = 1";
const UNOBSERVED: &str = "t,y1; 1,; 2,; 3,";
const BREAKS_DOWN: &str = "filter model.toml data.csv --form joseph --precision f32";

#[test]
fn every_command_names_what_is_wrong_with_a_model() {
    let cases = [
        (
            "F = [[1, 0], [0, 1]]; Q = 1; H = [[1, 0, 0]]; R = 1; P0 = 1",
            ["line 3", "H must be 1 × 2"],
        ),
        ("F = 1; Q = [[1, 2], [2, 1]]; H = [1, 0]; R = 1; P0 = 1", ["line 2", "Q is not positive"]),
        (
            "F = 1; Q = 1; H = [1, 0]; R = 1; P0 = [[2, 1], [0, 2]]",
            ["line 5", "P0 is not symmetric"],
        ),
        (
            "F = 1; Q = 1; H = 1; R = 1; P0 = 1; first_stp = 'update'",
            ["`first_stp`", "`first_step`"],
        ),
    ];
    for (model, [place, problem]) in cases {
        let folder = Folder::with(model, "y1; 1");
        for command in
            [FILTER, "compare model.toml", "simulate model.toml --steps 1", "steady model.toml"]
        {
            let run = folder.run(command);
            run.ends_with(2, &["model.toml", place, problem]);
            assert_eq!(run.stdout, "");
        }
    }
}

#[test]
fn bad_data_is_named_with_its_line_and_column() {
    let model = format!("observations = ['height']; {WALK}");
    for command in [FILTER, "compare model.toml data.csv"] {
        let run = |data| Folder::with(&model, data).run(command);
        run("t,hight; 1,2").ends_with(2, &["data.csv", "\"height\"", "\"hight\""]);
        run("t,height; 1,2; 2,3x").ends_with(2, &["data.csv", "line 3", "\"height\"", "\"3x\""]);
        run("t,height").ends_with(2, &["data.csv", "no rows"]);
    }
}

#[test]
fn bad_usage_is_named() {
    let folder = Folder::with(&format!("{WALK}; [parameters]; rate = 1"), "y1; 1");
    for (arguments, word) in [
        ("filter absent.toml data.csv", "absent.toml"),
        ("filter model.toml absent.csv", "absent.csv"),
        ("filter model.toml data.csv --form sqr", "did you mean `sqrt`"),
        ("filter model.toml data.csv --precision f80", "f80"),
        ("filter model.toml data.csv --set rat=2", "did you mean `rate`"),
        ("filter model.toml data.csv --set rate", "NAME=VALUE"),
        ("filter model.toml data.csv -o absent/out.csv", "absent/out.csv"),
        ("filter model.toml data.csv -o absent/", "folder"),
        ("simulate model.toml", "--steps"),
        ("compare model.toml --digits -1", "from 0 to 32"),
        ("compare model.toml --steps 0", "no rows"),
    ] {
        folder.run(arguments).ends_with(2, &[word]);
    }
    Run::of(folder.command(FILTER).env("KALMANAC_SIMD", "mmx"), "")
        .ends_with(2, &["KALMANAC_SIMD"]);
    assert_eq!(folder.files(), ["data.csv", "model.toml"]);
}

#[test]
fn a_form_that_cannot_represent_the_model_names_one_that_can() {
    for (form, model, data, why) in [
        ("srif", "F = 1; Q = 1; H = 1; R = 0; P0 = 1", "y1; 1", "R is singular"),
        ("information", "F = 1; Q = 1; H = 1; R = 1; P0 = 0", "y1; 1", "P0 is singular"),
        ("steady", "F = 1; Q = 'k'; H = 1; R = 1; P0 = 1", "y1; 1", "changes with time"),
        ("steady", WALK, "y1; NA; 1", "at step 1"),
        ("steady", WALK, "y1; 1; 2; NA", "at step 3"),
    ] {
        let folder = Folder::with(model, data);
        folder
            .run(&format!("{FILTER} --form {form}"))
            .ends_with(2, &[form, why, "the sqrt form can"]);
        folder.run(&format!("{FILTER} --form sqrt")).text();
    }
    let hidden = Folder::with("F = 2; Q = 1; H = 0; R = 1; P0 = 1", "");
    hidden.run("steady model.toml").ends_with(2, &["no steady state", "unobservable"]);
}

#[test]
fn a_breakdown_gives_the_step_and_the_cause_after_the_rows_so_far() {
    let run = Folder::with(EXPLOSIVE, UNOBSERVED).run(BREAKS_DOWN);
    run.ends_with(3, &["joseph", "step 2", "overflow"]);
    assert_eq!(Csv::parse(&run.stdout).cells("k"), ["1"]);

    let stress = Folder::with_examples(&["stress.toml"]);
    let run = Run::of(&mut stress.command("filter stress.toml - --form information"), "1,1\n");
    run.ends_with(3, &["step 1", "singular"]);
}

#[test]
fn an_output_file_is_replaced_only_on_success() {
    let folder = Folder::with(EXPLOSIVE, UNOBSERVED);
    folder.write("out.csv", "earlier");
    folder.write("bad.csv", "t,y1\n1,2\n2,3x\n");
    folder.run("filter model.toml bad.csv -o out.csv").ends_with(2, &["3x"]);
    for partial in ["out.csv.partial", "out.csv.partial2"] {
        folder.run(&format!("{BREAKS_DOWN} -o out.csv")).ends_with(3, &[partial]);
        assert_eq!(Csv::parse(&folder.read(partial)).cells("k"), ["1"]);
    }
    assert_eq!(folder.read("out.csv"), "earlier");

    assert_eq!(folder.run(&format!("{FILTER} -o out.csv")).text(), "");
    assert_eq!(folder.read("out.csv"), folder.run(FILTER).text());
    let expected = "bad.csv data.csv model.toml out.csv out.csv.partial out.csv.partial2";
    assert_eq!(folder.files().join(" "), expected);
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::with(WALK, "y1; 1");
    std::fs::hard_link(folder.path("data.csv"), folder.path("link.csv")).unwrap();
    let before = ["model.toml", "data.csv"].map(|name| folder.read(name));
    for arguments in [
        "filter model.toml data.csv -o ./data.csv",
        "filter model.toml data.csv -o link.csv",
        "compare model.toml data.csv -o data.csv",
        "simulate model.toml --inputs data.csv -o data.csv",
        "steady model.toml -o model.toml",
    ] {
        folder.run(arguments).ends_with(2, &["already reads"]);
    }
    if cfg!(unix) {
        let data = std::fs::File::open(folder.path("data.csv")).unwrap();
        let run = Run::of(folder.command("filter model.toml - -o data.csv").stdin(data), "");
        run.ends_with(2, &["already reads"]);
    }
    assert_eq!(["model.toml", "data.csv"].map(|name| folder.read(name)), before);
}

#[test]
fn a_read_only_file_is_not_replaced() {
    let folder = Folder::with(WALK, "y1; 1");
    folder.write("out.csv", "earlier");
    let mut permissions = std::fs::metadata(folder.path("out.csv")).unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(folder.path("out.csv"), permissions).unwrap();
    folder.run(&format!("{FILTER} -o out.csv")).ends_with(2, &["out.csv", "read-only"]);
    assert_eq!(folder.read("out.csv"), "earlier");
}

#[test]
fn a_closed_pipe_does_not_hide_a_verdict() {
    let folder = Folder::with(WALK, &format!("y1{}", "; 1000; -1000".repeat(20)));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = folder.command("consistency model.toml data.csv").stdout(writer).status();
    assert_eq!(status.unwrap().code(), Some(1));
}

#[test]
fn files_in_the_wrong_order_are_pointed_out() {
    let folder = Folder::with(WALK, "y1; 1; 2");
    folder.run("filter data.csv model.toml").ends_with(2, &["data.csv", "comes before"]);
    folder.run("filter --gate model.toml data.csv").ends_with(2, &["after the files"]);
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    // Each prints megabytes, which no pipe holds.
    let folder = Folder::with(WALK, &format!("y1{}", "; 1".repeat(100_000)));
    for arguments in [FILTER, "simulate model.toml --steps 100000"] {
        let mut child = folder.command(arguments).spawn().unwrap();
        let header = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        assert!(header.starts_with("k,x1,"));
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}
