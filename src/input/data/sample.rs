//! The first lines of a file as a table under one delimiter, with each cell classified.

use super::cell;
use super::number::Numbers;
use super::split::{self, Delimiter, Record, Span, Stop};
use super::stamp;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Missing,
    /// A number, date or time.
    Value,
    Text,
}

/// What a line holds in the columns that are mostly values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Nothing, or only missing values.
    Empty,
    Comment,
    /// Text and no values: a title, names or units.
    Labels,
    /// Values and no text.
    Data,
    Mixed,
}

pub(super) struct Line<'a> {
    bytes: &'a [u8],
    spans: Vec<Span>,
    kinds: Vec<Kind>,
    /// Its number in the file.
    pub number: u64,
    pub role: Role,
}

impl Line<'_> {
    pub fn record(&self) -> Record<'_> {
        Record { bytes: self.bytes, spans: &self.spans }
    }

    pub fn width(&self) -> usize {
        self.spans.len()
    }

    pub fn text(&self) -> &[u8] {
        split::trim(self.bytes)
    }

    /// The cells as column names.
    pub fn names(&self) -> Vec<String> {
        self.record().cells().map(|cell| cell::text(cell).replace("\"\"", "\"")).collect()
    }

    fn count(&self, kind: Kind) -> usize {
        self.kinds.iter().filter(|&&k| k == kind).count()
    }
}

pub(super) struct Sample<'a> {
    pub delimiter: Delimiter,
    pub lines: Vec<Line<'a>>,
    /// The most common number of cells in the lines that hold a value.
    pub width: usize,
    /// Whether each column holds at least as many values as texts, not counting one name.
    pub numeric: Vec<bool>,
    /// Whether `#` starts a comment, and not the first cell of every row.
    pub comments: bool,
    /// The number of the line after the last.
    pub end: u64,
}

impl<'a> Sample<'a> {
    pub fn new(bytes: &'a [u8], first: u64, delimiter: Delimiter, numbers: &mut Numbers) -> Self {
        let sample = Self::cut(bytes, first, delimiter, true, numbers);
        let with_values = |line: &Line| line.count(Kind::Value) > 0;
        let (commented, plain): (Vec<_>, Vec<_>) =
            sample.lines.iter().filter(|l| with_values(l)).partition(|l| l.role == Role::Comment);
        if plain.is_empty() && commented.len() > 1 {
            return Self::cut(bytes, first, delimiter, false, numbers);
        }
        sample
    }

    fn cut(
        mut bytes: &'a [u8],
        mut number: u64,
        delimiter: Delimiter,
        comments: bool,
        numbers: &mut Numbers,
    ) -> Self {
        let mut lines = Vec::new();
        while !bytes.is_empty() {
            let mut spans = Vec::new();
            let Ok(physical) = split::line(bytes, true, &mut spans) else { break };
            let comment = comments && split::is_comment(bytes);
            // A comment is split too, without its marker, for it may be the header.
            let marker = bytes.iter().take_while(|b| comment && b"# ".contains(b)).count();
            let rest = if comment { &bytes[marker..physical.bytes] } else { bytes };
            let extent = match split::record(rest, true, delimiter, &mut spans) {
                Ok(extent) if !comment => extent,
                Ok(_) | Err(Stop::TooWide) => physical,
                Err(_) => split::line(rest, true, &mut spans).map_or(physical, |_| physical),
            };
            let text = &bytes[marker..extent.bytes];
            spans.retain(|&(_, end)| end as usize <= text.len());
            let cells = Record { bytes: text, spans: &spans }.cells();
            let kinds = cells.map(|cell| classify(cell, numbers)).collect();
            let role = if comment { Role::Comment } else { Role::Empty };
            lines.push(Line { bytes: text, spans, kinds, number, role });
            (bytes, number) = (&bytes[extent.bytes..], number + extent.lines);
        }
        let mut sample =
            Self { delimiter, lines, width: 0, numeric: Vec::new(), comments, end: number };
        sample.find_numeric_columns();
        sample.assign_roles();
        sample
    }

    fn lines_with_values(&self) -> impl Iterator<Item = &Line<'a>> {
        self.lines.iter().filter(|line| line.role != Role::Comment && line.count(Kind::Value) > 0)
    }

    fn find_numeric_columns(&mut self) {
        let mut widths: Vec<_> = self.lines_with_values().map(Line::width).collect();
        widths.sort_unstable();
        let commonest = widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
        self.width = commonest.map_or(0, |run| run[0]);

        let mut counts = vec![(0, 0); widths.last().copied().unwrap_or(0)];
        for line in self.lines_with_values() {
            for ((values, texts), kind) in counts.iter_mut().zip(&line.kinds) {
                *values += usize::from(*kind == Kind::Value);
                *texts += usize::from(*kind == Kind::Text);
            }
        }
        self.numeric = counts.iter().map(|&(values, texts)| values >= texts.max(1)).collect();
    }

    fn assign_roles(&mut self) {
        for line in self.lines.iter_mut().filter(|line| line.role != Role::Comment) {
            let has = |kind| line.kinds.iter().zip(&self.numeric).any(|(&k, &n)| n && k == kind);
            line.role = match (has(Kind::Value), has(Kind::Text)) {
                (true, false) => Role::Data,
                (true, true) => Role::Mixed,
                (false, true) => Role::Labels,
                (false, false) if line.width() < self.width && line.count(Kind::Text) > 0 => {
                    Role::Labels
                }
                (false, false) if self.width == 0 && line.count(Kind::Text) > 0 => Role::Labels,
                (false, false) => Role::Empty,
            };
        }
    }

    /// How well the delimiter explains the lines: the bytes that it turns into values in rows of
    /// the usual width, less a little for each piece of text that it leaves.
    pub fn score(&self) -> usize {
        let score = |line: &Line| {
            let cells = line.record().cells().zip(&line.kinds);
            let values = cells.filter(|&(_, &kind)| kind == Kind::Value);
            let bytes: usize = values.map(|(cell, _)| cell.len() + 1).sum();
            (2 * bytes).saturating_sub(line.count(Kind::Text))
        };
        self.lines_with_values().filter(|line| line.width() == self.width).map(score).sum()
    }

    /// The lines from number `start` on that the reader will take as rows.
    pub fn rows(&self, start: u64) -> impl Iterator<Item = Record<'_>> {
        let lines = self.lines.iter().filter(move |l| l.number >= start && l.role != Role::Comment);
        lines.map(Line::record).filter(|record| record.filled() > 0)
    }
}

fn classify(cell: &[u8], numbers: &mut Numbers) -> Kind {
    if numbers.is_missing(cell) {
        Kind::Missing
    } else if numbers.is_number(cell) || stamp::parse(cell, None).is_some() {
        Kind::Value
    } else {
        Kind::Text
    }
}
