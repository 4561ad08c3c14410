//! Numbers and missing values, as people and spreadsheets spell them.

use super::messages::{Messages, Warning, quoted};
use super::options::{DataOptions, Decimal};
use super::split::{Delimiter, trim};
use crate::error::Result;

/// Spellings of a missing value, in any letter case.
const MISSING: [&str; 20] = [
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "#nv",
    "<na>",
    "nan",
    "-nan",
    "-nan(ind)",
    "null",
    "none",
    "missing",
    "\\n",
    "-",
    "--",
    "—",
    "?",
    ".",
];

/// What a cell says under each decimal mark.
#[derive(Clone, Copy, Default)]
struct Readings {
    point: Option<Reading>,
    comma: Option<Reading>,
}

#[derive(Clone, Copy)]
struct Reading {
    value: f64,
    /// Whether the other mark was taken to separate thousands.
    grouped: bool,
}

impl Readings {
    /// The decimal mark, if only one makes the cell a number.
    fn mark(self) -> Option<Decimal> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

/// Reads the numbers of one file, which all have the same decimal mark.
pub(super) struct Numbers {
    /// Unknown until an option or a cell settles it.
    decimal: Option<Decimal>,
    missing_texts: Vec<String>,
    missing_values: Vec<f64>,
    /// Whether the delimiter suggests a locale in which 1.234 is a whole number.
    semicolons: bool,
    ascii: Vec<u8>,
    plain: Vec<u8>,
}

impl Numbers {
    pub fn new(options: &DataOptions) -> Self {
        let missing_texts: Vec<_> = options.missing.iter().map(|m| m.trim().to_owned()).collect();
        Self {
            decimal: options.decimal,
            missing_values: missing_texts.iter().filter_map(|text| text.parse().ok()).collect(),
            missing_texts,
            semicolons: false,
            ascii: Vec::new(),
            plain: Vec::new(),
        }
    }

    /// Takes the decimal mark from the first of `cells` that shows it.
    pub fn learn<'a>(&mut self, delimiter: Delimiter, mut cells: impl Iterator<Item = &'a [u8]>) {
        self.semicolons = delimiter == Delimiter::Byte(b';');
        if self.decimal.is_none() {
            self.decimal = cells.find_map(|cell| self.readings(cell).mark());
        }
    }

    pub fn decimal(&self) -> Option<Decimal> {
        self.decimal
    }

    /// Whether the cell is a number under either decimal mark.
    pub fn is_number(&mut self, cell: &[u8]) -> bool {
        parse(cell).is_some() || {
            let readings = self.readings(cell);
            readings.point.or(readings.comma).is_some()
        }
    }

    pub fn is_missing(&self, cell: &[u8]) -> bool {
        MISSING.iter().any(|text| text.as_bytes().eq_ignore_ascii_case(cell))
            || self.is_declared_missing(cell)
    }

    #[inline]
    fn is_declared_missing(&self, cell: &[u8]) -> bool {
        self.missing_texts.iter().any(|text| text.as_bytes().eq_ignore_ascii_case(cell))
    }

    /// The cell's value, or NaN if it is missing.
    #[inline(always)]
    pub fn value(&mut self, cell: &[u8], column: &str, messages: &mut Messages) -> Result<f64> {
        if self.missing_texts.is_empty()
            && self.decimal == Some(Decimal::Point)
            && let Some(value) = parse(cell)
        {
            return Ok(value);
        }
        self.any_value(cell, column, messages)
    }

    #[inline(never)]
    fn any_value(&mut self, cell: &[u8], column: &str, messages: &mut Messages) -> Result<f64> {
        if self.is_declared_missing(cell) {
            return Ok(f64::NAN);
        }
        match self.number(cell, column, messages)? {
            Some(value) if self.missing_values.contains(&value) => Ok(f64::NAN),
            Some(value) => Ok(value),
            None if self.is_missing(cell) => Ok(f64::NAN),
            None => Err(messages.cell_error(
                column,
                cell,
                format_args!("is not a number; if it marks a gap, pass --missing {}", quoted(cell)),
            )),
        }
    }

    /// The nearest f64, or `None` if the cell is no number under either mark.
    #[inline]
    pub fn number(
        &mut self,
        cell: &[u8],
        column: &str,
        messages: &mut Messages,
    ) -> Result<Option<f64>> {
        let plain = match self.decimal {
            Some(Decimal::Point) => parse(cell),
            _ if cell.contains(&b'.') => None,
            Some(Decimal::Comma) if cell.last() != Some(&b',') => {
                self.plain.clear();
                self.plain.extend(cell.iter().map(|&byte| if byte == b',' { b'.' } else { byte }));
                parse(&self.plain)
            }
            _ => parse(cell),
        };
        if plain.is_some() { Ok(plain) } else { self.unusual_number(cell, column, messages) }
    }

