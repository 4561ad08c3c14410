//! What a new user meets first: templates, help and completions.

use kalmanac::Model;

use crate::command::{Folder, assert_near};

#[test]
fn init_has_every_example() {
    let folder = Folder::new();
    let examples = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let (listing, mut count) = (folder.run("init").text(), 0);
    for path in examples.map(|entry| entry.unwrap().path()) {
        let file = path.file_name().unwrap().to_str().unwrap();
        if file.ends_with(".toml") || file.ends_with(".csv") {
            let text = folder.run(&format!("init {}", file.trim_end_matches(".toml"))).text();
            assert_eq!(text, std::fs::read_to_string(&path).unwrap());
            assert!(
                file.ends_with(".csv") || text.starts_with("# ") && Model::from_toml(&text).is_ok()
            );
            count += 1;
        }
    }
    assert_eq!(listing.lines().count(), 1 + count);
}

#[test]
fn the_starters_follow_data_that_they_can_explain_exactly() {
    let folder = Folder::with("", "time,x,y; 0,0,3; 1,1,5; 2,2,7; 3,3,9");
    for (template, state, expected) in [
        ("trend", "slope", 2.0),
        ("constant-velocity", "velocity", 2.0),
        ("constant-acceleration", "position", 9.0),
        ("regression", "intercept", 3.0),
        // With q = r, the gains are ratios of Fibonacci numbers: 1, 2/3, 5/8 and 13/21.
        ("level", "level", 55.0 / 7.0),
    ] {
        folder.run(&format!("init {template} -o {template}.toml")).text();
        let estimates = folder.run(&format!("filter {template}.toml data.csv")).csv();
        assert_near(&estimates.numbers(state)[3..], &[expected]);
    }
}

#[test]
fn init_keeps_a_file_that_exists_and_suggests_a_name() {
    let folder = Folder::with("mine", "");
    folder.run("init level -o model.toml").ends_with(2, &["model.toml exists"]);
    assert_eq!(folder.read("model.toml"), "mine");
    folder.run("init constant_velocity").ends_with(2, &["similar", "constant-velocity"]);
}

#[test]
fn every_command_has_examples_and_completions_and_no_colour_in_a_pipe() {
    let folder = Folder::new();
    let (help, script) = (folder.run("--help").text(), folder.run("completions bash").text());
    let listed =
        help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> = names.filter(|&name| !name.is_empty() && name != "help").collect();
    assert!(names.contains(&"compare") && names.contains(&"init"), "{help}");
    for name in names {
        let help = folder.run(&format!("{name} --help")).text();
        assert!(help.contains("Examples:") && help.contains(&format!("kalmanac {name}")), "{help}");
        assert!(!help.contains('\x1b') && script.contains(&format!("kalmanac,{name})")));
        // Two screens of 25 lines, which name every flag.
        assert!(help.lines().count() <= 50, "{help}");
        let whole = folder.run(&format!("{name} --help-all")).text();
        let mut flags = whole.split([' ', '\n']).filter(|word| word.starts_with("--"));
        assert!(flags.all(|flag| help.contains(flag)) && whole.contains("--fused <"), "{whole}");
    }
}

#[test]
fn a_flag_of_other_commands_says_which() {
    let run = Folder::new().run("export model.toml --gate");
    run.ends_with(2, &["--gate is a flag of filter, smooth, forecast and fit only"]);
}
