//! The two-filter smoother: the filter at each step, conditioned on what later rows say of that step.
//!
//! A backward pass reduces the later rows to at most n equations on the state, and the form takes
//! them by its own measurement update. So no predicted covariance is inverted, and a factored form
//! subtracts no covariances.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use crate::error::Result;
use crate::estimate::ability::{Kalman, Smoothing};
use crate::estimate::backward::{Backward, Origin};
use crate::estimate::series::{Series, check_memory};
use crate::model::Row;

/// The filters of a segment hold about this many bytes: few enough to stay in the cache.
const SEGMENT_BYTES: usize = 4 << 20;

/// Smoothed steps, the next one last.
pub type Ready = Vec<Box<dyn Smoothing>>;

/// The filter just after a row's update.
struct Filtered {
    filter: Box<dyn Smoothing>,
    origin: Origin,
}

impl Filtered {
    fn of(filter: &dyn Kalman) -> Self {
        let filter = filter.snapshot();
        Self { origin: filter.origin(), filter }
    }

    fn next(filter: &mut dyn Kalman, row: &Row) -> Result<Self> {
        filter.advance(row).map(|()| Self::of(filter))
    }
}

/// Rows whose filters are computed again when they are needed, rather than kept.
struct Segment {
    /// The last of them is also the first of the next segment.
    rows: RangeInclusive<usize>,
    /// The filter after the first of them.
    start: Box<dyn Kalman>,
    /// What all later rows say of the last of them, if there are any.
    information: Option<Backward>,
}

impl Segment {
    fn filter(&mut self, series: &Series) -> Result<(Vec<Filtered>, Backward)> {
        let (mut filter, mut row) = (self.start.duplicate(), Row::default());
        let mut filtered = vec![Filtered::of(&*filter)];
        for k in self.rows.clone().skip(1) {
            series.read(k, &mut row);
            filtered.push(Filtered::next(&mut *filter, &row)?);
        }
        let none = || filtered[filtered.len() - 1].filter.no_information();
        let information = self.information.clone().unwrap_or_else(none);
        Ok((filtered, information))
    }
}

/// Consecutive rows of a fixed interval, as segments with the next one last.
#[derive(Default)]
pub struct Stretch(Vec<Segment>);

impl Stretch {
    /// `filter` has taken the first of `rows`, and a copy of it has `bytes`. `information` is what
    /// the rows after them say, if there are any.
    pub fn new(
        (mut filter, bytes): (Box<dyn Kalman>, usize),
        (series, rows): (&Series, RangeInclusive<usize>),
        information: Option<Backward>,
    ) -> Result<Self> {
        let (first, last) = rows.into_inner();
        // Segments of at least √N rows keep the checkpoints from outgrowing the filters of one.
        let length = (SEGMENT_BYTES / bytes).max((last - first).isqrt()).max(1);
        check_memory(2 * length, bytes, "use a lag")?;
        let (mut segments, mut row) = (Vec::new(), Row::default());
        for start in (first..last.max(first + 1)).step_by(length) {
            let end = last.min(start + length);
            segments.push(Segment {
                rows: start..=end,
                start: filter.duplicate(),
                information: None,
            });
            for k in (start + 1..=end).take_while(|_| end < last) {
                series.read(k, &mut row);
                filter.advance(&row)?;
            }
        }
        segments.reverse();
        segments[0].information = information;
        for earlier in 1..segments.len() {
            let (filtered, mut information) = segments[earlier - 1].filter(series)?;
            carry_back(&filtered, &mut information);
            segments[earlier].information = Some(information);
        }
        Ok(Self(segments))
    }

    /// Smooths the next segment, if there is one.
    pub fn next(&mut self, series: &Series) -> Result<Ready> {
        let Some(mut segment) = self.0.pop() else { return Ok(Ready::new()) };
        let (filtered, information) = segment.filter(series)?;
        let mut ready = smooth_all(filtered, information)?;
        ready.drain(..usize::from(!self.0.is_empty()));
        Ok(ready)
    }

    /// The filter at the first row of the next segment.
    pub fn filter_ahead(&self) -> Option<&dyn Kalman> {
        self.0.last().map(|segment| &*segment.start)
    }
}

/// The filters of a fixed lag. Each estimate costs a backward step for each of them.
pub struct Ahead {
    /// At the last row that it has taken.
    pub filter: Box<dyn Kalman>,
    window: VecDeque<Filtered>,
}

impl Ahead {
    /// `filter` has taken no row that is waiting, or if it `has_begun`, the first.
    pub fn new(filter: Box<dyn Kalman>, has_begun: bool) -> Self {
        Self { window: has_begun.then(|| Filtered::of(&*filter)).into_iter().collect(), filter }
    }

    /// Smooths the first of the `rows` that are waiting, or all of them if they are the last.
    pub fn next(&mut self, rows: &VecDeque<Row>, are_last: bool) -> Result<Ready> {
        for row in rows.iter().skip(self.window.len()) {
            self.window.push_back(Filtered::next(&mut *self.filter, row)?);
        }
        let Some(last) = self.window.back() else { return Ok(Ready::new()) };
        let mut information = last.filter.no_information();
        if are_last {
            return smooth_all(std::mem::take(&mut self.window).into(), information);
        }
        carry_back(&self.window, &mut information);
        smooth_all(self.window.pop_front().into_iter().collect(), information)
    }
}

fn smooth_all(mut filtered: Vec<Filtered>, mut information: Backward) -> Result<Ready> {
    let mut smoothed = Vec::with_capacity(filtered.len());
    while let Some(Filtered { mut filter, .. }) = filtered.pop() {
        // Conditioning spoils the filter for the retreat, and information is the cheaper to copy.
        let mut here = information.clone();
        if let Some(earlier) = filtered.last() {
            filter.carry_back(&mut information, &earlier.origin);
        }
        filter.condition(&mut here)?;
        smoothed.push(filter);
    }
    Ok(smoothed)
}

/// Takes `information` from the last of `filtered` to the first.
fn carry_back<'a>(
    filtered: impl IntoIterator<Item = &'a Filtered, IntoIter: DoubleEndedIterator>,
    information: &mut Backward,
) {
    filtered.into_iter().rev().reduce(|later, earlier| {
        later.filter.carry_back(information, &earlier.origin);
        earlier
    });
}
