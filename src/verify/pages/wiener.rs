//! The Wiener equaliser for bits that have a mean, and what the noise level means.

use num_traits::Zero;
use statrs::statistics::Statistics;

use crate::algebra::rational::{
    Matrix, Rational, Terms, condition, norm, pick, ratio, scalar, solve, to_f64, whole,
};
use crate::error::Result;
use crate::study::equaliser::{Channel, Equaliser, Kalman, Link, Wiener};
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::links::{TAPS, WIENER_TAPS, exact_error_rate, six_taps};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "wiener.correlations",
        statement: "The mean of the bits adds a constant to each correlation, and the Wiener-Hopf \
                    equations give the least MSE at any delay.",
        check: correlations,
    },
    Claim {
        id: "wiener.offset",
        statement: "Wiener loses to Kalman on the six-tap channel for want of a constant term, not \
                    because it is FIR. With one it wins, though never at the same delay.",
        check: offset,
    },
    Claim {
        id: "equaliser.snr",
        statement: "The 4 dB of the six-tap example is the variance of the bits over that of the \
                    noise. At the receiver the ratio is 6.5 dB.",
        check: snr,
    },
];

/// The small instance has three taps and three weights, and so sees five bits. The sixth is for a
/// delay that is out of reach.
const WEIGHTS: usize = 3;
const BITS: usize = 6;

/// Every pattern of `count` bits, with its probability.
fn patterns(count: usize, p: &Rational) -> impl Iterator<Item = (Vec<Rational>, Rational)> {
    (0..1usize << count).map(move |code| {
        let ones = code.count_ones() as isize;
        let chance = p.pow(ones) * (whole(1) - p).pow(count as isize - ones);
        ((0..count).map(|i| whole(code >> i & 1)).collect(), chance)
    })
}

fn dot(a: &[Rational], b: &[Rational]) -> Rational {
    a.iter().zip(b).map(|(a, b)| a * b).total()
}

/// E z zᵀ over every outcome, for z = (u[n], u[n−1], u[n−2], 1, s[n], …, s[n−5]). Only the variance
/// of the noise matters, so it is ± `deviation`.
fn enumerated(h: &[Rational], p: &Rational, deviation: &Rational) -> Matrix {
    let size = WEIGHTS + 1 + BITS;
    let mut moments = Matrix::zeros(size, size);
    for (bits, chance) in patterns(BITS, p) {
        for (signs, share) in patterns(WEIGHTS, &ratio(1, 2)) {
            let u = |i: usize| dot(h, &bits[i..]) + deviation * (&signs[i] * whole(2) - whole(1));
            let z = (0..WEIGHTS).map(u).chain([whole(1)]).chain(bits.iter().cloned());
            let z = Matrix::from_iterator(size, 1, z);
            moments += &z * (z.transpose() * (&chance * share));
        }
    }
    moments
}

fn correlations(evidence: &mut Evidence<'_>) -> Result<()> {
    let (h, p, noise) = ([ratio(1, 2), ratio(-5, 4), ratio(3, 2)], ratio(1, 4), ratio(1, 4));
    let moments = enumerated(&h, &p, &ratio(1, 2));
    let link = Link::new(Channel::fir(&h.each_ref().map(to_f64))?, to_f64(&p), to_f64(&noise))?;
    let (variance, gain) = (&p * (whole(1) - &p), h.iter().total());
    // Each number is a short binary fraction, so the library's correlations do not round.
    let mut agree = |label, counted: &Rational, formula: Rational, library: f64| {
        evidence.equal(label, &scalar(counted.clone()), &scalar(formula));
        evidence.record(Method::Bitwise, label, (library - to_f64(counted)).abs(), 0.0);
    };
    for lag in 0..WEIGHTS {
        let white = if lag == 0 { noise.clone() } else { Rational::zero() };
        let formula = &variance * dot(&h, &h[lag..]) + (&p * &gain).pow(2) + white;
        agree("the autocorrelation", &moments[(0, lag)], formula, link.autocorrelation(lag));
        for delay in 0..BITS {
            let tap = delay.checked_sub(lag).and_then(|i| h.get(i)).cloned().unwrap_or_default();
            let formula = &variance * tap + &p * &p * &gain;
            let counted = &moments[(lag, WEIGHTS + 1 + delay)];
            agree("the cross-correlation", counted, formula, link.cross_correlation(lag, delay));
        }
    }

    // An offset is one more weight, on the constant 1.
    type Design = fn(&Link, usize, Option<usize>) -> Result<Wiener>;
    for (design, size) in [(Wiener::linear as Design, WEIGHTS), (Wiener::affine, WEIGHTS + 1)] {
        let r = pick(&moments, 0..size, 0..size);
        let rounding = 4.0 * size as f64 * f64::EPSILON * condition(&r);
        let mut least = Vec::new();
        for delay in 0..BITS {
            let cross = pick(&moments, 0..size, [WEIGHTS + 1 + delay]);
            let (exact, found) = (solve(&r, &cross), design(&link, WEIGHTS, Some(delay))?);
            for (exact_weight, found) in
                exact.iter().zip(found.weights().iter().chain([&found.offset()]))
            {
                let error = (found - to_f64(exact_weight)).abs();
                evidence.record(Method::Numeric, "a weight", error, rounding * norm(&exact));
            }
            let mse = &p - exact.dot(&cross);
            let error = (found.mse() / to_f64(&mse) - 1.0).abs();
            evidence.record(Method::Numeric, "the least MSE", error, rounding);
            least.push(mse);
        }
        let best = design(&link, WEIGHTS, None)?.delay();
        evidence.require("the best delay", least.iter().min() == least.get(best));
    }
    Ok(())
}

