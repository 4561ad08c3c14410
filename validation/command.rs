//! Running the binary as a user does, in a folder of its own.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A temporary working directory.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with `model.toml` and `data.csv`. In both, "; " stands for a new line.
    pub fn with(model: &str, data: &str) -> Self {
        let folder = Self::new();
        folder.write("model.toml", &model.replace("; ", "\n"));
        folder.write("data.csv", &(data.replace("; ", "\n") + "\n"));
        folder
    }

    /// A folder with copies of these files from `examples/`.
    pub fn with_examples(names: &[&str]) -> Self {
        let (folder, examples) =
            (Self::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"));
        for name in names {
            std::fs::copy(examples.join(name), folder.path(name)).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names of its files, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `kalmanac` with the words of `arguments`, and a pipe on each stream.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_kalmanac"));
        command.args(arguments.split_whitespace());
        command
    }

    /// Any program, likewise.
    pub fn program(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        command.current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments), "")
    }
}

/// What a command printed, and how it ended.
#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// Runs `command` to its end with `input` on standard input.
    pub fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take();
        let output = std::thread::scope(|scope| {
            // The command may end without reading it all.
            scope.spawn(move || stdin.as_mut().map(|stdin| stdin.write_all(input.as_bytes())));
            child.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// Standard output, after a success without warnings.
    #[track_caller]
    pub fn text(self) -> String {
        assert!(self.status == Some(0) && self.stderr.is_empty(), "{self:#?}");
        self.stdout
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }

    #[track_caller]
    pub fn csv(self) -> Csv {
        Csv::parse(&self.text())
    }

    /// Checks the exit status, and that standard error has each of `words`.
    #[track_caller]
    pub fn ends_with(&self, status: i32, words: &[&str]) {
        let has_words = words.iter().all(|word| self.stderr.contains(word));
        assert!(
            self.status == Some(status) && has_words,
            "expected {status} and {words:?}: {self:#?}"
        );
    }
}

/// A few steps of a few dozen roundings each, on values of order 1.
#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 64.0 * f64::EPSILON * b.abs().max(1.0);
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(agree, "found {found:?}, expected {expected:?}");
}

/// A table without quoted cells.
#[derive(Debug)]
pub struct Csv {
    pub header: String,
    rows: Vec<Vec<String>>,
}

impl Csv {
    #[track_caller]
    pub fn parse(text: &str) -> Self {
        let (header, body) = text.split_once('\n').unwrap();
        let rows: Vec<Vec<_>> =
            body.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect();
        assert!(rows.iter().all(|row| row.len() == header.split(',').count()), "{text}");
        Self { header: header.to_owned(), rows }
    }

    #[track_caller]
    pub fn cells(&self, name: &str) -> Vec<&str> {
        let column = self.header.split(',').position(|found| found == name).expect(name);
        self.rows.iter().map(|row| row[column].as_str()).collect()
    }

    /// A column in which an empty cell is NaN.
    #[track_caller]
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        let number = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() };
        self.cells(name).into_iter().map(number).collect()
    }
}
