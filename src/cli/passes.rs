//! Data that are read more than once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Model;
use crate::input::{DataFile, DataOptions};
use crate::model::Rows;

use crate::cli::arguments::{Data, DataArguments, STANDARD_INPUT};
use crate::cli::failure::{Failure, Outcome};

/// A reader of a file that has no name, and so goes with the program however that ends.
#[derive(Clone)]
struct Replay {
    file: Arc<Mutex<File>>,
    position: u64,
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&count| self.position += count as u64)
    }
}

pub struct Passes<'a> {
    path: &'a Path,
    options: DataOptions,
    /// A pipe can be read only once, so its bytes are kept on disk.
    copy: Option<Replay>,
    has_warned: bool,
}

impl<'a> Passes<'a> {
    pub fn new(path: &'a Path, reading: &DataArguments, is_repeated: bool) -> Outcome<Self> {
        let options = reading.apply(DataOptions::default());
        let mut passes = Self { path, options, copy: None, has_warned: false };
        if is_repeated && (passes.is_standard_input() || !path.is_file()) {
            let copy = passes.copied().map_err(|error| {
                Failure::Usage(format!("cannot read {} for several passes: {error}", passes.name()))
            })?;
            passes.copy = Some(copy);
        }
        Ok(passes)
    }

    fn is_standard_input(&self) -> bool {
        self.path == Path::new("-")
    }

    fn name(&self) -> String {
        if self.is_standard_input() {
            STANDARD_INPUT.into()
        } else {
            self.path.display().to_string()
        }
    }

    fn copied(&self) -> io::Result<Replay> {
        let mut copy = tempfile::tempfile()?;
        match self.is_standard_input() {
            true => io::copy(&mut io::stdin(), &mut copy)?,
            false => io::copy(&mut File::open(self.path)?, &mut copy)?,
        };
        Ok(Replay { file: Arc::new(Mutex::new(copy)), position: 0 })
    }

    /// The rows from the start. Only the first pass prints warnings.
    pub fn open(&mut self, model: &Model) -> crate::Result<Box<dyn Rows>> {
        let (name, options) = (self.name(), &self.options);
        let file = match &self.copy {
            Some(copy) => DataFile::from_reader(name, copy.clone(), model, options),
            None if self.is_standard_input() => {
                DataFile::from_reader(name, io::stdin(), model, options)
            }
            None => DataFile::open(self.path, model, options),
        }?;
        let has_warned = std::mem::replace(&mut self.has_warned, true);
        Ok(if has_warned { Box::new(file) } else { Box::new(Data(file)) })
    }
}
