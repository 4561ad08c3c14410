//! The right answers, from the joint Gaussian of all the states and observations of a case.

use std::f64::consts::TAU;
use std::ops::Range;

use kalmanac::Limit;
use num_bigint::BigInt;
use num_traits::One;

use super::case::{Case, FUTURE, short};
use super::decimal::quotient;
pub use super::joint::Marginal;
use super::joint::{Noise, Observation, Prior};
use crate::fixtures::{Matrix, Problem};

/// Estimates are in the units in which the model was drawn, and the likelihood in the case's.
#[derive(Clone, Default)]
pub struct Row {
    pub predicted: Marginal,
    pub filtered: Marginal,
    pub lagged: Marginal,
    pub smoothed: Marginal,
    pub nis: f64,
    pub degrees_of_freedom: usize,
    pub log_likelihood: f64,
    /// Each redundant output, with what was known of it.
    pub redundant: Vec<(usize, Marginal)>,
}

#[derive(Clone)]
pub struct Solution {
    /// With the observations that were drawn, rounded to f64.
    pub problem: Problem,
    pub rows: Vec<Row>,
    /// The states and outputs in each row after the data.
    pub forecasts: Vec<(Marginal, Marginal)>,
    /// The reasons that an inverse form has to refuse the model.
    pub limits: Vec<Limit>,
    /// The worst condition, in deviations, of the covariances that an inverse form inverts.
    pub inverse_condition: f64,
}

fn deviations(covariance: &Matrix) -> Vec<f64> {
    covariance.diagonal().iter().map(|variance| variance.sqrt()).collect()
}

fn noise<'a>(mean: &'a Matrix, covariance: &'a Matrix, drawn: &'a Matrix) -> Noise<'a> {
    Noise { mean, covariance, deviations: deviations(covariance), drawn }
}

/// Whether a covariance is singular, and the condition of its other pivots.
fn pivots(covariance: &Matrix) -> (bool, f64) {
    let (n, mut prior) = (covariance.nrows(), Prior::new(&[]));
    let zeros = Matrix::zeros(n, 1);
    let block = prior.extend(&Matrix::zeros(n, 0), &(0..0), noise(&zeros, covariance, &zeros));
    prior.joint(&[]).pivots(&block)
}

/// The prior, and the blocks of each row's states and outputs in it.
fn unroll(case: &Case, diffuse: &[usize]) -> (Prior, Vec<[Range<usize>; 2]>) {
    let Problem { x0, p0, steps, .. } = &case.problem;
    let mut prior = Prior::new(&Vec::from_iter(diffuse.iter().map(|&i| case.start[i])));
    let map = Matrix::identity(x0.len(), x0.len()).select_columns(diffuse);
    let finite = p0.map(|entry| if entry.is_finite() { entry } else { 0.0 });
    let drawn = case.start.map_with_location(|i, _, x| if diffuse.contains(&i) { 0.0 } else { x });
    let mut states = prior.extend(&map, &prior.diffuse(), noise(x0, &finite, &drawn));
    let mut blocks = Vec::new();
    for (k, (step, [w, v])) in steps.iter().zip(&case.noises).enumerate() {
        if case.problem.predicts(k) {
            let mean = &short(&step.b * &step.u + &step.c);
            let covariance = &short(&step.g * &step.q * step.g.transpose());
            let squares = step.g.component_mul(&step.g) * step.q.diagonal();
            let deviations = squares.iter().map(|square| square.sqrt()).collect();
            let noise = Noise { mean, covariance, deviations, drawn: &short(&step.g * w) };
            states = prior.extend(&step.f, &states, noise);
        }
        blocks.push([states.clone(), prior.extend(&step.h, &states, noise(&step.d, &step.r, v))]);
    }
    (prior, blocks)
}

/// det(A W Aᵀ), for independent rows A and a diagonal W.
fn gram_determinant(rows: &[&[BigInt]], weights: &[BigInt]) -> BigInt {
    let dot = |a: &[BigInt], b: &[BigInt]| (0..a.len()).map(|j| &a[j] * &b[j] * &weights[j]).sum();
    let row = |a: &&[BigInt]| rows.iter().map(|b| dot(a, b)).collect();
    let (mut gram, mut pivot): (Vec<Vec<BigInt>>, _) = (rows.iter().map(row).collect(), One::one());
    for k in 0..rows.len() {
        for i in k + 1..rows.len() {
            for j in k + 1..rows.len() {
                gram[i][j] = (&gram[k][k] * &gram[i][j] - &gram[i][k] * &gram[k][j]) / &pivot;
            }
        }
        pivot = gram[k][k].clone();
    }
    pivot
}

