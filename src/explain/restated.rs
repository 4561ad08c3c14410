//! A changed model, read back from its file, and the old rows as it reads them.

use super::changes::Change;
use super::job::Job;
use crate::error::Result;
use crate::estimate::{DynForm, Estimator};
use crate::input::{Restatement, Unit, restated};
use crate::model::{Column, Model, Row, Rows};
use crate::scalar::Precision;
use crate::tape::{Format, Machine};

/// Its file spells out every entry, so a larger model is left as it is.
const MOST_STATES: usize = 200;

/// The rows on which it must be the same filter as the old, and the share of the NIS that it may miss
/// by. A constant such as (F − I) origin is exact only in double-double.
const PROOF_ROWS: usize = 50;
const PROOF_SHARE: f64 = 1e-6;

pub struct Restated {
    pub text: String,
    pub model: Model,
    units: Vec<Unit>,
    /// For each of its variables: whether that is an observation of the old row, and its place there.
    sources: Vec<(bool, usize)>,
}

struct Converted<'a> {
    restated: &'a Restated,
    rows: Box<dyn Rows>,
    old: Row,
    /// Computes the observations, as the reader of a file does.
    reader: Option<Machine<f64>>,
}

impl Rows for Converted<'_> {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        let (Restated { units, sources, .. }, old) = (self.restated, &mut self.old);
        if !self.rows.read(old)? {
            return Ok(false);
        }
        row.copy_numbers(old);
        row.observations.iter_mut().zip(units).for_each(|(y, unit)| *y = unit.to_new(*y));
        let value = |&(is_observed, i): &(bool, usize)| {
            if is_observed { old.observations[i] } else { old.variables[i] }
        };
        row.variables.clear();
        row.variables.extend(sources.iter().map(value));
        // A simulation lacks the columns of an observation that the old model computes.
        if let Some(reader) = &mut self.reader {
            row.run(reader, &[], &[]);
            let computed = row.observations.iter_mut().zip(reader.results(0));
            computed.filter(|(_, value)| !value.is_nan()).for_each(|(y, value)| *y = value);
        }
        Ok(true)
    }
}

/// The comment at the top of the file.
fn heading(model: &Model, change: &Change) -> String {
    let mut lines = vec![format!("{}, with {}.", model.source(), change.description)];
    let units = model.error_states().iter().zip(&change.restatement.states);
    for (name, Unit { origin, size }) in units.filter(|(_, unit)| **unit != Unit::SAME) {
        let origin = if *origin == 0.0 { String::new() } else { format!("{origin} + ") };
        let size = if *size == 1.0 { String::new() } else { format!("2^{} * ", size.log2()) };
        lines.push(format!("The old `{name}` is {origin}{size}`{name}`."));
    }
    String::from_iter(lines.iter().map(|line| format!("# {}\n", crate::input::escaped(line, &[]))))
        + "\n"
}

/// The sum of the NIS over the first rows, in double-double.
fn total_nis(model: &Model, rows: &mut dyn Rows) -> Result<f64> {
    let mut filter = Estimator::new(model, DynForm::SQRT, Precision::DoubleDouble)?;
    let (mut row, mut total) = (Row::default(), 0.0);
    while row.k < PROOF_ROWS && rows.read(&mut row)? {
        total += filter.step(&row)?.nis;
    }
    Ok(total)
}

impl Restated {
    /// `None` unless the file can be written, reads the same data, and is the filter that it should be.
    pub fn new(job: &mut Job<'_>, change: &Change) -> Option<Self> {
        let mut ways = [false, true].into_iter().filter(|_| job.model.dimension() <= MOST_STATES);
        let restated = ways.find_map(|reads_by_position| {
            let restated = Self::read(job.model, change, reads_by_position)?;
            (job.open)(&restated.model).ok().map(|_| restated)
        })?;
        if change.restatement.shift.iter().any(|&shift| shift != 0.0) {
            return Some(restated);
        }
        let old = total_nis(job.model, &mut *job.rows().ok()?).ok()?;
        let new = total_nis(&restated.model, &mut restated.rows(job).ok()?).ok()?;
        ((new - old).abs() <= PROOF_SHARE * old).then_some(restated)
    }

    fn read(old: &Model, change: &Change, reads_by_position: bool) -> Option<Self> {
        let restatement = Restatement { reads_by_position, ..change.restatement.clone() };
        let text = heading(old, change) + &restated(old, &restatement).ok()??;
        let (mut model, needs) = (Model::from_toml(&text).ok()?, old.needs());
        model.set_method(old.method());
        model.set_rounding_seed(old.rounding_seed());
        let source = |column: &Column| {
            let place = |columns: &[Column]| columns.iter().position(|own| own == column);
            let observed = match column {
                Column::Position(place) if needs.default_observations => Some(place - 1),
                _ => place(&needs.observations),
            };
            // A simulation has the observations, but not the columns that its start reads them from.
            let observed = observed.filter(|&i| i < needs.observations.len() && !needs.computes(i));
            observed.map(|i| (true, i)).or(place(&needs.variables).map(|i| (false, i)))
        };
        let sources = model.needs().variables.iter().map(source).collect::<Option<_>>()?;
        Some(Self { text, model, units: restatement.observations, sources })
    }

    pub fn rows(&self, job: &mut Job<'_>) -> Result<impl Rows + use<'_>> {
        let computed = self.model.needs().computed.as_ref();
        let reader =
            computed.map(|one| self.model.machine(&one.program, Format::default())).transpose()?;
        Ok(Converted { restated: self, rows: job.rows()?, old: Row::default(), reader })
    }
}
