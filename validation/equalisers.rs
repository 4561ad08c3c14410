//! The equalisers, against closed forms, and their example files.

use kalmanac::study::equaliser::{
    Blind, BlindOptions, Channel, Equaliser, Kalman, Link, RateOptions, Start, Wiener, blind_runs,
    error_rate, error_rates,
};
use kalmanac::{DynForm, Error, Precision, Result};
use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, Normal};

use crate::command::{Csv, Folder, assert_near};

const TAPS: [f64; 6] = [-0.77, -0.355, 0.059, 1.0, 0.059, -0.273];

/// Each statistical assertion fails for a right answer this rarely.
const FALSE_ALARM_RATE: f64 = 1e-6;

fn fair(taps: &[f64], noise: f64) -> Link {
    Link::new(Channel::fir(taps).unwrap(), 0.5, noise).unwrap()
}

fn counting(blocks: usize, bits_per_block: usize) -> RateOptions {
    let mut options = RateOptions::default();
    (options.blocks, options.bits_per_block) = (blocks, bits_per_block);
    options.confidence = 1.0 - FALSE_ALARM_RATE;
    options
}

#[test]
fn a_pole_has_a_geometric_response_and_correlation() -> Result<()> {
    let link = Link::new(Channel::rational(&[2.0], &[2.0, -1.0])?, 0.25, 0.5)?;
    assert_eq!(link.channel().impulse_response()[..4], [1.0, 0.5, 0.25, 0.125]);
    // σs² = 3/16, Σ h[i] h[i + k] = (4/3) 2⁻ᵏ, and the mean is 1/2.
    assert_near(&[0, 1, 2].map(|lag| link.autocorrelation(lag)), &[1.0, 0.375, 0.3125]);
    assert_near(&[link.received_snr()], &[10.0 * 0.5f64.log10()]);
    Ok(())
}

#[test]
fn without_noise_a_channel_with_a_stable_inverse_is_undone() -> Result<()> {
    let link = Link::new(Channel::rational(&[0.0, 2.0], &[1.0, -0.5, 0.25])?, 0.3, 0.0)?;
    let wiener = Wiener::linear(&link, 3, None)?;
    assert_eq!(wiener.delay(), 1);
    assert_near(wiener.weights(), &[0.5, -0.25, 0.125]);
    let sent = link.transmit(40, 1, 2)?;
    for equaliser in [&wiener as &dyn Equaliser, &Kalman::new(&link, 1)?] {
        let estimates = equaliser.equalise(&sent.received)?;
        assert_eq!(estimates.len(), 39);
        // Kalman does not assume that the channel starts at rest, and needs p samples to see it.
        let misses = estimates.iter().zip(&sent.bits).skip(3).map(|(a, b)| (a - b).abs());
        assert!(misses.fold(0.0, f64::max) < 100.0 * f64::EPSILON);
    }
    Ok(())
}

#[test]
fn measured_errors_match_theory_for_biased_bits_on_a_rational_channel() -> Result<()> {
    let link = Link::new(Channel::rational(&[0.5, 1.0, -0.3], &[1.0, -0.6])?, 0.2, 0.05)?;
    let kalman = Kalman::new(&link, 2)?.using(DynForm::UD, Precision::F32);
    let (linear, affine) = (Wiener::linear(&link, 4, None)?, Wiener::affine(&link, 4, Some(30))?);
    let cases: [(&dyn Equaliser, _); 3] =
        [(&kalman, kalman.mse()?), (&linear, linear.mse()), (&affine, affine.mse())];
    for (equaliser, mse) in cases {
        let found = error_rate(&link, equaliser, &counting(40, 500))?;
        assert!((found.mse - mse).abs() < 6.0 * found.mse_error, "{mse} {found:?}");
        assert!(found.mse_error < mse / 50.0, "{found:?}");
    }
    Ok(())
}

#[test]
fn on_a_plain_wire_the_rate_is_the_gaussian_tail() -> Result<()> {
    let (decibels, design) = ([0.0, 6.0, 30.0], |link: &Link| Wiener::affine(link, 1, None));
    let curve = error_rates(&fair(&[1.0], 1.0), &decibels, design, &counting(40, 1000))?;
    for (snr, found) in decibels.into_iter().zip(&curve) {
        let exact = Normal::standard().sf(10f64.powf(snr / 20.0));
        assert!(found.lower <= exact && exact <= found.upper, "{exact} {found:?}");
        assert!(found.upper - found.lower < 0.04 && found.bits == 40_000, "{found:?}");
    }
    assert!(curve[2].errors == 0 && curve[2].lower == 0.0 && curve[2].upper > 0.0);
    Ok(())
}

/// Reads a quiet wire, but inverts each group of bits whose first has positive noise.
struct Bursts;

const BURST: usize = 16;

impl Equaliser for Bursts {
    fn delay(&self) -> usize {
        0
    }

    fn equalise(&self, received: &[f64]) -> Result<Vec<f64>> {
        let read = |group: &[f64]| {
            let is_inverted = group[0] > group[0].round();
            Vec::from_iter(group.iter().map(|&u| if is_inverted { 1.0 - u } else { u }))
        };
        Ok(received.chunks(BURST).flat_map(read).collect())
    }
}

#[test]
fn the_interval_keeps_its_confidence_when_errors_come_in_bursts() -> Result<()> {
    let (link, mut options, seeds) = (fair(&[1.0], 1e-6), counting(10, 8 * BURST), 400);
    (options.settling, options.confidence) = (0, 0.9);
    let mut covered = 0;
    for seed in 0..seeds {
        options.seed = seed;
        let found = error_rate(&link, &Bursts, &options)?;
        covered += u64::from(found.lower <= 0.5 && 0.5 <= found.upper);
    }
    // A binomial interval would be a quarter as wide, and would cover a third of the time.
    let level = Binomial::new(0.9, seeds).unwrap().cdf(covered);
    assert!(level.min(1.0 - level) > FALSE_ALARM_RATE, "{covered}");
    Ok(())
}

