//! Cuts one record into cells, in place.
//!
//! A general CSV parser does not serve here: it drops empty lines, which can be missing steps,
//! cannot split at runs of blanks, and lets a quote that is never closed swallow the file.

use memchr::{memchr, memchr2, memchr2_iter, memchr3};

/// The most cells in a record.
pub(super) const MAX_COLUMNS: usize = 100_000;

/// The bytes searched at once, one for each bit of a mask.
const BLOCK: usize = u64::BITS as usize;

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
    /// Nothing: the file has one column.
    Absent,
}

impl Delimiter {
    pub fn from_char(c: char) -> Option<Self> {
        match c {
            ' ' => Some(Self::Blanks),
            '"' | '\r' | '\n' | '0'..='9' => None,
            _ => c.is_ascii().then_some(Self::Byte(c as u8)),
        }
    }

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Byte(delimiter) => byte == delimiter,
            Self::Blanks => is_blank(byte),
            Self::Absent => false,
        }
    }
}

/// Where a cell starts and ends in its record, quotes and padding included.
pub(super) type Span = (u32, u32);

/// How much of the input a record took.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub bytes: usize,
    pub lines: u64,
}

/// Why there is no record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// It goes on past the bytes at hand.
    Incomplete,
    UnclosedQuote,
    TooWide,
}

/// The cells of one record.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub bytes: &'a [u8],
    pub spans: &'a [Span],
}

impl<'a> Record<'a> {
    /// A cell without its padding and quotes; empty past the end of the record.
    #[inline(always)]
    pub fn cell(self, column: usize) -> &'a [u8] {
        let Some(&(start, end)) = self.spans.get(column) else { return &[] };
        match trim(&self.bytes[start as usize..end as usize]) {
            [b'"', inner @ .., b'"'] => trim(inner),
            cell => cell,
        }
    }

    pub fn cells(self) -> impl Iterator<Item = &'a [u8]> {
        (0..self.spans.len()).map(move |column| self.cell(column))
    }

    /// The number of cells up to the last that is not empty.
    #[inline]
    pub fn filled(self) -> usize {
        (0..self.spans.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |c| c + 1)
    }
}

/// Drops spaces and control bytes, such as the NULs and Ctrl-Z that end some loggers' files.
#[inline(always)]
pub(super) fn trim(mut bytes: &[u8]) -> &[u8] {
    while let [..=b' ', rest @ ..] = bytes {
        bytes = rest;
    }
    while let [rest @ .., ..=b' '] = bytes {
        bytes = rest;
    }
    bytes
}

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// Whether a line is a comment or a Markdown fence. `#N/A` and its kin are cells.
#[inline(always)]
pub(super) fn is_comment(line: &[u8]) -> bool {
    const CELLS: [&[u8]; 8] =
        [b"N/A", b"NA", b"DIV/0!", b"VALUE!", b"REF!", b"NUM!", b"NULL!", b"NV"];
    match line {
        [b'#', rest @ ..] => !CELLS.iter().any(|cell| rest.starts_with(cell)),
        [b'`', b'`', b'`', ..] => true,
        _ => false,
    }
}

/// The position after the line end at `at`: LF, CR, CR LF, or the CR CR LF that results from
/// translating CR LF twice. `last` says that no input follows `bytes`.
#[inline]
fn after_line_end(bytes: &[u8], at: usize, last: bool) -> Result<usize, Stop> {
    match bytes[at..] {
        [b'\n', ..] => Ok(at + 1),
        [b'\r', b'\n', ..] => Ok(at + 2),
        [b'\r', b'\r', b'\n', ..] => Ok(at + 3),
        [] | [b'\r'] | [b'\r', b'\r'] if !last => Err(Stop::Incomplete),
        [] => Ok(at),
        _ => Ok(at + 1),
    }
}

/// The first line as a single cell, whatever it holds.
pub(super) fn line(bytes: &[u8], last: bool, spans: &mut Vec<Span>) -> Result<Extent, Stop> {
    let end = memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
    spans.clear();
    spans.push((0, end as u32));
    Ok(Extent { bytes: after_line_end(bytes, end, last)?, lines: 1 })
}