/// F∞ for the last of these rows of A: its squared distance from the span of the others, where
/// δ has the covariance κ I once it is multiplied by `units`.
fn diffuse_variance(spent: &[(Vec<BigInt>, BigInt)], units: &[f64]) -> f64 {
    let largest = units.iter().copied().fold(0.0, f64::max);
    let weight = |unit: &f64| BigInt::from((largest / unit) as u128).pow(2);
    let weights: Vec<_> = units.iter().map(weight).collect();
    let rows: Vec<_> = spent.iter().map(|(row, _)| &row[..]).collect();
    let last = rows.len() - 1;
    let before = gram_determinant(&rows[..last], &weights) * spent[last].1.pow(2);
    quotient(gram_determinant(&rows, &weights), before) / largest.powi(2)
}

impl Solution {
    pub fn of(case: &Case) -> Self {
        let mut problem = case.problem.clone();
        let is_diffuse = |&i: &usize| problem.p0[(i, i)].is_infinite();
        let diffuse: Vec<_> = (0..problem.x0.len()).filter(is_diffuse).collect();
        let diffuse_units: Vec<_> = diffuse.iter().map(|&i| case.units.states[i]).collect();
        let (prior, blocks) = unroll(case, &diffuse);
        let mut observed = Vec::new();
        for (step, [_, outputs]) in problem.steps.iter_mut().zip(&blocks) {
            for (y, u) in step.y.iter_mut().zip(outputs.clone()).filter(|(y, _)| !y.is_nan()) {
                *y = prior.drawn(u);
                observed.push(u);
            }
        }
        let mut joint = prior.joint(&observed);
        let loadings: Vec<_> = observed.iter().map(|&u| joint.loadings(u)).collect();

        let (mut limits, mut inverse_condition) = (Vec::new(), 1.0);
        let mut invert = |limit, (is_singular, condition)| {
            limits.extend(Some(limit).filter(|_| is_singular));
            inverse_condition = f64::max(inverse_condition, condition);
        };
        let finite = problem.p0.map(|entry| if entry.is_finite() { entry } else { 1.0 });
        invert(Limit::SingularPrior, pivots(&finite));
        for run in problem.steps.chunk_by(|a, b| a.r == b.r) {
            invert(Limit::SingularObservationNoise, pivots(&run[0].r));
        }

        let (data, future) = blocks.split_at(blocks.len() - FUTURE);
        let (mut rows, mut spent) = (Vec::<Row>::new(), Vec::new());
        for (k, [states, outputs]) in data.iter().enumerate() {
            invert(Limit::SingularPrediction, joint.pivots(states));
            let mut row = Row { predicted: joint.marginal(states), ..Row::default() };
            for (i, u) in outputs.clone().enumerate() {
                let Ok(place) = observed.binary_search(&u) else { continue };
                let (known, unit) = (joint.marginal(&(u..u + 1)), case.units.outputs[i]);
                let variance = match joint.observe(u) {
                    Observation::Redundant => {
                        row.redundant.push((i, known));
                        continue;
                    }
                    Observation::Diffuse => {
                        spent.push(loadings[place].clone());
                        diffuse_variance(&spent, &diffuse_units)
                    }
                    Observation::Ordinary { innovation, variance } => {
                        row.nis += innovation.powi(2) / variance;
                        row.degrees_of_freedom += 1;
                        variance
                    }
                };
                row.log_likelihood -= 0.5 * (TAU * variance * unit * unit).ln();
            }
            row.log_likelihood -= 0.5 * row.nis;
            row.filtered = joint.marginal(states);
            rows.push(row);
            if let Some(earlier) = k.checked_sub(case.lag) {
                rows[earlier].lagged = joint.marginal(&data[earlier][0]);
            }
        }
        for (k, (row, [states, _])) in rows.iter_mut().zip(data).enumerate() {
            row.smoothed = joint.marginal(states);
            if k + case.lag >= data.len() {
                row.lagged = row.smoothed.clone();
            }
        }
        let forecast = |[states, outputs]: &[Range<usize>; 2]| {
            invert(Limit::SingularPrediction, joint.pivots(states));
            let (states, outputs) = (joint.marginal(states), joint.marginal(outputs));
            let level = states.level.max(outputs.level);
            (states, Marginal { level, ..outputs })
        };
        let forecasts = future.iter().map(forecast).collect();
        Self { problem, rows, forecasts, limits, inverse_condition }
    }
}
