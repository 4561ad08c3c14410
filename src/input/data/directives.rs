//! What a `strftime` pattern reads, and whether all of that can be used.

/// A part of a time that a directive reads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Year,
    Month,
    Day,
    DayOfYear,
    IsoYear,
    IsoWeek,
    SundayWeek,
    MondayWeek,
    Weekday,
    Hour,
    Meridiem,
    Minute,
    Second,
    Fraction,
    UnixTime,
    Offset,
    Zone,
}

use Field::*;

pub(super) const WEEKS: [Field; 3] = [IsoWeek, SundayWeek, MondayWeek];
pub(super) const DATE: [Field; 9] =
    [Year, Month, Day, DayOfYear, IsoYear, IsoWeek, SundayWeek, MondayWeek, Weekday];

/// The letters that read each field, and what messages call it.
const LETTERS: [(Field, &str, &str); 17] = [
    (Year, "YyC", "year"),
    (Month, "mbBh", "month"),
    (Day, "de", "day"),
    (DayOfYear, "j", "day of the year"),
    (IsoYear, "Gg", "year"),
    (IsoWeek, "V", "week"),
    (SundayWeek, "U", "week"),
    (MondayWeek, "W", "week"),
    (Weekday, "aAuw", "weekday"),
    (Hour, "HkIl", "hour"),
    (Meridiem, "pP", "half of the day"),
    (Minute, "M", "minute"),
    (Second, "S", "second"),
    (Fraction, "fN", "fraction of a second"),
    (UnixTime, "s", "Unix time"),
    (Offset, "z", "offset"),
    (Zone, "Q", "zone"),
];

/// Directives that stand for others.
const SHORTHANDS: [(char, &str); 4] =
    [('D', "%m/%d/%y"), ('F', "%Y-%m-%d"), ('R', "%H:%M"), ('T', "%H:%M:%S")];

pub(super) struct Directives {
    /// The pattern, with its shorthands written out.
    pub text: String,
    /// For each field that is read: its letter, and where in `text` its directive starts.
    found: [Option<(char, usize)>; LETTERS.len()],
}

impl Directives {
    /// An error continues a sentence about the pattern.
    pub fn new(pattern: &str) -> Result<Self, String> {
        let mut all = Self { text: String::new(), found: [None; LETTERS.len()] };
        all.add(pattern)?;
        all.unusable().map_or(Ok(all), |problem| Err(problem.into()))
    }

    fn add(&mut self, mut pattern: &str) -> Result<(), String> {
        while let Some(start) = pattern.find('%') {
            self.text.push_str(&pattern[..start]);
            // jiff would let %y overwrite the century.
            if let Some(rest) = pattern[start..].strip_prefix("%C%y") {
                self.add("%Y")?;
                pattern = rest;
                continue;
            }
            let is_flag = |c: char| c.is_ascii_digit() || "_-^#:.".contains(c);
            let mut letters = pattern[start + 1..].trim_start_matches(is_flag).chars();
            let letter = letters.next().ok_or("ends inside a directive; %% is a percent sign")?;
            let directive = &pattern[start..pattern.len() - letters.as_str().len()];
            pattern = letters.as_str();
            if let Some((_, parts)) = SHORTHANDS.iter().find(|(short, _)| *short == letter) {
                self.add(parts)?;
                continue;
            }
            match LETTERS.iter().find(|(_, letters, _)| letters.contains(letter)) {
                Some(&(field, _, name)) => {
                    let entry = (letter, self.text.len());
                    if let Some((first, _)) = self.found[field as usize].replace(entry) {
                        return Err(format!("reads the {name} twice, by %{first} and %{letter}"));
                    }
                }
                None if "%nt".contains(letter) => {}
                None if letter == 'Z' => {
                    return Err("has %Z, but such names are ambiguous; use %z or %Q".into());
                }
                None => return Err(format!("has {directive}, which cannot be read")),
            }
            self.text.push_str(directive);
        }
        self.text.push_str(pattern);
        Ok(())
    }

    /// Why some field could neither set the time nor be checked against it.
    fn unusable(&self) -> Option<&'static str> {
        let has_day = self.has_any(&[Day, DayOfYear]);
        let has_year = self.has_any(&[Year, IsoYear]);
        let is_date = self.has(Year) && has_day;
        let has_clock = self.has_any(&[Hour, Meridiem, Minute, Second]);
        Some(if self.has(UnixTime) && (self.has_any(&DATE) || has_clock) {
            "reads the time twice: only a fraction and a zone can go with %s"
        } else if !self.has_any(&DATE) && !has_clock && !self.has(UnixTime) {
            "reads no date or time"
        } else if self.has(Fraction) && !self.has_any(&[Second, UnixTime]) {
            "has a fraction of a second, but neither %S nor %s"
        } else if matches!(self.letter(Hour), Some('I' | 'l')) && !self.has(Meridiem) {
            "has a 12-hour clock without %p; %H reads 24 hours"
        } else if self.has(IsoWeek) && self.has(Year) && !self.has(IsoYear) && !is_date {
            "has ISO weeks, whose year is %G: around 1 January it is not that of the calendar"
        } else if self.has(IsoYear) && !self.has(IsoWeek) && !is_date {
            "has the year of ISO weeks without their number, %V; the calendar's year is %Y"
        } else if self.has_any(&WEEKS) && !has_year && (has_day || self.has(Month)) {
            "needs a year to match the week with the date"
        } else if !has_year && WEEKS.iter().filter(|&&week| self.has(week)).count() > 1 {
            "needs a year to match one week with the other"
        } else if self.has(Weekday)
            && (has_year || self.has(Month))
            && !has_day
            && !self.has_any(&WEEKS)
        {
            "has a weekday, but no day or week to place it in"
        } else {
            return None;
        })
    }

    pub fn has(&self, field: Field) -> bool {
        self.found[field as usize].is_some()
    }

    pub fn has_any(&self, fields: &[Field]) -> bool {
        fields.iter().any(|&field| self.has(field))
    }

    pub fn letter(&self, field: Field) -> Option<char> {
        Some(self.found[field as usize]?.0)
    }

    /// The pattern up to the directive of `field`.
    pub fn before(&self, field: Field) -> Option<&str> {
        Some(&self.text[..self.found[field as usize]?.1])
    }
}
