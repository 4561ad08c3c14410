//! Consecutive rows of a job, kept until they have been run beside the reference.

use super::limits::Gap;
use super::options::{CheckMode, CheckOptions};
use super::pair::{Pair, Step, Stop};
use crate::error::Result;
use crate::model::Model;
use crate::study::compare::Estimates;

/// A nonlinear filter can amplify any round-off, as chaos does. Its arithmetic is at fault only if
/// `RECENT` rows are enough for it to make this share of the limit.
const OWN_SHARE: f64 = 1e-3;
const RECENT: usize = 8;

/// Once the reference has had to start again, a smoother takes this many rows at a time.
const STRIDE: usize = 256;

/// The place of the first bad row, with the number of rows before the reference began.
#[derive(Clone, Copy)]
pub struct Finding {
    pub place: usize,
    pub gap: Gap,
    pub since: usize,
    /// The last row that a smoother read.
    pub horizon: usize,
}

pub struct Window {
    /// The last block that was run, and the rows since.
    pub steps: Vec<Step>,
    /// The length of that block.
    pub done: usize,
    /// The filters before it, and after it.
    pub origin: Pair,
    pair: Pair,
}

impl Window {
    pub fn new(origin: Pair, steps: Vec<Step>) -> Result<Self> {
        Ok(Self { steps, done: 0, pair: origin.duplicate()?, origin })
    }

    /// The filters as the last block left them.
    pub fn into_pair(self) -> Pair {
        self.pair
    }

    /// Runs the next `count` rows, and adds those that pass to `passed`.
    pub fn run(
        &mut self,
        (model, options): (&Model, &CheckOptions),
        count: usize,
        passed: &mut usize,
    ) -> Result<Option<Finding>> {
        let (start, end) = (self.pair.duplicate()?, self.done + count);
        let is_smoothed = options.estimates != Estimates::Filtered;
        // A lag beyond the last row makes a fixed-interval smoother, which takes the block alone.
        let lag = if options.lag() < self.steps.len() - self.done { options.lag() } else { 0 };
        let with_lag = |end: usize| self.steps.len().min(end + lag);
        let (mut at, mut stride) = (self.done, count);
        while at < end {
            let (count, mut before) = (stride.min(end - at), self.pair.duplicate()?);
            let steps = &self.steps[at..with_lag(at + count)];
            let Err((place, stop)) = self.pair.run(steps, count) else {
                (at, *passed) = (at + count, *passed + count);
                continue;
            };
            *passed += place;
            if let Stop::Gap(gap) = stop
                && (model.is_linear() || is_recent(before.duplicate()?, steps, place))
            {
                let (since, horizon) = (before.since, before.subject.steps() + steps.len());
                return Ok(Some(Finding { place: at + place, gap, since, horizon }));
            }
            // Only `full` can afford to smooth the same rows again.
            let skipped = match options.mode {
                CheckMode::Full if is_smoothed && count > STRIDE => place,
                _ if is_smoothed => count,
                _ => place + 1,
            };
            if skipped > 0 || before.reference.steps() > 0 {
                before.restart_after(&steps[..skipped])?;
            }
            (self.pair, at) = (before, at + skipped);
            stride = if is_smoothed { STRIDE } else { stride };
        }
        self.steps.drain(..self.done);
        (self.origin, self.done) = (start, count);
        Ok(None)
    }
}

/// Whether the rows just before `place` make much of its error. `pair` is before all of `steps`.
fn is_recent(mut pair: Pair, steps: &[Step], place: usize) -> bool {
    let first = place.saturating_sub(RECENT);
    if first > 0 && pair.restart_after(&steps[..first]).is_err() {
        return true;
    }
    match pair.run(&steps[first..steps.len().min(place + RECENT)], place - first + 1) {
        Ok(gap) => gap.excess > OWN_SHARE,
        Err((_, stop)) => matches!(stop, Stop::Gap(_)),
    }
}
