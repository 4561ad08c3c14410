//! Plain-text tables and paragraphs that fit a terminal.

use std::borrow::Cow;

use textwrap::core::display_width;

use crate::input::escaped;
pub use crate::spelling::{digits, listed};

/// The width that prose is wrapped to.
pub const WIDTH: usize = 80;

/// A wider cell runs over its column, and pads no other.
const WIDEST_COLUMN: usize = 200;

/// Lines of text or of JSON, in which nothing from a file can command the terminal.
pub fn harmless(text: &str) -> Cow<'_, str> {
    escaped(text, &['\n'])
}

/// Rows of cells. The first `left_aligned` columns are text, and the rest are numbers.
pub struct Table {
    left_aligned: usize,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(left_aligned: usize) -> Self {
        Self { left_aligned, rows: Vec::new() }
    }

    pub fn row<S: ToString>(&mut self, cells: impl IntoIterator<Item = S>) {
        self.rows.push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }

    pub fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    /// With its rows as columns, of which the first `left_aligned` are text.
    pub fn transposed(&self, left_aligned: usize) -> Self {
        let column = |j| self.rows.iter().filter_map(|row| row.get(j).cloned()).collect();
        Self {
            left_aligned,
            rows: (0..self.rows.first().map_or(0, Vec::len)).map(column).collect(),
        }
    }

    pub fn without_column(mut self, column: usize) -> Self {
        self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
        Self { left_aligned: self.left_aligned - usize::from(self.is_text(column)), ..self }
    }

    pub fn is_text(&self, column: usize) -> bool {
        column < self.left_aligned
    }

    pub fn render(&self) -> String {
        let columns = self.rows.iter().map(Vec::len).max().unwrap_or(0);
        let width = |j: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(j));
            let widths = cells.map(|cell| display_width(&escaped(cell, &[])));
            widths.filter(|&width| width <= WIDEST_COLUMN).max()
        };
        let widths: Vec<_> = (0..columns).map(|j| width(j).unwrap_or(0)).collect();
        // Numbers close up, if that is what it takes to fit a terminal.
        let (length, numbers) =
            (widths.iter().sum::<usize>() + 2 * columns, columns.saturating_sub(self.left_aligned));
        let is_tight = (WIDTH + 3..=WIDTH + 2 + numbers).contains(&length);
        let line = |row: &Vec<String>| {
            let cells = row.iter().zip(&widths).enumerate().map(|(j, (cell, &width))| {
                let cell = escaped(cell, &[]);
                let padding = " ".repeat(width.saturating_sub(display_width(&cell)));
                let gap = if j == 0 {
                    ""
                } else if is_tight && !self.is_text(j) {
                    " "
                } else {
                    "  "
                };
                if self.is_text(j) {
                    format!("{gap}{cell}{padding}")
                } else {
                    format!("{gap}{padding}{cell}")
                }
            });
            cells.collect::<String>().trim_end().to_owned() + "\n"
        };
        self.rows.iter().map(line).collect()
    }
}

/// `text` in lines of at most [`WIDTH`]. The first starts with `lead`; the others line up with it.
pub fn wrap(lead: &str, text: &str) -> String {
    let indent = " ".repeat(lead.chars().count());
    let options = textwrap::Options::new(WIDTH)
        .initial_indent(lead)
        .subsequent_indent(&indent)
        .break_words(false);
    let options = options.word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::fill(&harmless(text), options) + "\n"
}

/// `words` as a shell takes them. Only a NUL cannot be quoted, and no argument can hold one.
pub fn shell_words(words: &[String]) -> String {
    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
}

/// `value` to `digits` significant digits, with an exponent only where that is shorter.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.abs().copysign(if value == 0.0 { 1.0 } else { value }).to_string();
    }
    let exponent = value.abs().log10().floor() as i32;
    if (-3..digits.max(5) as i32).contains(&exponent) {
        format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
    } else {
        format!("{value:.*e}", digits - 1)
    }
}

/// `count` of `noun`, in the plural where it needs to be.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
