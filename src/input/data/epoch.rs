//! Where t = 0 is on the calendar, for a figure.

use jiff::civil::DateTime;

/// The time of the first row, as its own clock showed it.
#[derive(Clone, Debug)]
pub(crate) struct Epoch {
    /// Whatever is not `known` of it is a stand-in. Without a date it is counted from 1970.
    pub start: DateTime,
    pub known: Known,
    /// Such as `+01:00`, or `Z`.
    pub zone: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Known {
    Date,
    DateWithoutYear,
    TimeOfDay,
}
