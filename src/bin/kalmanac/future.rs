//! The rows after the data, where no file gives them.

use kalmanac::Model;
use kalmanac::model::{Row, Rows};
use kalmanac::scalar::DoubleDouble;

use crate::arguments::Data;
use crate::failure::{Failure, Outcome, tell};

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
}

/// Rows that only count on, and keep time.
pub struct FutureRows {
    /// It knows how its times are spelt.
    data: Data,
    spacing: Spacing,
    interval: Option<DoubleDouble>,
    /// Whether the interval is a mean, whose last digits say nothing.
    is_rounded: bool,
    /// The number of variables, none of which a prediction needs.
    variables: usize,
    taken: usize,
    has_warned: bool,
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
        let columns = model.driving_columns().join("`, `");
        if !columns.is_empty() {
            return Err(Failure::Usage(format!(
                "{source} needs future values of `{columns}`: pass a file with them as --future"
            )));
        }
        let exact = interval.map(DoubleDouble::from).or(spacing.exact());
        let even = exact.or(spacing.rounded().map(DoubleDouble::from));
        if model.uses_time() && interval.is_none() {
            let even = even.map(|dt| dt.parts().0).ok_or_else(|| {
                Failure::Usage(format!(
                    "{source} needs future times, and the data have no even spacing: pass the \
                     interval as --dt, or a file of times as --future"
                ))
            })?;
            let dt = if exact.is_some() { even.to_string() } else { (even as f32).to_string() };
            tell("note", format!("the forecast keeps the spacing of the data, dt = {dt}"));
        }
        let is_rounded = exact.is_none();
        Ok(Self {
            interval: even,
            is_rounded,
            data,
            spacing,
            variables: model.variables().len(),
            taken: 0,
            has_warned: false,
        })
    }
}

impl Rows for FutureRows {
    fn read(&mut self, row: &mut Row) -> kalmanac::Result<bool> {
        self.taken += 1;
        *row = Row::default();
        row.variables.resize(self.variables, f64::NAN);
        (row.k, row.t) = (self.spacing.steps + self.taken, f64::NAN);
        let (Some(interval), file) = (self.interval, &self.data.0) else { return Ok(true) };
        let dt = interval.parts().0;
        (row.t, row.dt) = (self.spacing.last + self.taken as f64 * dt, interval);
        let text = match self.is_rounded {
            true => file.spell_time(row.t),
            false => file.spell_time_after(self.taken, dt),
        };
        if text.is_none() && file.time_header().is_some() && !self.has_warned {
            self.has_warned = true;
            let message = format!(
                "the time of step {} is left empty: it needs --date-order, or is finer than \
                 --time-format shows, or is too far off to be written",
                row.k
            );
            tell("warning", message);
        }
        row.time_text = text.unwrap_or_default();
        Ok(true)
    }
}
