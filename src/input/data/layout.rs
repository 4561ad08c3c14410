//! Finds the delimiter, the header and the first row of data.
//!
//! The names that the model asks for are the best evidence: the line that has them all is the
//! header. Only without it is the layout judged from where the numbers are.

use std::cmp::Reverse;

use super::headers;
use super::messages::{Messages, Warning, quoted};
use super::number::Numbers;
use super::options::{DataOptions, Decimal};
use super::sample::{Line, Role, Sample};
use super::split::Delimiter::{self, Absent, Blanks, Byte};
use super::split::trim;
use crate::error::Result;
use crate::model::Needs;

/// The most rows of units and the like between the header and the data.
const MAX_UNIT_ROWS: usize = 3;

pub(super) struct Layout<'a> {
    pub sample: Sample<'a>,
    /// The header's place in `sample.lines`.
    pub header: Option<usize>,
    /// The line on which the data start.
    pub start: u64,
}

/// The delimiter that a first line such as `sep=;` declares.
pub(super) fn declared_delimiter(bytes: &[u8]) -> Option<char> {
    let bytes = bytes.strip_prefix(b"\"").unwrap_or(bytes);
    let (keyword, rest) = bytes.split_at_checked(4)?;
    let (&delimiter, rest) = rest.split_first()?;
    let mut rest = rest.iter().take_while(|byte| !b"\r\n".contains(byte));
    let alone = rest.all(|&byte| byte == delimiter || b"\" ".contains(&byte));
    (keyword.eq_ignore_ascii_case(b"sep=") && alone).then_some(char::from(delimiter))
}

