//! The rows after the data, with their times spelt as the data's are.

use crate::cli::arguments::Data;
use crate::cli::failure::{Outcome, tell};
use crate::job::spacing::{Onward, Spacing};
use crate::model::{Model, Row, Rows};

pub struct FutureRows {
    /// It knows how its times are spelt.
    data: Data,
    rows: Onward,
    has_warned: bool,
}

impl FutureRows {
    pub fn new(
        model: &Model,
        data: Data,
        spacing: Spacing,
        interval: Option<f64>,
    ) -> Outcome<Self> {
        let rows = spacing.onward(model, interval)?;
        if let Some(even) = rows.interval.filter(|_| model.uses_time() && interval.is_none()) {
            let even = even.parts().0;
            let dt = if rows.is_rounded { (even as f32).to_string() } else { even.to_string() };
            tell("note", format!("the forecast keeps the spacing of the data, dt = {dt}"));
        }
        Ok(Self { data, rows, has_warned: false })
    }
}

impl Rows for FutureRows {
    fn read(&mut self, row: &mut Row) -> crate::Result<bool> {
        self.rows.read(row)?;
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
