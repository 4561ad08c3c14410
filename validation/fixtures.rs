//! Problems written out step by step, random ones among them, and their right answers.

pub mod oracle;
mod random;
mod trace;

use std::collections::BTreeMap;

use kalmanac::model::{FirstStep, Row};
use kalmanac::nalgebra::{DMatrix, dmatrix};
use kalmanac::{DynForm, Model};
pub use random::{Shape, Source};
pub use trace::{Estimate, Record, Runner, assert_close};

/// Vectors too are matrices, of one column.
pub type Matrix = DMatrix<f64>;

/// The forms that are optimal from the first step.
pub fn recursive_forms() -> impl Iterator<Item = DynForm> {
    DynForm::ALL.iter().copied().filter(|form| form.is_recursive())
}

/// Whether `form` keeps P⁻¹ or a factor of it.
pub fn is_inverse(form: DynForm) -> bool {
    [DynForm::INFORMATION, DynForm::SRIF].contains(&form)
}

/// The forms that keep a factor, and so work with the square root of a condition number.
pub const FACTORED: [DynForm; 3] = [DynForm::SQRT, DynForm::UD, DynForm::SRIF];

/// x ← F x + B u + c + G w with w ~ N(0, Q), then y = H x + d + v with v ~ N(0, R).
#[derive(Clone, Debug)]
pub struct Step {
    pub f: Matrix,
    pub b: Matrix,
    pub u: Matrix,
    pub c: Matrix,
    pub g: Matrix,
    pub q: Matrix,
    pub h: Matrix,
    pub d: Matrix,
    pub r: Matrix,
    /// NaN marks a missing value.
    pub y: Matrix,
}

/// A model with its data.
#[derive(Clone, Debug)]
pub struct Problem {
    pub first_step: FirstStep,
    pub x0: Matrix,
    /// Infinity on the diagonal marks a diffuse state.
    pub p0: Matrix,
    pub steps: Vec<Step>,
}

/// The factors by which each state and each output is multiplied. Powers of two are exact.
#[derive(Clone, Debug)]
pub struct Units {
    pub states: Vec<f64>,
    pub outputs: Vec<f64>,
}

impl Problem {
    /// Constant F, Q, H and R, with x0 = 0, no inputs, and a step for each row of `data`.
    pub fn constant([f, q, h, r]: [Matrix; 4], p0: Matrix, data: &Matrix) -> Self {
        let (m, n) = h.shape();
        let (x0, g, d) = (Matrix::zeros(n, 1), Matrix::identity(n, n), Matrix::zeros(m, 1));
        let (b, c, u, y) = (x0.clone(), x0.clone(), dmatrix![0.0], d.clone());
        let step = Step { f, b, u, c, g, q, h, d, r, y };
        let with_row = |k| Step { y: Matrix::from_fn(m, 1, |i, _| data[(k, i)]), ..step.clone() };
        let steps = (0..data.nrows()).map(with_row).collect();
        Self { first_step: FirstStep::Predict, x0, p0, steps }
    }

    /// Whether step `k`, from 0, begins with a prediction.
    pub fn predicts(&self, k: usize) -> bool {
        k > 0 || self.first_step == FirstStep::Predict
    }

    /// The same problem in other units.
    pub fn in_units(&self, Units { states, outputs }: &Units) -> Self {
        let per_state: Vec<_> = states.iter().map(|unit| unit.recip()).collect();
        let scale = |a: &Matrix, rows: &[f64], columns: &[f64]| {
            a.map_with_location(|i, j, entry| entry * rows[i] * columns.get(j).unwrap_or(&1.0))
        };
        let convert = |step: &Step| Step {
            f: scale(&step.f, states, &per_state),
            b: scale(&step.b, states, &[]),
            c: scale(&step.c, states, &[]),
            g: scale(&step.g, states, &[]),
            h: scale(&step.h, outputs, &per_state),
            d: scale(&step.d, outputs, &[]),
            r: scale(&step.r, outputs, outputs),
            y: scale(&step.y, outputs, &[]),
            ..step.clone()
        };
        Self {
            first_step: self.first_step,
            x0: scale(&self.x0, states, &[]),
            p0: scale(&self.p0, states, states),
            steps: self.steps.iter().map(convert).collect(),
        }
    }

    /// The text of a model file, and a data column for each entry that changes.
    pub fn written(&self) -> (String, BTreeMap<String, Vec<f64>>) {
        let first_step = if self.predicts(0) { "predict" } else { "update" };
        let inputs: Vec<_> = (0..self.steps[0].u.len()).map(|i| format!("u{i}")).collect();
        let mut text = format!("first_step = {first_step:?}\ninputs = {inputs:?}\n");
        let mut columns = BTreeMap::new();
        let mut write = |key: &str, series: Vec<&Matrix>| {
            let mut entry = |i: usize, j: usize| {
                let values: Vec<f64> = series.iter().map(|a| a[(i, j)]).collect();
                if values.iter().all(|&value| value == values[0]) {
                    return format!("{:?}", values[0]);
                }
                columns.insert(format!("{key}_{i}_{j}"), values);
                format!("'{key}_{i}_{j}'")
            };
            let (height, width) = series[0].shape();
            let row = |i| {
                let entries = (0..width).map(|j| entry(i, j)).collect::<Vec<_>>().join(", ");
                if ["x0", "c", "d"].contains(&key) { entries } else { format!("[{entries}]") }
            };
            text += &format!("{key} = [{}]\n", (0..height).map(row).collect::<Vec<_>>().join(", "));
        };
        write("x0", vec![&self.x0]);
        write("P0", vec![&self.p0]);
        for (place, key) in ["F", "B", "c", "G", "Q", "H", "d", "R"].into_iter().enumerate() {
            let steps = self.steps.iter();
            write(
                key,
                steps.map(|s| [&s.f, &s.b, &s.c, &s.g, &s.q, &s.h, &s.d, &s.r][place]).collect(),
            );
        }
        (text, columns)
    }

    /// The problem as a model and rows of data.
    pub fn runner(&self) -> Runner {
        let (text, columns) = self.written();
        let model = Model::from_toml(&text).unwrap();
        let variables = model.variables();
        let row = |(k, step): (usize, &Step)| {
            let mut row = Row::default();
            row.k = k + 1;
            row.observations = step.y.as_slice().to_vec();
            row.inputs = step.u.as_slice().to_vec();
            row.variables = variables.iter().map(|name| columns[name][k]).collect();
            row
        };
        Runner { rows: self.steps.iter().enumerate().map(row).collect(), model }
    }
}
