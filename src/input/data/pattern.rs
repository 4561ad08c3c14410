//! Times that are spelt as a `strftime` pattern says.
//!
//! jiff finds the fields. Its own conversions pass over those that they do not need, so they are
//! put together here.

use jiff::Timestamp;
use jiff::civil::date;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{self, AmbiguousOffset, Offset, TimeZone};

use super::calendar::Calendar;
use super::directives::{DATE, Directives, Field};
use super::messages::{Messages, Warning};
use super::stamp::{self, SECOND, Stamp};

pub(super) struct Pattern {
    /// As the user gave it.
    text: String,
    directives: Directives,
    /// `None` for a time of day.
    calendar: Option<Calendar>,
    /// The last zone that a row named.
    zone: Option<(String, TimeZone)>,
    previous: Option<i128>,
}

impl Pattern {
    /// An error continues a sentence about the pattern.
    pub fn new(text: &str) -> Result<Self, String> {
        let directives = Directives::new(text)?;
        let is_dated = directives.has_any(&DATE) || directives.has(Field::UnixTime);
        let calendar = is_dated.then(|| Calendar::new(&directives));
        Ok(Self { text: text.to_owned(), directives, calendar, zone: None, previous: None })
    }

    pub fn has_year(&self) -> bool {
        matches!(self.calendar, Some(Calendar::Dated))
    }

    /// Reads the next row's time. An error continues a sentence about the cell.
    pub fn read(&mut self, cell: &[u8], messages: &mut Messages) -> Result<Stamp, String> {
        let (time, offset) = self
            .instant(cell, messages)
            .map_err(|problem| format!("does not fit --time-format {}: {problem}", self.text))?;
        self.previous = Some(time);
        Ok(Stamp { nanoseconds: [Some(time); 3], dated: self.calendar.is_some(), offset })
    }

    /// The time `local` of a clock that is `offset` ahead, if the pattern can show all of it.
    pub fn spell(&self, local: i128, offset: Option<i128>) -> Option<String> {
        let origin = self.calendar.as_ref()?.origin().duration_since(date(1970, 1, 1)).as_nanos();
        let text = |time: i128| {
            let mut fields = BrokenDownTime::from(stamp::civil(origin.checked_add(time)?)?);
            fields.set_offset(
                offset.and_then(|east| Offset::from_seconds((east / SECOND) as i32).ok()),
            );
            fields.to_string(&self.directives.text).ok()
        };
        text(local).filter(|spelt| text(local - 1).as_ref() != Some(spelt))
    }

    /// `local` in a year that fits the rows, if the pattern has days but no year.
    #[cfg(feature = "cli")]
    pub fn in_some_year(&self, local: i128) -> Option<jiff::civil::DateTime> {
        let calendar =
            self.calendar.as_ref().filter(|one| matches!(one, Calendar::Undated { .. }))?;
        stamp::civil(calendar.origin().duration_since(date(1970, 1, 1)).as_nanos() + local)
    }

    /// The nanoseconds from the calendar's origin, and those of the offset from UTC.
    fn instant(
        &mut self,
        cell: &[u8],
        messages: &mut Messages,
    ) -> Result<(i128, Option<i128>), String> {
        let fields = BrokenDownTime::parse(&self.directives.text, cell).map_err(text_of)?;
        let fraction = i128::from(fields.subsec_nanosecond().unwrap_or(0));
        if let Some(whole) = fields.timestamp() {
            let is_negative =
                whole.as_second() <= 0 && self.starting_at(Field::UnixTime, cell).starts_with(b"-");
            let time = whole.as_nanosecond() + if is_negative { -fraction } else { fraction };
            let offset = self.zone(&fields, cell)?.map(|zone| zone.to_offset(whole));
            return Ok((time, Some(agreed(fields.offset(), offset)?.map_or(0, nanoseconds))));
        }
        let mut local = self.time_of_day(&fields, cell)? + fraction;
        if let Some(calendar) = &mut self.calendar {
            local += calendar.day(&fields, messages)?.duration_since(calendar.origin()).as_nanos();
        }
        let offset = self.offset(&fields, cell, local, messages)?.map(nanoseconds);
        Ok((local - offset.unwrap_or(0), offset))
    }

