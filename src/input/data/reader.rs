//! The reader that turns records into rows.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::clock::Clock;
use super::columns::{Columns, Table};
use super::computed::Computation;
use super::decode::{self, Source};
use super::layout::{self, Layout};
use super::messages::{Messages, Warning, quoted};
use super::number::Numbers;
use super::options::{DataOptions, Decimal};
use super::records::Records;
use super::split::{self, Delimiter, Record};
use crate::error::{Error, Result};
use crate::model::{Model, Needs, Row, Rows};
use crate::scalar::DoubleDouble;

/// What spreadsheets call the row that sums up a table.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "average", "mean"];

/// A table of data, read one row at a time in constant memory.
///
/// The encoding, the layout and the spelling of numbers and times are detected from the first
/// 1000 lines. What they leave ambiguous is an error that names the option that settles it, and
/// what is skipped or assumed is reported by [`take_warnings`](Self::take_warnings).
pub struct DataFile {
    records: Records,
    delimiter: Delimiter,
    /// Whether `#` starts a comment.
    comments: bool,
    /// Whether the first column holds values, so that "Total" in it marks a row that is not data.
    summaries: bool,
    columns: Columns,
    numbers: Numbers,
    clock: Option<Clock>,
    messages: Messages,
    /// The length of a row's observations, which need not all be read.
    observation_count: usize,
    computation: Option<Computation>,
    steps: usize,
    /// Empty rows count as steps only once a row follows them, which waits in `records`.
    empty_rows: u64,
    waiting: bool,
    /// The error that ended the reading; going on would drop a step unnoticed.
    failure: Option<Error>,
}

