//! From the cells of the time column to t and dt.

use super::cell;
use super::digits::Digits;
#[cfg(feature = "cli")]
use super::epoch::{Epoch, Known};
use super::messages::{Messages, Warning, quoted};
#[cfg(feature = "cli")]
use super::months::Months;
use super::number::Numbers;
use super::options::{DataOptions, DateOrder, TimeFormat};
use super::pattern::Pattern;
use super::stamp::{self, DAY, ORDERS, SECOND, Stamp};
use crate::error::Result;
use crate::model::Row;
use crate::scalar::DoubleDouble;

/// The first whole number whose successor is no f64.
const LAST_EXACT_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

enum Spelling {
    Number,
    Calendar,
    /// YYYYMMDD and its kin.
    Digits,
    Pattern(Box<Pattern>),
}

pub(super) struct Clock {
    spelling: Spelling,
    declared_order: Option<DateOrder>,
    /// Which of [`ORDERS`] every date so far allows. They need only agree on the elapsed time.
    orders: [bool; 3],
    origin: Option<Stamp>,
    previous_number: Option<(f64, Digits)>,
    /// The last difference of two numbers, and its value. Most rows repeat it.
    previous_step: (Digits, DoubleDouble),
    previous_offset: Option<i128>,
    previous_elapsed: i128,
    previous_cell: Vec<u8>,
    #[cfg(feature = "cli")]
    months: Months,
}

impl Clock {
    /// Judges the spelling from the first cells of the column called `header`.
    pub fn new(
        cells: &[&[u8]],
        header: &str,
        options: &DataOptions,
        numbers: &mut Numbers,
        messages: &mut Messages,
    ) -> Result<Self> {
        let spelling = match &options.time_format {
            TimeFormat::Auto => detect(cells, header, numbers, messages),
            TimeFormat::Number => Spelling::Number,
            TimeFormat::Pattern(text) => {
                Spelling::Pattern(Box::new(Pattern::new(text).map_err(|problem| {
                    messages.file_error(format_args!("--time-format {text} {problem}"))
                })?))
            }
        };
        let mut clock = Self {
            spelling,
            declared_order: options.date_order,
            orders: ORDERS.map(|order| options.date_order.is_none_or(|given| given == order)),
            origin: None,
            previous_number: None,
            previous_step: Default::default(),
            previous_offset: None,
            previous_elapsed: 0,
            previous_cell: Vec::new(),
            #[cfg(feature = "cli")]
            months: Months::default(),
        };
        if let Spelling::Calendar = clock.spelling {
            for stamp in cells.iter().filter_map(|cell| stamp::parse(cell, options.date_order)) {
                clock.narrow_orders(&stamp);
            }
        }
        Ok(clock)
    }

    /// Sets the time fields of `row`.
    pub fn read(
        &mut self,
        cell: &[u8],
        column: &str,
        numbers: &mut Numbers,
        messages: &mut Messages,
        row: &mut Row,
    ) -> Result<()> {
        let stamp = match &mut self.spelling {
            Spelling::Number => None,
            Spelling::Calendar => Some(stamp::parse(cell, self.declared_order).ok_or_else(|| {
                "is not a date or time in a known spelling; --time-format takes a pattern".into()
            })),
            Spelling::Digits => Some(stamp::parse_digits(cell).ok_or_else(|| {
                "is not a date like the first rows; for numbers, pass --time-format number".into()
            })),
            Spelling::Pattern(pattern) => Some(pattern.read(cell, messages)),
        };
        let step = match stamp {
            Some(stamp) => stamp.and_then(|stamp| self.step_to_stamp(stamp)),
            None => self.step_to_number(number(cell, column, numbers, messages)?, messages),
        };
        (row.t, row.dt) = step.map_err(|problem| {
            if numbers.is_missing(cell) {
                messages.cell_error(column, cell, "is a missing time, and every row needs one")
            } else {
                messages.cell_error(column, cell, problem)
            }
        })?;
        cell.clone_into(&mut self.previous_cell);
        row.time_text.push_str(&cell::text(cell));
        Ok(())
    }

    pub fn spell(&self, t: f64) -> Option<String> {
        let t = Digits::near(t);
        match self.origin {
            Some(_) => self.spell_elapsed(t.nanoseconds()?, self.previous_elapsed % DAY == 0),
            None => Some(t.to_string()),
        }
    }

    pub fn spell_after(&self, steps: usize, interval: f64) -> Option<String> {
        let step = Digits::shortest(interval)?;
        let span = step.times(steps)?;
        if let Some((last, digits)) = self.previous_number {
            let rounded = || Some(last + steps as f64 * interval).filter(|t| t.is_finite());
            return Some(digits.plus(span).or_else(|| rounded().map(Digits::near))?.to_string());
        }
        let is_daily = self.previous_elapsed % DAY == 0 && step.nanoseconds()? % DAY == 0;
        self.spell_elapsed(self.previous_elapsed.checked_add(span.nanoseconds()?)?, is_daily)
    }