    fn time_of_day(&self, fields: &BrokenDownTime, cell: &[u8]) -> Result<i128, &'static str> {
        let is_afternoon = fields.meridiem() == Some(jiff::fmt::strtime::Meridiem::PM);
        let hour = fields.hour().unwrap_or(12 * i8::from(is_afternoon));
        // jiff bends an hour of 24 to fit AM or PM, and reads a leap second as 59.
        if fields.meridiem().is_some()
            && matches!(self.directives.letter(Field::Hour), Some('H' | 'k'))
        {
            let written = BrokenDownTime::parse_prefix("%H", self.starting_at(Field::Hour, cell));
            let written = written.ok().and_then(|(fields, _)| fields.hour());
            if written.is_some_and(|written| written != hour && !(1..=12).contains(&written)) {
                return Err("its hour contradicts AM or PM");
            }
        }
        let second = fields.second().unwrap_or(0);
        let is_leap = second == 59 && self.starting_at(Field::Second, cell).starts_with(b"60");
        let minute = fields.minute().unwrap_or(0);
        Ok(stamp::span(hour.into(), minute.into(), i32::from(second) + i32::from(is_leap)))
    }

    /// The offset from UTC at which a clock showed `local`.
    fn offset(
        &mut self,
        fields: &BrokenDownTime,
        cell: &[u8],
        local: i128,
        messages: &mut Messages,
    ) -> Result<Option<Offset>, String> {
        let (given, has_year, previous) = (fields.offset(), self.has_year(), self.previous);
        let Some(zone) = self.zone(fields, cell)? else { return Ok(given) };
        if !has_year {
            return Err("the offset of a named zone depends on the date, with its year".into());
        }
        if let Some(offset) = given {
            let time = Timestamp::from_nanosecond(local - nanoseconds(offset)).map_err(text_of)?;
            return agreed(given, Some(zone.to_offset(time)));
        }
        let clock = stamp::civil(local).ok_or("it is beyond the year 9999")?;
        match zone.to_ambiguous_timestamp(clock).offset() {
            AmbiguousOffset::Unambiguous { offset } => Ok(Some(offset)),
            AmbiguousOffset::Gap { .. } => Err("the clocks of that zone skipped this time".into()),
            AmbiguousOffset::Fold { before, after } => {
                messages.warn(Warning::RepeatedHour, || {
                    "the clocks went back, so this time came twice; such times are taken as the \
                     first until one fails to advance, and an offset (%z) would settle them"
                        .into()
                });
                let advances = previous.is_none_or(|time| local - nanoseconds(before) > time);
                Ok(Some(if advances { before } else { after }))
            }
        }
    }

    /// The zone that the cell names.
    fn zone(&mut self, fields: &BrokenDownTime, cell: &[u8]) -> Result<Option<&TimeZone>, String> {
        let Some(name) = fields.iana_time_zone() else {
            // %Q also reads an offset, and of two jiff keeps the last.
            let both =
                self.directives.before(Field::Offset).zip(self.directives.before(Field::Zone));
            if let Some((a, b)) = both {
                let (first, _) = BrokenDownTime::parse_prefix(a.max(b), cell).map_err(text_of)?;
                agreed(first.offset(), fields.offset())?;
            }
            return Ok(None);
        };
        if self.zone.as_ref().is_none_or(|(known, _)| known != name) {
            self.zone = Some((name.to_owned(), tz::db().get(name).map_err(text_of)?));
        }
        Ok(self.zone.as_ref().map(|(_, zone)| zone))
    }

    /// The cell from the place where `field` is written.
    fn starting_at<'a>(&self, field: Field, cell: &'a [u8]) -> &'a [u8] {
        let before = self.directives.before(field).unwrap_or_default();
        let start = BrokenDownTime::parse_prefix(before, cell).map_or(0, |(_, length)| length);
        cell[start..].trim_ascii_start()
    }
}

fn agreed(one: Option<Offset>, other: Option<Offset>) -> Result<Option<Offset>, String> {
    match (one, other) {
        (Some(one), Some(other)) if one != other => {
            Err(format!("its offset is {one}, but that of its zone is {other}"))
        }
        _ => Ok(one.or(other)),
    }
}

fn nanoseconds(offset: Offset) -> i128 {
    i128::from(offset.seconds()) * SECOND
}

fn text_of(error: jiff::Error) -> String {
    error.to_string()
}
