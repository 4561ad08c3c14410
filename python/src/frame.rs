//! Data, copied out of NumPy so that no other thread can change them.

use std::sync::{Arc, PoisonError};

use kalmanac::input::{self, Cells, Reading};
use kalmanac::model::{Rows, Simulation};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use crate::errors::Raising;
use crate::model::Model;

#[pyclass(frozen, module = "kalmanac._native")]
pub struct Frame(pub Arc<input::Frame>);

#[derive(FromPyObject)]
enum Column<'py> {
    Numbers(PyReadonlyArrayDyn<'py, f64>),
    Ticks(PyReadonlyArray1<'py, i64>, u32),
    Text(Vec<String>),
}

#[pymethods]
impl Frame {
    /// The arrays are in C's order.
    #[new]
    fn new(
        shape: (usize, usize),
        headers: Vec<String>,
        table_width: Option<usize>,
        observations: PyReadonlyArrayDyn<'_, f64>,
        columns: Vec<Option<Column<'_>>>,
    ) -> PyResult<Self> {
        let cells = |column| {
            Ok(match column {
                Some(Column::Numbers(all)) => Cells::Numbers(all.as_slice()?.to_vec()),
                Some(Column::Ticks(all, places)) => Cells::Ticks(all.as_slice()?.to_vec(), places),
                Some(Column::Text(all)) => Cells::Text(all),
                None => Cells::Unread,
            })
        };
        let (observations, (series, steps)) = (observations.as_slice()?.to_vec(), shape);
        let (columns, warnings) =
            (columns.into_iter().map(cells).collect::<PyResult<_>>()?, Default::default());
        Ok(Self(Arc::new(input::Frame {
            series,
            steps,
            headers,
            table_width,
            observations,
            columns,
            warnings,
        })))
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.0.warnings.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// The places of the columns that are read as numbers, and of the time. The first `given` are observations.
#[pyfunction]
pub fn used_columns(
    py: Python<'_>,
    model: &Model,
    headers: Vec<String>,
    table_width: Option<usize>,
    given: usize,
    is_observed: bool,
) -> PyResult<(Vec<usize>, Option<usize>)> {
    let columns = (given..headers.len()).map(|_| Cells::Unread).collect();
    let frame = input::Frame { headers, table_width, columns, ..Default::default() };
    frame
        .used(&model.0, if is_observed { Reading::Observed } else { Reading::Unobserved })
        .raising(py)
}

/// The rows of a study: data, or a simulation that a frame may drive.
pub struct Source {
    pub frame: Option<Arc<input::Frame>>,
    pub is_observed: bool,
    pub steps: usize,
    pub seed: u64,
}

impl Source {
    pub fn new(
        (frame, is_observed, steps): (Option<PyRef<'_, Frame>>, bool, usize),
        seed: u64,
    ) -> Self {
        Self { frame: frame.map(|frame| Arc::clone(&frame.0)), is_observed, steps, seed }
    }

    pub fn open(&self, model: &kalmanac::Model) -> kalmanac::Result<Box<dyn Rows>> {
        let simulation = || Simulation::new(model, self.steps, self.seed);
        Ok(match &self.frame {
            Some(frame) if self.is_observed => Box::new(frame.rows(model, Reading::Observed, 0)?),
            Some(frame) => {
                Box::new(simulation()?.driven_by(frame.rows(model, Reading::Unobserved, 0)?))
            }
            None => Box::new(simulation()?),
        })
    }
}
