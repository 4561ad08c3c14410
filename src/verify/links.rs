//! The six-tap link of the worked example, and the exact error rate of an affine equaliser.

use std::f64::consts::PI;

use crate::error::Result;
use crate::study::equaliser::{Channel, Equaliser, Link};

pub const TAPS: [f64; 6] = [-0.77, -0.355, 0.059, 1.0, 0.059, -0.273];

pub const WIENER_TAPS: usize = 19;

/// The equalisers of the example forget a sample, to round-off, within this many more.
const MEMORY: usize = 250;

pub fn six_taps(noise_variance: f64) -> Result<Link> {
    Link::new(Channel::fir(&TAPS)?, 0.5, noise_variance)
}

/// The probability that the settled estimate of s[n] is on the wrong side for s[n − `late`], for
/// fair bits in some noise. Nothing is simulated: the estimate is a sum of independent terms, so
/// its characteristic function is a product, which Gil-Pelaez's formula inverts.
pub fn exact_error_rate(link: &Link, equaliser: &dyn Equaliser, late: usize) -> Result<f64> {
    // The weights and the offset show in the responses to silence and to one sample.
    let (delay, mut samples) = (equaliser.delay(), vec![0.0; 2 * MEMORY]);
    let offset = equaliser.equalise(&samples)?[MEMORY];
    samples[MEMORY] = 1.0;
    let response = equaliser.equalise(&samples)?.split_off(MEMORY - delay);
    let weights: Vec<_> = response.iter().map(|estimate| estimate - offset).collect();

    let h = link.channel().impulse_response();
    let overall = |k: usize| h.iter().zip(weights[..=k].iter().rev()).map(|(h, w)| h * w).sum();
    let mut others: Vec<f64> = (0..MEMORY).map(overall).collect();
    let own = others.remove(delay + late);
    let noise = 0.25 / 10f64.powf(link.snr() / 10.0) * weights.iter().map(|w| w * w).sum::<f64>();
    let centre = offset + others.iter().sum::<f64>() / 2.0;
    let margins = [0.5 - centre, centre + own - 0.5];

    // The midpoint rule is exact but for the mass that lies further than 2π/step from the threshold.
    let decay = (-2.0 * f64::EPSILON.ln()).sqrt();
    let interference: f64 = others.iter().map(|g| g.abs()).sum();
    let reach = margins[0].abs() + margins[1].abs() + interference + decay * noise.sqrt();
    let step = 2.0 * PI / reach;
    let integrand = |t: f64| {
        let bits: f64 = others.iter().map(|g| (g * t / 2.0).cos()).product();
        let sines: f64 = margins.iter().map(|margin| (margin * t).sin() / 2.0).sum();
        bits * (-noise * t * t / 2.0).exp() * sines / t
    };
    let nodes = 0..(decay / noise.sqrt() / step).ceil() as usize;
    Ok(0.5 - nodes.map(|i| integrand((i as f64 + 0.5) * step)).sum::<f64>() * step / PI)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;
    use crate::study::equaliser::Wiener;

    #[test]
    fn the_exact_rate_is_the_mean_gaussian_tail_over_the_patterns_of_bits() -> Result<()> {
        // One weight and an offset put the threshold at the mean, 0.7, of the levels 0, 0.4, 1, 1.4.
        let link = Link::new(Channel::fir(&[1.0, 0.4])?, 0.5, 0.04)?;
        let found = exact_error_rate(&link, &Wiener::affine(&link, 1, Some(0))?, 0)?;
        let tail = |margin: f64| Normal::standard().sf(margin / 0.2);
        // statrs has the error function to about ten digits.
        assert!((found / tail(0.7).midpoint(tail(0.3)) - 1.0).abs() < 1e-9, "{found}");
        Ok(())
    }
}
