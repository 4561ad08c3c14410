//! The rows after the data, with their times spelt as the data's are.

use crate::cli::arguments::Data;
use crate::cli::failure::{Outcome, tell};
use crate::error::Error;
use crate::job::spacing::{Onward, Spacing};
use crate::model::{Model, Row, Rows};

pub struct FutureRows {
    /// It knows how its times are spelt.
    data: Data,
    rows: Onward,
    is_monthly: bool,
    has_warned: bool,
}

impl FutureRows {
    pub fn new(
        model: &Model,
        data: Data,
        spacing: Spacing,
        interval: Option<f64>,
    ) -> Outcome<Self> {
        let month =
            data.0.months_after(1).filter(|_| interval.is_none() && spacing.even().is_none());
        let interval = interval.or(month.as_ref().map(|(_, dt, _)| dt.parts().0));
        let rows = spacing.onward(model, interval)?;
        if let Some(even) = rows.interval.filter(|_| model.uses_time() && interval.is_none()) {
            let even = even.parts().0;
            let dt = if rows.is_rounded { (even as f32).to_string() } else { even.to_string() };
            tell("note", format!("the forecast keeps the spacing of the data, dt = {dt}"));
        }
        Ok(Self { data, rows, is_monthly: month.is_some(), has_warned: false })
    }
}

impl Rows for FutureRows {
    fn read(&mut self, row: &mut Row) -> crate::Result<bool> {
        self.rows.read(row)?;
        if self.is_monthly {
            let too_far = || Error::Input(format!("step {} is beyond the year 9999", row.k));
            let month = self.data.0.months_after(self.rows.taken).ok_or_else(too_far)?;
            (row.t, row.dt, row.time_text) = month;
            return Ok(true);
        }
        let (Some(interval), file) = (self.rows.interval, &self.data.0) else { return Ok(true) };
        let text = match self.rows.is_rounded {
            true => file.spell_time(row.t),
            false => file.spell_time_after(self.rows.taken, interval.parts().0),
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
