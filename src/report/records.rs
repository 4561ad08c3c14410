//! Streams of records, as CSV or as a JSON list of objects.

use std::io::{self, Write};

use crate::input::{escaped, escaped_cell};

/// Writes records cell by cell, without allocating.
pub struct Records<W: Write> {
    target: W,
    buffer: Vec<u8>,
    /// For JSON: each column's quoted name and colon.
    keys: Option<Vec<String>>,
    column: usize,
    is_first: bool,
}

/// The buffer is written out once it holds this many bytes.
const FLUSH_AT: usize = 1 << 16;

/// JSON itself escapes only the control characters of ASCII.
fn json_string(text: &str) -> String {
    escaped(&serde_json::json!(text).to_string(), &[]).into_owned()
}

impl<W: Write> Records<W> {
    pub fn new(target: W, columns: &[String], json: bool) -> Self {
        let mut records =
            Self { target, buffer: Vec::new(), keys: None, column: 0, is_first: true };
        if json {
            records.keys = Some(columns.iter().map(|name| json_string(name) + ":").collect());
            records.buffer.push(b'[');
        } else {
            columns.iter().for_each(|name| records.text(name));
            records.buffer.push(b'\n');
            records.column = 0;
        }
        records
    }

    #[inline]
    fn begin_cell(&mut self) {
        if self.column > 0 {
            self.buffer.push(b',');
        }
        if let Some(keys) = &self.keys {
            if self.column == 0 {
                self.buffer.extend_from_slice(if self.is_first { b"\n{" } else { b",\n{" });
            }
            self.buffer.extend_from_slice(keys[self.column].as_bytes());
        }
        self.column += 1;
    }

    #[inline]
    pub fn integer(&mut self, value: usize) {
        self.begin_cell();
        self.buffer.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
    }

    /// The shortest decimal that reads back as `value`. JSON has null for one that is not finite.
    #[inline]
    pub fn number(&mut self, value: f64) {
        if self.keys.is_some() && !value.is_finite() {
            return self.empty();
        }
        self.begin_cell();
        let mut digits = zmij::Buffer::new();
        let text = digits.format(value);
        self.buffer.extend_from_slice(text.strip_suffix(".0").unwrap_or(text).as_bytes());
    }

    /// A number, or an empty cell for NaN.
    #[inline]
    pub fn optional(&mut self, value: f64) {
        if value.is_nan() { self.empty() } else { self.number(value) }
    }

    pub fn empty(&mut self) {
        self.begin_cell();
        if self.keys.is_some() {
            self.buffer.extend_from_slice(b"null");
        }
    }

    /// Text from the user's files. An apostrophe keeps a spreadsheet from running it as a formula.
    pub fn text(&mut self, text: &str) {
        self.begin_cell();
        // Most times need no second look.
        let is_plain =
            |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b' ' | b'+' | b'-'..=b':');
        if text.starts_with(|c: char| c.is_ascii_digit()) && text.bytes().all(is_plain) {
            let quote = self.keys.is_some().then_some(b'"');
            self.buffer.extend(quote);
            self.buffer.extend_from_slice(text.as_bytes());
            return self.buffer.extend(quote);
        }
        if self.keys.is_some() {
            return self.buffer.extend_from_slice(json_string(text).as_bytes());
        }
        let text = escaped_cell(text);
        let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
            && !text.trim().parse().is_ok_and(f64::is_finite);
        let is_quoted =
            text.bytes().any(|byte| matches!(byte, b',' | b';' | b'\t' | b'"' | b'\n' | b'\r'));
        self.buffer.extend(is_quoted.then_some(b'"'));
        self.buffer.extend(is_formula.then_some(b'\''));
        for byte in text.bytes() {
            self.buffer.extend((byte == b'"').then_some(byte));
            self.buffer.push(byte);
        }
        self.buffer.extend(is_quoted.then_some(b'"'));
    }

    #[inline]
    pub fn end_record(&mut self) -> io::Result<()> {
        self.buffer.push(if self.keys.is_some() { b'}' } else { b'\n' });
        (self.column, self.is_first) = (0, false);
        if self.buffer.len() >= FLUSH_AT {
            self.target.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.keys.is_some() {
            self.buffer.extend_from_slice(b"\n]\n");
        }
        self.target.write_all(&self.buffer)?;
        self.target.flush()
    }
}
