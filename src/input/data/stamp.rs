//! The spellings of one date or time of day.
//!
//! The scanner only finds the fields; jiff checks them against the calendar and counts the days.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

use super::options::DateOrder;

pub(super) const SECOND: i128 = 1_000_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
pub(super) const DAY: i128 = 24 * HOUR;

pub(super) const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Hours east of Greenwich.
#[rustfmt::skip]
const ZONES: [(&str, i8); 21] = [
    ("Z", 0), ("UT", 0), ("UTC", 0), ("GMT", 0), ("BST", 1), ("WET", 0), ("WEST", 1), ("CET", 1),
    ("CEST", 2), ("EET", 2), ("EEST", 3), ("JST", 9), ("KST", 9), ("EST", -5), ("EDT", -4),
    ("CST", -6), ("CDT", -5), ("MST", -7), ("MDT", -6), ("PST", -8), ("PDT", -7),
];

/// A point in time. Two can be subtracted only if both or neither are dated, and zoned.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    /// Nanoseconds from a fixed origin under each of [`ORDERS`] that gives a valid date.
    pub nanoseconds: [Option<i128>; 3],
    pub dated: bool,
    /// Nanoseconds east of Greenwich, if it has a zone. They have been subtracted already.
    pub offset: Option<i128>,
}

/// The start of a day under each of [`ORDERS`].
type Midnights = [Option<i128>; 3];

/// A time of day, and its offset from UTC if it has one.
type TimeOfDay = (i128, Option<i128>);

/// Reads a date, a time of day or both. `order` matters only to 24-Jan-31.
pub(super) fn parse(cell: &[u8], order: Option<DateOrder>) -> Option<Stamp> {
    let mut scanner = Scanner(cell);
    let dated = scanner.attempt(|s| s.digits().and_then(|_| s.take(b":"))).is_none();
    scanner.0 = cell;
    let (midnights, inside) = if dated { scanner.date(order)? } else { ([Some(0); 3], None) };
    let (mut time, offset) = inside.unzip();
    scanner.skip(b" ,T_-:");
    if time.is_none() && !scanner.0.is_empty() {
        time = Some(scanner.time(dated)?);
    }
    let offset = offset.flatten().or_else(|| scanner.attempt(Scanner::zone));
    let time = time.unwrap_or(0) - offset.unwrap_or(0);
    let nanoseconds = midnights.map(|midnight| Some(midnight? + time));
    let valid = scanner.0.is_empty() && nanoseconds.iter().any(Option::is_some);
    valid.then_some(Stamp { nanoseconds, dated, offset })
}

/// Reads YYYYMM, YYYYMMDD, and so on down to YYYYMMDDhhmmss, in a year that data could have.
pub(super) fn parse_digits(cell: &[u8]) -> Option<Stamp> {
    let cell = cell.strip_suffix(b".0").unwrap_or(cell);
    if ![6, 8, 10, 12, 14].contains(&cell.len()) || !cell.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let pair = |at: usize, absent| cell.get(at..at + 2).map_or(absent, integer);
    let year = integer(&cell[..4]);
    // Unix time has ten digits too, and starts with 17 or 18.
    let earliest = if cell.len() == 10 { 1900 } else { 1600 };
    let (hour, minute, second) = (pair(8, 0), pair(10, 0), pair(12, 0));
    if !(earliest..2200).contains(&year) || hour > 23 || minute > 59 || second > 59 {
        return None;
    }
    let time = midnight(year, pair(4, 1), pair(6, 1))? + span(hour, minute, second);
    Some(Stamp { nanoseconds: [Some(time); 3], dated: true, offset: None })
}

/// The date and time this long after the start of 1970, if its year has at most four digits.
pub(super) fn civil(nanoseconds: i128) -> Option<DateTime> {
    let seconds = i64::try_from(nanoseconds / SECOND).ok()?;
    let since = SignedDuration::new(seconds, (nanoseconds % SECOND) as i32);
    date(1970, 1, 1).at(0, 0, 0, 0).checked_add(since).ok()
}

