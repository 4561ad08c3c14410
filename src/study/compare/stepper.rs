//! Filters and smoothers behind one way of stepping through the rows.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::estimate::{Arithmetic, DynForm, Estimator, Smoother, read_all};
use crate::model::{Model, Row, Rows};

/// The estimates that a comparison measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Estimates {
    /// x(k|k).
    Filtered,
    /// x(k|n). The rows are kept in memory.
    Smoothed,
    /// x(k|k + L). The rows are kept in memory.
    Lagged(usize),
}

/// What every run in a comparison is asked to do.
pub struct Setup<'a> {
    pub model: &'a Model,
    estimates: Estimates,
    /// Smoothers read ahead, each at its own pace.
    rows: Option<Arc<[Row]>>,
}

pub struct StoredRows(Arc<[Row]>, usize);

impl Rows for StoredRows {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        self.1 += 1;
        Ok(self.0.get(self.1 - 1).map(|next| row.clone_from(next)).is_some())
    }
}

impl<'a> Setup<'a> {
    /// Reads `rows` now if the estimates are smoothed.
    pub fn new(model: &'a Model, estimates: Estimates, rows: &mut dyn Rows) -> Result<Self> {
        let rows = (estimates != Estimates::Filtered).then(|| read_all(rows)).transpose()?;
        Ok(Self { model, estimates, rows })
    }

    pub fn is_smoothed(&self) -> bool {
        self.rows.is_some()
    }

    pub fn stored_rows(&self) -> Option<StoredRows> {
        self.rows.clone().map(|rows| StoredRows(rows, 0))
    }

    pub fn stepper(&self, form: DynForm, arithmetic: Arithmetic) -> Result<Stepper> {
        let filter = Estimator::computing(self.model, form, arithmetic)?;
        match &self.rows {
            Some(rows) => self.smoothing(filter, rows.clone()),
            None => Ok(Stepper::Filter(Box::new(filter))),
        }
    }

    pub fn smoothing(&self, filter: Estimator, rows: Arc<[Row]>) -> Result<Stepper> {
        Ok(Stepper::Smoother(Box::new(smoother(self.estimates, filter, rows)?)))
    }
}

/// The smoother that gives these `estimates`.
pub fn smoother(
    estimates: Estimates,
    filter: Estimator,
    rows: Arc<[Row]>,
) -> Result<Smoother<'static>> {
    match estimates {
        Estimates::Lagged(lag) => Ok(Smoother::with_lag(filter, StoredRows(rows, 0), lag)),
        _ => Smoother::new(filter, rows.iter()),
    }
}

pub enum Stepper {
    Filter(Box<Estimator>),
    Smoother(Box<Smoother<'static>>),
}

impl Stepper {
    /// The estimate at `row`, which is the next one.
    #[inline]
    pub fn advance(&mut self, row: &Row) -> Result<&mut Estimator> {
        match self {
            Self::Filter(filter) => filter.advance(row).map(|()| &mut **filter),
            Self::Smoother(smoother) => match smoother.next_estimate()? {
                Some((_, estimate)) => Ok(estimate),
                None => Err(Error::Input(format!("the smoother has no row {}", row.k))),
            },
        }
    }
}
