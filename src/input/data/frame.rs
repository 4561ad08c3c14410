//! Columns in memory, matched with a model and read as those of a file are.
#![allow(missing_docs)]

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use super::clock::Clock;
use super::columns::{Columns, Field, Table};
use super::computed::Computation;
use super::messages::Messages;
use super::number::Numbers;
use super::options::{DataOptions, Decimal, TimeFormat};
use crate::error::Result;
use crate::model::{Column, Model, Needs, Row, Rows, label};

/// The cells of a time column from which its spelling is judged.
const SAMPLE: usize = 1000;

pub enum Cells {
    /// One for each step, or for each step of each series.
    Numbers(Vec<f64>),
    /// Times, in units of 10⁻ᵖ for the given p, so that their differences are exact.
    Ticks(Vec<i64>, u32),
    /// Times as a file would spell them.
    Text(Vec<String>),
    /// The model does not use it.
    Unread,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Observed,
    WithTruth,
    /// The rows only drive the model.
    Unobserved,
}

#[derive(Default)]
pub struct Frame {
    pub series: usize,
    pub steps: usize,
    pub headers: Vec<String>,
    /// The number of headers that are a table's own, and so have positions. `None` without a table.
    pub table_width: Option<usize>,
    /// The first columns, if they are the observations: by series, then by step.
    pub observations: Vec<f64>,
    /// The columns after those.
    pub columns: Vec<Cells>,
    /// Each is given once, however often the rows are read.
    pub warnings: Mutex<Vec<String>>,
}

impl Frame {
    /// The number of columns in `observations`.
    fn given(&self) -> usize {
        self.headers.len() - self.columns.len()
    }

    /// Whether the series differ in nothing but `observations`, which no expression of `model` reads.
    pub fn differs_only_in_y(&self, model: &Model) -> Result<bool> {
        let columns = self.resolve(model, Reading::Observed)?.1;
        let is_shared = |field: &Field| match field.index.checked_sub(self.given()) {
            Some(i) => {
                !matches!(self.columns.get(i), Some(Cells::Numbers(all)) if all.len() > self.steps)
            }
            None => false,
        };
        Ok(self.given() == model.observation_count()
            && columns.computed.is_empty()
            && columns.inputs.iter().chain(&columns.variables).all(is_shared))
    }

    /// The places of the columns that `model` reads as numbers, and of its time column.
    pub fn used(&self, model: &Model, reading: Reading) -> Result<(Vec<usize>, Option<usize>)> {
        let Columns { observations, inputs, variables, time, .. } = self.resolve(model, reading)?.1;
        let places = [observations, inputs, variables].into_iter().flatten().map(|one| one.index);
        Ok((places.filter(|&i| i < self.headers.len()).collect(), time.map(|time| time.index)))
    }

    fn resolve(&self, model: &Model, reading: Reading) -> Result<(Needs, Columns, Messages)> {
        let mut needs = model.needs().of_rows(reading != Reading::Unobserved);
        if self.table_width.is_none() {
            name_positions(&mut needs);
        }
        // An observation that is given is not computed again.
        let given = &self.headers[..self.given()];
        if let Some(computed) = &mut needs.computed {
            computed.sources.retain(|(i, _)| !given.contains(&label(&needs.observations[*i])));
        }
        let mut messages = Messages::new("the data".into());
        messages.unit = "step";
        let width = self.table_width.unwrap_or(self.headers.len());
        let table = Table::of_headers(&needs, self.headers.clone(), width);
        let truth = reading == Reading::WithTruth;
        let columns = Columns::resolve((&needs, truth), &table, &mut messages)?;
        Ok((needs, columns, messages))
    }

    /// The rows of one series.
    pub fn rows(
        self: &Arc<Self>,
        model: &Model,
        reading: Reading,
        series: usize,
    ) -> Result<FrameRows> {
        let (needs, columns, mut messages) = self.resolve(model, reading)?;
        let time = columns.time.as_ref().map(|time| {
            let mut options = DataOptions::default();
            if !matches!(self.cells(time.index), Cells::Text(_)) {
                (options.decimal, options.time_format) = (Some(Decimal::Point), TimeFormat::Number);
            }
            let sample: Vec<_> =
                (0..self.steps.min(SAMPLE)).map(|k| self.time(time.index, k)).collect();
            let sample: Vec<_> = sample.iter().map(|cell| cell.as_bytes()).collect();
            let mut numbers = Numbers::new(&options);
            let clock = Clock::new(&sample, &time.label, &options, &mut numbers, &mut messages);
            clock.map(|clock| (clock, numbers))
        });
        Ok(FrameRows {
            frame: Arc::clone(self),
            time: time.transpose()?,
            computation: Computation::new(model, &needs)?,
            observation_count: model.observation_count(),
            columns,
            messages,
            series,
            taken: 0,
        })
    }

