//! Dates that are evenly spaced on the calendar, though not in seconds.

use jiff::Span;
use jiff::civil::DateTime;

use super::stamp;

/// Watches for rows that are all the same number of months apart.
#[derive(Default)]
pub(super) struct Months {
    last: Option<DateTime>,
    apart: Option<i32>,
    leaves_its_day: bool,
    leaves_the_end: bool,
    is_uneven: bool,
}

impl Months {
    /// `local` is a row's time as its own clock showed it, in nanoseconds from 1970.
    #[inline]
    pub fn notice(&mut self, local: Option<i128>) {
        self.is_uneven = self.is_uneven || self.follows(local).is_none();
    }

    fn follows(&mut self, local: Option<i128>) -> Option<()> {
        let now = stamp::civil(local?)?;
        self.leaves_the_end |= now != now.last_of_month();
        let Some(last) = self.last.replace(now) else { return Some(()) };
        self.leaves_its_day |= now.day() != last.day();
        let count = |time: DateTime| 12 * i32::from(time.year()) + i32::from(time.month());
        let apart = count(now) - count(last);
        let is_even = apart > 0 && apart == *self.apart.get_or_insert(apart);
        (is_even && now.time() == last.time() && !(self.leaves_its_day && self.leaves_the_end))
            .then_some(())
    }

    /// The nanoseconds from the last row to the one that would come `steps` later.
    pub fn span(&self, steps: usize) -> Option<i128> {
        let (last, apart) = self.last.zip(self.apart).filter(|_| !self.is_uneven)?;
        let months = i64::from(apart).checked_mul(steps.try_into().ok()?)?;
        let later = last.checked_add(Span::new().try_months(months).ok()?).ok()?;
        let later = if self.leaves_the_end { later } else { later.last_of_month() };
        Some(later.duration_since(last).as_nanos())
    }
}
