//! Errors and warnings that say where in a data file they arose.

use std::fmt::Display;

use super::cell;
use crate::error::Error;

/// A kind of warning. Each is given once for a file.
#[derive(Clone, Copy)]
pub(super) enum Warning {
    Encoding,
    Preamble,
    Header,
    Units,
    Comment,
    Summary,
    EmptyRow,
    ShortRow,
    MultilineCell,
    DecimalMark,
    Thousands,
    TimeSpelling,
    TimePrecision,
    LeapDay,
    RepeatedHour,
    Domain,
}

/// The file's name, the line being read, and the warnings so far.
pub(super) struct Messages {
    name: String,
    pub line: u64,
    /// What a line is called.
    pub unit: &'static str,
    given: u32,
    pending: Vec<String>,
}

impl Messages {
    pub fn new(name: String) -> Self {
        Self { name, line: 0, unit: "line", given: 0, pending: Vec::new() }
    }

    /// Line 0 is the header of data that have no lines.
    fn place(&self) -> String {
        match self.line {
            0 => self.name.clone(),
            line => format!("{}, {} {line}", self.name, self.unit),
        }
    }

    /// An error about the file as a whole.
    #[cold]
    pub fn file_error(&self, text: impl Display) -> Error {
        Error::Input(format!("{}: {text}", self.name))
    }

    /// An error about the current line.
    #[cold]
    pub fn error(&self, text: impl Display) -> Error {
        Error::Input(format!("{}: {text}", self.place()))
    }

    /// An error about one cell of the current line. `problem` continues a sentence about it.
    #[cold]
    pub fn cell_error(&self, column: &str, cell: &[u8], problem: impl Display) -> Error {
        Error::Input(format!("{}, column {column}: {} {problem}", self.place(), quoted(cell)))
    }

    /// Warns about the current line, unless this kind of warning has been given.
    pub fn warn(&mut self, kind: Warning, text: impl FnOnce() -> String) {
        let bit = 1 << kind as u32;
        if self.given & bit == 0 {
            self.given |= bit;
            self.pending.push(format!("{}: {}", self.place(), text()));
        }
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.pending)
    }
}

/// Text from the file, made safe and short enough for a terminal.
pub(super) fn quoted(bytes: &[u8]) -> String {
    const LONGEST: usize = 60;
    let text = cell::text(bytes);
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let shown: String = text.chars().take(LONGEST).map(printable).collect();
    let more = if text.chars().nth(LONGEST).is_some() { "…" } else { "" };
    format!("\"{shown}{more}\"")
}