impl DataFile {
    /// Opens the file at `path` and finds the columns that `model` reads.
    pub fn open(path: impl AsRef<Path>, model: &Model, options: &DataOptions) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let file = File::open(path).map_err(|error| Error::Input(format!("{name}: {error}")))?;
        Self::from_reader(name, file, model, options)
    }

    /// The same for any stream, such as standard input. Messages call it `name`.
    pub fn from_reader(
        name: impl Into<String>,
        reader: impl Read + Send + 'static,
        model: &Model,
        options: &DataOptions,
    ) -> Result<Self> {
        let needs = model.needs().of_rows(!options.without_observations);
        let computation = Computation::new(model, &needs)?;
        let file = Self::with_needs(name.into(), Box::new(reader), &needs, options)?;
        Ok(Self { observation_count: model.observation_count(), computation, ..file })
    }

    /// Makes these rows go on from the last row of `earlier`: their steps count on, and their
    /// times are spelt alike and share its origin. `earlier` has no times after this.
    pub fn follow(&mut self, earlier: &mut Self) {
        (self.steps, self.clock) = (earlier.steps, earlier.clock.take());
    }

    /// The time `t` of a row as text: a number, or for dates and times of day ISO 8601. Dates
    /// without a year follow their pattern. `None` if the text would be a guess, or cannot hold `t`.
    pub fn spell_time(&self, t: f64) -> Option<String> {
        self.clock.as_ref().filter(|_| t.is_finite())?.spell(t)
    }

    /// The same for `steps` intervals after the last row, from the decimal digits of both.
    #[doc(hidden)]
    pub fn spell_time_after(&self, steps: usize, interval: f64) -> Option<String> {
        self.clock.as_ref()?.spell_after(steps, interval)
    }

    /// See [`Clock::months_after`].
    #[cfg(feature = "cli")]
    pub(crate) fn months_after(
        &self,
        steps: usize,
    ) -> Option<(f64, crate::scalar::DoubleDouble, String)> {
        self.clock.as_ref()?.months_after(steps)
    }

    /// Where t = 0 is, if the times so far are dates or times of day.
    #[cfg(feature = "cli")]
    pub(crate) fn epoch(&self) -> Option<super::Epoch> {
        self.clock.as_ref()?.epoch()
    }

    pub(crate) fn with_needs(
        name: String,
        source: Source,
        needs: &Needs,
        options: &DataOptions,
    ) -> Result<Self> {
        let mut messages = Messages::new(name);
        let mut records =
            Records::new(decode::open(source, options.encoding.as_deref(), &messages)?);
        records.skip_lines(options.skip_lines as u64, &mut messages)?;
        let declared = layout::declared_delimiter(records.sample(&mut messages)?);
        records.skip_lines(declared.is_some().into(), &mut messages)?;
        let delimiter = options.delimiter.or(declared).map(|c| {
            Delimiter::from_char(c).ok_or_else(|| {
                messages.file_error(format_args!("{c:?} cannot be the delimiter; see --delimiter"))
            })
        });
        let delimiter = delimiter.transpose()?;

        let mut numbers = Numbers::new(options);
        let first = records.next_line;
        let head = (records.sample(&mut messages)?, first);
        let layout = Layout::detect(head, delimiter, needs, options, &mut numbers, &mut messages)?;
        let table = Table::new(needs, &layout, &mut messages);
        let columns = Columns::resolve((needs, options.with_truth), &table, &mut messages)?;

        messages.line = layout.start;
        let (sample, start) = (&layout.sample, layout.start);
        let (delimiter, comments) = (sample.delimiter, sample.comments);
        let summaries = sample.numeric.first() == Some(&true);
        learn_decimal_mark(&layout, &columns, options, &mut numbers, &mut messages);
        let clock = columns.time.as_ref().map(|time| {
            let cells = sample.rows(start).map(|row| row.cell(time.index));
            let cells: Vec<_> = cells.filter(|c| !c.is_empty() && !is_summary(c)).collect();
            Clock::new(&cells, &time.label, options, &mut numbers, &mut messages)
        });
        let clock = clock.transpose()?;
        records.skip_lines(start - first, &mut messages)?;
        Ok(Self {
            records,
            delimiter,
            comments,
            summaries,
            columns,
            numbers,
            clock,
            messages,
            observation_count: needs.observations.len(),
            computation: None,
            steps: 0,
            empty_rows: 0,
            waiting: false,
            failure: None,
        })
    }

    /// The warnings since the last call. Each kind is given once for the whole file.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.messages.take_warnings()
    }

    /// The header of the model's time column, if it has one; `t` in a file without a header.
    pub fn time_header(&self) -> Option<&str> {
        self.columns.time_header.as_deref()
    }

    fn next_row(&mut self, row: &mut Row) -> Result<bool> {
        if !self.waiting && !self.find_record()? {
            return match self.steps {
                0 => Err(self.messages.file_error("the file has no rows of data")),
                _ => Ok(false),
            };
        }
        self.steps += 1;
        row.k = self.steps;
        row.line = self.messages.line - self.empty_rows;
        (row.t, row.dt) = (0.0, DoubleDouble::default());
        row.time_text.clear();

        self.waiting = self.empty_rows > 0;
        let record = if self.waiting {
            self.empty_rows -= 1;
            let line = std::mem::replace(&mut self.messages.line, row.line);
            self.messages.warn(Warning::EmptyRow, || {
                "an empty row in a file of observations alone is a step with nothing observed"
                    .into()
            });
            self.messages.line = line;
            Record { bytes: &[], spans: &[] }
        } else {
            self.records.current()
        };

        let Self { columns, numbers, messages, .. } = self;
        if let (Some(clock), Some(time)) = (&mut self.clock, &columns.time) {
            clock.read(record.cell(time.index), &time.label, numbers, messages, row)?;
        }
        // An infinite variance is meaningful, so the model judges the variables.
        for (values, fields, finite) in [
            (&mut row.observations, &columns.observations, true),
            (&mut row.inputs, &columns.inputs, true),
            (&mut row.variables, &columns.variables, false),
        ] {
            values.resize(fields.len(), f64::NAN);
            for (value, field) in values.iter_mut().zip(fields) {
                let cell = record.cell(field.index);
                *value = numbers.value(cell, &field.label, messages)?;
                if finite && value.is_infinite() {
                    let problem = "is infinite; if it marks a gap, pass it to --missing";
                    return Err(messages.cell_error(&field.label, cell, problem));
                }
            }
        }
        row.observations.resize(self.observation_count, f64::NAN);
        let Some(computation) = &mut self.computation else { return Ok(true) };
        computation.run(row, &self.columns, &mut self.messages).map(|()| true)
    }

    /// Moves to the next record that holds data, counting the empty rows that are steps.
    #[inline]
    fn find_record(&mut self) -> Result<bool> {
        let Self { records, columns, messages, .. } = self;
        while records.advance(self.delimiter, self.comments, messages)? {
            let record = records.current();
            let filled = record.filled();
            if filled == 0 {
                self.empty_rows += u64::from(columns.observations_alone);
            } else if self.comments && split::is_comment(record.bytes) {
                messages.warn(Warning::Comment, || {
                    format!("{} is skipped as a comment, as are others", quoted(record.cell(0)))
                });
            } else {
                if is_summary(record.cell(0)) {
                    let fate = if self.summaries { "is skipped" } else { "is read as data" };
                    messages.warn(Warning::Summary, || {
                        format!(
                            "the row {} looks like a summary, and {fate}",
                            quoted(record.cell(0))
                        )
                    });
                    if self.summaries {
                        continue;
                    }
                }

                if filled > columns.width || record.spans.len() < columns.usual_width {
                    check_width(record, self.delimiter, columns, messages)?;
                }
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Rows for DataFile {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.next_row(row).inspect_err(|error| self.failure = Some(error.clone()))
    }
}

impl fmt::Debug for DataFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DataFile").field("steps", &self.steps).finish_non_exhaustive()
    }
}

