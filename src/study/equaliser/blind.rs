//! The extended filter that estimates the taps of a channel along with its bits.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::link::generator;
use super::rate::count_errors;
use super::{
    Channel, Equaliser, Kalman, Link, MAX_SAMPLES, ensure, ensure_count, ensure_finite, ensure_size,
};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::{Function, MAX_DIMENSION, Model, Noise, Row, Scalar};
use crate::scalar::Precision;

/// An EKF on 2N states: the last N bits, and then the N taps. Its delay is N − 1.
///
/// What it finds depends on its start, so judge it over many seeds, with [`blind_runs`].
#[derive(Clone, Debug)]
pub struct Blind(Kalman);

/// Σ x\[j\] x\[j + N\].
struct BitsTimesTaps;

impl Function for BitsTimesTaps {
    fn evaluate<S: Scalar>(&self, x: &[S], _noise: &[S], _row: &Row, result: &mut [S]) {
        let (bits, taps) = x.split_at(x.len() / 2);
        result[0] = bits.iter().zip(taps).fold(S::from(0.0), |sum, (&bit, &tap)| sum + bit * tap);
    }

    /// It saves a pass for each state.
    fn jacobian(&self, x: &[f64], _row: &Row) -> Option<DMatrix<f64>> {
        Some(DMatrix::from_fn(1, x.len(), |_, j| x[(j + x.len() / 2) % x.len()]))
    }
}

impl Blind {
    /// Starts from `first_taps`, each with the variance `tap_variance`. It takes the source and
    /// the noise from `link`, and does not look at its channel.
    pub fn new(link: &Link, first_taps: &[f64], tap_variance: f64) -> Result<Self> {
        let n = first_taps.len();
        ensure_count("the number of taps", n, 1, MAX_DIMENSION / 2)?;
        ensure_finite("the first taps", first_taps)?;
        ensure_size("the variance of the taps", tap_variance)?;
        let f = DMatrix::from_fn(2 * n, 2 * n, |i, j| f64::from(i == j + usize::from(i < n)));
        let x0 = DVector::from_fn(2 * n, |i, _| if i < n { link.mean } else { first_taps[i - n] });
        let variance = |i, _| if i < n { link.source_variance() } else { tap_variance };
        let model = link
            .feeding(f, DMatrix::zeros(1, 2 * n))
            .sensor(BitsTimesTaps, Noise::Additive)
            .prior(x0, DMatrix::from_diagonal(&DVector::from_fn(2 * n, variance)))
            .build()?;
        Ok(Self(Kalman::reading(model, n - 1, vec![1.0])))
    }

    /// The same equaliser in another form and precision than `sqrt` in `f64`.
    #[must_use]
    pub fn using(self, form: DynForm, precision: Precision) -> Self {
        Self(self.0.using(form, precision))
    }

    /// The nonlinear model that it filters with.
    pub fn model(&self) -> &Model {
        self.0.model()
    }

    /// What [`equalise`](Equaliser::equalise) returns, and the taps after the last sample.
    pub fn identify(&self, received: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let (estimates, mut estimator) = self.0.run(received)?;
        Ok((estimates, estimator.mean().as_slice()[self.delay() + 1..].to_vec()))
    }
}

impl Equaliser for Blind {
    fn delay(&self) -> usize {
        self.0.delay
    }

    fn equalise(&self, received: &[f64]) -> Result<Vec<f64>> {
        self.0.equalise(received)
    }
}

/// Where the taps of a run start. Each has a Gaussian error of this standard deviation, which the
/// filter is told.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// Around the true taps.
    Near(f64),
    /// Around zero.
    Random(f64),
}

/// The settings of [`blind_runs`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlindOptions {
    /// The number of runs: 100.
    pub runs: usize,
    /// The bits of a run, of which the later half count: 1,000.
    pub bits: usize,
    /// Run i has the same data from every [`Start`]: 0.
    pub seed: u64,
}

impl Default for BlindOptions {
    fn default() -> Self {
        Self { runs: 100, bits: 1000, seed: 0 }
    }
}

/// One run of a [`Blind`] equaliser, beside two [`Kalman`] ones on the same samples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlindRun {
    /// The share of wrong bits in the later half. No sign or shift is forgiven.
    pub error_rate: f64,
    /// That of the equaliser that knows the taps.
    pub known_error_rate: f64,
    /// That of the equaliser that keeps the first taps.
    pub frozen_error_rate: f64,
    /// The Euclidean distance of the first taps from the true ones.
    pub first_tap_error: f64,
    /// That of the last taps.
    pub tap_error: f64,
}

/// Runs the blind equaliser on an FIR channel many times, each with fresh data and first taps.
pub fn blind_runs(link: &Link, start: Start, options: &BlindOptions) -> Result<Vec<BlindRun>> {
    let (&BlindOptions { runs, bits, seed }, truth) = (options, link.channel().impulse_response());
    ensure(link.channel().denominator.len() == 1, || {
        "blind runs need an FIR channel, to compare the taps with".into()
    })?;
    let (share, deviation) = match start {
        Start::Near(deviation) => (1.0, deviation),
        Start::Random(deviation) => (0.0, deviation),
    };
    ensure_size("the deviation of the first taps", deviation)?;
    ensure(start != Start::Random(0.0), || "a random start needs a deviation above 0".into())?;
    ensure_count("the number of runs", runs, 1, MAX_SAMPLES)?;
    ensure_count("the number of bits", bits, 1, MAX_SAMPLES)?;
    let delay = truth.len() - 1;
    let known = Kalman::new(link, delay)?;
    let distance = |taps: &[f64]| {
        taps.iter().zip(truth).map(|(tap, truth)| (tap - truth).powi(2)).sum::<f64>().sqrt()
    };
    let run = |run| {
        let mut generator = generator(seed, run as u64);
        let sent = link.draw(bits + delay, &mut generator);
        let draw = |tap| share * tap + deviation * generator.sample::<f64, _>(StandardNormal);
        let first: Vec<_> = truth.iter().map(draw).collect();
        let believed = Link::new(Channel::fir(&first)?, link.mean, link.noise_variance)?;
        let (estimates, taps) =
            Blind::new(link, &first, deviation * deviation)?.identify(&sent.received)?;
        let rate = |estimates: Vec<f64>| {
            let late = &estimates[bits / 2..];
            count_errors(late, &sent.bits[bits / 2..]) as f64 / late.len() as f64
        };
        Ok(BlindRun {
            error_rate: rate(estimates),
            known_error_rate: rate(known.equalise(&sent.received)?),
            frozen_error_rate: rate(Kalman::new(&believed, delay)?.equalise(&sent.received)?),
            first_tap_error: distance(&first),
            tap_error: distance(&taps),
        })
    };
    (0..runs).into_par_iter().map(run).collect()
}
