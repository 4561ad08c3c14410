//! From a file's bytes to bytes in which ASCII means ASCII.
//!
//! UTF-16 and declared encodings are transcoded. Anything else passes untouched, since digits and
//! delimiters are the same in UTF-8 and the legacy code pages; only text that is used is decoded.

use std::io::{Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::messages::Messages;
use crate::error::Result;

pub(super) type Source = Box<dyn Read + Send>;

/// The first bytes of files that get mistaken for text, each with its cure.
const SIGNATURES: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a spreadsheet or a zip archive; save the table as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook; save the table as CSV"),
    (b"\x1F\x8B", "compressed with gzip; unpack it first"),
    (b"PAR1\x15", "a Parquet file; save the table as CSV"),
    (b"\x89HDF", "an HDF5 file; save the table as CSV"),
    (b"\xFF\xFE\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "in UTF-32; save it as UTF-8"),
];

/// Strips the byte-order mark, and transcodes if that is needed.
pub(super) fn open(mut source: Source, label: Option<&str>, messages: &Messages) -> Result<Source> {
    let declared = label.map(|label| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            messages.file_error(format_args!(
                "--encoding {label:?} is unknown; labels look like utf-16le, windows-1251 or \
                 shift_jis"
            ))
        })
    });
    let declared = declared.transpose()?;

    let mut head = Vec::new();
    source.by_ref().take(256).read_to_end(&mut head).map_err(|e| messages.file_error(e))?;
    if let Some((_, what)) = SIGNATURES.iter().find(|(start, _)| head.starts_with(start)) {
        return Err(messages.file_error(format_args!("this file is {what}")));
    }
    let encoding = match Encoding::for_bom(&head) {
        Some((encoding, length)) => {
            head.drain(..length);
            encoding
        }
        None => declared.or_else(|| unmarked_utf16(&head)).unwrap_or(UTF_8),
    };
    let whole = Cursor::new(head).chain(source);
    Ok(if encoding == UTF_8 {
        Box::new(whole)
    } else {
        Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(whole))
    })
}

/// A table in UTF-16 is mostly ASCII, so most of its code units have one zero byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero_at = |side: usize| {
        let units = head.chunks_exact(2).filter(|unit| unit[side] == 0 && unit[1 - side] != 0);
        units.count() > head.len() / 4
    };
    [UTF_16BE, UTF_16LE].into_iter().enumerate().find(|&(i, _)| mostly_zero_at(i)).map(|(_, e)| e)
}
