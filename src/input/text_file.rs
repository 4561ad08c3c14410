//! Reading a small file whole, as an editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

const MAX_BYTES: usize = 64 << 20;

/// It may be in UTF-8, UTF-16 or Windows-1252, with any line ends.
pub(super) fn read(path: &Path) -> Result<String> {
    let source = path.display().to_string();
    let unreadable = |error| Error::Input(format!("cannot read {source}: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    check_size(&source, file.metadata().map_err(unreadable)?.len())?;
    // A pipe states no length, so the read has a bound of its own.
    let mut bytes = Vec::new();
    file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    check_size(&source, bytes.len() as u64)?;
    Ok(decode(&bytes))
}

pub(super) fn check_size(source: &str, bytes: u64) -> Result<()> {
    if bytes <= MAX_BYTES as u64 {
        return Ok(());
    }
    let limit = MAX_BYTES >> 20;
    Err(Error::Input(format!("{source} is larger than the limit of {limit} MB")))
}

fn decode(bytes: &[u8]) -> String {
    // TOML starts with an ASCII character, which in UTF-16 has one zero byte.
    let guess: &Encoding = match bytes {
        [_, 0, ..] => UTF_16LE,
        [0, _, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let text = guess.decode(bytes).0;
    if text.contains('\n') { text.into_owned() } else { text.replace('\r', "\n") }
}