    /// t, dt and the text of the row that would come `steps` after the last, if all are a whole
    /// number of months apart.
    #[cfg(feature = "cli")]
    pub fn months_after(&self, steps: usize) -> Option<(f64, DoubleDouble, String)> {
        let (span, before) = (self.months.span(steps)?, self.months.span(steps - 1)?);
        let elapsed = self.previous_elapsed + span;
        let text = self.spell_elapsed(elapsed, true).filter(|_| self.yearless().is_none())?;
        Some((seconds(elapsed).parts().0, seconds(span - before), text))
    }

    /// `None` for numbers, and for days of the week.
    #[cfg(feature = "cli")]
    pub fn epoch(&self) -> Option<Epoch> {
        let origin = self.origin?;
        let local = self.starts().next()? + origin.offset.unwrap_or(0);
        let (start, known) = match (self.start(), self.yearless()) {
            (_, Some(pattern)) => (pattern.in_some_year(local)?, Known::DateWithoutYear),
            (Some(_), _) if origin.dated => (stamp::civil(local)?, Known::Date),
            (Some(_), _) => (stamp::civil(local)?, Known::TimeOfDay),
            (None, _) => (stamp::civil(local.rem_euclid(DAY))?, Known::TimeOfDay),
        };
        Some(Epoch { start, known, zone: origin.offset.map(zone) })
    }

    /// The first row's time, under each order of day and month that is still possible.
    fn starts(&self) -> impl Iterator<Item = i128> {
        (0..ORDERS.len()).filter(|&i| self.orders[i]).filter_map(|i| self.origin?.nanoseconds[i])
    }

    /// The same, if they agree.
    fn start(&self) -> Option<i128> {
        self.starts().next().filter(|&start| self.starts().all(|other| other == start))
    }

    /// The pattern, if it has dates without a year.
    fn yearless(&self) -> Option<&Pattern> {
        let Spelling::Pattern(pattern) = &self.spelling else { return None };
        (self.origin?.dated && !pattern.has_year()).then_some(pattern)
    }

    /// A midnight is spelt as its date alone only among whole days.
    fn spell_elapsed(&self, elapsed: i128, is_daily: bool) -> Option<String> {
        let (origin, start) = (self.origin?, self.start()?);
        let (time, offset) = (start.checked_add(elapsed)?, self.previous_offset);
        let local = time.checked_add(offset.unwrap_or(0))?;
        if !origin.dated {
            return (local >= 0)
                .then(|| time_of_day(local) + &offset.map(zone).unwrap_or_default());
        }
        if let Some(pattern) = self.yearless() {
            return pattern.spell(local, offset);
        }
        let date = stamp::civil(time)?.date();
        Some(match (offset, time.rem_euclid(DAY)) {
            (None, 0) if is_daily && start % DAY == 0 => date.to_string(),
            (None, rest) => format!("{date}T{}", time_of_day(rest)),
            (Some(_), rest) => format!("{date}T{}Z", time_of_day(rest)),
        })
    }

    fn step_to_number(
        &mut self,
        number: Option<(f64, Digits)>,
        messages: &mut Messages,
    ) -> Result<(f64, DoubleDouble), String> {
        let (t, digits) = number.ok_or("is not a finite number")?;
        let (_, previous) = self.previous_number.unwrap_or((t, digits));
        let dt = match digits.minus(previous) {
            Some(step) if step == self.previous_step.0 => self.previous_step.1,
            Some(step) => {
                self.previous_step = (step, step.value());
                self.previous_step.1
            }
            None => digits.value() - previous.value(),
        };
        if !dt.parts().0.is_finite() {
            return Err("is so far from the previous time that dt overflows".into());
        }
        if dt.parts().0 < 0.0 {
            return Err(self.backwards());
        }
        if t.abs() > LAST_EXACT_INTEGER {
            messages.warn(Warning::TimePrecision, || {
                let spacing = t.abs().next_up() - t.abs();
                format!("t is rounded to multiples of {spacing} at times this large; dt is not")
            });
        }
        self.previous_number = Some((t, digits));
        Ok((t, dt))
    }

    fn step_to_stamp(&mut self, stamp: Stamp) -> Result<(f64, DoubleDouble), String> {
        let origin = *self.origin.get_or_insert(stamp);
        if stamp.dated != origin.dated {
            return Err("cannot be compared with the first time: only one has a date".into());
        }
        if stamp.offset.is_some() != origin.offset.is_some() {
            return Err("cannot be compared with the first time: only one has a time zone".into());
        }
        self.narrow_orders(&stamp);
        let mut readings = (0..ORDERS.len())
            .filter(|&i| self.orders[i])
            .filter_map(|i| Some(stamp.nanoseconds[i]? - origin.nanoseconds[i]?));
        let elapsed = readings.next().ok_or(
            "is not a date in the order of day and month that --date-order or the other rows give",
        )?;
        if readings.any(|other| other != elapsed) {
            let flags = ["--date-order dmy", "--date-order mdy", "--date-order ymd"];
            let flags: Vec<_> = (0..3).filter(|&i| self.orders[i]).map(|i| flags[i]).collect();
            return Err(format!("can be read as more than one date; pass {}", flags.join(" or ")));
        }
        if elapsed < self.previous_elapsed {
            return Err(self.backwards());
        }
        #[cfg(feature = "cli")]
        {
            let start = self.starts().next().filter(|_| origin.dated);
            self.months.notice(start.map(|start| start + elapsed + stamp.offset.unwrap_or(0)));
        }
        let dt = seconds(elapsed - self.previous_elapsed);
        (self.previous_elapsed, self.previous_offset) = (elapsed, stamp.offset);
        Ok((seconds(elapsed).parts().0, dt))
    }

