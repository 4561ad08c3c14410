//! What becomes of logs, links, owners and drafts.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::command::{Folder, Run};

const WALK: &str = "F = 1; Q = 1; H = 1; R = 1; P0 = 1";
const FILTER: &str = "filter model.toml data.csv";

/// Runs a line of shell, in which `$0` is the program.
fn shell(folder: &Folder, line: &str) -> Command {
    let mut command = folder.program("sh");
    command.args(["-c", line, env!("CARGO_BIN_EXE_kalmanac")]);
    command
}

#[test]
fn a_log_that_the_shell_has_opened_is_added_to() {
    let folder = Folder::with(WALK, "y1; 1");
    symlink("/dev/stdout", folder.path("link")).unwrap();
    let expected = format!("earlier\n{}", folder.run(FILTER).text());
    for ending in
        ["/dev/stdout >>log", "/dev/stderr 2>>log", "/dev/fd/3 3>>log", "link >>log", "log >>log"]
    {
        folder.write("log", "earlier\n");
        Run::of(&mut shell(&folder, &format!("\"$0\" {FILTER} -o {ending}")), "").text();
        assert_eq!(folder.read("log"), expected, "{ending}");
    }
    Run::of(&mut shell(&folder, "\"$0\" init level -o /dev/stdout >>log"), "").text();
    assert_eq!(folder.read("log"), expected + &folder.run("init level").text());
}

#[test]
fn a_stream_lands_on_no_input_and_no_other_output() {
    let folder = Folder::with(WALK, "y1; 1");
    for ending in [">>data.csv", "-o /dev/stdout >>data.csv", "--plot a.svg >a.svg"] {
        let run = Run::of(&mut shell(&folder, &format!("\"$0\" {FILTER} {ending}")), "");
        run.ends_with(2, &["already reads or writes"]);
    }
    assert_eq!(folder.read("data.csv"), "y1\n1\n");
}

#[test]
fn links_are_followed_to_a_file_that_does_not_exist_yet() {
    let folder = Folder::with(WALK, "y1; 1");
    fs::create_dir(folder.path("runs")).unwrap();
    symlink("runs/latest", folder.path("out.csv")).unwrap();
    symlink("7.csv", folder.path("runs/latest")).unwrap();
    folder.run(&format!("{FILTER} -o out.csv")).text();
    assert!(folder.path("out.csv").is_symlink() && folder.path("runs/latest").is_symlink());
    assert_eq!(folder.read("runs/7.csv"), folder.run(FILTER).text());

    symlink("loop", folder.path("loop")).unwrap();
    folder.run(&format!("{FILTER} -o loop")).ends_with(2, &["loop", "circle"]);
}

#[test]
fn a_replaced_file_keeps_its_owner_and_permissions() {
    let folder = Folder::with(WALK, "y1; 1");
    let file = File::create(folder.path("out.csv")).unwrap();
    // Only the superuser can give a file away.
    if file.metadata().unwrap().uid() == 0 {
        chown(folder.path("out.csv"), Some(1234), Some(5678)).unwrap();
    }
    file.set_permissions(fs::Permissions::from_mode(0o640)).unwrap();
    let facts = || fs::metadata(folder.path("out.csv")).map(|m| (m.uid(), m.gid(), m.mode()));
    let before = facts().unwrap();
    folder.run(&format!("{FILTER} -o out.csv")).text();
    assert_eq!((facts().unwrap(), folder.read("out.csv")), (before, folder.run(FILTER).text()));
}

/// Starts `line` on a pipe that stays open, and waits for it to have two drafts.
fn busy(folder: &Folder, line: &str) -> Child {
    let mut child = shell(folder, line).env("TMPDIR", folder.path("")).spawn().unwrap();
    // No pipe holds this much, so the program has begun to read.
    child.stdin.as_mut().unwrap().write_all("1\n".repeat(1 << 17).as_bytes()).unwrap();
    let start = Instant::now();
    while folder.files().iter().filter(|name| name.starts_with(".kalmanac")).count() < 2 {
        assert!(start.elapsed() < Duration::from_secs(60), "{:?}", folder.files());
        std::thread::sleep(Duration::from_millis(5));
    }
    child
}

fn signal(child: &Child, number: i32) {
    let line = format!("kill -{number} {}", child.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

/// The signals that this test, and so the program, has not been told to ignore.
fn fatal_signals() -> Vec<i32> {
    let is_fatal = |number: &i32| {
        let line = format!("kill -{number} $$");
        Command::new("sh").args(["-c", &line]).status().unwrap().signal() == Some(*number)
    };
    let hang_up = cfg!(target_os = "linux").then_some(1);
    hang_up.into_iter().chain([2, 15]).filter(is_fatal).collect()
}

#[test]
fn a_signal_leaves_no_file_behind_and_replaces_none() {
    let signals = fatal_signals();
    assert!(signals.contains(&15));
    for command in ["filter model.toml -", "compare model.toml - --min-bits"] {
        for &number in &signals {
            let folder = Folder::with(WALK, "");
            folder.write("out", "earlier");
            let mut child = busy(&folder, &format!("exec \"$0\" {command} -o out --plot a.svg"));
            signal(&child, number);
            // Waiting closes the pipe, as Ctrl-C would by ending its writer.
            assert_eq!(child.wait().unwrap().signal(), Some(number));
            assert_eq!(folder.files(), ["data.csv", "model.toml", "out"]);
            assert_eq!(folder.read("out"), "earlier");
        }
    }
}

#[test]
fn a_run_under_nohup_outlasts_its_terminal() {
    let folder = Folder::with(WALK, "");
    let mut child = busy(&folder, "exec nohup \"$0\" filter model.toml - -o out --plot a.svg");
    signal(&child, 1);
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.read("out").lines().count(), 1 + (1 << 17));
}
