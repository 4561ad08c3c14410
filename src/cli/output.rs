//! Where results go. A file is replaced only once it is complete, and never if it is an input.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::report::text::harmless;
use clap::Args;
use same_file::Handle;

use crate::DynForm;
use crate::cli::draft::{Draft, folder_of};
use crate::cli::failure::{Failure, Outcome, tell};

#[derive(Args)]
pub struct OutputArguments {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Write to FILE in place of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

const TAKEN: &str = "this command already reads or writes that file";

/// The files that a command reads or will write, so that no output lands on another.
pub struct Files {
    inputs: Vec<Handle>,
    outputs: Vec<PathBuf>,
    uses_standard_output: bool,
}

impl Files {
    pub fn reading<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        let open = |path: &PathBuf| match path == Path::new("-") {
            true => regular(Handle::stdin()),
            false => identity(path),
        };
        let inputs = inputs.into_iter().filter_map(open).collect();
        Self { inputs, outputs: Vec::new(), uses_standard_output: false }
    }

    /// Keeps outputs off the files that `forms` come from, too.
    pub fn and_those_of(mut self, forms: &[DynForm]) -> Self {
        self.inputs.extend(forms.iter().filter_map(|form| identity(form.file()?)));
        self
    }

    /// Standard output, or the file at `path`.
    pub fn output(&mut self, path: &Option<PathBuf>) -> Outcome<Output> {
        match path {
            Some(path) if path != Path::new("-") => self.create(path),
            _ if regular(Handle::stdout()).is_some_and(|file| self.inputs.contains(&file)) => {
                Err(Failure::Usage(format!("cannot write to standard output: {TAKEN}")))
            }
            _ => Ok(self.standard_output()),
        }
    }

    pub fn create(&mut self, path: &Path) -> Outcome<Output> {
        self.open(path)
            .map_err(|error| Failure::Usage(format!("cannot write {}: {error}", path.display())))
    }

    fn standard_output(&mut self) -> Output {
        self.uses_standard_output = true;
        Output::Stream(Box::new(io::stdout()))
    }

    fn open(&mut self, path: &Path) -> io::Result<Output> {
        let refuse = |problem: &str| Err(io::Error::other(problem));
        let (existing, file) = (fs::metadata(path).ok(), identity(path));
        if file.as_ref().is_some_and(|file| self.inputs.contains(file)) {
            return refuse(TAKEN);
        }
        if path.to_string_lossy().trim_end_matches('.').ends_with(std::path::is_separator) {
            return refuse("that names a folder, not a file");
        }
        let target = resolved(path)?;
        // What the shell has opened may be a log, so it is added to and never replaced.
        let is_open_as = |stream| file.is_some() && regular(stream) == file;
        match descriptor(&target) {
            Some(1) => return Ok(self.standard_output()),
            Some(2) => return Ok(Output::Stream(Box::new(io::stderr()))),
            Some(_) => {
                return Ok(Output::Stream(Box::new(File::options().append(true).open(path)?)));
            }
            None if is_open_as(Handle::stdout()) && self.uses_standard_output => {
                return refuse(TAKEN);
            }
            None if is_open_as(Handle::stdout()) => return Ok(self.standard_output()),
            None if is_open_as(Handle::stderr()) => {
                return Ok(Output::Stream(Box::new(io::stderr())));
            }
            None => {}
        }
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            // A device or a pipe cannot be replaced.
            return Ok(Output::Stream(Box::new(File::create(path)?)));
        }
        // Renaming over a file does not ask for its permission.
        if existing.is_some_and(|metadata| metadata.permissions().readonly()) {
            return refuse("the file is read-only");
        }
        let is_same =
            |other: &PathBuf| *other == target || file.is_some() && identity(other) == file;
        if self.outputs.iter().any(is_same) {
            return refuse(TAKEN);
        }
        let draft = Draft::new(&target)?;
        self.outputs.push(target);
        Ok(Output::File(draft))
    }
}

/// Whether an output to `path` would take the place of a file.
pub fn would_replace(path: &Path) -> bool {
    path.is_file() && resolved(path).is_ok_and(|target| descriptor(&target).is_none())
}

/// What tells a regular file from all others. Opening a named pipe for it could wait for ever.
fn identity(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok()).flatten()
}

fn regular(stream: io::Result<Handle>) -> Option<Handle> {
    stream.ok().filter(|stream| stream.as_file().metadata().is_ok_and(|found| found.is_file()))
}

/// `path` with every link followed, up to an open descriptor. The file itself need not exist.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let name = path.file_name().ok_or(io::ErrorKind::IsADirectory)?;
        let whole = fs::canonicalize(folder_of(&path))?.join(name);
        match fs::read_link(&whole) {
            Ok(next) if descriptor(&whole).is_none() => path = folder_of(&whole).join(next),
            _ => return Ok(whole),
        }
    }
    Err(io::Error::other("its links go round in a circle"))
}

/// The number of the descriptor that a resolved path stands for, as `/dev/stdout` does for 1.
fn descriptor(path: &Path) -> Option<u32> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let is_folder = |list| fs::canonicalize(list).is_ok_and(|list| list == folder_of(path));
    ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"]
        .into_iter()
        .any(is_folder)
        .then_some(number)
}

pub enum Output {
    Stream(Box<dyn Write + Send>),
    File(Draft),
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
        let text = serde_json::to_string_pretty(value).map_err(io::Error::from)? + "\n";
        self.deliver(&harmless(&text))
    }

    /// Puts the file in place if `outcome` is a success. After a breakdown, the rows so far are
    /// kept beside it.
    pub fn conclude(mut self, outcome: Outcome) -> Outcome {
        self.flush()?;
        let Self::File(draft) = self else { return outcome };
        match &outcome {
            Ok(()) => draft.publish()?,
            Err(Failure::Library(crate::Error::Breakdown { .. })) => {
                let kept = draft.keep_as_partial()?;
                tell("note", format!("the rows before the breakdown are in {}", kept.display()));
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
            Self::File(draft) => draft.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.flush(),
            Self::File(draft) => draft.flush(),
        }
    }
}