    /// Drops the orders that `stamp` rules out, unless that would leave none.
    fn narrow_orders(&mut self, stamp: &Stamp) {
        let left = std::array::from_fn(|i| self.orders[i] && stamp.nanoseconds[i].is_some());
        if left.contains(&true) {
            self.orders = left;
        }
    }

    fn backwards(&self) -> String {
        format!("is before the previous row's {}: time runs backwards", quoted(&self.previous_cell))
    }
}

/// A finite number, as the nearest f64 and as it is written.
#[inline]
fn number(
    cell: &[u8],
    column: &str,
    numbers: &mut Numbers,
    messages: &mut Messages,
) -> Result<Option<(f64, Digits)>> {
    let plain = Digits::plain(cell, numbers.decimal());
    if let Some((t, digits)) = plain.and_then(|digits| Some((digits.quotient()?, digits))) {
        return Ok(Some((t, digits)));
    }
    let t = numbers.number(cell, column, messages)?.filter(|t| t.is_finite());
    Ok(t.map(|t| (t, plain.unwrap_or_else(|| Digits::of_cell(cell, t)))))
}

/// As a stopwatch shows it, so the hours may pass 24.
fn time_of_day(nanoseconds: i128) -> String {
    let (whole, fraction) = (nanoseconds / SECOND, format!(".{:09}", nanoseconds % SECOND));
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", whole / 3600, whole / 60 % 60, whole % 60)
}

fn zone(offset: i128) -> String {
    let span = time_of_day(offset.abs());
    let span = span.strip_suffix(":00").unwrap_or(&span);
    match offset {
        0 => "Z".into(),
        ..0 => format!("-{span}"),
        _ => format!("+{span}"),
    }
}

/// Whole seconds stay exact, and the fraction is rounded once, to double-double.
fn seconds(nanoseconds: i128) -> DoubleDouble {
    let (whole, fraction) = match i64::try_from(nanoseconds) {
        // Three centuries fit, and divide much faster.
        Ok(short) => (short / SECOND as i64, short % SECOND as i64),
        Err(_) => ((nanoseconds / SECOND) as i64, (nanoseconds % SECOND) as i64),
    };
    let exact = |integer: i64| DoubleDouble::from(integer as f64);
    if fraction == 0 { exact(whole) } else { exact(whole) + exact(fraction) / exact(SECOND as i64) }
}

fn detect(
    cells: &[&[u8]],
    header: &str,
    numbers: &mut Numbers,
    messages: &mut Messages,
) -> Spelling {
    let Some(&first) = cells.first() else { return Spelling::Number };
    let mut warn = |text: &str| {
        messages.warn(Warning::TimeSpelling, || format!("times such as {} {text}", quoted(first)));
    };
    if !numbers.is_number(first) {
        let colons = first.iter().filter(|&&byte| byte == b':').count();
        if colons == 1 && first.iter().all(|&byte| byte == b':' || byte.is_ascii_digit()) {
            warn("are read as hours and minutes; otherwise pass --time-format %M:%S");
        }
        return Spelling::Calendar;
    }
    if stamp::parse_digits(first).is_some() {
        let Some(other) = cells.iter().find(|cell| stamp::parse_digits(cell).is_none()) else {
            let layout = &"YYYYMMDDhhmmss"[..first.strip_suffix(b".0").unwrap_or(first).len()];
            warn(&format!(
                "are read as dates ({layout}), so t and dt are in seconds; \
                 if they are plain numbers, pass --time-format number"
            ));
            return Spelling::Digits;
        };
        warn(&format!(
            "look like dates, but {} is none, so all are read as plain numbers; \
             --time-format number confirms this",
            quoted(other)
        ));
    } else if header.to_lowercase().contains("date") || cells.iter().any(could_be_serial_date) {
        warn(
            "are read as plain numbers, so dt is in their unit (days, for a spreadsheet's dates); \
             --time-format number confirms this",
        );
    }
    Spelling::Number
}

/// Days since 1900 with a time of day, from 1982 to 2064.
fn could_be_serial_date(number: &&[u8]) -> bool {
    let [b'3'..=b'5', _, _, _, _, b'.' | b',', fraction @ ..] = number else { return false };
    fraction.iter().any(|&digit| digit != b'0')
}