    fn unusual_number(
        &mut self,
        cell: &[u8],
        column: &str,
        messages: &mut Messages,
    ) -> Result<Option<f64>> {
        let readings = self.readings(cell);
        let Some(any) = readings.point.or(readings.comma) else { return Ok(None) };
        let Some(decimal) = self.decimal.or(readings.mark()) else {
            if any.grouped {
                let problem = "could have a decimal comma or a thousands comma; \
                               pass --decimal comma or --decimal point";
                return Err(messages.cell_error(column, cell, problem));
            }
            if readings.comma.is_some_and(|reading| reading.grouped) {
                self.decimal = Some(Decimal::Point);
                if self.semicolons {
                    messages.warn(Warning::DecimalMark, || {
                        let cure = "if the point separates thousands, pass --decimal comma";
                        format!("{} is read with a decimal point; {cure}", quoted(cell))
                    });
                }
            }
            return Ok(Some(any.value));
        };
        self.decimal = Some(decimal);
        let (reading, mark, other) = match decimal {
            Decimal::Point => (readings.point, "point", "comma"),
            Decimal::Comma => (readings.comma, "comma", "point"),
        };
        let Some(Reading { value, grouped }) = reading else {
            let problem = format_args!(
                "is not a number with a decimal {mark}, which this file is read with; \
                 correct it, or pass --decimal {other}"
            );
            return Err(messages.cell_error(column, cell, problem));
        };
        if grouped && readings.mark().is_none() {
            messages.warn(Warning::Thousands, || {
                format!("{} is read as {value}, as the decimal mark is a {mark}", quoted(cell))
            });
        }
        Ok(Some(value))
    }

    fn readings(&mut self, cell: &[u8]) -> Readings {
        if to_ascii(cell, &mut self.ascii).is_none() {
            return Readings::default();
        }
        let (negative, digits) = match trim(&self.ascii) {
            [b'\'', b'-', rest @ ..] | [b'-', rest @ ..] | [rest @ .., b'-'] => (true, rest),
            [b'(', rest @ .., b')'] => (true, rest),
            [b'\'', b'+', rest @ ..] | [b'+', rest @ ..] => (false, rest),
            digits => (false, digits),
        };
        let mut read = |mark, separator| {
            let Reading { value, grouped } = unsigned(digits, mark, separator, &mut self.plain)?;
            Some(Reading { value: if negative { -value } else { value }, grouped })
        };
        Readings { point: read(b'.', b','), comma: read(b',', b'.') }
    }
}

#[inline]
fn parse(bytes: &[u8]) -> Option<f64> {
    fast_float2::parse(bytes).ok()
}

/// Replaces typographic signs, spaces and full-width digits. Fails on other text beyond ASCII.
pub(super) fn to_ascii(cell: &[u8], ascii: &mut Vec<u8>) -> Option<()> {
    ascii.clear();
    for chunk in cell.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\0'..='\x7F' => ascii.push(c as u8),
                '−' | '–' | '‐' | '‑' => ascii.push(b'-'),
                '\u{A0}' | '\u{2009}' | '\u{202F}' => ascii.push(b' '),
                '’' => ascii.push(b'\''),
                '∞' => ascii.extend(b"inf"),
                '！'..='～' => ascii.push((c as u32 - '！' as u32) as u8 + b'!'),
                _ => return None,
            }
        }
        // The no-break space and the dash of the Windows code pages.
        match chunk.invalid() {
            [] => {}
            [0xA0] => ascii.push(b' '),
            [0x96] => ascii.push(b'-'),
            _ => return None,
        }
    }
    Some(())
}

/// Reads a number without a sign. Thousands may be set apart, strictly in threes, by `separator`,
/// spaces or apostrophes; the exponent may be Fortran's D.
fn unsigned(text: &[u8], mark: u8, separator: u8, plain: &mut Vec<u8>) -> Option<Reading> {
    let separates = |byte: &u8| [separator, b' ', b'\''].contains(byte);
    let length = text.iter().take_while(|byte| byte.is_ascii_digit() || separates(byte)).count();
    let (whole, rest) = text.split_at(length);
    if let Some(first) = whole.iter().position(separates) {
        let in_threes = whole[first..].chunks(4).all(|group| {
            group.len() == 4 && group[0] == whole[first] && !group[1..].iter().any(separates)
        });
        let has_exponent = !rest.is_empty() && rest[0] != mark;
        if !(1..=3).contains(&first) || whole[0] == b'0' || !in_threes || has_exponent {
            return None;
        }
    }
    if rest.contains(&separator) || rest == b"," || matches!(text, [b'+' | b'-', ..]) {
        return None;
    }
    plain.clear();
    plain.extend(whole.iter().filter(|byte| byte.is_ascii_digit()));
    plain.extend(rest.iter().map(|&byte| match byte {
        b'd' | b'D' => b'e',
        _ if byte == mark => b'.',
        _ => byte,
    }));
    Some(Reading { value: parse(plain)?, grouped: whole.contains(&separator) })
}
