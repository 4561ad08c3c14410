//! Where results go. A file is replaced only once it is complete, and never if it is an input.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use tempfile::NamedTempFile;

use crate::failure::{Failure, Outcome, tell};

#[derive(Args)]
pub struct OutputArguments {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Write to FILE in place of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

/// The files that a command reads or will write, so that no output lands on another.
pub struct Files(Vec<PathBuf>);

impl Files {
    pub fn reading<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self(
            inputs
                .into_iter()
                .map(|path| if path == Path::new("-") { "/dev/stdin".into() } else { path.clone() })
                .collect(),
        )
    }

    /// Standard output, or the file at `path`.
    pub fn output(&mut self, path: &Option<PathBuf>) -> Outcome<Output> {
        match path {
            Some(path) if path != Path::new("-") => self.create(path),
            _ => Ok(Output::Stream(Box::new(io::stdout()))),
        }
    }

    pub fn create(&mut self, path: &Path) -> Outcome<Output> {
        let refuse = |problem: &dyn std::fmt::Display| {
            Failure::Usage(format!("cannot write {}: {problem}", path.display()))
        };
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            // A device or a pipe cannot be replaced.
            return Ok(Output::Stream(Box::new(
                File::create(path).map_err(|error| refuse(&error))?,
            )));
        }
        if path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(refuse(&"that names a folder, not a file"));
        }
        // Renaming over a file does not ask for its permission.
        if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
            return Err(refuse(&"the file is read-only"));
        }
        let target = resolved(path).map_err(|error| refuse(&error))?;
        if self.0.iter().any(|taken| {
            *taken == target || same_file::is_same_file(taken, &target).unwrap_or(false)
        }) {
            return Err(refuse(&"this command already reads or writes that file"));
        }
        let folder = target.parent().unwrap_or(Path::new("."));
        let create = |name: &Path| File::options().write(true).create_new(true).open(name);
        let draft = tempfile::Builder::new()
            .prefix(".kalmanac")
            .make_in(folder, create)
            .map_err(|error| refuse(&error.kind()))?;
        if let Some(metadata) = existing {
            draft.as_file().set_permissions(metadata.permissions())?;
        }
        self.0.push(target.clone());
        Ok(Output::File { draft, target })
    }
}

/// `path` with every link followed. The file itself need not exist.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|error| {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        Ok(fs::canonicalize(folder.unwrap_or(Path::new(".")))?.join(path.file_name().ok_or(error)?))
    })
}

pub enum Output {
    Stream(Box<dyn Write + Send>),
    File { draft: NamedTempFile, target: PathBuf },
}

/// A stream that discards what it is given once its reader has gone.
struct IgnoreBrokenPipe(Box<dyn Write + Send>);

fn unless_closed<T>(result: io::Result<T>, instead: T) -> io::Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(instead),
        other => other,
    }
}

impl Write for IgnoreBrokenPipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_closed(self.0.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_closed(self.0.flush(), ())
    }
}

impl Output {
    /// Keeps a closed pipe from ending a command that has more to do.
    pub fn outlast_reader(&mut self) {
        if let Self::Stream(stream) = self {
            *stream = Box::new(IgnoreBrokenPipe(std::mem::replace(stream, Box::new(io::sink()))));
        }
    }

    /// Writes all of `text`, and puts the file in place. A closed pipe is no failure, so that
    /// a verdict still sets the exit status.
    pub fn deliver(mut self, text: &str) -> Outcome {
        self.outlast_reader();
        self.write_all(text.as_bytes())?;
        self.conclude(Ok(()))
    }

    pub fn deliver_json(self, value: &impl serde::Serialize) -> Outcome {
        self.deliver(&(serde_json::to_string_pretty(value).map_err(io::Error::from)? + "\n"))
    }

    /// Puts the file in place if `outcome` is a success. After a breakdown, the rows so far are
    /// kept beside it.
    pub fn conclude(mut self, outcome: Outcome) -> Outcome {
        self.flush()?;
        let Self::File { mut draft, target } = self else { return outcome };
        match &outcome {
            Ok(()) => drop(draft.persist(target).map_err(|failed| failed.error)?),
            Err(Failure::Library(kalmanac::Error::Breakdown { .. })) => {
                for attempt in 1.. {
                    let mut name = target.clone().into_os_string();
                    name.push(if attempt == 1 {
                        ".partial".into()
                    } else {
                        format!(".partial{attempt}")
                    });
                    match draft.persist_noclobber(&name) {
                        Ok(_) => {
                            tell(
                                "note",
                                format!("the rows before the breakdown are in {}", name.display()),
                            );
                            break;
                        }
                        Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => {
                            draft = failed.file
                        }
                        Err(failed) => return Err(failed.error.into()),
                    }
                }
            }
            Err(_) => {}
        }
        outcome
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stream(stream) => stream.write(bytes),
            Self::File { draft, .. } => draft.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.flush(),
            Self::File { draft, .. } => draft.flush(),
        }
    }
}
