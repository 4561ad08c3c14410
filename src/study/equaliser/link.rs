//! A source of bits, a channel and its noise.

use nalgebra::{DMatrix, DVector, dmatrix};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::{Channel, MAX_SAMPLES, dot, ensure, ensure_count, ensure_size};
use crate::error::Result;
use crate::model::{MAX_DIMENSION, Model, ModelBuilder};

/// u = h ∗ s + v: independent bits s, each 0 or 1, through a channel h, in white Gaussian noise v.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    channel: Channel,
    /// The probability of a 1, which is also μs and E s².
    pub(super) mean: f64,
    pub(super) noise_variance: f64,
}

/// What was sent over a [`Link`], and what arrived.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transmission {
    /// s, each 0 or 1.
    pub bits: Vec<f64>,
    /// u, one sample for each bit.
    pub received: Vec<f64>,
}

pub(super) fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(stream);
    generator
}

impl Link {
    /// A bit is 1 with `probability`, and the noise has the variance σv².
    pub fn new(channel: Channel, probability: f64, noise_variance: f64) -> Result<Self> {
        ensure(probability > 0.0 && probability < 1.0, || {
            format!("the probability of a 1 must be above 0 and below 1, but is {probability}")
        })?;
        ensure_size("the noise variance", noise_variance)?;
        Ok(Self { channel, mean: probability, noise_variance })
    }

    /// The same link with the noise that gives this [`snr`](Self::snr).
    pub fn at_snr(&self, decibels: f64) -> Result<Self> {
        let noise_variance = self.source_variance() / libm::exp10(decibels / 10.0);
        ensure(noise_variance.is_finite(), || format!("no noise gives an SNR of {decibels} dB"))?;
        Ok(Self { noise_variance, ..self.clone() })
    }

    /// Its channel.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// σs² / σv² in decibels, which leaves the channel out.
    pub fn snr(&self) -> f64 {
        10.0 * libm::log10(self.source_variance() / self.noise_variance)
    }

    /// σs² Σh² / σv² in decibels: the variance of the signal that arrives over that of the noise.
    pub fn received_snr(&self) -> f64 {
        self.snr() + 10.0 * libm::log10(self.channel.energy())
    }

    /// E u\[n\] u\[n − lag\], once the start has died away. The mean is not taken off.
    pub fn autocorrelation(&self, lag: usize) -> f64 {
        self.autocovariance(lag) + self.received_mean().powi(2)
    }

    /// E u\[n − lag\] s\[n − delay\]. The means are not taken off.
    pub fn cross_correlation(&self, lag: usize, delay: usize) -> f64 {
        self.cross_covariance(lag, delay) + self.mean * self.received_mean()
    }

    /// The companion form, with at least [`Channel::state_count`] states. State i, from 1, is
    /// w\[n − i + 1\], where w is s filtered by 1 / A(z): for an FIR channel, s itself.
    ///
    /// The model has the mean and variance of the bits, so its simulation draws Gaussian symbols.
    pub fn model(&self, states: usize) -> Result<Model> {
        ensure_count("the number of states", states, self.channel.state_count(), MAX_DIMENSION)?;
        let Channel { numerator, denominator, .. } = &self.channel;
        let f = DMatrix::from_fn(states, states, |i, j| match i {
            0 => denominator.get(j + 1).map_or(0.0, |a| -a),
            _ => f64::from(i == j + 1),
        });
        let h = DMatrix::from_fn(1, states, |_, j| numerator.get(j).copied().unwrap_or(0.0));
        let p0 = DMatrix::from_diagonal_element(states, states, self.source_variance());
        self.feeding(f, h).prior(DVector::from_element(states, self.mean), p0).build()
    }

    /// Sends `count` bits into the channel at rest. A seed and a stream always give the same
    /// bits, and the same noise but for its scale. Streams are independent.
    pub fn transmit(&self, count: usize, seed: u64, stream: u64) -> Result<Transmission> {
        ensure_count("the number of bits", count, 0, MAX_SAMPLES)?;
        Ok(self.draw(count, &mut generator(seed, stream)))
    }

    pub(super) fn draw(&self, count: usize, generator: &mut ChaCha8Rng) -> Transmission {
        let bits: Vec<_> = (0..count).map(|_| generator.random_bool(self.mean).into()).collect();
        let (mut received, deviation) = (self.channel.apply(&bits), self.noise_variance.sqrt());
        for sample in &mut received {
            *sample += deviation * generator.sample::<f64, _>(StandardNormal);
        }
        Transmission { bits, received }
    }

    /// A model whose first state takes in the bits, and whose observation has the noise.
    pub(super) fn feeding(&self, f: DMatrix<f64>, h: DMatrix<f64>) -> ModelBuilder {
        let first = |value| DVector::from_fn(f.nrows(), |i, _| if i == 0 { value } else { 0.0 });
        let (g, c) = (first(1.0).resize_horizontally(1, 0.0), first(self.mean));
        Model::builder(f, dmatrix![self.source_variance()], h, dmatrix![self.noise_variance])
            .noise_gain(g)
            .state_offset(c)
            .observations(["received"])
    }

    pub(super) fn source_variance(&self) -> f64 {
        self.mean * (1.0 - self.mean)
    }

    pub(super) fn received_mean(&self) -> f64 {
        self.mean * self.channel.constant_gain()
    }

    pub(super) fn autocovariance(&self, lag: usize) -> f64 {
        let h = self.channel.impulse_response();
        let noise = if lag == 0 { self.noise_variance } else { 0.0 };
        self.source_variance() * dot(h, h.get(lag..).unwrap_or_default()) + noise
    }

    pub(super) fn cross_covariance(&self, lag: usize, delay: usize) -> f64 {
        let tap = delay.checked_sub(lag).and_then(|i| self.channel.impulse_response().get(i));
        tap.map_or(0.0, |tap| self.source_variance() * tap)
    }
}
