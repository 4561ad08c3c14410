//! Kinds of exact observation that are hard to get right.

use std::f64::consts::TAU;

use kalmanac::Precision::{DoubleDouble, F32, F64};
use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::nalgebra::dmatrix;
use kalmanac::{DynForm, Estimator, Model, Precision};

use super::case::{Case, FUTURE, short};
use super::check::{ROUNDINGS, Trial, epsilon};
use super::files::Files;
use super::oracle::Solution;
use super::tally::{Checked, Tally, attempt, close};
use crate::fixtures::{Matrix, Problem, is_inverse, recursive_forms};

const ROWS: usize = 5000;

/// Moves the Taylor coefficients of a polynomial on by `dt`.
fn polynomial(n: usize, dt: f64) -> Matrix {
    let choose = |j: usize, i| (0..i).fold(1.0, |c, l| c * (j - l) as f64 / (l + 1) as f64);
    let entry = |i, j| if j < i { 0.0 } else { choose(j, i) * dt.powi((j - i) as i32) };
    short(Matrix::from_fn(n, n, entry))
}

#[test]
fn a_polynomial_is_known_after_one_reading_for_each_coefficient() {
    let mut tally = Tally::default();
    for (n, dt) in (1..=4).flat_map(|n| [0.1, 0.7, 1.0].map(|dt| (n, dt))) {
        for p0 in [1.0, f64::INFINITY] {
            let y = Matrix::from_fn(20 + FUTURE, 1, |k, _| if k < 20 { 0.0 } else { f64::NAN });
            let matrices =
                [polynomial(n, dt), Matrix::zeros(n, n), Matrix::identity(1, n), dmatrix![0.0]];
            let problem = Problem::constant(matrices, Matrix::from_diagonal_element(n, n, p0), &y);
            let start = Matrix::from_column_slice(n, 1, &[0.3, -1.1, 0.7, 0.2][..n]);
            let case =
                Case::new(problem, start, vec![[Matrix::zeros(n, 1), dmatrix![0.0]]; y.len()]);
            let solution = Solution::of(&case);
            assert!((0..20).all(|k| solution.rows[k].redundant.is_empty() == (k < n)));

            let trial = Trial::new(&case, &solution);
            tally.begin(format!("{n} coefficients, dt = {dt}, P0 = {p0}"), Vec::new());
            let wide = [DynForm::SQRT, DynForm::UD].map(|form| (form, DoubleDouble));
            for (form, precision) in recursive_forms().map(|form| (form, F64)).chain(wide) {
                tally.record(form, precision, &trial.files, trial.check(form, precision));
            }
        }
    }
    tally.conclude();
}

/// A model with R = 0 and Q = I whose state is known from row n on, and its own simulation.
struct LongRun {
    f: Matrix,
    g: Matrix,
    h: Matrix,
    model: Model,
    rows: Vec<Row>,
    states: Vec<Matrix>,
}

