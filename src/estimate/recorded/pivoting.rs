//! The factorisation of a covariance whose entries are not known yet.
//!
//! It has the pivots and the roundings of [`Root`], but chooses by selecting. Each block of the
//! matrix is factored by itself, so that the zeros between blocks stay.

use nalgebra::{DMatrix, Dyn};

use crate::linalg::Root;
use crate::scalar::{Number, Real};
use crate::tape::trace::{Sign, Traced};

type Grid = DMatrix<Traced>;

/// A = C diag(w) Cᵀ.
pub struct Pivoted {
    /// Column j has a 1 in the row of pivot j, and zeros elsewhere.
    choices: Grid,
    columns: Grid,
    pub weights: Vec<Traced>,
    /// One is negative if A is indefinite beyond round-off.
    pub margins: Vec<Traced>,
    is_diagonal: bool,
}

fn entry(a: &Grid, i: usize, j: usize) -> Traced {
    a[(i.max(j), i.min(j))]
}

pub fn is_diagonal(a: &Grid) -> bool {
    (0..a.nrows()).all(|i| (0..i).all(|j| a[(i, j)] == Traced::ZERO))
}

impl Pivoted {
    /// The columns of each block stand together.
    pub fn by_blocks(a: &Grid) -> Self {
        let mut blocks: Vec<Vec<usize>> = Vec::new();
        for i in 0..a.nrows() {
            let joined =
                blocks.extract_if(.., |block| block.iter().any(|&j| a[(i, j)] != Traced::ZERO));
            let mut block: Vec<_> = joined.flatten().chain([i]).collect();
            block.sort_unstable();
            blocks.push(block);
        }
        Self::new(a, &blocks)
    }

    /// The columns are in the order of [`Root`], but that one with no weight may come early.
    /// `variances` are those of `a` where it is not masked.
    pub fn in_order(a: &Grid, variances: &[Traced]) -> Self {
        let mut rows = Vec::from_iter(0..a.nrows());
        rows.sort_by_key(|&i| variances[i] == Traced::ZERO);
        Self::new(
            a,
            &if is_diagonal(a) { rows.iter().map(|&i| vec![i]).collect() } else { vec![rows] },
        )
    }

    fn new(a: &Grid, blocks: &[Vec<usize>]) -> Self {
        let zeros = Grid::zeros(a.nrows(), a.nrows());
        let mut factors = Self {
            choices: zeros.clone(),
            columns: zeros,
            weights: Vec::new(),
            margins: Vec::new(),
            is_diagonal: is_diagonal(a),
        };
        blocks.iter().for_each(|block| factors.factor(a, block));
        factors
    }

    /// The value for the row of pivot j.
    fn pick(&self, j: usize, value: impl Fn(usize) -> Traced) -> Traced {
        let choices = self.choices.column(j);
        let terms = choices.iter().enumerate().filter(|(_, choice)| **choice != Traced::ZERO);
        terms.fold(Traced::ZERO, |sum, (i, &choice)| sum + choice * value(i))
    }

    fn factor(&mut self, a: &Grid, block: &[usize]) {
        let (first, epsilon) = (self.weights.len(), Traced::from_f64(Traced::epsilon()));
        let slack = Traced::from_f64(16.0 * a.nrows() as f64 * Traced::epsilon());
        let mut remaining: Vec<_> = a.diagonal().iter().copied().collect();
        let mut is_open = vec![Traced::ONE; a.nrows()];
        for j in first..first + block.len() {
            if j == first {
                // Its share is 1. If its variance is 0 then so is its row, and it changes nothing.
                self.choices[(block[0], j)] = Traced::ONE;
            } else if j + 1 == first + block.len() {
                block.iter().for_each(|&i| self.choices[(i, j)] = is_open[i]);
            } else {
                self.choose(j, block, |i| {
                    let share = remaining[i].if_positive(remaining[i] / a[(i, i)], Traced::ZERO);
                    is_open[i].if_positive(share, -Traced::ONE)
                });
            }
            let (left, whole) = (self.pick(j, |i| remaining[i]), self.pick(j, |i| a[(i, i)]));
            let weight = if left == whole {
                left
            } else {
                self.margins.push(left + slack * whole);
                (left / whole - epsilon).if_positive(left, Traced::ZERO).assume(Sign::NotNegative)
            };
            self.weights.push(weight);
            let scaled = |k| self.weights[k] * self.pick(j, |i| self.columns[(i, k)]);
            let scaled: Vec<_> = (first..j).map(scaled).collect();
            for &i in block {
                is_open[i] -= self.choices[(i, j)];
                self.columns[(i, j)] = self.choices[(i, j)];
                if is_open[i] != Traced::ZERO {
                    let terms =
                        (first..j).zip(&scaled).map(|(k, &scaled)| self.columns[(i, k)] * scaled);
                    let covariance = terms
                        .fold(self.pick(j, |pivot| entry(a, i, pivot)), |left, term| left - term);
                    let multiplier = weight.if_positive(covariance / weight, Traced::ZERO);
                    let multiplier = is_open[i].if_positive(multiplier, Traced::ZERO);
                    self.columns[(i, j)] += multiplier;
                    remaining[i] -= multiplier * covariance;
                }
            }
        }
    }

    /// Makes pivot j the first row with the largest share.
    fn choose(&mut self, j: usize, block: &[usize], share: impl Fn(usize) -> Traced) {
        let (mut best, mut leads) = (-Traced::ONE, Vec::new());
        for own in block.iter().map(|&i| share(i)) {
            let lead = if own == -Traced::ONE { Traced::ZERO } else { own - best };
            best = lead.if_positive(own, best);
            leads.push(lead);
        }
        let mut is_free = Traced::ONE;
        for (&i, lead) in block.iter().zip(leads).rev() {
            self.choices[(i, j)] = lead.if_positive(is_free, Traced::ZERO);
            is_free -= self.choices[(i, j)];
        }
    }

    /// The rows of `b` in the order of the pivots.
    pub fn permuted(&self, b: &Grid) -> Grid {
        Grid::from_fn(b.nrows(), b.ncols(), |j, column| self.pick(j, |i| b[(i, column)]))
    }

    /// C and w. Its `order` means nothing.
    pub fn root(&self) -> Root<Traced, Dyn> {
        self.root_with(&self.columns)
    }

    /// Those of A with its rows in the order of the pivots, so that C is a triangle.
    pub fn triangle(&self) -> Root<Traced, Dyn> {
        let mut lower = self.permuted(&self.columns).lower_triangle();
        lower.fill_diagonal(Traced::ONE);
        self.root_with(&lower)
    }

    fn root_with(&self, columns: &Grid) -> Root<Traced, Dyn> {
        let mut root = Root::new(Dyn(self.weights.len()));
        root.columns.fill_with(|i, j| columns[(i, j)]);
        root.weights.copy_from_slice(&self.weights);
        root.order.iter_mut().enumerate().for_each(|(j, row)| *row = j);
        root.is_diagonal = self.is_diagonal;
        root
    }
}