fn midnight(year: i32, month: i32, day: i32) -> Option<i128> {
    let day =
        Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(day.duration_since(date(1970, 1, 1)).as_nanos())
}

pub(super) fn span(hours: i32, minutes: i32, seconds: i32) -> i128 {
    i128::from(hours) * HOUR + i128::from(minutes) * MINUTE + i128::from(seconds) * SECOND
}

/// The value of at most nine digits.
fn integer(digits: &[u8]) -> i32 {
    digits.iter().fold(0, |value, digit| 10 * value + i32::from(digit - b'0'))
}

/// A day, month, hour, minute or second.
fn small(digits: &[u8]) -> Option<i32> {
    (digits.len() <= 2).then(|| integer(digits))
}

/// Two digits mean 1969 to 2068, as in POSIX.
fn year(digits: &[u8]) -> Option<i32> {
    match digits.len() {
        2 => Some(1969 + (integer(digits) + 31) % 100),
        4 => Some(integer(digits)),
        _ => None,
    }
}

/// The unread part of a cell.
#[derive(Clone, Copy)]
struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    /// Runs `read`, and consumes nothing if it fails.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn run(&mut self, belongs: impl Fn(&u8) -> bool) -> Option<&'a [u8]> {
        let run;
        (run, self.0) = self.0.split_at(self.0.iter().take_while(|byte| belongs(byte)).count());
        (!run.is_empty()).then_some(run)
    }

    fn digits(&mut self) -> Option<&'a [u8]> {
        self.run(u8::is_ascii_digit)
    }

    fn skip(&mut self, bytes: &[u8]) {
        self.run(|byte| bytes.contains(byte));
    }

    fn take(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| any_of.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    /// The place, from 1, of the name that the next word is or abbreviates.
    fn name(&mut self, names: &[&str]) -> Option<i32> {
        self.attempt(|s| {
            let word = s.run(u8::is_ascii_alphabetic).filter(|word| word.len() >= 3)?;
            let starts = |name: &&str| {
                name.as_bytes().get(..word.len()).is_some_and(|n| n.eq_ignore_ascii_case(word))
            };
            s.skip(b" ,./-");
            Some(names.iter().position(starts)? as i32 + 1)
        })
    }

    /// A date, and the time if it stands inside the date as in `Jan 31 10:30:00 UTC 2024`.
    fn date(&mut self, order: Option<DateOrder>) -> Option<(Midnights, Option<TimeOfDay>)> {
        self.name(&WEEKDAYS);
        let Some(month) = self.name(&MONTHS) else {
            return Some((self.date_from_digits(order)?, None));
        };
        let first = self.digits()?;
        if first.len() == 4 {
            return Some(([midnight(year(first)?, month, 1); 3], None));
        }
        self.skip(b" ,./-");
        let time = self.attempt(|s| Some((s.time(true)?, s.attempt(Self::zone))));
        self.skip(b" ");
        Some(([midnight(year(self.digits()?)?, month, small(first)?); 3], time))
    }

    fn date_from_digits(&mut self, order: Option<DateOrder>) -> Option<Midnights> {
        let a = self.digits()?;
        if a.len() == 8 && matches!(self.0, [b'T' | b' ' | b'_' | b'-', _, ..]) {
            return Some([midnight(integer(&a[..4]), integer(&a[4..6]), integer(&a[6..])); 3]);
        }
        let separator = self.take(b"-/. ");
        self.skip(b" ");
        if let Some(month) = self.name(&MONTHS) {
            let c = self.digits()?;
            let year_first = a.len() == 4 || (c.len() < 4 && order == Some(DateOrder::Ymd));
            let (y, d) = if year_first { (a, c) } else { (c, a) };
            return Some([midnight(year(y)?, month, small(d)?); 3]);
        }
        if a.len() == 4 && self.take(b"Qq").is_some() {
            return Some([midnight(year(a)?, 3 * small(self.digits()?)? - 2, 1); 3]);
        }
        let (separator, b) = (separator.filter(|&s| s != b' ')?, self.digits()?);
        if self.0.is_empty() && separator != b'.' {
            let (y, m) = if a.len() == 4 { (a, b) } else { (b, a) };
            return (y.len() == 4).then_some([midnight(year(y)?, small(m)?, 1); 3]);
        }
        self.take(&[separator])?;
        self.skip(b" ");
        let c = self.digits()?;
        let read = |y, m, d| midnight(year(y)?, small(m)?, small(d)?);
        Some(if a.len() == 4 {
            [read(a, b, c); 3]
        } else {
            [read(c, b, a), read(c, a, b), read(a, b, c)]
        })
    }

    /// Nanoseconds since midnight. Without a date the hours may pass 24, as on a stopwatch.
    fn time(&mut self, dated: bool) -> Option<i128> {
        let first = self.digits().filter(|digits| digits.len() <= 6)?;
        let (mut hour, minute, second) = if self.take(b":").is_some() {
            let minute = small(self.digits()?)?;
            let second = self.attempt(|s| s.take(b":").and_then(|_| small(s.digits()?)));
            (integer(first), minute, second)
        } else if first.len() == 6 {
            (integer(&first[..2]), integer(&first[2..4]), Some(integer(&first[4..])))
        } else {
            return None;
        };
        let fraction = self.attempt(|s| {
            s.take(b".,")?;
            let digits = s.digits()?;
            let kept = digits.len().min(9);
            Some(i128::from(integer(&digits[..kept]) * 10_i32.pow(9 - kept as u32)))
        });
        if let (None, Some(fraction)) = (second, fraction) {
            // 12:30.5 is minutes and seconds.
            return (!dated && minute < 60).then(|| span(0, hour, minute) + fraction);
        }
        if let Some(afternoon) = self.attempt(Self::meridiem) {
            hour = (hour <= 12).then_some(hour % 12 + 12 * i32::from(afternoon))?;
        }
        let second = second.unwrap_or(0);
        let time = span(hour, minute, second) + fraction.unwrap_or(0);
        (minute < 60 && second <= 60 && (!dated || time <= DAY)).then_some(time)
    }

    /// Whether the next word is PM rather than AM.
    fn meridiem(&mut self) -> Option<bool> {
        self.0 = self.0.strip_prefix("\u{202F}".as_bytes()).unwrap_or(self.0);
        self.skip(b" ");
        let letter = self.take(b"AaPp")?;
        self.skip(b".");
        self.take(b"Mm")?;
        self.skip(b".");
        Some(letter.eq_ignore_ascii_case(&b'p'))
    }

    /// The offset from UTC: a name, a signed offset, or both, as in GMT+2.
    fn zone(&mut self) -> Option<i128> {
        self.skip(b" ");
        let named = self.attempt(Self::zone_name);
        let Some(sign) = self.take(b"+-") else { return named };
        let digits = self.digits()?;
        let (hours, minutes) = match self.take(b":") {
            Some(_) => (small(digits)?, small(self.digits()?)?),
            None if digits.len() == 4 => (integer(&digits[..2]), integer(&digits[2..])),
            None => (small(digits)?, 0),
        };
        // A name after the offset, as in +01:00[Europe/Paris] or +0100 CET, adds nothing.
        self.skip(b" ");
        if let [b'[', .., b']'] | [b'(', .., b')'] = self.0 {
            self.0 = &[];
        }
        self.attempt(Self::zone_name);
        let offset = if sign == b'-' { -span(hours, minutes, 0) } else { span(hours, minutes, 0) };
        (hours < 24 && minutes < 60 && named.unwrap_or(0) == 0).then_some(offset)
    }

    fn zone_name(&mut self) -> Option<i128> {
        let word = self.run(u8::is_ascii_alphabetic)?;
        let zone = ZONES.iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word))?;
        Some(i128::from(zone.1) * HOUR)
    }
}
