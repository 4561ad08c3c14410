//! Estimates beyond the last observation.

use super::Estimator;
use crate::error::Result;
use crate::model::Row;

/// Carries a filter on through rows that have no observations.
///
/// ```
/// use kalmanac::estimate::Forecast;
/// use kalmanac::model::Row;
/// use kalmanac::{DynForm, Estimator, Model, Precision};
///
/// let model = Model::from_toml("F = 1\nQ = 2\nH = 1\nR = 5\nP0 = 1")?;
/// let mut forecast = Forecast::new(Estimator::new(&model, DynForm::UD, Precision::F64)?)?;
/// let mut row = Row::default();
/// row.k = 1;
/// assert_eq!(forecast.advance(&row)?.innovation_covariance()[(0, 0)], 8.0);
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub struct Forecast {
    estimator: Estimator,
    row: Row,
}

impl Forecast {
    /// Goes on from the last row that `filter` took. `steady` hands its estimate to `sqrt`, since
    /// the covariance grows from here.
    pub fn new(mut filter: Estimator) -> Result<Self> {
        filter.make_recursive()?;
        Ok(Self { estimator: filter, row: Row::default() })
    }

    /// The estimate at `row`, whose step, time, inputs and variables are used. Its
    /// [`expected_observations`](Estimator::expected_observations) and
    /// [`innovation_covariance`](Estimator::innovation_covariance) forecast the observations.
    pub fn advance(&mut self, row: &Row) -> Result<&mut Estimator> {
        // An observation that is present must have its H, d and R: none is passed over.
        self.row.clone_from(row);
        self.row.observations = vec![0.0; self.estimator.observation_count()];
        self.estimator.predict(&self.row)?;
        self.estimator.skip()?;
        Ok(&mut self.estimator)
    }
}
