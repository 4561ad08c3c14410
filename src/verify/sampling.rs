//! Seeded Monte Carlo, and the tests that judge it.

use nalgebra::{DMatrix, DVector};

use super::evidence::{Evidence, Method};
use super::instances::Generator;
use super::problem::{Gaussian, Problem};
use crate::algebra::rational::rounded;
use crate::distribution::{normal_limit, normal_tail};
use crate::error::{Error, Result};
use crate::estimate::{DynForm, Estimator};
use crate::model::{Row, Rows, Simulation};
use crate::scalar::Precision;
use crate::study::{Check, Consistency, ConsistencyOptions, consistency};

/// The most often that one statistical comparison fails when its claim is true.
pub const FALSE_ALARM_RATE: f64 = 1e-6;

pub const RUNS: usize = 2000;

/// The problem that the filters are tested on: six steps, one of which misses an observation.
pub fn experiment() -> Problem {
    let mut problem = Generator::new(10).problem([3, 2, 2], 6);
    problem.steps[2].seen.remove(0);
    problem
}

/// The true state at one step of a simulated run, and its data.
pub struct Draw {
    pub state: DVector<f64>,
    pub row: Row,
}

pub fn simulate(problem: &Problem, runs: usize) -> Result<Vec<Vec<Draw>>> {
    let (model, rows) = problem.stated()?;
    let mut simulation = Simulation::new(&model, rows.len(), 0)?.driven_by(rows.iter()).keep_gaps();
    let run = |run| {
        simulation.restart_driven_by(run, rows.iter());
        let (mut draws, mut row) = (Vec::new(), Row::default());
        while simulation.read(&mut row)? {
            draws.push(Draw {
                state: DVector::from_row_slice(simulation.state()),
                row: row.clone(),
            });
        }
        Ok(draws)
    };
    (0..runs as u64).map(run).collect()
}

/// What a filter made of one [`Draw`].
pub struct Response {
    /// x̂ − x.
    pub error: DVector<f64>,
    /// NaN where the observation is missing.
    pub innovation: DVector<f64>,
    pub nis: f64,
}

/// The responses of `form` in `f64`, by step and then by run, and its last covariance.
pub fn respond(
    problem: &Problem,
    form: DynForm,
    runs: &[Vec<Draw>],
) -> Result<(Vec<Vec<Response>>, DMatrix<f64>)> {
    // The rows carry the matrices of `problem`, which need not be those that were simulated.
    let (model, mut rows) = problem.stated()?;
    let mut estimator = Estimator::new(&model, form, Precision::F64)?;
    let mut steps: Vec<_> = problem.steps.iter().map(|_| Vec::new()).collect();
    for run in runs {
        estimator.restart();
        for ((draw, row), responses) in run.iter().zip(&mut rows).zip(&mut steps) {
            row.observations.clone_from(&draw.row.observations);
            estimator.predict(row)?;
            let innovation = estimator.innovation(row).clone();
            let nis = estimator.update()?.nis;
            responses.push(Response { error: estimator.mean() - &draw.state, innovation, nis });
        }
    }
    Ok((steps, estimator.covariance().clone()))
}

/// The largest gap between the distribution of independent `levels` and the uniform one.
fn kolmogorov_distance(mut levels: Vec<f64>) -> f64 {
    if levels.iter().any(|level| level.is_nan()) {
        return f64::INFINITY;
    }
    levels.sort_by(f64::total_cmp);
    let count = levels.len() as f64;
    let gap = |(i, level): (usize, &f64)| (level - (i as f64 + 0.5) / count).abs() + 0.5 / count;
    levels.iter().enumerate().map(gap).fold(0.0, f64::max)
}

impl Evidence<'_> {
    /// Each of `samples` holds independent values of the claimed distribution function, which
    /// are uniform if the claim is true. The bound is Dvoretzky, Kiefer, Wolfowitz and Massart's.
    pub fn uniform(&mut self, label: &str, samples: Vec<Vec<f64>>) {
        let level = FALSE_ALARM_RATE / samples.len() as f64;
        for sample in samples {
            let bound = ((2.0 / level).ln() / (2 * sample.len()) as f64).sqrt();
            self.record(Method::Statistical, label, kolmogorov_distance(sample), bound);
        }
    }

    /// `sample` has the claimed `law` along each eᵢ and eᵢ + eⱼ, which fix all of its moments.
    pub fn gaussian(&mut self, label: &str, sample: &[DVector<f64>], law: &Gaussian) {
        let (mean, p) = (rounded(&law.mean), rounded(&law.covariance));
        let along = |(i, j): (usize, usize)| {
            let deviation = (p[(i, i)] + 2.0 * p[(i, j)] + p[(j, j)]).sqrt();
            let score = |x: &DVector<f64>| (x[i] + x[j] - mean[i] - mean[j]) / deviation;
            sample.iter().map(|x| normal_tail(-score(x))).collect()
        };
        let pairs = (0..mean.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        self.uniform(label, pairs.map(along).collect());
    }

    /// Each of `scores` is N(0, 1).
    pub fn standard_scores(&mut self, label: &str, scores: &[f64]) {
        let bound = normal_limit(FALSE_ALARM_RATE / (2 * scores.len()) as f64);
        scores.iter().for_each(|z| self.record(Method::Statistical, label, z.abs(), bound));
    }

    /// Each of `samples` holds independent N(0, 1) values, judged by their mean square. Its cube
    /// root is very nearly normal (Wilson and Hilferty).
    pub fn unit_mean_squares(&mut self, label: &str, samples: &[Vec<f64>]) {
        let score = |sample: &Vec<f64>| {
            let count = sample.len() as f64;
            let (square, variance) =
                (sample.iter().map(|z| z * z).sum::<f64>() / count, 2.0 / (9.0 * count));
            (square.cbrt() - 1.0 + variance) / variance.sqrt()
        };
        self.standard_scores(label, &Vec::from_iter(samples.iter().map(score)));
    }

    /// Runs `kalmanac consistency` on the [`experiment`], and takes the test that `pick` chooses.
    pub fn consistent(
        &mut self,
        form: DynForm,
        label: &str,
        pick: fn(Consistency) -> Option<Check>,
    ) -> Result<()> {
        let (model, rows) = experiment().stated()?;
        let options = ConsistencyOptions {
            form,
            false_alarm_rate: FALSE_ALARM_RATE,
            runs: RUNS,
            driving_rows: Some(rows),
            ..ConsistencyOptions::default()
        };
        let label = format!("{form}: {label}");
        let Check { value, lower, upper, .. } = pick(consistency(&model, &options)?)
            .ok_or_else(|| Error::Input(format!("{label} could not be tested")))?;
        let centre = if lower == 0.0 { 0.0 } else { lower.midpoint(upper) };
        self.record(Method::Statistical, &label, (value - centre).abs(), upper - centre);
        Ok(())
    }
}
