//! A term of the diffuse likelihood that owes nothing to the data.
//!
//! A prediction before the first row maps the diffuse states by their columns A of F, which adds
//! −½ ln det AᵀA to the likelihood. A parameter of A can make that as large as it likes.

use nalgebra::DMatrix;

use super::chart::Chart;
use super::likelihood::with;
use crate::model::{Dynamics, FirstStep};
use crate::scalar::Precision;

/// Says which free parameters that term depends on at the values `start`, if any.
pub fn caution(chart: &Chart<'_>, start: &[f64]) -> Option<String> {
    let (model, first) = (chart.likelihood.model, chart.likelihood.rows.first()?);
    if model.first_step() == FirstStep::Update {
        return None;
    }
    let volume = |values: &[f64]| {
        let mut dynamics =
            Dynamics::<f64>::new(&model.with_values(values).ok()?, Precision::F64).ok()?;
        let p0 = dynamics.prior().1;
        let diffuse: Vec<_> = (0..p0.nrows()).filter(|&i| p0[(i, i)].is_infinite()).collect();
        dynamics.advance(first).ok().filter(|_| !diffuse.is_empty())?;
        let columns: DMatrix<f64> = dynamics.f().select_columns(&diffuse);
        Some(columns.qr().r().diagonal().iter().map(|pivot| pivot.abs().ln()).sum::<f64>())
    };
    let here = volume(start)?;
    let changes_it = |&index: &usize| {
        let step = if start[index] == 0.0 { 1e-3 } else { 1e-3 * start[index] };
        let moved =
            [-step, step].iter().find_map(|step| volume(&with(start, index, start[index] + step)));
        moved.is_some_and(|moved| (moved - here).abs() > f64::EPSILON.sqrt())
    };
    let indices =
        chart.free.iter().map(|free| free.index).filter(|&index| !model.sets_only_noise(index));
    let names: Vec<_> =
        indices.filter(changes_it).map(|i| format!("`{}`", model.parameters()[i].0)).collect();
    (!names.is_empty()).then(|| {
        format!(
            "the prediction before row 1 passes the diffuse start through F, which adds −ln|det F| \
             to the likelihood whatever the data, and so biases {}: set first_step = \"update\"",
            names.join(", ")
        )
    })
}