/// Splits the first record of `bytes` into `spans`.
#[inline]
pub(super) fn record(
    bytes: &[u8],
    last: bool,
    delimiter: Delimiter,
    spans: &mut Vec<Span>,
) -> Result<Extent, Stop> {
    spans.clear();
    let end = memchr3(b'\n', b'\r', b'"', bytes).unwrap_or(bytes.len());
    if delimiter == Delimiter::Blanks || end >= MAX_COLUMNS || bytes.get(end) == Some(&b'"') {
        return general_record(bytes, last, delimiter, spans);
    }
    let mut start = 0;
    if let Delimiter::Byte(delimiter) = delimiter {
        for block in (0..end).step_by(BLOCK) {
            let in_line = u64::MAX >> (block + BLOCK).saturating_sub(end);
            let mut found = positions(delimiter, &bytes[block..]) & in_line;
            spans.extend((0..found.count_ones()).map(|_| {
                let at = block as u32 + found.trailing_zeros();
                found &= found - 1;
                (std::mem::replace(&mut start, at + 1), at)
            }));
        }
    }
    spans.push((start, end as u32));
    Ok(Extent { bytes: after_line_end(bytes, end, last)?, lines: 1 })
}

/// Bit i is set if byte i is `wanted`. Cells are too short to repay a search for each.
#[inline]
fn positions(wanted: u8, bytes: &[u8]) -> u64 {
    let Some(block) = bytes.first_chunk::<BLOCK>() else {
        return bytes.iter().rfold(0, |bits, &byte| bits << 1 | u64::from(byte == wanted));
    };
    let flags: [u8; BLOCK] = std::array::from_fn(|i| u8::from(block[i] == wanted));
    // The product gathers the low bits of eight bytes in the top one.
    let gather =
        |word: &[u8; 8]| u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rfold(0, |bits, word| bits << 8 | gather(word))
}

/// Splits any record: with quotes, runs of blanks, or too many cells.
fn general_record(
    bytes: &[u8],
    last: bool,
    delimiter: Delimiter,
    spans: &mut Vec<Span>,
) -> Result<Extent, Stop> {
    let blanks = delimiter == Delimiter::Blanks;
    let is_padding = |byte| is_blank(byte) && (blanks || !delimiter.matches(byte));
    let ends_cell = |byte| byte == b'\n' || byte == b'\r' || delimiter.matches(byte);
    let (mut at, mut lines) = (0, 1);
    loop {
        at += bytes[at..].iter().take_while(|&&byte| is_padding(byte)).count();
        let start = at;
        let mut closed = None;
        if bytes.get(at) == Some(&b'"') {
            at = after_closing_quote(bytes, at, last)?;
            let breaks = line_ends(&bytes[start..at]);
            lines += breaks;
            closed = (breaks > 0).then_some(at);
        }
        at += bytes[at..].iter().take_while(|&&byte| !ends_cell(byte)).count();
        // Text after a quote on a later line shows that the two quotes were never a pair.
        if closed.is_some_and(|closed| !trim(&bytes[closed..at]).is_empty()) {
            return Err(Stop::UnclosedQuote);
        }
        if spans.len() == MAX_COLUMNS {
            return Err(Stop::TooWide);
        }
        if !blanks || at > start {
            spans.push((start as u32, at as u32));
        }
        match bytes.get(at) {
            Some(&byte) if delimiter.matches(byte) => at += 1,
            _ => return Ok(Extent { bytes: after_line_end(bytes, at, last)?, lines }),
        }
    }
}

fn after_closing_quote(bytes: &[u8], opening: usize, last: bool) -> Result<usize, Stop> {
    let unclosed = if last { Stop::UnclosedQuote } else { Stop::Incomplete };
    let mut at = opening;
    // A doubled quote reads as one quoted run that ends where the next begins.
    while bytes.get(at) == Some(&b'"') {
        at += 2 + memchr(b'"', &bytes[at + 1..]).ok_or(unclosed)?;
    }
    Ok(at)
}

fn line_ends(bytes: &[u8]) -> u64 {
    let is_final = |&at: &usize| after_line_end(bytes, at, true) == Ok(at + 1);
    memchr2_iter(b'\n', b'\r', bytes).filter(is_final).count() as u64
}
