//! Natural units for the states and outputs, as powers of two.
//!
//! They are found with integer logarithms, so a model that is restated in other powers of two
//! becomes the very same equation, and has the same solution bit for bit.

use nalgebra::DMatrix;

use super::dense::Wide;
use super::equation::Equation;
use crate::scalar::{DoubleDouble, Real};

/// A binary logarithm in steps of 1 / `OCTAVE`. `None`, the logarithm of zero, is the least.
type Level = Option<i64>;
const OCTAVE: i64 = 256;

/// The binary exponent of the unit of each state and output.
pub struct Units {
    pub states: Vec<i32>,
    pub outputs: Vec<i32>,
}

impl Units {
    /// The size of the noise that reaches each state and output. A state that none reaches takes
    /// the size at which it would show in an output.
    ///
    /// `None` if no noise at all reaches some output, which can then be predicted exactly.
    pub fn of_noise(equation: &Equation) -> Option<Self> {
        let (f, h) = (equation.f.map(level), equation.h.map(level));
        let excited = spread(&f, deviations(&equation.q));
        let outputs = (deviations(&equation.r).into_iter().enumerate())
            .map(|(j, own)| own.max(strongest(&h, j, &excited)))
            .collect::<Option<Vec<_>>>()?;
        let known = either(&excited, &visible(&f, &h, &outputs));
        let states = either(&known, &spread(&f, known.clone()));
        let outputs = outputs.iter().map(|output| output.div_euclid(OCTAVE) as i32).collect();
        Some(Self { states: exponents(&states), outputs })
    }

    /// The size at which each state changes some output by 1, at once or later.
    pub fn of_visibility(equation: &Equation) -> Self {
        let outputs = vec![0; equation.h.nrows()];
        let states =
            visible(&equation.f.map(level), &equation.h.map(level), &vec![0; outputs.len()]);
        Self { states: exponents(&states), outputs }
    }

    /// The same equation in these units.
    pub fn express(&self, equation: &Equation) -> Equation {
        let Self { states, outputs } = self;
        Equation {
            f: rescale(&equation.f, |i, j| states[j] - states[i]),
            q: rescale(&equation.q, |i, j| -states[i] - states[j]),
            h: rescale(&equation.h, |i, j| states[j] - outputs[i]),
            r: rescale(&equation.r, |i, j| -outputs[i] - outputs[j]),
        }
    }
}

/// Multiplies entry (i, j) by 2 to the power `exponent(i, j)`.
pub fn rescale(a: &Wide, exponent: impl Fn(usize, usize) -> i32) -> Wide {
    a.map_with_location(|i, j, entry| {
        let ((high, low), exponent) = (entry.parts(), exponent(i, j));
        DoubleDouble::from_sum(libm::scalbn(high, exponent), libm::scalbn(low, exponent))
    })
}

fn level(entry: DoubleDouble) -> Level {
    let (fraction, exponent) = libm::frexp(entry.to_f64().abs());
    (fraction > 0.0)
        .then(|| i64::from(exponent) * OCTAVE + (fraction.log2() * OCTAVE as f64) as i64)
}

fn deviations(covariance: &Wide) -> Vec<Level> {
    (0..covariance.nrows()).map(|i| Some(level(covariance[(i, i)])?.div_euclid(2))).collect()
}

fn exponents(levels: &[Level]) -> Vec<i32> {
    levels.iter().map(|level| level.unwrap_or(0).div_euclid(OCTAVE) as i32).collect()
}

fn either(first: &[Level], second: &[Level]) -> Vec<Level> {
    first.iter().zip(second).map(|(first, second)| first.or(*second)).collect()
}

/// The largest term of row `i` of A x.
fn strongest(a: &DMatrix<Level>, i: usize, x: &[Level]) -> Level {
    x.iter().enumerate().filter_map(|(j, &x)| Some(a[(i, j)]? + x?)).max()
}

/// The least size of each state that changes an output by its unit.
fn visible(f: &DMatrix<Level>, h: &DMatrix<Level>, outputs: &[i64]) -> Vec<Level> {
    let weights: Vec<_> = outputs.iter().map(|output| Some(-output)).collect();
    let h = h.transpose();
    let direct = (0..f.nrows()).map(|i| strongest(&h, i, &weights)).collect();
    spread(&f.transpose(), direct).into_iter().map(|weight| Some(-weight?)).collect()
}

/// The strongest path through F from `sources` to each state (Bellman-Ford). Every link is
/// damped, by more each time, until no loop amplifies.
fn spread(f: &DMatrix<Level>, sources: Vec<Level>) -> Vec<Level> {
    let mut links = f.clone();
    links.fill_diagonal(None);
    let mut damping = 0;
    loop {
        let mut levels = sources.clone();
        for _ in 0..=levels.len() {
            let before = levels.clone();
            for i in 0..levels.len() {
                levels[i] = levels[i].max(strongest(&links, i, &levels).map(|x| x - damping));
            }
            if levels == before {
                return levels;
            }
        }
        damping = (2 * damping).max(OCTAVE / 4);
    }
}
