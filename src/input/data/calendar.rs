//! The day that the fields of a pattern name. Each field sets it, or is checked against it.

use jiff::civil::{Date, ISOWeekDate, Weekday, date};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::{SignedDuration, ToSpan};

use super::directives::{Directives, Field, WEEKS};
use super::messages::{Messages, Warning};

const NO_SUCH_DAY: &str = "its fields name no day of the calendar";

pub(super) enum Calendar {
    /// The pattern has a year.
    Dated,
    /// It has at most a week and a weekday, which count on in a year that has every week.
    Weeks { year: i16, start: Weekday },
    /// The years that fit every row so far, common ones first, and whether a row was before March.
    Undated { years: Vec<i16>, was_winter: bool },
}

impl Calendar {
    pub fn new(directives: &Directives) -> Self {
        let has_weekday = directives.has(Field::Weekday);
        let has_day = directives.has_any(&[Field::Day, Field::DayOfYear]);
        if directives.has_any(&[Field::Year, Field::IsoYear, Field::UnixTime]) {
            Self::Dated
        } else if directives.has(Field::IsoWeek) {
            Self::Weeks { year: 1970, start: Weekday::Monday }
        } else if directives.has(Field::MondayWeek) {
            Self::Weeks { year: 2012, start: Weekday::Monday }
        } else if directives.has_any(&WEEKS) || has_weekday && !has_day {
            let is_sunday =
                directives.has_any(&WEEKS) || directives.letter(Field::Weekday) == Some('w');
            Self::Weeks {
                year: 2000,
                start: if is_sunday { Weekday::Sunday } else { Weekday::Monday },
            }
        } else {
            // The calendar repeats after 28 years.
            let mut years = if has_weekday { Vec::from_iter(1970..1998) } else { vec![1970, 1972] };
            years.sort_by_key(|&year| is_leap(year));
            Self::Undated { years, was_winter: false }
        }
    }

    /// The day from whose start times are counted.
    pub fn origin(&self) -> Date {
        match self {
            Self::Undated { years, .. } => date(years[0], 1, 1),
            _ => date(1970, 1, 1),
        }
    }

    /// What the fields leave out takes its first value.
    pub fn day(
        &mut self,
        fields: &BrokenDownTime,
        messages: &mut Messages,
    ) -> Result<Date, &'static str> {
        match self {
            Self::Dated => checked_day(fields, fields.year()).ok_or(NO_SUCH_DAY),
            &mut Self::Weeks { year, start } => match fields.iso_week() {
                Some(week) => iso_day(fields, year, week),
                None => {
                    let week = fields.monday_based_week().or(fields.sunday_based_week());
                    day_of_week(fields, year, week.unwrap_or(1), start)
                }
            }
            .ok_or(NO_SUCH_DAY),
            Self::Undated { years, was_winter } => {
                let fitting = |&year: &i16| checked_day(fields, Some(year));
                let day = years.iter().find_map(fitting).ok_or(
                    "its fields name no day in the year of the rows before; the pattern has no year",
                )?;
                if years.len() > 1 {
                    years.retain(|year| fitting(year).is_some());
                }
                if day.month() <= 2 {
                    *was_winter = true;
                } else if fields.month().is_some() {
                    if *was_winter && years.iter().any(|&year| is_leap(year) != day.in_leap_year())
                    {
                        messages.warn(Warning::LeapDay, || {
                            "the dates have no year, so February is taken to have 28 days".into()
                        });
                    }
                    years.truncate(1);
                }
                Ok(day)
            }
        }
    }
}

fn is_leap(year: i16) -> bool {
    date(year, 1, 1).in_leap_year()
}

fn checked_day(fields: &BrokenDownTime, year: Option<i16>) -> Option<Date> {
    let weeks = [
        (fields.sunday_based_week(), Weekday::Sunday),
        (fields.monday_based_week(), Weekday::Monday),
    ];
    let numbered = || weeks.iter().find_map(|&(week, start)| Some((week?, start)));
    let day = if let (Some(year), Some(month), Some(day)) = (year, fields.month(), fields.day()) {
        Date::new(year, month, day).ok()?
    } else if let Some((year, day)) = year.zip(fields.day_of_year()) {
        Date::new(year, 1, 1).ok()?.checked_add((day - 1).days()).ok()?
    } else if let Some((year, week)) = fields.iso_week_year().zip(fields.iso_week()) {
        iso_day(fields, year, week)?
    } else if let Some((week, start)) = numbered() {
        // Week 0 starts with its year.
        day_of_week(fields, year?, week, start)?.max(Date::new(year?, 1, 1).ok()?)
    } else {
        Date::new(year?, fields.month().unwrap_or(1), fields.day().unwrap_or(1)).ok()?
    };
    let week_of = |start| (day.day_of_year() + 6 - i16::from(day.weekday().since(start))) / 7;
    let agrees = year.is_none_or(|year| year == day.year())
        && fields.month().is_none_or(|month| month == day.month())
        && fields.day().is_none_or(|given| given == day.day())
        && fields.day_of_year().is_none_or(|given| given == day.day_of_year())
        && fields.weekday().is_none_or(|weekday| weekday == day.weekday())
        && fields.iso_week_year().is_none_or(|year| year == day.iso_week_date().year())
        && fields.iso_week().is_none_or(|week| week == day.iso_week_date().week())
        && weeks.iter().all(|&(week, start)| week.is_none_or(|w| week_of(start) == i16::from(w)));
    agrees.then_some(day)
}

fn iso_day(fields: &BrokenDownTime, year: i16, week: i8) -> Option<Date> {
    Some(ISOWeekDate::new(year, week, fields.weekday().unwrap_or(Weekday::Monday)).ok()?.date())
}

/// Week 1 begins on the first `start` of the year.
fn day_of_week(fields: &BrokenDownTime, year: i16, week: i8, start: Weekday) -> Option<Date> {
    let first = Date::new(year, 1, 1).ok()?.nth_weekday_of_month(1, start).ok()?;
    let weekday = fields.weekday().map_or(0, |weekday| weekday.since(start));
    let days = 7 * (i64::from(week) - 1) + i64::from(weekday);
    first.checked_add(SignedDuration::from_hours(24 * days)).ok()
}
