//! The rows after the data, where nothing gives them: they count on, and keep time.

use crate::error::{Error, Result};
use crate::model::{Model, Row, Rows};
use crate::scalar::DoubleDouble;

/// Intervals that differ by more than this share are uneven, however large the times.
const JITTER: f64 = 0.01;

/// The times of the rows so far.
#[derive(Default)]
pub struct Spacing {
    first: f64,
    last: f64,
    steps: usize,
    /// The least and the greatest dt.
    range: Option<(DoubleDouble, DoubleDouble)>,
}

impl Spacing {
    pub fn notice(&mut self, row: &Row) {
        if self.steps == 0 {
            self.first = row.t;
        } else {
            let (low, high) = self.range.get_or_insert((row.dt, row.dt));
            if row.dt < *low {
                *low = row.dt;
            } else if row.dt > *high {
                *high = row.dt;
            }
        }
        (self.last, self.steps) = (row.t, row.k);
    }

    /// The interval, if all are the same.
    fn exact(&self) -> Option<DoubleDouble> {
        self.range.filter(|(low, high)| low == high && low.parts().0 > 0.0).map(|(low, _)| low)
    }

    /// The mean interval, if all differ only as they do where a program printed its times from f64.
    fn rounded(&self) -> Option<f64> {
        let (low, high) = self.range.map(|(low, high)| (low.parts().0, high.parts().0))?;
        let rounding = 4.0 * f64::EPSILON * self.first.abs().max(self.last.abs());
        (low > 0.0 && high - low <= rounding.min(JITTER * low))
            .then(|| ((self.last - self.first) / (self.steps - 1) as f64).clamp(low, high))
    }

    pub fn even(&self) -> Option<DoubleDouble> {
        self.exact().or(self.rounded().map(DoubleDouble::from))
    }

    /// The rows that follow, `interval` apart or else as those so far. It says what is missing if
    /// the model needs more than that.
    pub fn onward(self, model: &Model, interval: Option<f64>) -> Result<Onward> {
        let source = model.source();
        let columns = model.driving_columns().join("`, `");
        if !columns.is_empty() {
            return Err(Error::Input(format!(
                "{source} needs future values of `{columns}`: pass a file with them as --future"
            )));
        }
        let exact = interval.map(DoubleDouble::from).or(self.exact());
        let even = exact.or(self.even());
        if model.uses_time() && even.is_none() {
            return Err(Error::Input(format!(
                "{source} needs future times, and the data have no even spacing: pass the \
                 interval as --dt, or a file of times as --future"
            )));
        }
        let (is_rounded, variables) = (exact.is_none(), model.variables().len());
        Ok(Onward { interval: even, is_rounded, taken: 0, before: self, variables })
    }
}

pub struct Onward {
    pub interval: Option<DoubleDouble>,
    /// Whether the interval is a mean, whose last digits say nothing.
    pub is_rounded: bool,
    pub taken: usize,
    before: Spacing,
    /// The number of variables, none of which a prediction needs.
    variables: usize,
}

impl Rows for Onward {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        self.taken += 1;
        *row = Row::default();
        row.variables.resize(self.variables, f64::NAN);
        (row.k, row.t) = (self.before.steps + self.taken, f64::NAN);
        if let Some(dt) = self.interval {
            (row.t, row.dt) = (self.before.last + self.taken as f64 * dt.parts().0, dt);
        }
        Ok(true)
    }
}
