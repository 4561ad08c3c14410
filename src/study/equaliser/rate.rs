//! Bit error rates by simulation, with intervals that allow for errors in bursts.

use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::{Equaliser, Link, MAX_SAMPLES, ensure, ensure_count, ensure_finite};
use crate::distribution::student_limit;
use crate::error::Result;

const MAX_BLOCKS: usize = 100_000;

/// The settings of [`error_rate`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RateOptions {
    /// The number of independent transmissions, at least 2: 50.
    pub blocks: usize,
    /// The bits that count in each: 2,000.
    pub bits_per_block: usize,
    /// The bits before those, while the channel and the equaliser forget their start: 100.
    pub settling: usize,
    /// The share of seeds for which the interval should hold the true rate: 0.95.
    pub confidence: f64,
    /// Block i is stream i of this seed: 0.
    pub seed: u64,
}

impl Default for RateOptions {
    fn default() -> Self {
        Self { blocks: 50, bits_per_block: 2000, settling: 100, confidence: 0.95, seed: 0 }
    }
}

/// What an equaliser made of a simulated [`Link`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorRate {
    /// The bits that were counted.
    pub bits: u64,
    /// Those that were read wrongly.
    pub errors: u64,
    /// The errors over the bits.
    pub rate: f64,
    /// The lower end of the confidence interval of the rate.
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
    /// The variance of the rate over what independent errors would give, and at least 1.
    pub inflation: f64,
    /// The mean of (ŝ − s)².
    pub mse: f64,
    /// Its standard error, from the spread between the blocks.
    pub mse_error: f64,
}

pub(super) fn count_errors(estimates: &[f64], bits: &[f64]) -> u64 {
    let is_wrong = |(&estimate, &bit): (&f64, &f64)| (estimate > 0.5) != (bit > 0.5);
    estimates.iter().zip(bits).map(is_wrong).map(u64::from).sum()
}

/// Sends seeded bits over `link`, and counts those that `equaliser` gets wrong.
///
/// Neighbouring errors are correlated, so a binomial interval would be too narrow. The blocks are
/// independent, and the spread of their rates gives the [`inflation`](ErrorRate::inflation). The
/// interval is Wilson's, for that many times fewer bits and with Student's quantile. A handful of
/// errors cannot show their bursts, and the interval may then be too narrow.
pub fn error_rate(
    link: &Link,
    equaliser: &dyn Equaliser,
    options: &RateOptions,
) -> Result<ErrorRate> {
    let &RateOptions { blocks, bits_per_block, settling, confidence, seed } = options;
    ensure_count("the number of blocks", blocks, 2, MAX_BLOCKS)?;
    ensure_count("the number of bits in a block", bits_per_block, 1, MAX_SAMPLES)?;
    ensure(confidence > 0.0 && confidence < 1.0, || {
        format!("the confidence must be above 0 and below 1, but is {confidence}")
    })?;
    let wanted = settling.saturating_add(bits_per_block);
    let block = |block| {
        let sent = link.transmit(wanted.saturating_add(equaliser.delay()), seed, block as u64)?;
        let estimates = equaliser.equalise(&sent.received)?;
        ensure(estimates.len() == wanted, || {
            format!("the equaliser must give {wanted} estimates, but gave {}", estimates.len())
        })?;
        ensure_finite("the equaliser's estimates", &estimates)?;
        let (estimates, bits) = (&estimates[settling..], &sent.bits[settling..]);
        let squares: f64 = estimates.iter().zip(bits).map(|(a, b)| (a - b).powi(2)).sum();
        Ok((count_errors(estimates, bits), squares / bits_per_block as f64))
    };
    let (counts, mses): (Vec<u64>, Vec<f64>) =
        (0..blocks).into_par_iter().map(block).collect::<Result<_>>()?;

    let (bits, errors) = (blocks as u64 * bits_per_block as u64, counts.iter().sum::<u64>());
    let rate = errors as f64 / bits as f64;
    let binomial = bits_per_block as f64 * rate * (1.0 - rate);
    let spread = counts.iter().map(|&count| count as f64).variance();
    let inflation = if spread > binomial { spread / binomial } else { 1.0 };
    let quantile = student_limit((blocks - 1) as f64, (1.0 - confidence) / 2.0);
    let slack = quantile * quantile * inflation / bits as f64;
    let (lower, upper) = (wilson_lower(rate, slack), 1.0 - wilson_lower(1.0 - rate, slack));
    let (mse, mse_error) = (mses.iter().mean(), mses.iter().std_dev() / (blocks as f64).sqrt());
    Ok(ErrorRate { bits, errors, rate, lower, upper, inflation, mse, mse_error })
}

/// The smaller root x of (x − rate)² = slack · x (1 − x), written so that nothing cancels.
fn wilson_lower(rate: f64, slack: f64) -> f64 {
    let reach = (slack * (rate * (1.0 - rate) + slack / 4.0)).sqrt();
    if rate == 0.0 { 0.0 } else { rate * rate / (rate + slack / 2.0 + reach) }
}

/// The [`error_rate`] at each [`Link::snr`] of `decibels`, of the equaliser that `design` makes
/// for it. Every point has the same bits and the same noise, scaled.
pub fn error_rates<E: Equaliser>(
    link: &Link,
    decibels: &[f64],
    design: impl Fn(&Link) -> Result<E>,
    options: &RateOptions,
) -> Result<Vec<ErrorRate>> {
    let point = |&snr: &f64| {
        let link = link.at_snr(snr)?;
        error_rate(&link, &design(&link)?, options)
    };
    decibels.iter().map(point).collect()
}
