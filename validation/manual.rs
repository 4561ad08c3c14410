//! The commands in the README and the manual run, and their links lead somewhere. Their Rust runs
//! as doctests.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::command::{Folder, Run};
use crate::layout::files;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths = files(&root().join("docs"), "md").into_iter().chain([root().join("README.md")]);
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// The lines of a page's `sh` blocks, and those after a prompt in its `console` blocks.
fn commands(page: &str) -> Vec<String> {
    let page = page.replace("\\\n", " ").replace("|\n    kalmanac", "| kalmanac");
    let mut commands = Vec::new();
    for block in page.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let lines = body.lines().filter_map(|line| match language {
            "sh" => Some(line),
            "console" => line.strip_prefix("$ "),
            _ => None,
        });
        commands.extend(lines.map(|line| line.replace("cargo run --release --", "kalmanac")));
    }
    commands.retain(|command| command.contains("kalmanac ") || command.starts_with("sed "));
    commands
}

#[test]
#[cfg(unix)]
fn every_command_in_the_manual_runs() {
    let program = Path::new(env!("CARGO_BIN_EXE_kalmanac")).parent().unwrap();
    let search = format!("{}:{}", program.display(), std::env::var("PATH").unwrap());
    let run_page = |(path, page): &(PathBuf, String)| {
        let folder = Folder::new();
        std::os::unix::fs::symlink(root().join("examples"), folder.path("examples")).unwrap();
        for command in commands(page) {
            let mut shell = folder.program("bash");
            let run =
                Run::of(shell.args(["-o", "pipefail", "-c", &command]).env("PATH", &search), "");
            let expected = if command.ends_with("# exits with 1") { 1 } else { 0 };
            assert_eq!(run.status, Some(expected), "{path:?}: {command}\n{}", run.stderr);
        }
        commands(page).len()
    };
    assert!(pages().par_iter().map(run_page).sum::<usize>() > 20);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for (path, page) in pages() {
        let targets = page.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(file.exists(), "{path:?} links to {target}");
            let is_anchor = |line: &str| {
                let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
                line.starts_with('#') && title.replace(['`', ',', ':', '\''], "") == anchor
            };
            let has_anchor = || std::fs::read_to_string(&file).unwrap().lines().any(is_anchor);
            assert!(anchor.is_empty() || has_anchor(), "{path:?} links to {target}");
        }
    }
}