    fn cells(&self, index: usize) -> &Cells {
        index.checked_sub(self.given()).and_then(|i| self.columns.get(i)).unwrap_or(&Cells::Unread)
    }

    #[inline]
    fn number(&self, index: usize, (series, step): (usize, usize)) -> f64 {
        let place = series * self.steps + step;
        if index < self.given() {
            return self.observations[place * self.given() + index];
        }
        match self.cells(index) {
            Cells::Numbers(all) => all[if all.len() > self.steps { place } else { step }],
            Cells::Ticks(all, places) => all[step] as f64 / 10f64.powi(*places as i32),
            Cells::Text(_) | Cells::Unread => f64::NAN,
        }
    }

    /// A number is spelt in its fewest digits, so that 0.3 − 0.2 is a tenth, as it is in a file.
    fn time(&self, index: usize, step: usize) -> Cow<'_, str> {
        match self.cells(index) {
            Cells::Text(all) => Cow::Borrowed(all[step].trim()),
            Cells::Ticks(all, places) => {
                let (size, unit) = (all[step].unsigned_abs(), 10u64.pow(*places));
                let (sign, places) = (if all[step] < 0 { "-" } else { "" }, *places as usize);
                let text = format!("{sign}{}.{:0places$}", size / unit, size % unit);
                text.trim_end_matches('0').trim_end_matches('.').to_owned().into()
            }
            _ => zmij::Buffer::new().format(self.number(index, (0, step))).to_owned().into(),
        }
    }
}

/// Without a table, a column that the model gives by its position goes by its label.
fn name_positions(needs: &mut Needs) {
    let Needs { observations, inputs, variables, time, .. } = needs;
    for column in [observations, inputs, variables].into_iter().flatten() {
        *column = Column::Named(label(column));
    }
    if let Some(time @ Column::Position(_)) = time {
        *time = Column::Named("t".into());
    }
}

pub struct FrameRows {
    frame: Arc<Frame>,
    columns: Columns,
    time: Option<(Clock, Numbers)>,
    computation: Option<Computation>,
    observation_count: usize,
    messages: Messages,
    series: usize,
    taken: usize,
}

impl Rows for FrameRows {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        let (frame, columns, messages, step) =
            (&*self.frame, &self.columns, &mut self.messages, self.taken);
        if step == frame.steps {
            return Ok(false);
        }
        self.taken += 1;
        (row.k, row.line, messages.line) = (step + 1, 0, step as u64 + 1);
        (row.t, row.dt) = Default::default();
        row.time_text.clear();
        if let Some(((clock, numbers), time)) = self.time.as_mut().zip(columns.time.as_ref()) {
            clock.read(
                frame.time(time.index, step).as_bytes(),
                &time.label,
                numbers,
                messages,
                row,
            )?;
        }
        // An infinite variance is meaningful, so the model judges the variables.
        for (values, fields, finite) in [
            (&mut row.observations, &columns.observations, true),
            (&mut row.inputs, &columns.inputs, true),
            (&mut row.variables, &columns.variables, false),
        ] {
            values.resize(fields.len(), f64::NAN);
            for (value, field) in values.iter_mut().zip(fields) {
                *value = frame.number(field.index, (self.series, step));
                if finite && value.is_infinite() {
                    let problem = "is infinite; if it marks a gap, make it NaN";
                    return Err(messages.cell_error(
                        &field.label,
                        value.to_string().as_bytes(),
                        problem,
                    ));
                }
            }
        }
        row.observations.resize(self.observation_count, f64::NAN);
        let Some(computation) = &mut self.computation else { return Ok(true) };
        computation.run(row, columns, messages).map(|()| true)
    }
}

impl Drop for FrameRows {
    fn drop(&mut self) {
        for warning in self.messages.take_warnings() {
            let mut given = self.frame.warnings.lock().unwrap_or_else(PoisonError::into_inner);
            if !given.contains(&warning) {
                given.push(warning);
            }
        }
    }
}