impl LongRun {
    /// The error in a state that no sensor restores may grow by a rounding in each row.
    fn check(&self, form: DynForm, precision: Precision) -> Checked {
        let Self { f, g, h, states, .. } = self;
        let (n, unit) = (f.nrows(), ROUNDINGS * epsilon(precision));
        let least = if precision == F32 { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
        // The first sensors, one for each noise, are ordinary, and the rest are redundant.
        let ordinary = if g.amax() > 0.0 { g.ncols() } else { 0 };
        let root = (ordinary > 0).then(|| h.rows(0, ordinary) * g);
        let inverse = root.map(|root| root.try_inverse().unwrap());
        let mut filter = Estimator::new(&self.model, form, precision)?;
        for (k, row) in self.rows.iter().enumerate() {
            let found = filter.step(row)?;
            if k < n {
                continue;
            }
            let terms = (f.abs() * states[k - 1].abs() + g.abs().column_sum()).max() + least;
            let growth = if h.nrows() < n { k as f64 } else { 1.0 };
            for i in 0..n {
                close("mean", k, filter.mean()[i], states[k][i], unit * growth * terms)?;
                close("variance", k, filter.variances()[i], 0.0, unit * (1.0 + terms).powi(2))?;
            }
            close("degrees of freedom", k, found.degrees_of_freedom as f64, ordinary as f64, 0.0)?;
            let (term, tolerance) = inverse.as_ref().map_or((0.0, 0.0), |inverse| {
                let w = inverse * h.rows(0, ordinary) * (&states[k] - f * &states[k - 1]);
                let constant = inverse.determinant().abs().ln() - 0.5 * ordinary as f64 * TAU.ln();
                (
                    constant - 0.5 * w.norm_squared(),
                    unit * terms * inverse.norm() * (1.0 + w.norm()),
                )
            });
            close("likelihood", k, found.log_likelihood, term, tolerance)?;
        }
        Ok(())
    }
}

/// Each model is F, G and H.
#[track_caller]
fn hold_to_own_simulation(models: &[[Matrix; 3]]) {
    let mut tally = Tally::default();
    for ([f, g, h], p0) in models.iter().flat_map(|model| [(model, 1.0), (model, f64::INFINITY)]) {
        let ((m, n), noises) = (h.shape(), g.ncols());
        let matrices =
            [f.clone(), Matrix::identity(noises, noises), h.clone(), Matrix::zeros(m, m)];
        let prior = Matrix::from_diagonal_element(n, n, p0);
        let mut problem = Problem::constant(matrices, prior, &Matrix::zeros(1, m));
        (problem.steps[0].g, problem.x0) = (g.clone(), Matrix::repeat(n, 1, 0.7));
        let text = Files::of(&problem).model;
        let has_no_input = |line: &&str| !line.starts_with("inputs") && !line.starts_with("B =");
        let text: String = text.split_inclusive('\n').filter(has_no_input).collect();
        let model = Model::from_toml(&text).unwrap();

        let (mut simulation, mut row) = (Simulation::new(&model, ROWS, 0).unwrap(), Row::default());
        let (mut rows, mut states) = (Vec::new(), Vec::new());
        while simulation.read(&mut row).unwrap() {
            rows.push(row.clone());
            states.push(Matrix::from_column_slice(n, 1, simulation.state()));
        }
        let column =
            |i| (format!("y{}", i + 1), rows.iter().map(|row| row.observations[i]).collect());
        let files = Files::new(text, &Vec::from_iter((0..m).map(column)));
        let run = LongRun { f: f.clone(), g: g.clone(), h: h.clone(), model, rows, states };

        tally.begin(format!("{ROWS} rows simulated from seed 0"), Vec::new());
        let wide = recursive_forms().filter(|&form| !is_inverse(form)).map(|form| (form, F64));
        for (form, precision) in wide.chain([(DynForm::SQRT, F32), (DynForm::UD, F32)]) {
            let failure = attempt("filter", || run.check(form, precision));
            tally.record(form, precision, &files, Some(Vec::from_iter(failure)));
        }
    }
    tally.conclude();
}

#[test]
fn more_exact_sensors_than_states_never_conflict() {
    let (f, h) = (dmatrix![0.9, 0.2; -0.1, 0.7], dmatrix![1.0, 0.3; -0.2, 0.9; 0.7, 0.7]);
    hold_to_own_simulation(&[
        [dmatrix![1.0], dmatrix![0.3], dmatrix![1.0; 0.7; -0.1]],
        [f.clone(), dmatrix![0.6, 0.0; 0.1, 0.8], h.clone()],
        [f, dmatrix![0.6; 0.1], h],
    ]);
}

/// A filter that used the first sensor alone would multiply its error by over 2 in each row.
#[test]
fn a_redundant_sensor_keeps_round_off_from_growing() {
    let models: [[Matrix; 3]; 2] = [
        [dmatrix![0.5, -0.4; 0.3, 0.8], dmatrix![0.2; 1.0], dmatrix![1.0, -0.1; 0.3, 0.6]],
        [dmatrix![0.6, 1.0; 0.0, 0.0], dmatrix![1.0; 2.5], dmatrix![1.0, 0.0; 0.7, 0.4]],
    ];
    for [f, g, h] in &models {
        let inverse_dynamics: Matrix = f - g * h.row(0) * f / (h.row(0) * g)[0];
        assert!(inverse_dynamics.trace().abs() > 2.0);
    }
    hold_to_own_simulation(&models);
}

#[test]
fn a_state_without_noise_is_followed_for_thousands_of_rows() {
    hold_to_own_simulation(&[
        [dmatrix![0.6, 0.8; -0.8, 0.6], Matrix::zeros(2, 1), dmatrix![1.0, 0.3]],
        [polynomial(2, 0.1), Matrix::zeros(2, 1), Matrix::identity(1, 2)],
        [polynomial(3, 0.7), Matrix::zeros(3, 1), Matrix::identity(1, 3)],
    ]);
}

#[test]
fn a_state_that_decays_to_underflow_is_no_contradiction() {
    hold_to_own_simulation(&[
        [dmatrix![0.7], dmatrix![0.0], dmatrix![1.0; 0.3]],
        [dmatrix![0.3, 0.4; -0.4, 0.3], Matrix::zeros(2, 1), dmatrix![1.0, 0.3]],
        [dmatrix![0.8, 0.1; 0.0, 0.2], Matrix::zeros(2, 1), dmatrix![1.0, 0.7; -0.3, 1.0]],
    ]);
}
