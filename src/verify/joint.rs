//! The joint Gaussian of all states and observations, which knows nothing of the recursion.

use super::problem::{Gaussian, Problem};
use crate::algebra::rational::{
    Matrix, above, beside, block_diagonal, identity, inverse, pick, sandwich, solve, whole,
};

/// offset + map · ξ, where ξ = (x₀ − x̂₀, w₁, w₂, …) has mean zero.
pub struct Affine {
    pub offset: Matrix,
    pub map: Matrix,
}

/// The observations of the first steps, stacked: residual = map · ξ + v with v ~ N(0, noise).
pub struct Record {
    /// The data less their prior mean.
    pub residual: Matrix,
    pub map: Matrix,
    pub noise: Matrix,
}

pub struct Joint<'a> {
    problem: &'a Problem,
    /// The covariance of ξ, with 1 for a diffuse state.
    sources: Matrix,
    /// x₁, x₂, ….
    states: Vec<Affine>,
}

impl<'a> Joint<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let prior = problem.with_finite_prior(&whole(1)).prior;
        let (n, steps) = (prior.mean.nrows(), &problem.steps);
        let sources =
            steps.iter().fold(prior.covariance, |all, step| block_diagonal(&all, &step.q));
        let (mut offset, mut map, mut states) = (prior.mean, identity(n), Vec::new());
        for step in steps {
            (offset, map) = (&step.f * offset + step.drift(), beside(&(&step.f * map), &step.g));
            let later = Matrix::zeros(n, sources.nrows() - map.ncols());
            states.push(Affine { offset: offset.clone(), map: beside(&map, &later) });
        }
        Self { problem, sources, states }
    }

    /// What the first `steps` steps observe.
    pub fn record(&self, steps: usize) -> Record {
        let [residual, map, noise] = [1, self.sources.nrows(), 0].map(|n| Matrix::zeros(0, n));
        let mut record = Record { residual, map, noise };
        for (step, state) in self.problem.steps.iter().zip(&self.states).take(steps) {
            let sensor = step.sensor();
            record = Record {
                residual: above(&record.residual, &(&sensor.z - &sensor.h * &state.offset)),
                map: above(&record.map, &(&sensor.h * &state.map)),
                noise: block_diagonal(&record.noise, &sensor.r),
            };
        }
        record
    }

    pub fn covariance_of(&self, record: &Record) -> Matrix {
        sandwich(&record.map, &self.sources) + &record.noise
    }

    /// The law of xₖ given the first `steps` steps, by conditioning on all of them at once.
    pub fn conditioned(&self, k: usize, steps: usize) -> Gaussian {
        let (state, record) = (&self.states[k - 1], self.record(steps));
        let spread = &self.sources * state.map.transpose();
        let cross = &record.map * &spread;
        let regression = solve(&self.covariance_of(&record), &cross).transpose();
        Gaussian {
            mean: &state.offset + &regression * &record.residual,
            covariance: &state.map * spread - regression * cross,
        }
    }

    /// The law of yₖ, none of which is missing, given the first `steps` steps.
    pub fn observation(&self, k: usize, steps: usize) -> Gaussian {
        let (record, y) = (self.record(k), &self.problem.steps[k - 1].y);
        let (all, count) = (self.covariance_of(&record), record.residual.nrows());
        let (past, own) = (0..self.record(steps).residual.nrows(), count - y.nrows()..count);
        let cross = pick(&all, past.clone(), own.clone());
        let regression = solve(&pick(&all, past.clone(), past.clone()), &cross).transpose();
        let residual = |rows| pick(&record.residual, rows, [0]);
        Gaussian {
            mean: y - residual(own.clone()) + &regression * residual(past),
            covariance: pick(&all, own.clone(), own) - regression * cross,
        }
    }

    /// [`most_probable_given`](Self::most_probable_given) the steps up to k.
    pub fn most_probable(&self, k: usize) -> Gaussian {
        self.most_probable_given(k, k)
    }

    /// xₖ on the path that is most probable given the first `steps` ≥ k steps, and the covariance
    /// that the curvature there implies. The prior has no term for a diffuse state.
    pub fn most_probable_given(&self, k: usize, steps: usize) -> Gaussian {
        let (state, record) = (&self.states[k - 1], self.record(steps));
        let noises: usize = self.problem.steps[..steps].iter().map(|step| step.q.nrows()).sum();
        let used = state.offset.nrows() + noises;
        let [map, design] = [&state.map, &record.map].map(|a| pick(a, 0..a.nrows(), 0..used));
        let mut prior = inverse(&pick(&self.sources, 0..used, 0..used));
        self.problem.diffuse.iter().for_each(|&i| prior[(i, i)] = whole(0));
        let weighted = solve(&record.noise, &design).transpose();
        let response = solve(&(prior + &weighted * design), &map.transpose()).transpose();
        Gaussian {
            mean: &state.offset + &response * (weighted * &record.residual),
            covariance: response * map.transpose(),
        }
    }
}
