//! Sends a file to the disk while it is still being written, so that little is left to wait for.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::thread::{Builder, JoinHandle};

/// Fewer bytes are not worth a thread.
const BATCH_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Writeback {
    unsent: usize,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Writeback {
    /// Takes note of `count` more bytes in `file`.
    pub fn after_writing(&mut self, file: &File, count: usize) -> io::Result<()> {
        self.unsent += count;
        if self.unsent >= BATCH_BYTES && self.thread.as_ref().is_none_or(JoinHandle::is_finished) {
            self.wait()?;
            // Without a thread, `finish` sends it all.
            let spawned =
                file.try_clone().and_then(|file| Builder::new().spawn(move || sync(&file)));
            (self.unsent, self.thread) = (0, spawned.ok());
        }
        Ok(())
    }

    /// Returns once all of `file` is on the disk.
    pub fn finish(mut self, file: &File) -> io::Result<()> {
        self.wait()?;
        sync(file)
    }

    /// The system reports a failed write only once, so the thread's error must not be dropped.
    fn wait(&mut self) -> io::Result<()> {
        let joined = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// Some file systems have no way to sync, which is no reason to lose the results.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| match error.kind() {
        ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ => Err(error),
    })
}
