//! A linear channel, without its noise.

use super::{convolved, dot, ensure, ensure_count, ensure_finite};
use crate::error::{Error, Result};
use crate::model::MAX_DIMENSION;

/// The longest impulse response. A pole reaches it at about 3·10⁻⁵ from the unit circle.
const MAX_RESPONSE: usize = 1 << 20;

/// A stable filter H(z) = (b₀ + b₁z⁻¹ + … + b_q z^−q) / (1 + a₁z⁻¹ + … + a_p z^−p).
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    pub(super) numerator: Vec<f64>,
    /// It starts with 1.
    pub(super) denominator: Vec<f64>,
    response: Vec<f64>,
}

impl Channel {
    /// The channel whose impulse response is `taps`.
    pub fn fir(taps: &[f64]) -> Result<Self> {
        Self::rational(taps, &[1.0])
    }

    /// B(z) / A(z), each in rising powers of z⁻¹. The denominator starts with a₀, usually 1.
    pub fn rational(numerator: &[f64], denominator: &[f64]) -> Result<Self> {
        for (name, list) in [("the numerator", numerator), ("the denominator", denominator)] {
            ensure_count(&format!("the length of {name}"), list.len(), 1, MAX_DIMENSION)?;
            ensure_finite(name, list)?;
        }
        let lead = denominator[0];
        ensure(lead != 0.0, || "the denominator must not start with 0".into())?;
        let [numerator, denominator] =
            [numerator, denominator].map(|list| list.iter().map(|c| c / lead).collect());
        let mut channel = Self { numerator, denominator, response: Vec::new() };
        channel.response = channel.output(&channel.ringing()?);
        let energy = channel.energy();
        ensure(energy.is_normal(), || {
            format!("the squares of the channel's impulse response add up to {energy:e}")
        })?;
        Ok(channel)
    }

    /// h₀, h₁, …. That of a rational channel ends where its state has fallen to ε of its peak.
    pub fn impulse_response(&self) -> &[f64] {
        &self.response
    }

    /// max(p, q + 1): the fewest states of its companion form.
    pub fn state_count(&self) -> usize {
        self.numerator.len().max(self.denominator.len() - 1)
    }

    /// The output for `input`, from rest.
    pub(super) fn apply(&self, input: &[f64]) -> Vec<f64> {
        let mut inner = Vec::with_capacity(input.len());
        input.iter().for_each(|value| inner.push(value - self.feedback(&inner)));
        self.output(&inner)
    }

    /// H(1).
    pub(super) fn constant_gain(&self) -> f64 {
        self.numerator.iter().sum::<f64>() / self.denominator.iter().sum::<f64>()
    }

    /// Σ h².
    pub(super) fn energy(&self) -> f64 {
        dot(&self.response, &self.response)
    }

    fn feedback(&self, inner: &[f64]) -> f64 {
        convolved(&self.denominator[1..], inner)
    }

    fn output(&self, inner: &[f64]) -> Vec<f64> {
        (1..=inner.len()).map(|end| convolved(&self.numerator, &inner[..end])).collect()
    }

    /// The impulse response of 1 / A(z), until it has died away in every state.
    fn ringing(&self) -> Result<Vec<f64>> {
        let (mut inner, mut peak, mut quiet) = (vec![1.0], 1f64, 0);
        while quiet < self.state_count() {
            let next = -self.feedback(&inner);
            if !next.is_finite() || inner.len() > MAX_RESPONSE {
                return Err(Error::Input(format!(
                    "the channel is unstable, or too nearly so: its impulse response does not die \
                     away within {MAX_RESPONSE} samples"
                )));
            }
            peak = peak.max(next.abs());
            quiet = if next.abs() <= f64::EPSILON * peak { quiet + 1 } else { 0 };
            inner.push(next);
        }
        inner.pop();
        Ok(inner)
    }
}
