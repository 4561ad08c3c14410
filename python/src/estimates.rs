//! The calls that fill arrays, which NumPy has allocated.

use kalmanac::arrays::{self, Record, Run, Task};
use kalmanac::estimate::AdaptiveOptions;
use kalmanac::input::Reading;
use kalmanac::job::Warn;
use kalmanac::model::{Row, Rows, Simulation};
use numpy::PyReadwriteArrayDyn;
use pyo3::prelude::*;

use crate::errors::Raising;
use crate::frame::Frame;
use crate::model::{Model, Settings};
use crate::waiting::Call;

type Target<'py> = PyReadwriteArrayDyn<'py, f64>;

#[derive(FromPyObject)]
pub enum Wanted {
    #[pyo3(from_item_all)]
    Filter { predicted: bool, adapts: (bool, bool), memory: Option<f64>, gate: Option<f64> },
    #[pyo3(from_item_all)]
    Smooth { lag: Option<usize>, gate: Option<f64> },
    #[pyo3(from_item_all)]
    Forecast { observed: usize, steps: usize, dt: Option<f64>, gate: Option<f64> },
}

impl From<Wanted> for Task {
    fn from(wanted: Wanted) -> Self {
        match wanted {
            Wanted::Filter { predicted, adapts, memory, gate } => {
                let mut adaptation = AdaptiveOptions::default();
                (adaptation.process_noise, adaptation.observation_noise) = adapts;
                (adaptation.memory, adaptation.gate) = (memory, gate);
                Self::Filter { predicted, adaptation }
            }
            Wanted::Smooth { lag, gate } => Self::Smooth { lag, gate },
            Wanted::Forecast { observed, steps, dt, gate } => {
                Self::Forecast { observed, steps, interval: dt, gate }
            }
        }
    }
}

#[pyfunction]
pub fn shares_covariance(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    frame: &Frame,
    task: Wanted,
) -> PyResult<bool> {
    let (model, check, _) = settings.apply(py, model)?;
    let run = Run { model: &model, frame: &frame.0, task: task.into(), check };
    py.detach(|| arrays::shares_covariance(&run)).raising(py)
}

/// `targets` are the fields of a [`Record`], in their order.
#[pyfunction]
pub fn estimate(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    frame: &Frame,
    task: Wanted,
    mut targets: [Target<'_>; 6],
    shares: bool,
) -> PyResult<()> {
    let (model, check, call) = settings.apply(py, model)?;
    let run = Run { model: &model, frame: &frame.0, task: task.into(), check };
    let [means, covariances, variances, nis, log_likelihoods, extra] =
        targets.each_mut().map(Target::as_slice_mut);
    let record = Record {
        means: means?,
        covariances: covariances?,
        variances: variances?,
        nis: nis?,
        log_likelihoods: log_likelihoods?,
        extra: extra?,
    };
    let work = |warn: Warn| arrays::run_all(&run, record, shares, warn);
    match run.is_short() {
        true => call.run_here(py, work),
        false => Call { is_parallel: frame.0.series > 1, ..call }.run_scoped(py, work),
    }
}

/// Fills in the states, the observations and the times.
#[pyfunction]
pub fn simulate(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    driver: Option<&Frame>,
    mut targets: [Target<'_>; 3],
) -> PyResult<()> {
    fn fill<D: Rows>(
        mut simulation: Simulation<D>,
        [x, y, times]: [&mut [f64]; 3],
    ) -> kalmanac::Result<()> {
        let mut row = Row::default();
        while simulation.read(&mut row)? {
            for (all, values) in [
                (&mut *x, simulation.state()),
                (&mut *y, &row.observations),
                (&mut *times, &[row.t]),
            ] {
                all[(row.k - 1) * values.len()..][..values.len()].copy_from_slice(values);
            }
        }
        Ok(())
    }
    let (model, _, call) = settings.apply(py, model)?;
    let [x, y, times] = targets.each_mut().map(Target::as_slice_mut);
    let targets = [x?, y?, times?];
    Call { is_parallel: false, ..call }.run_scoped(py, |_| {
        let simulation = Simulation::new(&model, targets[2].len(), settings.seed)?;
        Ok(match driver {
            Some(frame) => {
                fill(simulation.driven_by(frame.0.rows(&model, Reading::Unobserved, 0)?), targets)
            }
            None => fill(simulation, targets),
        }?)
    })
}
