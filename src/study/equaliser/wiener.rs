//! The best FIR equaliser, from the Wiener-Hopf equations.

use nalgebra::{DMatrix, DVector};

use super::{Equaliser, Link, convolved, dot, ensure_count, ensure_finite};
use crate::error::{Error, Result};
use crate::model::MAX_DIMENSION;

/// ŝ\[n − delay\] = offset + Σ wᵢ u\[n − i\], with the least mean squared error.
#[derive(Clone, Debug, PartialEq)]
pub struct Wiener {
    weights: Vec<f64>,
    offset: f64,
    delay: usize,
    mse: f64,
}

impl Wiener {
    /// The textbook filter of `taps` weights, with no offset: the weights must also supply the
    /// mean of the bits. Without a `delay` it takes the best, among those that reach the first
    /// 2,000 samples of the impulse response.
    pub fn linear(link: &Link, taps: usize, delay: Option<usize>) -> Result<Self> {
        Self::solve(link, taps, delay, false)
    }

    /// As [`linear`](Self::linear), with the best offset too. Its MSE is never larger.
    pub fn affine(link: &Link, taps: usize, delay: Option<usize>) -> Result<Self> {
        Self::solve(link, taps, delay, true)
    }

    /// w₀, w₁, ….
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The constant that is added to each estimate.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// E (ŝ − s)² in theory, once the start has died away.
    pub fn mse(&self) -> f64 {
        self.mse
    }

    fn solve(link: &Link, taps: usize, delay: Option<usize>, has_offset: bool) -> Result<Self> {
        ensure_count("the number of taps", taps, 1, MAX_DIMENSION)?;
        let h = link.channel().impulse_response();
        // An offset takes care of the means, which leaves covariances in place of correlations.
        let own = if has_offset { Link::autocovariance } else { Link::autocorrelation };
        let cross = if has_offset { Link::cross_covariance } else { Link::cross_correlation };
        let r: Vec<_> = (0..taps).map(|lag| own(link, lag)).collect();
        ensure_finite("the autocorrelation", &r)?;
        let factor = DMatrix::from_fn(taps, taps, |i, j| r[i.abs_diff(j)]).cholesky();
        let factor = factor.ok_or_else(|| {
            Error::Input(format!(
                "the Wiener-Hopf equations for {taps} taps are numerically singular; use fewer \
                 taps or more noise"
            ))
        })?;
        let p = |delay| DVector::from_fn(taps, |lag, _| cross(link, lag, delay));
        let delay = delay.unwrap_or_else(|| {
            // The MSE is a constant less pᵀR⁻¹p. Of equals, the shortest delay wins.
            let explained = |delay| (factor.solve(&p(delay)).dot(&p(delay)), delay);
            let delays = (0..taps + h.len().min(MAX_DIMENSION) - 1).rev();
            delays.map(explained).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1)
        });
        let weights: Vec<_> = factor.solve(&p(delay)).data.into();
        let shortfall = link.mean - link.received_mean() * weights.iter().sum::<f64>();
        let (offset, bias) = if has_offset { (shortfall, 0.0) } else { (0.0, shortfall) };
        let mse = error_variance(link, &weights, delay) + bias * bias;
        Ok(Self { weights, offset, delay, mse })
    }
}

/// σs² ‖w ∗ h − δ‖² + σv² ‖w‖²: a sum of squares, which cannot cancel as E s² − wᵀp does.
fn error_variance(link: &Link, weights: &[f64], delay: usize) -> f64 {
    let mut h = link.channel().impulse_response().to_vec();
    h.resize(h.len() + weights.len() - 1, 0.0);
    let miss = |k: usize| convolved(weights, &h[..=k]) - f64::from(k == delay);
    let interference: f64 = (0..h.len()).map(|k| miss(k).powi(2)).sum();
    link.source_variance() * (interference + f64::from(delay >= h.len()))
        + link.noise_variance * dot(weights, weights)
}

impl Equaliser for Wiener {
    fn delay(&self) -> usize {
        self.delay
    }

    fn equalise(&self, received: &[f64]) -> Result<Vec<f64>> {
        ensure_finite("the received samples", received)?;
        let estimate = |n| self.offset + convolved(&self.weights, &received[..=n]);
        Ok((self.delay..received.len()).map(estimate).collect())
    }
}
