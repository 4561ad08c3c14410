//! A joint Gaussian z = μ + A δ + ξ, with ξ ~ N(0, Σ) and δ ~ N(0, κ I), conditioned exactly as κ → ∞.
//!
//! It is one symmetric matrix, [0 0 μᵀ; 0 0 Aᵀ; μ A Σ], and conditioning takes a Schur complement.
//! An observation without δ is a pivot of its own. One with δ is solved for a component of δ, and
//! the two make a 2 × 2 pivot. Bareiss's elimination keeps every entry whole.

use std::ops::Range;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::decimal::{Decimal, power_of_ten, quotient};
use crate::fixtures::Matrix;

/// The column of μ. Those of A follow it.
const MEAN: usize = 0;

/// The root sum of squares of the terms that a variable came from, as if none had cancelled.
/// Round-off is relative to these.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    /// Of its deviation. A diffuse state counts as 1 in the units in which the model was drawn.
    pub deviation: f64,
    /// Of its value.
    pub value: f64,
}

impl Terms {
    fn add(&mut self, factor: f64, other: Self) {
        self.deviation = self.deviation.hypot(factor * other.deviation);
        self.value = self.value.hypot(factor * other.value);
    }

    fn level(&self) -> f64 {
        if self.deviation > 0.0 { self.value / self.deviation } else { 0.0 }
    }
}

/// Some variables given the observations so far. One that is not determined has a NaN mean, an
/// infinite variance and NaN covariances.
#[derive(Clone, Debug, Default)]
pub struct Marginal {
    pub x: Matrix,
    pub p: Matrix,
    pub terms: Vec<Terms>,
    /// The largest ratio of an observation's terms to its pivot so far, in deviations.
    pub condition: f64,
    /// The largest ratio of the terms of a value to those of its deviation, here or observed.
    pub level: f64,
}

impl Marginal {
    pub fn is_determined(&self) -> bool {
        self.x.iter().all(|x| x.is_finite())
    }
}

/// What a block of variables adds to a linear map of an earlier block.
pub struct Noise<'a> {
    pub mean: &'a Matrix,
    pub covariance: &'a Matrix,
    /// The deviation of each component if none of its terms cancelled.
    pub deviations: Vec<f64>,
    /// How far from its mean it fell.
    pub drawn: &'a Matrix,
}

fn entry<T>(lower: &[Vec<T>], u: usize, v: usize) -> &T {
    &lower[u.max(v)][u.min(v)]
}

/// The joint distribution before any observation, with one draw from it.
pub struct Prior {
    diffuse: Range<usize>,
    lower: Vec<Vec<Decimal>>,
    drawn: Vec<Decimal>,
    terms: Vec<Terms>,
    /// The first variable of each one's block.
    blocks: Vec<usize>,
}

impl Prior {
    /// With these values drawn for δ.
    pub fn new(delta: &[f64]) -> Self {
        let values = || [&0.0].into_iter().chain(delta);
        let count = 1 + delta.len();
        Self {
            diffuse: 1..count,
            lower: (1..=count).map(|length| vec![Decimal::default(); length]).collect(),
            drawn: values().map(|&value| Decimal::of(value)).collect(),
            terms: values().map(|value| Terms { deviation: 1.0, value: value.abs() }).collect(),
            blocks: vec![0; count],
        }
    }

    pub fn diffuse(&self) -> Range<usize> {
        self.diffuse.clone()
    }

    /// Adds the block `map` × `parents` + `noise`. The parents are δ or an earlier block.
    pub fn extend(&mut self, map: &Matrix, parents: &Range<usize>, noise: Noise) -> Range<usize> {
        let (first, of_delta) = (self.lower.len(), *parents == self.diffuse);
        for (i, factors) in map.row_iter().enumerate() {
            let exact: Vec<_> = factors.iter().map(|&factor| Decimal::of(factor)).collect();
            let with = |v| Decimal::dot(&exact, parents.clone().map(|p| entry(&self.lower, p, v)));
            let mut row: Vec<_> = (0..first + i).map(with).collect();
            if of_delta {
                row[first..].fill(Decimal::default());
                row.push(Decimal::default());
                row[self.diffuse()].clone_from_slice(&exact);
            } else {
                row.push(Decimal::dot(&exact, row[parents.clone()].iter()));
            }
            row[MEAN] = row[MEAN].clone().plus(Decimal::of(noise.mean[i]));
            for j in 0..=i {
                row[first + j] = row[first + j].clone().plus(Decimal::of(noise.covariance[(i, j)]));
            }
            let drawn = Decimal::dot(&exact, self.drawn[parents.clone()].iter());
            let drawn = drawn.plus(Decimal::of(noise.mean[i])).plus(Decimal::of(noise.drawn[i]));

            let mut terms = Terms { deviation: noise.deviations[i], value: noise.mean[i].abs() };
            factors.iter().zip(parents.clone()).for_each(|(&f, p)| terms.add(f, self.terms[p]));
            let loadings = row[self.diffuse()].iter().map(|a| a.rounded().powi(2));
            let variance = row[first + i].rounded() + loadings.sum::<f64>();
            terms.deviation = terms.deviation.max(variance.sqrt());
            terms.value = terms.value.max(drawn.rounded().abs()).max(row[MEAN].rounded().abs());

            self.lower.push(row);
            self.drawn.push(drawn);
            self.terms.push(terms);
            self.blocks.push(first);
        }
        first..self.lower.len()
    }

