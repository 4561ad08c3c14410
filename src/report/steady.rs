//! A steady state as text or JSON.

use nalgebra::DMatrix;
use serde_json::{Value, json};

use super::text::{Table, significant};
use crate::form::SteadyState;
use crate::model::Model;

pub fn json(steady: &SteadyState) -> Value {
    let rows = |matrix: &DMatrix<f64>| -> Vec<Vec<f64>> {
        matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
    };
    json!({
        "predicted_covariance": rows(&steady.predicted_covariance),
        "filtered_covariance": rows(&steady.filtered_covariance),
        "gain": rows(&steady.gain),
        "innovation_covariance": rows(&steady.innovation_covariance),
        "residual": steady.residual,
        "spectral_radius": steady.spectral_radius,
    })
}

pub fn render(steady: &SteadyState, model: &Model) -> String {
    let block = |title: &str, matrix: &DMatrix<f64>, columns: &[String]| {
        let mut table = Table::new(1);
        table.row([""].into_iter().chain(columns.iter().map(String::as_str)));
        for (name, row) in model.states().iter().zip(matrix.row_iter()) {
            table.row(
                [name.clone()].into_iter().chain(row.iter().map(|&value| significant(value, 10))),
            );
        }
        format!("{title}\n{}\n", table.render())
    };
    [
        block("Predicted covariance P(k|k-1)", &steady.predicted_covariance, model.states()),
        block("Filtered covariance P(k|k)", &steady.filtered_covariance, model.states()),
        block("Gain K", &steady.gain, &model.observations()),
        format!("Relative residual of the Riccati equation: {}\n", significant(steady.residual, 2)),
        format!("Spectral radius of F(I - KH): {}\n", significant(steady.spectral_radius, 10)),
    ]
    .concat()
}
