//! Equalising without knowing the channel.

use statrs::statistics::{Data, OrderStatistics};

use crate::algebra::rational::{Matrix, block_diagonal, diagonal, identity, pick, ratio, scalar};
use crate::distribution::coin_tail;
use crate::error::Result;
use crate::study::equaliser::{Blind, BlindOptions, BlindRun, Channel, Link, Start, blind_runs};
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::links::six_taps;
use crate::verify::problem::{Gaussian, Problem, Step};
use crate::verify::sampling::FALSE_ALARM_RATE;

pub const CLAIMS: &[Claim] = &[Claim {
    id: "equaliser.blind",
    statement: "The EKF on 2N states estimates the taps and the bits together. It reads the bits \
                well from a start near the true taps, and mostly not from a random one.",
    check: blind,
}];

/// Each start, with the median error rate of 30 independent runs.
const STARTS: [(Start, f64); 2] = [(Start::Near(0.1), 0.11), (Start::Random(1.0), 0.41)];

fn blind(evidence: &mut Evidence<'_>) -> Result<()> {
    first_steps(evidence)?;
    let (link, options) = (six_taps(0.1)?, BlindOptions::default());
    let [near, random] = STARTS.map(|(start, _)| blind_runs(&link, start, &options));
    let (near, random) = (near?, random?);
    for (runs, (start, quoted)) in [&near, &random].into_iter().zip(STARTS) {
        let mut rates = Data::new(Vec::from_iter(runs.iter().map(|run| run.error_rate)));
        let (lower, upper) = (rates.lower_quartile(), rates.upper_quartile());
        let label = format!("{start:?}: the quoted median, against the quartiles");
        let error = (quoted - lower.midpoint(upper)).abs();
        evidence.record(Method::Statistical, &label, error, (upper - lower) / 2.0);
    }
    let pairs = near.iter().zip(&random).map(|(near, random)| (near.error_rate, random.error_rate));
    mostly_less(evidence, "a near start beats a random one", pairs.collect());

    // From 0.1 away there is little to learn, so learning is tested from further off.
    let further = blind_runs(&link, Start::Near(0.5), &BlindOptions { runs: 200, ..options })?;
    let pairs = |pair: fn(&BlindRun) -> (f64, f64)| further.iter().map(pair).collect();
    let rates = pairs(|run| (run.error_rate, run.frozen_error_rate));
    mostly_less(evidence, "learning the taps beats keeping them", rates);
    mostly_less(
        evidence,
        "the taps come nearer",
        pairs(|run| (run.tap_error, run.first_tap_error)),
    );
    Ok(())
}

/// A sign test. It passes only if a fair coin would do as well less often than a false alarm.
fn mostly_less(evidence: &mut Evidence<'_>, label: &str, pairs: Vec<(f64, f64)>) {
    let losses = pairs.iter().filter(|(a, b)| a >= b).count();
    let chance = coin_tail(losses, pairs.len());
    evidence.record(Method::Statistical, label, chance, FALSE_ALARM_RATE);
}

/// Every form against the EKF in fractions, for two taps.
fn first_steps(evidence: &mut Evidence<'_>) -> Result<()> {
    let eighths = |list: [i64; 4]| list.map(|entry| ratio(entry, 8));
    let mean = Matrix::from_row_slice(4, 1, &eighths([4, 4, 6, -3]));
    let mut belief = Gaussian { mean, covariance: diagonal(&eighths([2, 2, 1, 1])) };
    let shift = Matrix::from_row_slice(2, 2, &eighths([0, 0, 8, 0]));
    let (f, g) = (block_diagonal(&shift, &identity(2)), Matrix::identity(4, 1));
    let (c, received, mut stages) = (&g * ratio(1, 2), [5, -2, 7], Vec::new());
    for u in received {
        // The tangent to x₁x₃ + x₂x₄ at x is H = (x₃, x₄, x₁, x₂), with the offset −Hx/2.
        let x = &f * &belief.mean + &c;
        let h = pick(&x, [2, 3, 0, 1], [0]).transpose();
        let d = &h * &x * ratio(-1, 2);
        let [q, r, y] = [ratio(1, 4), ratio(1, 8), ratio(u, 8)].map(scalar);
        let step = Step { g: g.clone(), c: c.clone(), d, ..Step::plain([f.clone(), q, h, r, y]) };
        stages.extend(Problem::new(belief, vec![step]).filter());
        belief = stages[stages.len() - 1].filtered.clone();
    }
    let link = Link::new(Channel::fir(&[1.0])?, 0.5, 0.125)?;
    let blind = Blind::new(&link, &[0.75, -0.375], 0.125)?;
    evidence.hold_model(blind.model(), &received.map(|u| u as f64 / 8.0), &stages);
    Ok(())
}