    pub fn drawn(&self, u: usize) -> f64 {
        self.drawn[u].rounded()
    }

    /// Ready to be conditioned on the `observed` variables, in any order.
    pub fn joint(&self, observed: &[usize]) -> Joint {
        // Each variable is multiplied by a power of ten that makes its row whole.
        let mut shifts = vec![0; self.diffuse.end];
        for (u, row) in self.lower.iter().enumerate().skip(self.diffuse.end) {
            let needed = (0..u).map(|v| row[v].places.saturating_sub(shifts[v]));
            shifts.push(needed.fold(row[u].places.div_ceil(2).max(self.drawn[u].places), u32::max));
        }
        let all = 0..shifts.len();
        let row = |u: usize| {
            Vec::from_iter((0..=u).map(|v| self.lower[u][v].shifted(shifts[u] + shifts[v])))
        };
        let drawn = |u: usize| observed.contains(&u).then(|| self.drawn[u].shifted(shifts[u]));
        Joint {
            diffuse: self.diffuse(),
            lower: all.clone().map(row).collect(),
            denominator: BigInt::one(),
            scales: shifts.iter().map(|&shift| power_of_ten(shift)).collect(),
            pending: all.clone().map(drawn).collect(),
            is_eliminated: vec![false; all.end],
            blocks: self.blocks.clone(),
            terms: self.terms.clone(),
            condition: 1.0,
            level: 0.0,
        }
    }
}

/// What an observation was, given those before it.
pub enum Observation {
    /// Its variance is infinite.
    Diffuse,
    /// Its variance is zero.
    Redundant,
    Ordinary {
        innovation: f64,
        variance: f64,
    },
}

/// Entry (u, v) is `lower` / (`denominator` × `scales[u]` × `scales[v]`). Covariances between
/// blocks are kept up only for the variables that will be observed.
pub struct Joint {
    diffuse: Range<usize>,
    lower: Vec<Vec<BigInt>>,
    denominator: BigInt,
    scales: Vec<BigInt>,
    /// The scaled value of each variable that is still to be observed.
    pending: Vec<Option<BigInt>>,
    is_eliminated: Vec<bool>,
    blocks: Vec<usize>,
    terms: Vec<Terms>,
    condition: f64,
    level: f64,
}

impl Joint {
    fn rounded(&self, u: usize, v: usize) -> f64 {
        let scale = &self.scales[u] * &self.scales[v];
        quotient(entry(&self.lower, u, v).clone(), &self.denominator * scale)
    }

    /// Row u of A, as numerators and their denominator.
    pub fn loadings(&self, u: usize) -> (Vec<BigInt>, BigInt) {
        (self.lower[u][self.diffuse.clone()].to_vec(), &self.denominator * &self.scales[u])
    }

    /// The component of δ that u depends on most.
    fn largest_loading(&self, u: usize) -> Option<usize> {
        let live = self.diffuse.clone().filter(|&j| !self.is_eliminated[j]);
        live.filter(|&j| !self.lower[u][j].is_zero()).max_by_key(|&j| self.lower[u][j].magnitude())
    }

    pub fn marginal(&self, block: &Range<usize>) -> Marginal {
        let n = block.len();
        let (mut x, mut p) = (Matrix::repeat(n, 1, f64::NAN), Matrix::repeat(n, n, f64::NAN));
        p.fill_diagonal(f64::INFINITY);
        let known = block.clone().enumerate().filter(|&(_, u)| self.largest_loading(u).is_none());
        let known: Vec<_> = known.collect();
        for (place, &(i, u)) in known.iter().enumerate() {
            x[i] = self.rounded(u, MEAN);
            for &(j, v) in &known[..=place] {
                p[(i, j)] = self.rounded(u, v);
                p[(j, i)] = p[(i, j)];
            }
        }
        let terms = self.terms[block.clone()].to_vec();
        let level = terms.iter().map(Terms::level).fold(self.level, f64::max);
        Marginal { x, p, terms, condition: self.condition, level }
    }