impl<'a> Layout<'a> {
    /// Judges `bytes`, the whole lines from number `first` on.
    pub fn detect(
        (bytes, first): (&'a [u8], u64),
        delimiter: Option<Delimiter>,
        needs: &Needs,
        options: &DataOptions,
        numbers: &mut Numbers,
        messages: &mut Messages,
    ) -> Result<Self> {
        if trim(bytes).is_empty() {
            return Err(messages.file_error("the file has no data"));
        }
        let candidates = delimiter.map_or_else(|| candidates(bytes, options), |given| vec![given]);
        let mut samples: Vec<_> =
            candidates.into_iter().map(|d| Sample::new(bytes, first, d, numbers)).collect();
        samples.sort_by_cached_key(|sample| Reverse(sample.score()));
        // Names contain spaces too often for a header alone to vouch for blanks.
        if samples[0].delimiter != Blanks && samples[0].score() > 0 {
            samples.retain(|sample| sample.delimiter != Blanks);
        }

        let timed = needs.time.is_some();
        let named = (options.header != Some(false)).then(|| by_names(&samples, needs)).flatten();
        let Some((choice, header)) = named else {
            return Self::by_structure(samples.swap_remove(0), options.header, timed, messages);
        };
        let sample = samples.swap_remove(choice);
        let above = &sample.lines[..header];
        if let Some(line) = above.iter().find(|l| l.role == Role::Data && l.width() == sample.width)
        {
            warn_of_preamble(line, messages);
        }
        let start = after_units(&sample, header, timed, messages);
        Ok(Self { sample, header: Some(header), start })
    }

    fn by_structure(
        sample: Sample<'a>,
        has_header: Option<bool>,
        timed: bool,
        messages: &mut Messages,
    ) -> Result<Self> {
        let lines = &sample.lines;
        let is_content = |line: &Line| line.role != Role::Comment && line.record().filled() > 0;
        if has_header == Some(false) {
            let start = lines[0].number;
            return Ok(Self { sample, header: None, start });
        }
        let data = lines.iter().position(|l| l.role == Role::Data && l.width() >= sample.width);
        let top = &lines[..data.unwrap_or(lines.len())];
        let labels = || (0..top.len()).filter(|&i| top[i].role == Role::Labels);
        let names = |i: usize| top[i].record().cells().filter(|cell| !cell.is_empty()).count();
        // A trailing delimiter on the rows is no reason to doubt a header that lacks it.
        let needed = data.map_or(0, |data| lines[data].record().filled());
        let wide = || labels().filter(|&i| top[i].width() >= needed);
        // Titles, and names of groups of columns, are set off by an empty line or have fewer cells.
        let adjoins = |i: usize| lines.get(i + 1).is_some_and(|next| next.record().filled() > 0);
        let mut header = wide().max_by_key(|&i| (names(i), adjoins(i), Reverse(i)));
        if has_header == Some(true) && header.is_none() {
            let full = lines.iter().position(|line| is_content(line) && line.width() >= needed);
            header = full.or(lines.iter().position(is_content));
        }

        let body = header.or(labels().next_back()).map_or(0, |last| last + 1);
        let skipped = &lines[..header.unwrap_or(body)];
        if let Some(line) = skipped.iter().find(|line| is_content(line)) {
            warn_of_preamble(line, messages);
        }
        if let Some(header) = header {
            if has_header.is_none() && has_numeric_word(&lines[header]) {
                messages.line = lines[header].number;
                messages.warn(Warning::Header, || {
                    let text = quoted(lines[header].text());
                    format!("{text} is taken as the header; if it is data, pass --header no")
                });
            }
            let start = after_units(&sample, header, timed, messages);
            return Ok(Self { sample, header: Some(header), start });
        }

        let first = lines[body..].iter().find(|line| is_content(line));
        if let Some(line) = first {
            check_first_row(line, messages)?;
        }
        // Empty lines at the very top may be missing steps; those below a title are not.
        let titled = body > 0 || lines[0].role == Role::Comment;
        let start = if titled { first.map_or(sample.end, |l| l.number) } else { lines[0].number };
        Ok(Self { sample, header: None, start })
    }
}

/// The delimiters to try; of two that explain the file equally well, the earlier wins.
fn candidates(bytes: &[u8], options: &DataOptions) -> Vec<Delimiter> {
    let mut candidates = vec![Byte(b','), Absent, Byte(b'\t'), Byte(b';'), Byte(b'|'), Blanks];
    if options.decimal == Some(Decimal::Comma) {
        candidates.rotate_left(1);
    }
    candidates.retain(|&candidate| match candidate {
        Byte(byte) => bytes.contains(&byte),
        Blanks => bytes.contains(&b' ') || bytes.contains(&b'\t'),
        Absent => true,
    });
    candidates
}

/// The sample, and the line in it, that has every column that the model names.
fn by_names(samples: &[Sample], needs: &Needs) -> Option<(usize, usize)> {
    [true, false].into_iter().find_map(|with_defaults| {
        let names = headers::names(needs, with_defaults);
        let found = samples.iter().enumerate().filter_map(|(choice, sample)| {
            let header = header_with(sample, &names)?;
            Some((choice, header, sample.lines[header].width()))
        });
        // A lone name is the header of a file of one column, whose commas are decimal marks,
        // unless a wider header has the name too. A wider one should be as wide as its rows.
        let rank = |&(choice, _, width): &(usize, usize, usize)| {
            let Sample { delimiter, width: usual, .. } = samples[choice];
            if width == 1 {
                (true, delimiter != Absent, false)
            } else {
                (false, width != usual, delimiter == Blanks)
            }
        };
        found.min_by_key(rank).map(|(choice, header, _)| (choice, header))
    })
}

fn header_with(sample: &Sample, names: &[&str]) -> Option<usize> {
    if names.is_empty() {
        return None;
    }
    let lines = &sample.lines;
    let has_names = |i: &usize| headers::has_all(&lines[*i].names(), names);
    let first = (0..lines.len()).find(has_names)?;
    // A title or an export's details may mention the names before the header does.
    let before_data =
        (first..lines.len()).take_while(|&i| i == first || lines[i].role != Role::Data);
    before_data
        .filter(has_names)
        .max_by_key(|&i| (lines[i].role != Role::Comment, lines[i].width()))
}

/// The number of the first line after the header and its rows of units.
fn after_units(sample: &Sample, header: usize, timed: bool, messages: &mut Messages) -> u64 {
    let below = &sample.lines[header + 1..];
    let is_units = |line: &&Line| match line.role {
        Role::Labels => !has_numeric_word(line),
        // 1 is the unit of a pure number.
        Role::Mixed => {
            let cells = || line.record().cells();
            let is_unit = |cell: &[u8]| cell == b"1" || !is_numeric_word(cell);
            cells().all(is_unit) && cells().filter(|&cell| cell == b"1").count() * 2 < line.width()
        }
        // A dash means "no unit". Under a header with a time, a row of dashes is no step.
        Role::Empty if timed => {
            let record = line.record();
            record.filled() > 0 && record.cells().all(|cell| matches!(cell, b"" | b"-"))
        }
        _ => false,
    };
    let count = below.iter().take_while(is_units).count();
    let count = if count <= MAX_UNIT_ROWS && sample.width > 0 { count } else { 0 };
    if count > 0 {
        messages.line = below[0].number;
        messages.warn(Warning::Units, || {
            let (text, last) = (quoted(below[0].text()), below[count - 1].number);
            let more = if count > 1 { format!(", down to line {last}") } else { String::new() };
            format!("{text} is skipped as a row of units{more}")
        });
    }
    below.get(count).map_or(sample.end, |line| line.number)
}

fn is_numeric_word(word: &[u8]) -> bool {
    let unsigned = word.strip_prefix(b"-").unwrap_or(word);
    unsigned.first().is_some_and(u8::is_ascii_digit) && !unsigned.starts_with(b"1/")
}

/// Whether a line of text could be a damaged row, such as `about 12` or `3.5kg`.
fn has_numeric_word(line: &Line) -> bool {
    let mut words = line.record().cells().flat_map(|cell| cell.split(|b| b" <>~$".contains(b)));
    words.any(is_numeric_word)
}

/// Makes sure that the first row of a file without a header is not a header after all.
fn check_first_row(line: &Line, messages: &mut Messages) -> Result<()> {
    messages.line = line.number;
    let text = quoted(line.text());
    if line.role == Role::Mixed {
        return Err(messages.error(format_args!(
            "{text} mixes text and numbers, so it could be a header or data; \
             pass --header yes, --header no or --skip-lines {}",
            line.number
        )));
    }
    let cells = line.record().cells().skip_while(|cell| cell.is_empty());
    let counts_up = cells.enumerate().all(|(i, cell)| cell == i.to_string().as_bytes());
    if counts_up && line.width() > 1 {
        messages.warn(Warning::Header, || {
            format!("{text} is read as data; if it numbers the columns, pass --header yes")
        });
    }
    Ok(())
}

fn warn_of_preamble(line: &Line, messages: &mut Messages) {
    messages.line = line.number;
    messages.warn(Warning::Preamble, || {
        format!("{} is skipped, with all else above the table", quoted(line.text()))
    });
}
