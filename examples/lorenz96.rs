//! The ensemble filter on Lorenz's 1996 model of a ring of weather, with 40 states and with 4,000.
//!
//! `cargo run --release --example lorenz96`

use kalmanac::estimate::{Analysis, Ensemble, Localisation};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const MEMBERS: usize = 20;
const INFLATION: f64 = 1.05;
const RADIUS: f64 = 12.0;

/// dxᵢ/dt = (xᵢ₊₁ − xᵢ₋₂) xᵢ₋₁ − xᵢ + 8.
fn tendency(x: &[f64]) -> Vec<f64> {
    let n = x.len();
    (0..n)
        .map(|i| (x[(i + 1) % n] - x[(i + n - 2) % n]) * x[(i + n - 1) % n] - x[i] + 8.0)
        .collect()
}

/// One Runge-Kutta step of 0.05.
fn advance(x: &mut [f64]) {
    let (start, mut slope) = (x.to_vec(), vec![0.0; x.len()]);
    for (reach, weight) in [(0.0, 1.0), (0.025, 2.0), (0.025, 2.0), (0.05, 1.0)] {
        let point: Vec<f64> =
            start.iter().zip(&slope).map(|(x, slope)| x + reach * slope).collect();
        slope = tendency(&point);
        x.iter_mut().zip(&slope).for_each(|(x, slope)| *x += 0.05 * weight / 6.0 * slope);
    }
}

/// The RMS error over the second half of the steps. Every other state is observed, with an error of 1.
fn error(
    states: usize,
    steps: usize,
    analysis: Analysis,
    radius: Option<f64>,
) -> kalmanac::Result<f64> {
    let mut generator = ChaCha8Rng::seed_from_u64(0);
    let mut normal = || -> f64 { generator.sample(StandardNormal) };
    let mut truth: Vec<f64> = (0..states).map(|_| normal()).collect();
    (0..200).for_each(|_| advance(&mut truth));
    let guess: Vec<f64> = truth.iter().map(|x| x + normal()).collect();
    let mut ensemble = Ensemble::new((states, MEMBERS), analysis, 0, |i, _| guess[i] + normal())?;

    let places: Vec<f64> = (0..states).map(|i| i as f64).collect();
    let observed: Vec<f64> = places.iter().copied().step_by(2).collect();
    let ring = radius
        .map(|radius| Localisation::new(&places, &observed, states as f64, radius))
        .transpose()?;
    let observe =
        |x: &[f64], y: &mut [f64]| y.iter_mut().zip(x.iter().step_by(2)).for_each(|(y, x)| *y = *x);
    let mut squares = 0.0;
    for step in 0..steps {
        advance(&mut truth);
        let y: Vec<f64> = truth.iter().step_by(2).map(|x| x + normal()).collect();
        ensemble.predict(advance);
        ensemble.inflate(INFLATION);
        ensemble.update(observe, &y, &vec![1.0; y.len()], ring.as_ref())?;
        if step >= steps / 2 {
            squares += ensemble
                .mean()
                .iter()
                .zip(&truth)
                .map(|(x, truth)| (x - truth).powi(2))
                .sum::<f64>();
        }
    }
    Ok((squares / (states * (steps - steps / 2)) as f64).sqrt())
}

fn main() -> kalmanac::Result<()> {
    println!("RMS error with {MEMBERS} members. A sensor's is 1, and the climate's 3.6.");
    for (states, steps, radius) in
        [(40, 2000, None), (40, 2000, Some(RADIUS)), (4000, 100, Some(RADIUS))]
    {
        for analysis in [Analysis::SquareRoot, Analysis::Perturbed] {
            let error = error(states, steps, analysis, radius)?;
            println!(
                "{states:>4} states, {steps:>4} steps, localisation {radius:?}, {analysis:?}: {error:.2}"
            );
        }
    }
    Ok(())
}

#[test]
fn a_small_ensemble_beats_the_sensors_only_if_it_is_localised() {
    for analysis in [Analysis::SquareRoot, Analysis::Perturbed] {
        assert!(error(200, 100, analysis, Some(RADIUS)).unwrap() < 1.0);
        assert!(error(200, 100, analysis, None).unwrap() > 1.0);
    }
}

#[test]
fn memory_is_far_below_that_of_a_covariance() {
    let run = || assert!(error(4000, 2, Analysis::SquareRoot, Some(RADIUS)).unwrap() < 1.0);
    assert!(allocation_counter::measure(run).bytes_max < 4000 * 4000 * 8 / 50);
}