    /// Conditions on the value that was drawn for variable i.
    pub fn observe(&mut self, i: usize) -> Observation {
        let value = self.pending[i].take().unwrap();
        self.lower[i][MEAN] -= value * &self.denominator;
        self.is_eliminated[i] = true;
        let column = |j| (0..self.lower.len()).map(|u| entry(&self.lower, u, j).clone()).collect();
        let cross: Vec<BigInt> = column(i);
        let (s, previous) = (&cross[i], self.denominator.clone());

        if let Some(j) = self.largest_loading(i) {
            let loading: Vec<BigInt> = column(j);
            let (square, divisor) = (loading[i].pow(2), previous.pow(2));
            let a = &loading[i];
            let mixed: Vec<_> = cross.iter().zip(&loading).map(|(c, l)| s * l - a * c).collect();
            self.is_eliminated[j] = true;
            self.spread_terms(i, &loading, self.rounded(i, j).abs());
            self.replace(|u, v, old| {
                (&square * old + &loading[u] * &mixed[v] - a * &cross[u] * &loading[v]) / &divisor
            });
            self.denominator = square / previous;
            return Observation::Diffuse;
        }
        if s.is_zero() {
            assert!(cross[MEAN].is_zero(), "a draw from the model contradicts it");
            return Observation::Redundant;
        }
        assert!(s.is_positive(), "a covariance of the model is indefinite");
        let (innovation, variance) = (-self.rounded(i, MEAN), self.rounded(i, i));
        self.spread_terms(i, &cross, variance.sqrt());
        self.replace(|u, v, old| (s * old - &cross[u] * &cross[v]) / &previous);
        self.denominator = s.clone();
        Observation::Ordinary { innovation, variance }
    }

    fn live(&self) -> Vec<usize> {
        (0..self.lower.len()).filter(|&u| !self.is_eliminated[u]).collect()
    }

    /// Each variable takes on the terms of observation i, times its gain.
    fn spread_terms(&mut self, i: usize, column: &[BigInt], pivot: f64) {
        let (terms, divisor) = (self.terms[i], column[i].abs());
        self.condition = self.condition.max(terms.deviation / pivot);
        self.level = self.level.max(terms.level());
        for u in self.live().into_iter().filter(|&u| !column[u].is_zero()) {
            let gain = quotient(&column[u] * &self.scales[i], &divisor * &self.scales[u]);
            self.terms[u].add(gain, terms);
        }
    }

    fn replace(&mut self, new: impl Fn(usize, usize, &BigInt) -> BigInt) {
        let live = self.live();
        for (place, &u) in live.iter().enumerate().filter(|&(_, &u)| u >= self.diffuse.end) {
            for &v in &live[..=place] {
                let is_pending = self.pending[u].is_some() || self.pending[v].is_some();
                if is_pending || v < self.diffuse.end || self.blocks[u] == self.blocks[v] {
                    self.lower[u][v] = new(u, v, &self.lower[u][v]);
                }
            }
        }
    }

    /// Whether the covariance of `block` is singular, and the condition of its other pivots.
    pub fn pivots(&self, block: &Range<usize>) -> (bool, f64) {
        let kept: Vec<_> = (0..self.diffuse.end).chain(block.clone()).collect();
        let row = |(i, &u): (usize, &usize)| {
            kept[..=i].iter().map(|&v| self.lower[u][v].clone()).collect::<Vec<_>>()
        };
        let mut part = Self {
            diffuse: self.diffuse.clone(),
            lower: kept.iter().enumerate().map(row).collect(),
            denominator: self.denominator.clone(),
            scales: kept.iter().map(|&u| self.scales[u].clone()).collect(),
            pending: vec![Some(BigInt::zero()); kept.len()],
            is_eliminated: kept.iter().map(|&u| self.is_eliminated[u]).collect(),
            blocks: vec![0; kept.len()],
            terms: kept.iter().map(|&u| self.terms[u]).collect(),
            condition: 1.0,
            level: 0.0,
        };
        part.lower.iter_mut().for_each(|row| row[MEAN].set_zero());
        let outcomes = (self.diffuse.end..kept.len()).map(|u| part.observe(u));
        let zeros = outcomes.filter(|outcome| matches!(outcome, Observation::Redundant)).count();
        (zeros > 0, part.condition)
    }
}
