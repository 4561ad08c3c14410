//! How a command ends badly, and the exit status of each way.

use std::io::{self, Write};

use crate::Error;
use crate::job::cautions;
use crate::report::text::harmless;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The results are out, and say no.
    Verdict,
    /// The command line or a file is wrong.
    Usage(String),
    Library(Error),
    /// Results could not be written.
    Write(io::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Write(error)
    }
}

/// Prints to standard error, which may be closed.
pub fn tell(kind: &str, message: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{kind}: {}", harmless(&message.to_string()));
}

pub fn warn(message: String) {
    tell("warning", message);
}

impl Failure {
    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Verdict => return 1,
            // Whoever was reading has seen enough.
            Self::Write(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return 0;
            }
            Self::Write(error) => (format!("cannot write the results: {error}"), 2),
            Self::Usage(message) => (message, 2),
            Self::Library(error @ Error::Breakdown { .. }) => (error.to_string(), 3),
            Self::Library(error) => (cautions::placed(&error), 2),
        };
        tell("error", message);
        status
    }
}
