//! A hidden file beside its target, which takes the target's place once it is complete.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, PersistError};

use crate::cli::interrupt::with_doomed;
use crate::cli::writeback::{Writeback, sync};

pub struct Draft {
    file: NamedTempFile,
    target: PathBuf,
    /// The target, if its owner cannot be given to the draft. Then it is overwritten in place.
    foreign: Option<File>,
    writeback: Writeback,
}

impl Draft {
    /// `target` is no link. If it exists, the draft gets its owner and permissions.
    pub fn new(target: &Path) -> io::Result<Self> {
        let existing = fs::metadata(target).ok();
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        #[cfg(unix)]
        if existing.is_some() {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let file = with_doomed(|doomed| {
            let made = tempfile::Builder::new()
                .prefix(".kalmanac")
                .make_in(folder_of(target), |name| options.open(name));
            // The error would name the draft, which means nothing to the user.
            let file = made.map_err(|error| error.kind())?;
            doomed.push(file.path().to_owned());
            Ok(file)
        })?;
        let mut foreign = None;
        if let Some(existing) = existing {
            match give_to_owner(file.as_file(), &existing) {
                Ok(()) => file.as_file().set_permissions(existing.permissions())?,
                Err(_) => foreign = Some(File::options().write(true).open(target)?),
            }
        }
        Ok(Self { file, target: target.to_owned(), foreign, writeback: Writeback::default() })
    }

    /// Puts the draft in the target's place, on the disk.
    pub fn publish(self) -> io::Result<()> {
        let Self { mut file, target, foreign, writeback } = self;
        let failed = |error| naming(&target, error);
        writeback.finish(file.as_file()).map_err(failed)?;
        with_doomed(|doomed| {
            doomed.retain(|path| path != file.path());
            let Some(foreign) = foreign else {
                return file.persist(&target).map(drop).map_err(|PersistError { error, .. }| error);
            };
            overwrite(foreign, file.as_file_mut()).or_else(|error| {
                let kept = file.keep()?.1;
                Err(io::Error::other(format!("{error}; the results are in {}", kept.display())))
            })
        })
        .map_err(failed)?;
        sync_folder(&target);
        Ok(())
    }

    /// Keeps the draft beside the target, under a name that no file has, which it returns.
    pub fn keep_as_partial(self) -> io::Result<PathBuf> {
        let Self { mut file, target, writeback, .. } = self;
        let name = |attempt: usize| {
            let count = if attempt == 1 { String::new() } else { attempt.to_string() };
            target.with_added_extension(format!("partial{count}"))
        };
        writeback.finish(file.as_file()).map_err(|error| naming(&name(1), error))?;
        let kept = with_doomed(|doomed| {
            doomed.retain(|path| path != file.path());
            let mut attempt = 1;
            loop {
                match file.persist_noclobber(name(attempt)) {
                    Ok(_) => return Ok(name(attempt)),
                    Err(taken) if taken.error.kind() == ErrorKind::AlreadyExists => {
                        (file, attempt) = (taken.file, attempt + 1);
                    }
                    Err(failed) => return Err(naming(&name(attempt), failed.error)),
                }
            }
        })?;
        sync_folder(&kept);
        Ok(kept)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (file, failed) = (self.file.as_file_mut(), |error| naming(&self.target, error));
        let count = file.write(bytes).map_err(failed)?;
        self.writeback.after_writing(file, count).map_err(failed)?;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(unix)]
fn give_to_owner(file: &File, of: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};
    let own = file.metadata()?;
    match (own.uid(), own.gid()) == (of.uid(), of.gid()) {
        true => Ok(()),
        false => fchown(file, Some(of.uid()), Some(of.gid())),
    }
}

#[cfg(not(unix))]
fn give_to_owner(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

fn overwrite(mut target: File, draft: &mut File) -> io::Result<()> {
    draft.rewind()?;
    let length = io::copy(draft, &mut target)?;
    target.set_len(length)?;
    sync(&target)
}

/// Makes the new name last, where a folder can be opened.
fn sync_folder(file: &Path) {
    drop(File::open(folder_of(file)).and_then(|folder| folder.sync_all()));
}
