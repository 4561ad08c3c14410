//! How a command ends badly, and the exit status of each way.

use std::io::{self, Write};
use std::process::ExitCode;

use kalmanac::report::text::harmless;
use kalmanac::{Error, Limit};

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

impl Failure {
    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Verdict => return ExitCode::from(1),
            // Whoever was reading has seen enough.
            Self::Write(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Self::Write(error) => (format!("cannot write the results: {error}"), 2),
            Self::Usage(message) => (message, 2),
            Self::Library(error @ Error::Breakdown { .. }) => (error.to_string(), 3),
            Self::Library(
                error @ (Error::Unsupported { step: step @ 2.., .. }
                | Error::Unsupported { step, limit: Limit::MissingObservation, .. }),
            ) => (format!("at step {step}, {error}"), 2),
            Self::Library(error) => (error.to_string(), 2),
        };
        tell("error", message);
        ExitCode::from(status)
    }
}
