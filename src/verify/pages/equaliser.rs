//! The Kalman equaliser, for FIR and rational channels, against Wiener's.

use num_traits::Zero;

use crate::algebra::rational::{
    Matrix, Rational, Terms, identity, is_regular, ratio, scalar, to_f64, whole,
};
use crate::error::Result;
use crate::scalar::Precision;
use crate::study::equaliser::{
    Channel, Equaliser, ErrorRate, Kalman, Link, RateOptions, Wiener, error_rate,
};
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{conditioning, tolerance};
use crate::verify::instances::Solved;
use crate::verify::links::{WIENER_TAPS, exact_error_rate, six_taps};
use crate::verify::problem::{Gaussian, Problem, Step};
use crate::verify::sampling::FALSE_ALARM_RATE;

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "equaliser.delay",
        statement: "State i estimates s[n - i + 1], not s[n - i]: six states give a delay of five.",
        check: delay,
    },
    Claim {
        id: "equaliser.rational",
        statement: "The companion form reproduces any rational channel, but the b terms all add, \
                    and it needs max(p, q + 1) states, not p.",
        check: rational,
    },
    Claim {
        id: "equaliser.ber",
        statement: "On the six-tap channel Kalman beats Wiener at a noise variance of 0.1. At 0.01 \
                    it loses with six states, and wins with twelve.",
        check: ber,
    },
];

const BITS: [usize; 12] = [1, 0, 1, 1, 0, 0, 0, 1, 0, 1, 1, 1];

/// B(z) / A(z), with coefficients that `f32` holds exactly.
struct Transfer {
    b: Vec<Rational>,
    /// From a₀ = 1.
    a: Vec<Rational>,
}

impl Transfer {
    fn in_eighths(b: &[i64], a: &[i64]) -> Self {
        let [b, a] = [b, a].map(|list| list.iter().map(|&c| ratio(c, 8)).collect());
        Self { b, a }
    }

    fn fewest_states(&self) -> usize {
        self.b.len().max(self.a.len() - 1)
    }

    /// By the difference equation A(z) x = B(z) s, which has no state.
    fn output(&self, input: &[Rational]) -> Vec<Rational> {
        let latest = |c: &[Rational], past: &[Rational]| -> Rational {
            c.iter().zip(past.iter().rev()).map(|(c, value)| c * value).total()
        };
        let mut output = Vec::new();
        for n in 0..input.len() {
            output.push(latest(&self.b, &input[..=n]) - latest(&self.a[1..], &output));
        }
        output
    }

    /// A step of the companion form for fair bits and σv² = 1/8.
    fn step(&self, n: usize, received: Rational) -> Step {
        let entry = |list: &[Rational], j: usize| list.get(j).cloned().unwrap_or_default();
        let f = Matrix::from_fn(n, n, |i, j| match i {
            0 => -entry(&self.a, j + 1),
            _ => whole(usize::from(i == j + 1)),
        });
        let (h, g) = (Matrix::from_fn(1, n, |_, j| entry(&self.b, j)), Matrix::identity(n, 1));
        let [q, r, y] = [ratio(1, 4), ratio(1, 8), received].map(scalar);
        Step { c: &g * ratio(1, 2), g, ..Step::plain([f, q, h, r, y]) }
    }

    /// The state of the companion form after each input, from rest.
    fn states(&self, n: usize, input: &[Rational]) -> Vec<Matrix> {
        let (Step { f, g, .. }, mut x) = (self.step(n, Rational::zero()), Matrix::zeros(n, 1));
        let advance = |s: &Rational| {
            x = &f * &x + &g * s.clone();
            x.clone()
        };
        input.iter().map(advance).collect()
    }

    /// a₀ x[delay] + … + a_p x[delay + p].
    fn read(&self, x: &Matrix, delay: usize) -> Rational {
        self.a.iter().zip(&x.as_slice()[delay..]).map(|(a, x)| a * x).total()
    }

    /// Holds the library's model, in every form, and its estimates to the exact filter.
    fn hold(&self, evidence: &mut Evidence<'_>, delay: usize) -> Result<()> {
        let [b, a] = [&self.b, &self.a].map(|list| Vec::from_iter(list.iter().map(to_f64)));
        let kalman = Kalman::new(&Link::new(Channel::rational(&b, &a)?, 0.5, 0.125)?, delay)?;
        let (n, received) = (kalman.model().state_count(), [5, -2, 9, 3].map(|u| ratio(u, 8)));
        let mean = Matrix::from_element(n, 1, ratio(1, 2));
        let prior = Gaussian { mean, covariance: identity(n) * ratio(1, 4) };
        let steps = received.iter().map(|u| self.step(n, u.clone())).collect();
        let (solved, received) =
            (Solved::from(Problem::new(prior, steps)), received.map(|u| to_f64(&u)));
        evidence.hold_model(kalman.model(), &received, &solved.stages);

        let growth = solved.stages.len() as f64 * conditioning(&solved.stages);
        let rounding = tolerance(kalman.model(), Precision::F64, growth);
        let estimates = kalman.equalise(&received)?;
        evidence.require("the number of estimates", estimates.len() == received.len() - delay);
        for (found, stage) in estimates.iter().zip(&solved.stages[delay..]) {
            let error = (found - to_f64(&self.read(&stage.filtered.mean, delay))).abs();
            evidence.record(Method::Numeric, "the estimate of a bit", error, rounding);
        }
        Ok(())
    }
}

