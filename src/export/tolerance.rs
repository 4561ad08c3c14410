//! How far a maths library can move the results of an exported filter.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::filter::Filter;
use crate::model::Row;

/// The units in the last place by which a library's function is taken to miss, at most.
pub const UNITS: i32 = 2;
pub const RUNS: usize = 24;
pub const MARGIN: f64 = 4.0;

/// Each is the largest difference that the test allows.
pub struct Tolerance {
    /// Whether no result depends on the library.
    pub is_exact: bool,
    pub mean: Vec<f64>,
    pub covariance: Vec<f64>,
}

impl Tolerance {
    /// For `rows` that give these `means`, and at the last this `covariance` from these `variables`.
    pub fn new(
        filter: &Filter<'_>,
        (rows, means): (&[Row], &[Vec<f64>]),
        (covariance, variables): (&[f64], &[f64]),
    ) -> Self {
        let (n, precision) = (filter.model.dimension(), filter.options.real());
        let scale = |at: usize| {
            covariance[at / n * (n + 1)].abs().sqrt() * covariance[at % n * (n + 1)].abs().sqrt()
        };
        let (mut mean, mut relative, mut is_exact) =
            (vec![0.0_f64; filter.model.state_count()], 0.0_f64, true);
        let longest = filter.procedures().map(|one| one.statements().count()).max().unwrap_or(0);
        let mut generator = ChaCha8Rng::seed_from_u64(0);
        let mut statements = filter.procedures().flat_map(|one| one.statements());
        let runs = if statements.any(|one| one.kind.is_inexact()) { RUNS } else { 0 };
        for run in 0..runs {
            // Half the runs give each call its own bias, which adds up where noise would cancel.
            let biases: Vec<_> =
                (0..longest).map(|_| if generator.random() { UNITS } else { -UNITS }).collect();
            let mut miss = |place: usize| {
                is_exact = false;
                if run % 2 == 0 { biases[place] } else { generator.random_range(-UNITS..=UNITS) }
            };
            let (mut processor, mut taken) = (filter.processor(), 0);
            for (row, expected) in rows.iter().zip(means) {
                if filter.step(&mut processor, row, &mut miss).is_err() {
                    break;
                }
                taken += 1;
                for ((most, found), expected) in
                    mean.iter_mut().zip(&processor.variables).zip(expected)
                {
                    *most = most.max(MARGIN * (found - expected).abs());
                }
            }
            if is_exact {
                break;
            } else if taken == means.len() && taken > 0 {
                let found = filter.covariance(&processor.variables);
                let errors = (0..n * n)
                    .filter(|&at| scale(at) > 0.0)
                    .map(|at| (found[at] - covariance[at]).abs() / scale(at));
                relative = errors.fold(relative, f64::max);
            }
        }
        // |fl(Σ cᵢₖ wₖ cⱼₖ) − Pᵢⱼ| ≤ (n + 1) u σᵢ σⱼ, and the expected value is rounded too.
        // In fixed point each product is out by half a unit, and that of w by cⱼₖ times as much.
        let entries = filter.uncertainty.iter().filter_map(|entry| variables.get(entry.1?));
        let largest = entries.fold(1.0, |most, entry| entry.abs().max(most));
        let (expansion, underflow) = match filter.is_factored() {
            true if precision.is_fixed() => {
                (0.0, (n + 1) as f64 * (1.0 + largest) * precision.unit_roundoff())
            }
            true => ((n + 3) as f64 * precision.unit_roundoff(), precision.smallest_normal()),
            false => (0.0, 0.0),
        };
        let covariance = (0..n * n)
            .map(|at| ((MARGIN * relative + expansion) * scale(at)).max(underflow))
            .collect();
        Self { is_exact, mean, covariance }
    }
}
