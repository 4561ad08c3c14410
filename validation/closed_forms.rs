//! Scalar filters whose answers are known exactly.

use kalmanac::Precision::{DoubleDouble, F32, F64};
use kalmanac::nalgebra::dmatrix;

use crate::fixtures::{Matrix, Problem, Record, oracle, recursive_forms};

fn random_walk(q: f64, r: f64, (x0, p0): (f64, f64), data: &[f64]) -> Problem {
    let matrices = [1.0, q, 1.0, r].map(|entry| dmatrix![entry]);
    let data = Matrix::from_column_slice(data.len(), 1, data);
    Problem { x0: dmatrix![x0], ..Problem::constant(matrices, dmatrix![p0], &data) }
}

/// Pₖ = P₀σ²/(kP₀ + σ²) and xₖ = Pₖ (x₀/P₀ + Σy/σ²), written so that P₀ may be infinite.
#[test]
fn a_constant_is_estimated_by_its_weighted_mean() {
    let data: Vec<f64> = (0..500).map(|k| 2.0 + f64::from(k * 7 % 11) / 8.0).collect();
    for (p0, r) in [(1.0, 1.0), (3.0, 0.75), (0.125, 40.0), (f64::INFINITY, 2.5)] {
        let runner = random_walk(0.0, r, (1.5, p0), &data).runner();
        for (form, precision) in
            recursive_forms().flat_map(|f| [F32, F64, DoubleDouble].map(|p| (f, p)))
        {
            let mut sum = 0.0;
            for (k, record) in runner.run(form, precision).iter().enumerate() {
                let count = (k + 1) as f64;
                sum += data[k];
                let p = r / (count + r / p0);
                let x = p * (1.5 / p0 + sum / r);
                // A step rounds about eight times, and so does the formula above.
                let tolerance = 8.0 * (count * precision.unit_roundoff() + F64.unit_roundoff());
                let errors = [record.filtered.x[0] / x - 1.0, record.filtered.p[0] / p - 1.0];
                assert!(
                    errors.iter().all(|error| error.abs() <= tolerance),
                    "{form} in {precision}, P0 = {p0}, step {count}: {errors:?}"
                );
            }
        }
    }
}

#[test]
fn the_wireless_channel_follows_its_table() {
    // K, ĥ and P from exact arithmetic, to ten decimals.
    const TABLE: [[f64; 3]; 5] = [
        [0.7333333333, 0.9100000000, 0.0293333333],
        [0.4957983193, 1.0537815126, 0.0198319328],
        [0.4271961492, 0.9667268351, 0.0170878460],
        [0.4037668161, 1.0205381166, 0.0161506726],
        [0.3953198297, 1.0045125952, 0.0158127932],
    ];
    let data = [0.95, 1.20, 0.85, 1.10, 0.98];
    let check = |records: Vec<Record>, label: &str| {
        for (k, Record { predicted, filtered, .. }) in records.iter().enumerate() {
            let gain = (filtered.x[0] - predicted.x[0]) / (data[k] - predicted.x[0]);
            for (found, expected) in [gain, filtered.x[0], filtered.p[0]].into_iter().zip(TABLE[k])
            {
                assert!((found - expected).abs() <= 0.5e-10, "{label}: {found} for {expected}");
            }
        }
    };
    let problem = random_walk(0.01, 0.04, (0.8, 0.1), &data);
    check(oracle::exact(&problem), "the exact oracle");
    check(oracle::precise(&problem), "the double-double oracle");
    recursive_forms().for_each(|form| check(problem.runner().run(form, F64), form.name()));
}
