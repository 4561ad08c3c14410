//! A stream of records through one buffer, with a look at its beginning that needs no seeking.

use std::io::{ErrorKind, Read};

use super::decode::Source;
use super::messages::{Messages, Warning};
use super::split::{self, Delimiter, Extent, MAX_COLUMNS, Record, Span, Stop};
use crate::error::Result;

/// The most bytes in a record, with its line end.
pub(super) const MAX_LINE: usize = 16 << 20;
const FIRST_CAPACITY: usize = 64 << 10;
/// The layout is judged from this many lines,
pub(super) const SAMPLE_LINES: usize = 1000;
/// or from fewer if they pass this many bytes,
const SAMPLE_BYTES: usize = 1 << 20;
/// but from no fewer than this.
const FEWEST_SAMPLE_LINES: usize = 8;

pub(super) struct Records {
    source: Source,
    buffer: Vec<u8>,
    /// The current record is `buffer[current..next]`; `buffer[next..end]` is unread.
    current: usize,
    next: usize,
    end: usize,
    exhausted: bool,
    spans: Vec<Span>,
    /// The line on which the next record starts.
    pub next_line: u64,
}

impl Records {
    pub fn new(source: Source) -> Self {
        Self {
            source,
            buffer: vec![0; FIRST_CAPACITY],
            current: 0,
            next: 0,
            end: 0,
            exhausted: false,
            spans: Vec::new(),
            next_line: 1,
        }
    }

    /// The record that [`Self::advance`] moved to.
    #[inline]
    pub fn current(&self) -> Record<'_> {
        Record { bytes: &self.buffer[self.current..self.next], spans: &self.spans }
    }

    /// Moves to the next record, and `messages` to its line. Returns `false` at the end.
    /// With `comments`, a comment is one cell, so that a quote in it means nothing.
    #[inline]
    pub fn advance(
        &mut self,
        delimiter: Delimiter,
        comments: bool,
        messages: &mut Messages,
    ) -> Result<bool> {
        self.advance_by(messages, |bytes, last, spans| {
            if comments && split::is_comment(bytes) {
                split::line(bytes, last, spans)
            } else {
                split::record(bytes, last, delimiter, spans)
            }
        })
    }

    pub fn skip_lines(&mut self, count: u64, messages: &mut Messages) -> Result<()> {
        for _ in 0..count {
            if !self.advance_by(messages, split::line)? {
                break;
            }
        }
        Ok(())
    }

    /// The whole lines that come next, without consuming them.
    pub fn sample(&mut self, messages: &mut Messages) -> Result<&[u8]> {
        let (mut length, mut lines) = (0, 0);
        while lines < SAMPLE_LINES && (length < SAMPLE_BYTES || lines < FEWEST_SAMPLE_LINES) {
            let rest = &self.buffer[self.next + length..self.end];
            messages.line = self.next_line + lines as u64;
            match split::line(rest, self.exhausted, &mut self.spans) {
                Ok(Extent { bytes: 0, .. }) => break,
                Ok(extent) => (length, lines) = (length + extent.bytes, lines + 1),
                Err(_) if lines > 0 && self.end - self.next == MAX_LINE => break,
                Err(_) => self.refill(rest.len(), messages)?,
            }
        }
        Ok(&self.buffer[self.next..self.next + length])
    }

    #[inline]
    fn advance_by(
        &mut self,
        messages: &mut Messages,
        cut: impl Fn(&[u8], bool, &mut Vec<Span>) -> Result<Extent, Stop>,
    ) -> Result<bool> {
        messages.line = self.next_line;
        loop {
            match cut(&self.buffer[self.next..self.end], self.exhausted, &mut self.spans) {
                Ok(Extent { bytes, lines }) => {
                    (self.current, self.next) = (self.next, self.next + bytes);
                    self.next_line += lines;
                    if lines > 1 {
                        messages.warn(Warning::MultilineCell, || {
                            format!("a quoted cell joins {lines} lines into one row")
                        });
                    }
                    return Ok(bytes > 0);
                }
                Err(Stop::Incomplete) => self.refill(self.end - self.next, messages)?,
                Err(Stop::UnclosedQuote) => {
                    return Err(messages.error("a cell opens a quote (\") that is never closed"));
                }
                Err(Stop::TooWide) => {
                    return Err(messages.error(format_args!(
                        "the row has more than {MAX_COLUMNS} cells, which is the limit"
                    )));
                }
            }
        }
    }

    /// Reads more, after `scanned` bytes proved to be less than a record.
    #[cold]
    fn refill(&mut self, scanned: usize, messages: &Messages) -> Result<()> {
        if self.next > 0 {
            self.buffer.copy_within(self.next..self.end, 0);
            (self.current, self.next, self.end) = (0, 0, self.end - self.next);
        }
        if self.end == MAX_LINE {
            return Err(messages.error(format_args!(
                "the line is longer than the limit of {} MB, or opens a quote that is never closed",
                MAX_LINE >> 20
            )));
        }
        if self.end == self.buffer.len() {
            self.buffer.resize((2 * self.end).min(MAX_LINE), 0);
        }
        // A long record is scanned again only once it has doubled, which keeps the work linear.
        let wanted = if scanned < 4096 { 1 } else { scanned };
        let target = (self.end + wanted).min(self.buffer.len());
        while self.end < target && !self.exhausted {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.exhausted = true,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(messages.error(error)),
            }
        }
        Ok(())
    }
}
