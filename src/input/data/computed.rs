//! The observations that are computed from other columns.

use super::columns::Columns;
use super::messages::{Messages, Warning};
use crate::error::Result;
use crate::model::{Computed, Model, Needs, Row};
use crate::tape::{Format, Machine};

pub(super) struct Computation {
    machine: Machine<f64>,
    /// Those of all the observations.
    names: Vec<String>,
}

impl Computation {
    /// `None` if rows with these `needs` have no such observation.
    pub fn new(model: &Model, needs: &Needs) -> Result<Option<Self>> {
        let Some(computed) = &needs.computed else { return Ok(None) };
        let machine = model.machine(&computed.program, Format::default())?;
        Ok(Some(Self { machine, names: model.observations() }))
    }

    #[inline]
    pub fn run(&mut self, row: &mut Row, columns: &Columns, messages: &mut Messages) -> Result<()> {
        let Self { machine, names } = self;
        row.run(machine, &[], &[]);
        for (i, sources) in &columns.computed {
            let (name, value) = (&names[*i], machine.result(*i));
            if value.is_infinite() {
                return Err(messages.error(format_args!(
                    "the observation `{name}` comes to {value}; make it nan where it is missing"
                )));
            }
            let is_meant = || {
                value.abs().to_bits() == Computed::MISSING
                    || sources.iter().any(|&j| row.variables[j].is_nan())
            };
            if value.is_nan() && !is_meant() {
                messages.warn(Warning::Domain, || {
                    format!("the formula of `{name}` has no value for these columns, so it is taken as missing")
                });
            }
            row.observations[*i] = value;
        }
        Ok(())
    }
}
