//! The rows after the data, where no file gives them.

use kalmanac::Model;
use kalmanac::model::{Row, Rows};

use crate::arguments::Data;
use crate::failure::{Failure, Outcome, tell};

/// The times of the rows so far.
#[derive(Default)]
pub struct Spacing {
    first: f64,
    last: f64,
    steps: usize,
    /// The least and the greatest dt.
    range: Option<(f64, f64)>,
}

impl Spacing {
    pub fn notice(&mut self, row: &Row) {
        let dt = row.dt.parts().0;
        match self.steps {
            0 => self.first = row.t,
            _ => {
                self.range =
                    Some(self.range.map_or((dt, dt), |(low, high)| (low.min(dt), high.max(dt))))
            }
        }
        (self.last, self.steps) = (row.t, row.k);
    }

    /// The interval, if all differ by no more than the rounding of the times.
    fn even(&self) -> Option<f64> {
        let (low, high) = self.range?;
        let rounding = 4.0 * f64::EPSILON * self.first.abs().max(self.last.abs());
        (low > 0.0 && high - low <= rounding)
            .then(|| (self.last - self.first) / (self.steps - 1) as f64)
    }
}

/// Rows that only count on, and keep time.
pub struct FutureRows {
    /// It knows how its times are spelt.
    data: Data,
    spacing: Spacing,
    interval: Option<f64>,
    taken: usize,
}

impl FutureRows {
    /// Says what is missing if the model needs more than that.
    pub fn new(
        model: &Model,
        data: Data,
        spacing: Spacing,
        interval: Option<f64>,
    ) -> Outcome<Self> {
        let source = model.source();
        let columns = [model.inputs(), model.variables()].concat().join("`, `");
        if !columns.is_empty() {
            return Err(Failure::Usage(format!(
                "{source} needs future values of `{columns}`: pass a file with them as --future"
            )));
        }
        if model.uses_time() && interval.is_none() {
            let even = spacing.even().ok_or_else(|| {
                Failure::Usage(format!(
                    "{source} needs future times, and the data have no even spacing: pass the \
                     interval as --dt, or a file of times as --future"
                ))
            })?;
            tell(
                "note",
                format!("the forecast keeps the spacing of the data, dt = {}", even as f32),
            );
        }
        Ok(Self { interval: interval.or(spacing.even()), data, spacing, taken: 0 })
    }
}

impl Rows for FutureRows {
    fn read(&mut self, row: &mut Row) -> kalmanac::Result<bool> {
        self.taken += 1;
        *row = Row::default();
        row.k = self.spacing.steps + self.taken;
        (row.t, row.dt) = match self.interval {
            Some(dt) => (self.spacing.last + self.taken as f64 * dt, dt.into()),
            None => (f64::NAN, 0.0.into()),
        };
        row.time_text = self.data.0.spell_time(row.t).unwrap_or_default();
        Ok(true)
    }
}