fn delay(evidence: &mut Evidence<'_>) -> Result<()> {
    let (channel, n, bits) = (Transfer::in_eighths(&[4, -7, 3], &[8]), 4, BITS.map(whole));
    let states = channel.states(n, &bits);
    for i in 1..=n {
        let holds_bit = |lag: usize| (n..bits.len()).all(|k| states[k][i - 1] == bits[k - lag]);
        evidence.require(&format!("state {i} is s[n - {i} + 1]"), holds_bit(i - 1));
        evidence.refute(&format!("state {i} is not s[n - {i}]"), !holds_bit(i));
    }
    let link = six_taps(0.1)?;
    let misread = exact_error_rate(&link, &Kalman::new(&link, 5)?, 1)?;
    evidence.refute("state 6, read as s[n - 6], is little better than a coin", misread > 0.4);
    channel.hold(evidence, n - 1)
}

fn rational(evidence: &mut Evidence<'_>) -> Result<()> {
    let channels = [
        Transfer::in_eighths(&[8, 8], &[8, -4]),
        Transfer::in_eighths(&[6], &[8, -7, 3]),
        Transfer::in_eighths(&[3, -8], &[8, 2, -1, 3]),
        Transfer::in_eighths(&[4, 8, -3, 5], &[8, 5]),
    ];
    let bits = BITS.map(whole);
    for channel in &channels {
        let (n, output) = (channel.fewest_states(), channel.output(&bits));
        let (mut h, states) = (channel.step(n, Rational::zero()).h, channel.states(n, &bits));
        let reproduces = |h: &Matrix| states.iter().zip(&output).all(|(x, u)| (h * x)[0] == *u);
        evidence.require("the companion form gives the channel's output", reproduces(&h));
        if let q @ 1.. = channel.b.len() - 1 {
            h[q] = -&h[q];
            evidence.refute("it does not if the last b term is subtracted", !reproduces(&h));
        }

        // A model of fewer than n states would make this matrix singular.
        let response = channel.output(identity(2 * n).column(0).as_slice());
        let is_minimal = is_regular(&Matrix::from_fn(n, n, |i, j| response[i + j].clone()));
        match n < channel.a.len() {
            true => evidence.require("no fewer than p states do", is_minimal),
            false => evidence.refute("p states are too few", is_minimal),
        }

        let states = channel.states(channel.a.len() + 1, &bits);
        let recovers = states[1..].iter().zip(&bits).all(|(x, bit)| channel.read(x, 1) == *bit);
        evidence.require("the denominator reads a bit from the state", recovers);
        channel.hold(evidence, 1)?;
    }
    Ok(())
}

/// What an independent run found at one noise variance, for Kalman with 6 states, Wiener, and
/// Kalman with 12 states.
struct Reference {
    noise_variance: f64,
    mses: [f64; 2],
    wiener_delay: usize,
    /// Each with the unit of its last digit.
    rates: [(f64, f64); 3],
}

const REFERENCE_BITS: f64 = 2e6;

const REFERENCES: [Reference; 2] = [
    Reference {
        noise_variance: 0.1,
        mses: [0.09208, 0.12847],
        wiener_delay: 7,
        rates: [(0.097, 1e-3), (0.139, 1e-3), (0.069, 1e-3)],
    },
    Reference {
        noise_variance: 0.01,
        mses: [0.04591, 0.02979],
        wiener_delay: 10,
        rates: [(0.014, 1e-3), (0.0025, 1e-4), (0.0002, 1e-4)],
    },
];

fn ber(evidence: &mut Evidence<'_>) -> Result<()> {
    let confidence = 1.0 - FALSE_ALARM_RATE;
    let options = RateOptions { blocks: 100, confidence, ..RateOptions::default() };
    let mut exact_rates = Vec::new();
    for Reference { noise_variance, mses, wiener_delay, rates } in REFERENCES {
        let link = six_taps(noise_variance)?;
        let (short, long) = (Kalman::new(&link, 5)?, Kalman::new(&link, 11)?);
        let wiener = Wiener::linear(&link, WIENER_TAPS, None)?;
        evidence.require("Wiener's best delay", wiener.delay() == wiener_delay);
        let equalisers: [(&str, &dyn Equaliser, f64); 3] = [
            ("Kalman with 6 states", &short, short.mse()?),
            ("Wiener", &wiener, wiener.mse()),
            ("Kalman with 12 states", &long, long.mse()?),
        ];
        for (i, (name, equaliser, mse)) in equalisers.into_iter().enumerate() {
            let label = |what| format!("{name} at {noise_variance}: {what}");
            if let Some(quoted) = mses.get(i) {
                let error = (mse - quoted).abs();
                evidence.record(Method::Numeric, &label("the quoted MSE"), error, 0.5e-5);
            }
            let exact = exact_error_rate(&link, equaliser, 0)?;
            let found = error_rate(&link, equaliser, &options)?;
            let ErrorRate { rate, lower, upper, inflation, .. } = found;
            let room = if exact < rate { rate - lower } else { upper - rate };
            let error = (rate - exact).abs();
            evidence.record(Method::Statistical, &label("the simulated rate"), error, room);
            let score = (found.mse - mse) / found.mse_error;
            evidence.standard_scores(&label("the simulated MSE"), &[score]);

            let (quoted, unit) = rates[i];
            let gap = ((quoted - exact).abs() - unit / 2.0).max(0.0);
            let deviation = (inflation * exact * (1.0 - exact) / REFERENCE_BITS).sqrt();
            evidence.standard_scores(&label("the quoted rate"), &[gap / deviation]);
            exact_rates.push(exact);
        }
    }
    let (noisy, quiet) = exact_rates.split_at(3);
    evidence.require("at 0.1, Kalman wins", noisy[2] < noisy[0] && noisy[0] < noisy[1]);
    evidence.require("at 0.01, it needs 12 states", quiet[2] < quiet[1] && quiet[1] < quiet[0]);
    Ok(())
}
