//! Recovering bits from a channel that smears them and adds noise.
//!
//! A [`Link`] is a source, a [`Channel`] and the noise. [`Wiener`], [`Kalman`] and [`Blind`] are
//! [`Equaliser`]s for it, and [`error_rate`] measures any of them.
//!
//! ```
//! use kalmanac::study::equaliser::{Channel, Kalman, Link, Wiener};
//!
//! let link = Link::new(Channel::fir(&[1.0, 0.5])?, 0.5, 0.1)?;
//! let wiener = Wiener::affine(&link, 8, Some(2))?;
//! assert!(Kalman::new(&link, 2)?.mse()? < wiener.mse());
//! # Ok::<(), kalmanac::Error>(())
//! ```

mod blind;
mod channel;
mod kalman;
mod link;
mod rate;
mod wiener;

pub use blind::{Blind, BlindOptions, BlindRun, Start, blind_runs};
pub use channel::Channel;
pub use kalman::Kalman;
pub use link::{Link, Transmission};
pub use rate::{ErrorRate, RateOptions, error_rate, error_rates};
pub use wiener::Wiener;

use crate::error::{Error, Result};

/// Something that estimates the bits that were sent from the samples that arrived.
pub trait Equaliser: Sync {
    /// The samples that it waits for: bit k is estimated once sample k + delay is in.
    fn delay(&self) -> usize;

    /// An estimate of each bit, from the first, but for the last [`delay`](Self::delay) of them.
    /// One above ½ is read as a 1.
    fn equalise(&self, received: &[f64]) -> Result<Vec<f64>>;
}

/// The most samples in one transmission, which is held in memory.
const MAX_SAMPLES: usize = 100_000_000;

fn ensure(is_met: bool, message: impl FnOnce() -> String) -> Result<()> {
    if is_met { Ok(()) } else { Err(Error::Input(message())) }
}

fn ensure_finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(i) => Err(Error::Input(format!("entry {} of {name} is {}", i + 1, values[i]))),
        None => Ok(()),
    }
}

fn ensure_count(name: &str, count: usize, least: usize, most: usize) -> Result<()> {
    ensure((least..=most).contains(&count), || {
        format!("{name} must be from {least} to {most}, but is {count}")
    })
}

fn ensure_size(name: &str, value: f64) -> Result<()> {
    ensure(value >= 0.0 && value.is_finite(), || {
        format!("{name} must be finite and not negative, but is {value}")
    })
}

/// Over the length of the shorter.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Σ taps[i] past[last − i]: the newest output of a filter that started at rest.
fn convolved(taps: &[f64], past: &[f64]) -> f64 {
    taps.iter().zip(past.iter().rev()).map(|(tap, value)| tap * value).sum()
}