fn offset(evidence: &mut Evidence<'_>) -> Result<()> {
    let link = six_taps(0.1)?;
    let (kalman, affine) = (Kalman::new(&link, 5)?, Wiener::affine(&link, WIENER_TAPS, None)?);
    evidence.refute("an FIR equaliser has a smaller MSE than Kalman", affine.mse() < kalman.mse()?);
    let rates = [exact_error_rate(&link, &affine, 0)?, exact_error_rate(&link, &kalman, 0)?];
    evidence.refute("and a lower error rate", rates[0] < rates[1]);

    for delay in [0, 5, 11] {
        let bound = Kalman::new(&link, delay)?.mse()?;
        let linear = Wiener::linear(&link, WIENER_TAPS, Some(delay))?.mse();
        let affine = Wiener::affine(&link, WIENER_TAPS, Some(delay))?.mse();
        evidence.require("the order of the MSEs at one delay", bound < affine && affine < linear);
        // The Kalman filter's weights fall by 0.78 a sample, so those left out are below √ε.
        let taps = 100;
        let gap = Wiener::affine(&link, taps, Some(delay))?.mse() / bound - 1.0;
        let rounding = 4.0 * taps as f64 * f64::EPSILON;
        evidence.record(Method::Numeric, "a long Wiener filter is Kalman's", gap.abs(), rounding);
    }
    Ok(())
}

const SAMPLES: usize = 20_000;

fn snr(evidence: &mut Evidence<'_>) -> Result<()> {
    let h = TAPS.map(|tap| ratio((tap * 1000.0).round() as i64, 1000));
    let moment = |power| -> Rational {
        patterns(h.len(), &ratio(1, 2)).map(|(bits, p)| dot(&h, &bits).pow(power) * p).total()
    };
    let (mean, variance) = (moment(1), moment(2) - moment(1).pow(2));
    evidence.require("the variance of the channel's output", variance == dot(&h, &h) / whole(4));
    evidence.require("its value", variance == ratio(450_104, 1_000_000));

    let link = six_taps(0.1)?;
    let exact = [0.25, to_f64(&variance)].map(|signal| 10.0 * (signal / 0.1).log10());
    for (found, exact, quoted) in
        [(link.snr(), exact[0], 4.0), (link.received_snr(), exact[1], 6.5)]
    {
        let rounding = 4.0 * h.len() as f64 * f64::EPSILON * exact;
        evidence.record(Method::Numeric, "the SNR", (found - exact).abs(), rounding);
        evidence.record(Method::Numeric, "the SNR as quoted", (found - quoted).abs(), 0.05);
    }

    // Samples as far apart as the channel is long are independent.
    let received = link.transmit(h.len() * (SAMPLES + 1), 0, 0)?.received;
    let (mean, power) = (to_f64(&mean), to_f64(&variance) + 0.1);
    let apart = received[h.len()..].iter().step_by(h.len());
    let squares: Vec<_> = apart.map(|u| (u - mean).powi(2)).collect();
    let score = (squares.iter().mean() - power) / squares.iter().std_dev();
    evidence.standard_scores("the simulated power", &[score * (SAMPLES as f64).sqrt()]);
    Ok(())
}