#[inline(always)]
fn is_summary(cell: &[u8]) -> bool {
    let word = cell.strip_suffix(b":").unwrap_or(cell);
    word.first().is_some_and(u8::is_ascii_alphabetic)
        && SUMMARIES.iter().any(|summary| summary.as_bytes().eq_ignore_ascii_case(word))
}

/// The columns that the model uses have the first say, then the other columns of numbers.
fn learn_decimal_mark(
    layout: &Layout,
    columns: &Columns,
    options: &DataOptions,
    numbers: &mut Numbers,
    messages: &mut Messages,
) {
    let sample = &layout.sample;
    let rows = || sample.rows(layout.start);
    let used = rows().flat_map(|row| columns.fields().map(move |field| row.cell(field.index)));
    let others = rows().flat_map(|row| row.cells().zip(&sample.numeric));
    numbers.learn(sample.delimiter, used.chain(others.filter_map(|(c, n)| n.then_some(c))));
    let guessed_comma = options.decimal.is_none() && numbers.decimal() == Some(Decimal::Comma);
    if guessed_comma && sample.delimiter == Delimiter::Absent {
        messages.warn(Warning::DecimalMark, || {
            "the file is read as one column with decimal commas; --delimiter , splits it".into()
        });
    }
}

/// Judges a row that is wider or narrower than the table.
#[cold]
fn check_width(
    record: Record,
    delimiter: Delimiter,
    columns: &Columns,
    messages: &mut Messages,
) -> Result<()> {
    let (cells, usual) = (record.spans.len(), columns.usual_width);
    let mismatch = || format!("the row has {cells} cell(s), but the table has {usual} column(s)");
    if cells > columns.width {
        return Err(messages.error(format_args!(
            "{}; quote any cell that holds the delimiter, or pass --delimiter",
            mismatch()
        )));
    }
    if delimiter == Delimiter::Blanks {
        return Err(messages.error(format_args!(
            "{}, and spaces do not show which is absent; write NA for a missing value",
            mismatch()
        )));
    }
    messages.warn(Warning::ShortRow, || format!("{}; the last are taken as missing", mismatch()));
    Ok(())
}
