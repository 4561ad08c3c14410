//! From the cells of the time column to t and dt.

use super::cell;
use super::messages::{Messages, Warning, quoted};
use super::number::Numbers;
use super::options::{DataOptions, DateOrder, TimeFormat};
use super::stamp::{self, ORDERS, SECOND, Stamp};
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
    Pattern(String),
}

pub(super) struct Clock {
    spelling: Spelling,
    declared_order: Option<DateOrder>,
    /// Which of [`ORDERS`] every date so far allows. They need only agree on the elapsed time.
    orders: [bool; 3],
    origin: Option<Stamp>,
    previous_number: Option<f64>,
    previous_elapsed: i128,
    previous_cell: Vec<u8>,
}

impl Clock {
    /// Judges the spelling from the first cells of the column called `header`.
    pub fn new(
        cells: &[&[u8]],
        header: &str,
        options: &DataOptions,
        numbers: &mut Numbers,
        messages: &mut Messages,
    ) -> Self {
        let spelling = match &options.time_format {
            TimeFormat::Auto => detect(cells, header, numbers, messages),
            TimeFormat::Number => Spelling::Number,
            TimeFormat::Pattern(pattern) => Spelling::Pattern(pattern.clone()),
        };
        let mut clock = Self {
            spelling,
            declared_order: options.date_order,
            orders: ORDERS.map(|order| options.date_order.is_none_or(|given| given == order)),
            origin: None,
            previous_number: None,
            previous_elapsed: 0,
            previous_cell: Vec::new(),
        };
        if let Spelling::Calendar = clock.spelling {
            for stamp in cells.iter().filter_map(|cell| stamp::parse(cell, options.date_order)) {
                clock.narrow_orders(&stamp);
            }
        }
        clock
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
        let stamp = match &self.spelling {
            Spelling::Number => None,
            Spelling::Calendar => Some(stamp::parse(cell, self.declared_order).ok_or_else(|| {
                "is not a date or time in a known spelling; --time-format takes a pattern".into()
            })),
            Spelling::Digits => Some(stamp::parse_digits(cell).ok_or_else(|| {
                "is not a date like the first rows; for numbers, pass --time-format number".into()
            })),
            Spelling::Pattern(pattern) => Some(
                stamp::parse_pattern(cell, pattern)
                    .map_err(|error| format!("does not fit --time-format {pattern}: {error}")),
            ),
        };
        let step = match stamp {
            Some(stamp) => stamp.and_then(|stamp| self.step_to_stamp(stamp)),
            None => self.step_to_number(numbers.number(cell, column, messages)?, messages),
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
        let Some(origin) = self.origin else {
            // Fifteen digits hide the rounding of a sum of decimal times.
            return format!("{t:.14e}").parse::<f64>().ok().map(|t| t.to_string());
        };
        let start =
            (0..ORDERS.len()).filter(|&i| self.orders[i]).find_map(|i| origin.nanoseconds[i])?;
        let nanoseconds = start.checked_add(((t * 1e6).round() as i128).checked_mul(1000)?)?;
        let text = jiff::Timestamp::from_nanosecond(nanoseconds).ok()?.to_string();
        let text = if origin.zoned { &text } else { text.trim_end_matches('Z') };
        Some(
            if origin.dated { text.trim_end_matches("T00:00:00") } else { text.split_once('T')?.1 }
                .into(),
        )
    }

    fn step_to_number(
        &mut self,
        number: Option<f64>,
        messages: &mut Messages,
    ) -> Result<(f64, DoubleDouble), String> {
        let t = number.filter(|t| t.is_finite()).ok_or("is not a finite number")?;
        let previous = self.previous_number.unwrap_or(t);
        if t < previous {
            return Err(self.backwards());
        }
        if (t - previous).is_infinite() {
            return Err("is so far from the previous time that dt overflows".into());
        }
        if t.abs() > LAST_EXACT_INTEGER {
            messages.warn(Warning::TimePrecision, || {
                let spacing = t.abs().next_up() - t.abs();
                format!("times this large are rounded to multiples of {spacing}, and so is dt")
            });
        }
        self.previous_number = Some(t);
        Ok((t, DoubleDouble::from_sum(t, -previous)))
    }

    fn step_to_stamp(&mut self, stamp: Stamp) -> Result<(f64, DoubleDouble), String> {
        let origin = *self.origin.get_or_insert(stamp);
        if stamp.dated != origin.dated {
            return Err("cannot be compared with the first time: only one has a date".into());
        }
        if stamp.zoned != origin.zoned {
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
        let dt = seconds(elapsed - self.previous_elapsed);
        self.previous_elapsed = elapsed;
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

/// Whole seconds stay exact, and the fraction is rounded once, to double-double.
fn seconds(nanoseconds: i128) -> DoubleDouble {
    let exact = |integer: i128| DoubleDouble::from_sum(integer as i64 as f64, 0.0);
    let whole = nanoseconds / SECOND;
    exact(whole) + exact(nanoseconds - whole * SECOND) / exact(SECOND)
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