#[test]
fn a_blind_equaliser_that_is_sure_of_its_taps_is_the_kalman_one() -> Result<()> {
    let (link, mut options) = (fair(&TAPS, 0.1), BlindOptions::default());
    let received = link.transmit(50, 0, 0)?.received;
    let (estimates, taps) = Blind::new(&link, &TAPS, 0.0)?.identify(&received)?;
    assert_near(&estimates, &Kalman::new(&link, 5)?.equalise(&received)?);
    assert_eq!(taps, TAPS);

    (options.runs, options.bits) = (2, 200);
    for run in blind_runs(&link, Start::Near(0.0), &options)? {
        assert_eq!([run.known_error_rate, run.frozen_error_rate], [run.error_rate; 2]);
        assert!(run.error_rate < 0.3 && run.tap_error == 0.0, "{run:?}");
    }
    Ok(())
}

#[test]
fn the_example_files_are_the_librarys_equalisers() -> Result<()> {
    let (link, a) = (fair(&TAPS, 0.1), [1.0, -1.2, 0.72]);
    let ringing = Link::new(Channel::rational(&[0.5, 1.0, -0.3], &a)?, 0.5, 0.1)?;
    let blind = Blind::new(&link, &[-0.7, -0.45, 0.15, 0.9, 0.0, -0.2], 0.01)?;
    let cases: [(_, &dyn Equaliser, &[&str]); 3] = [
        ("equaliser.toml", &Kalman::new(&link, 5)?, &["s5"]),
        ("equaliser-rational.toml", &Kalman::new(&ringing, 2)?, &["w2", "w3", "w4"]),
        ("equaliser-blind.toml", &blind, &["s5"]),
    ];
    for (file, equaliser, states) in cases {
        let folder = Folder::with_examples(&[file]);
        let data = folder.run(&format!("simulate {file} --steps 30")).text();
        folder.write("data.csv", &data);
        let received = Csv::parse(&data).numbers("received");
        let filtered = folder.run(&format!("filter {file} data.csv")).csv();
        let columns: Vec<_> = states.iter().map(|state| filtered.numbers(state)).collect();
        let bit = |n: usize| columns.iter().zip(a).map(|(column, a)| a * column[n]).sum();
        let bits: Vec<f64> = (equaliser.delay()..30).map(bit).collect();
        assert_near(&bits, &equaliser.equalise(&received)?);
    }
    Ok(())
}

#[test]
fn bad_arguments_are_named() -> Result<()> {
    let (link, huge) = (fair(&TAPS, 0.1), usize::MAX);
    let (wiener, runs) = (Wiener::linear(&link, 3, None)?, BlindOptions::default());
    let ringing = Link::new(Channel::rational(&[1.0], &[1.0, 0.5])?, 0.5, 0.1)?;
    let mut certain = RateOptions::default();
    certain.confidence = 1.0;
    let cases = [
        (Channel::fir(&[]).err(), "length of the numerator"),
        (Channel::fir(&[0.0, 0.0]).err(), "add up to 0"),
        (Channel::fir(&[1e200]).err(), "add up to inf"),
        (Channel::fir(&[1.0, f64::NAN]).err(), "entry 2 of the numerator"),
        (Channel::rational(&[1.0], &[0.0, 1.0]).err(), "start with 0"),
        (Channel::rational(&[1.0], &[1.0, -1.5]).err(), "unstable"),
        (Channel::rational(&[1.0], &[1.0, 0.0, 1.0]).err(), "unstable"),
        (Link::new(Channel::fir(&TAPS)?, 1.0, 0.1).err(), "probability"),
        (Link::new(Channel::fir(&TAPS)?, 0.5, -0.1).err(), "noise variance"),
        (link.at_snr(f64::NAN).err(), "SNR"),
        (link.model(5).err(), "from 6 to"),
        (link.transmit(huge, 0, 0).err(), "number of bits"),
        (Wiener::linear(&link, 0, None).err(), "number of taps"),
        (wiener.equalise(&[0.0, f64::INFINITY]).err(), "entry 2"),
        (Kalman::new(&link, huge).err(), "delay"),
        (Blind::new(&link, &[], 1.0).err(), "number of taps"),
        (Blind::new(&link, &TAPS, f64::NAN).err(), "variance"),
        (blind_runs(&ringing, Start::Near(0.1), &runs).err(), "FIR"),
        (blind_runs(&link, Start::Random(-1.0), &runs).err(), "deviation"),
        (blind_runs(&link, Start::Random(0.0), &runs).err(), "deviation"),
        (error_rate(&link, &wiener, &counting(1, 10)).err(), "blocks"),
        (error_rate(&link, &wiener, &counting(2, 0)).err(), "bits in a block"),
        (error_rate(&link, &wiener, &certain).err(), "confidence"),
        (error_rate(&link, &Wiener::affine(&link, 3, Some(huge))?, &counting(2, 9)).err(), "bits"),
    ];
    for (error, words) in cases {
        assert!(
            matches!(&error, Some(Error::Input(text)) if text.contains(words)),
            "{words}: {error:?}"
        );
    }
    assert!(
        wiener.equalise(&[])?.is_empty() && Kalman::new(&link, 5)?.equalise(&[1.0])?.is_empty()
    );
    Ok(())
}
