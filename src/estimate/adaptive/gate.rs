//! The gate by itself, for whatever takes its rows afterwards.

use super::{Adaptive, AdaptiveOptions, Reception};
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::model::{Model, Row};
use crate::scalar::Precision;

/// Blanks the rows that an [`Adaptive`] filter with a gate rejects, so that a smoother can leave
/// them out.
///
/// ```
/// use kalmanac::model::Row;
/// use kalmanac::{DynForm, Model, Precision, estimate::Gate};
///
/// let model = Model::from_toml("F = 1\nQ = 0\nH = 1\nR = 1\nP0 = 1")?;
/// let mut gate = Gate::new(&model, DynForm::SQRT, Precision::F64, 0.9999)?;
/// let mut row = Row::default();
/// (row.k, row.observations) = (1, vec![50.0]);
/// assert!(gate.screen(&mut row)?.rejected && row.observations[0].is_nan());
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub struct Gate {
    filter: Adaptive,
    needs_first_row: bool,
}

impl Gate {
    /// A gate that lets this `share` of good rows through.
    pub fn new(model: &Model, form: DynForm, precision: Precision, share: f64) -> Result<Self> {
        let options = AdaptiveOptions { gate: Some(share), ..AdaptiveOptions::default() };
        let filter = Adaptive::new(model, form, precision, &options)?;
        Ok(Self { filter, needs_first_row: model.start_reads_observations() })
    }

    /// Takes the next row, and makes its observations missing if it rejects them.
    pub fn screen(&mut self, row: &mut Row) -> Result<Reception> {
        self.filter.predict(row)?;
        let reception = self.filter.update()?;
        if std::mem::take(&mut self.needs_first_row) && reception.rejected {
            return Err(Error::Input(
                "the gate rejects row 1, which x0 or P0 is taken from: mend or remove it".into(),
            ));
        }
        if reception.rejected {
            row.observations.fill(f64::NAN);
        }
        Ok(reception)
    }
}
