//! Seeded dense problems whose entries are multiples of 1/16, which every precision holds exactly.

use std::sync::LazyLock;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::problem::{Gaussian, Problem, Stage, Step};
use crate::algebra::rational::{Matrix, identity, is_regular, ratio};

pub struct Generator(ChaCha8Rng);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Full rank, with entries from ±1/4, ±1/2, ±3/4 and ±1.
    pub fn dense(&mut self, rows: usize, columns: usize) -> Matrix {
        loop {
            let a = Matrix::from_fn(rows, columns, |_, _| {
                let quarters = self.0.random_range(-4..4);
                ratio(if quarters < 0 { quarters } else { quarters + 1 }, 4)
            });
            if is_regular(&if rows < columns { &a * a.transpose() } else { a.transpose() * &a }) {
                return a;
            }
        }
    }

    /// A Aᵀ + I.
    pub fn covariance(&mut self, n: usize) -> Matrix {
        let a = self.dense(n, n);
        &a * a.transpose() + identity(n)
    }

    pub fn gaussian(&mut self, n: usize) -> Gaussian {
        Gaussian { mean: self.dense(n, 1), covariance: self.covariance(n) }
    }

    /// A step with `n` states, `m` observations, `noises` components of w, and two inputs.
    pub fn step(&mut self, [n, m, noises]: [usize; 3]) -> Step {
        Step {
            f: self.dense(n, n),
            b: self.dense(n, 2),
            u: self.dense(2, 1),
            c: self.dense(n, 1),
            g: self.dense(n, noises),
            q: self.covariance(noises),
            h: self.dense(m, n),
            d: self.dense(m, 1),
            r: self.covariance(m),
            y: self.dense(m, 1) * ratio(4, 1),
            seen: (0..m).collect(),
        }
    }

    /// Every matrix changes at every step.
    pub fn problem(&mut self, sizes: [usize; 3], steps: usize) -> Problem {
        Problem::new(self.gaussian(sizes[0]), (0..steps).map(|_| self.step(sizes)).collect())
    }

    /// `steps` copies of `step`, each with new inputs and observations.
    pub fn repeated(&mut self, step: &Step, steps: usize) -> Vec<Step> {
        let mut fresh = |_| Step {
            u: self.dense(step.u.nrows(), 1),
            y: self.dense(step.y.nrows(), 1) * ratio(4, 1),
            ..step.clone()
        };
        (0..steps).map(&mut fresh).collect()
    }
}

/// A problem and its exact solution.
pub struct Solved {
    pub problem: Problem,
    pub stages: Vec<Stage>,
}

impl From<Problem> for Solved {
    fn from(problem: Problem) -> Self {
        Self { stages: problem.filter(), problem }
    }
}

/// The numbers of states, observations and noise components of the instances.
pub const SIZES: [[usize; 3]; 4] = [[2, 2, 2], [3, 2, 2], [2, 3, 1], [4, 2, 3]];

/// Four steps each. Step 2 misses one observation, and step 3 of every other instance all.
pub fn dense() -> &'static [Solved] {
    static INSTANCES: LazyLock<Vec<Solved>> = LazyLock::new(|| {
        let instance = |(sizes, seed): ([usize; 3], u64)| {
            let mut problem = Generator::new(seed).problem(sizes, 4);
            problem.steps[1].seen.remove(seed as usize % sizes[1]);
            if seed % 2 == 1 {
                problem.steps[2].seen.clear();
            }
            problem.into()
        };
        SIZES.into_iter().zip(0..).map(instance).collect()
    });
    &INSTANCES
}

/// The stages of [`dense`] that observe something.
pub fn updates() -> impl Iterator<Item = &'static Stage> {
    dense().iter().flat_map(|solved| &solved.stages).filter(|stage| !stage.s.is_empty())
}
