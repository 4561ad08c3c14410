//! Estimates from later rows, and estimates beyond the last row.

use std::sync::LazyLock;

use crate::algebra::rational::{
    Matrix, Weighted, above, beside, block_diagonal, condition, diagonal, inverse, is_regular,
    norm, pick, power_of_two, sandwich, semidefinite_rank, solve, whole,
};
use crate::error::Result;
use crate::estimate::{DynForm, Estimator, Forecast};
use crate::scalar::Precision;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{Expected, allows_singular, conditioning, tolerance};
use crate::verify::instances::{Generator, Solved, dense};
use crate::verify::joint::Joint;
use crate::verify::problem::{Gaussian, Problem, Sensor, Stage};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "smoother.two-filter",
        statement: "The filter, updated with at most n equations that sum up the later rows, is \
                    the law of the state given all the data.",
        check: two_filter,
    },
    Claim {
        id: "smoother.rts",
        statement: "Where the predicted covariances are regular, the Rauch-Tung-Striebel recursion \
                    gives the same smoother.",
        check: rts,
    },
    Claim {
        id: "smoother.lag",
        statement: "Starting the backward pass L rows ahead gives x(k|k+L), and a longer lag never \
                    raises the covariance.",
        check: lag,
    },
    Claim {
        id: "smoother.diffuse",
        statement: "The smoother from a diffuse start is the limit of a prior variance that grows \
                    without bound.",
        check: diffuse,
    },
    Claim {
        id: "forecast.moments",
        statement: "Predictions without updates give the law of future states and observations.",
        check: forecast,
    },
];

/// Between them these have a partly missing row, an empty one, and more observations than states.
fn instances() -> &'static [Solved] {
    &dense()[..3]
}

/// For each of the [`instances`], the law of every state given all the data.
fn smoothed() -> impl Iterator<Item = (&'static Solved, &'static Vec<Gaussian>)> {
    static LAWS: LazyLock<Vec<Vec<Gaussian>>> =
        LazyLock::new(|| instances().iter().map(|solved| given_all(&solved.problem)).collect());
    instances().iter().zip(LAWS.iter())
}

fn given_all(problem: &Problem) -> Vec<Gaussian> {
    let (joint, steps) = (Joint::new(problem), problem.steps.len());
    (1..=steps).map(|k| joint.conditioned(k, steps)).collect()
}

/// At most n independent equations that say as much about the state as `all`.
fn compressed(all: &Sensor) -> Sensor {
    let (count, n) = all.h.shape();
    let Weighted { columns, weights: mut variances } = Weighted::factor(&all.r);
    let (mut rows, mut kept) = (solve(&columns, &beside(&all.h, &all.z)), 0);
    for j in 0..n {
        let Some(pivot) = (kept..count).find(|&i| !rows[(i, j)].is_zero()) else { continue };
        rows.swap_rows(kept, pivot);
        variances.swap(kept, pivot);
        for i in kept + 1..count {
            let multiplier = &rows[(i, j)] / &rows[(kept, j)];
            let covariance = &multiplier * &variances[kept];
            let variance = &variances[i] + &multiplier * &covariance;
            let second = rows.row(i) - rows.row(kept) * multiplier;
            let first = rows.row(kept) + &second * (covariance / &variance);
            rows.set_row(kept, &first);
            rows.set_row(i, &second);
            variances[kept] = &variances[kept] * &variances[i] / &variance;
            variances[i] = variance;
        }
        kept += 1;
    }
    let (h, z) = (pick(&rows, 0..kept, 0..n), pick(&rows, 0..kept, [n]));
    Sensor { h, z, r: diagonal(&variances[..kept]) }
}

/// The smoother of the page over `stages`, the first steps of the filter on `problem`.
fn by_two_filters(problem: &Problem, stages: &[Stage]) -> Vec<Gaussian> {
    let [h, r, z] = [problem.prior.mean.nrows(), 0, 1].map(|n| Matrix::zeros(0, n));
    let (mut later, mut laws) = (Sensor { h, r, z }, Vec::new());
    for (step, Stage { sensor, filtered, .. }) in problem.steps.iter().zip(stages).rev() {
        let gain = later.gain(&filtered.covariance);
        laws.push(Gaussian {
            mean: &filtered.mean + &gain * (&later.z - &later.h * &filtered.mean),
            covariance: later.complement(&gain) * &filtered.covariance,
        });
        let Sensor { h, r, z } = compressed(&Sensor {
            h: above(&later.h, &sensor.h),
            r: block_diagonal(&later.r, &sensor.r),
            z: above(&later.z, &sensor.z),
        });
        later =
            Sensor { r: r + sandwich(&h, &step.noise()), z: z - &h * step.drift(), h: h * &step.f };
    }
    laws.reverse();
    laws
}

/// The round-off in `law`: that of all the `stages`, which are passed in one direction or the
/// other, and of the update from step k's prediction to it. Only the first `free` states count.
fn growth(stages: &[Stage], k: usize, law: &Gaussian, free: usize) -> f64 {
    let block = |law: &Gaussian| pick(&law.covariance, 0..free, 0..free);
    let update = |stage: &Stage, law| norm(&block(&stage.predicted)) * norm(&inverse(&block(law)));
    let steps = stages.iter().map(|stage| update(stage, &stage.filtered).max(condition(&stage.s)));
    steps.sum::<f64>() + update(&stages[k - 1], law)
}

fn hold_to_laws(
    evidence: &mut Evidence<'_>,
    forms: &[DynForm],
    (Solved { problem, stages }, laws): (&Solved, &[Gaussian]),
    free: usize,
) -> Result<()> {
    let mut expected = Vec::new();
    for ((found, law), k) in by_two_filters(problem, stages).iter().zip(laws).zip(1..) {
        evidence.same_belief("the two filters", found, law);
        expected.push(Expected::given(k, stages.len(), law, growth(stages, k, law, free)));
    }
    evidence.hold_smoother(forms, &problem.stated()?, None, &expected);
    Ok(())
}

/// The third state is the first plus a known number, so every covariance is singular.
fn singular() -> Solved {
    let mut problem = Generator::new(15).problem([3, 2, 2], 3).with(|step| {
        step.f = pick(&step.f, [0, 1, 0], 0..3);
        step.g = pick(&step.g, [0, 1, 0], 0..2);
    });
    problem.steps[1].seen.remove(0);
    problem.into()
}

fn two_filter(evidence: &mut Evidence<'_>) -> Result<()> {
    for (solved, laws) in smoothed() {
        let n = solved.problem.prior.mean.nrows();
        hold_to_laws(evidence, &evidence.recursive_forms(), (solved, laws), n)?;
    }
    let solved = singular();
    let is_singular = solved.stages.iter().all(|stage| !is_regular(&stage.predicted.covariance));
    evidence.require("the predicted covariances are singular", is_singular);
    let laws = given_all(&solved.problem);
    hold_to_laws(evidence, &evidence.forms(allows_singular), (&solved, &laws), 2)
}

fn rts(evidence: &mut Evidence<'_>) -> Result<()> {
    // The page's example, in which the recursion in f32 gives 0 for a variance of 2. A factored
    // form works with the square root of the prior variance.
    let prior = Gaussian::scalar(whole(0), power_of_two(26));
    let mut vague = Problem::random_walk(prior, &whole(1), &whole(1), &[whole(0), whole(3)]);
    vague.steps[0].seen.clear();
    let expected = [Expected::given(1, 2, &Joint::new(&vague).conditioned(1, 2), 2f64.powi(13))];
    let factored = evidence.forms(DynForm::is_factored);
    evidence.hold_smoother(&factored, &vague.stated()?, None, &expected);
    Ok(())
}

fn lag(evidence: &mut Evidence<'_>) -> Result<()> {
    let Solved { problem, stages } = &instances()[0];
    let (joint, stated, n) = (Joint::new(problem), problem.stated()?, problem.prior.mean.nrows());
    let mut shorter: Vec<_> = stages.iter().map(|stage| stage.predicted.clone()).collect();
    for lag in 0..3 {
        let mut expected = Vec::new();
        for k in 1..=stages.len() {
            let last = stages.len().min(k + lag);
            let (law, window) = (joint.conditioned(k, last), &stages[..last]);
            evidence.same_belief("the window", &by_two_filters(problem, window)[k - 1], &law);
            let fall = &shorter[k - 1].covariance - &law.covariance;
            evidence.require("a longer lag", semidefinite_rank(&fall).is_some());
            expected.push(Expected::given(k, last, &law, growth(window, k, &law, n)));
            shorter[k - 1] = law;
        }
        evidence.hold_smoother(&evidence.recursive_forms(), &stated, Some(lag), &expected);
    }
    Ok(())
}

fn diffuse(evidence: &mut Evidence<'_>) -> Result<()> {
    let (mut generator, steps) = (Generator::new(16), 3);
    // In each, the filter is still diffuse after the first row.
    for (sizes, diffuse) in [([2, 1, 2], vec![0, 1]), ([3, 1, 2], vec![0, 2])] {
        let problem = Problem { diffuse, ..generator.problem(sizes, steps) };
        let joint = Joint::new(&problem);
        let limits: Vec<_> = (1..=steps).map(|k| joint.most_probable_given(k, steps)).collect();
        evidence.tends_to("a growing prior variance", &limits[0].moments(), |variance| {
            let finite = problem.with_finite_prior(&variance);
            by_two_filters(&finite, &finite.filter())[0].moments()
        });
        // The finite part of the covariance, and the fit that determines the rest.
        let finite = steps as f64 * conditioning(&problem.with_finite_prior(&whole(1)).filter());
        let expect = |(law, k): (&Gaussian, _)| {
            Expected::given(k, steps, law, finite * condition(&law.covariance))
        };
        let expected: Vec<_> = limits.iter().zip(1..).map(expect).collect();
        evidence.hold_smoother(&evidence.recursive_forms(), &problem.stated()?, None, &expected);
    }
    Ok(())
}

fn forecast(evidence: &mut Evidence<'_>) -> Result<()> {
    let (problem, observed) = (Generator::new(17).problem([3, 2, 2], 4), 2);
    let mut blind = problem.clone();
    blind.steps[observed..].iter_mut().for_each(|step| step.seen.clear());
    let (joint, stages, stated) = (Joint::new(&problem), blind.filter(), problem.stated()?);
    let (mut states, mut observations) = (Vec::new(), Vec::new());
    for k in observed + 1..=stages.len() {
        let (step, state) = (&problem.steps[k - 1], &stages[k - 1].predicted);
        let observation = Gaussian {
            mean: &step.h * &state.mean + &step.d,
            covariance: sandwich(&step.h, &state.covariance) + &step.r,
        };
        evidence.same_belief("the state", state, &joint.conditioned(k, observed));
        evidence.same_belief("the observations", &observation, &joint.observation(k, observed));
        let growth = k as f64 * conditioning(&stages[..k]);
        states.push(Expected::given(k, observed, state, growth));
        observations.push((Expected::given(k, observed, &observation, growth), growth));
    }

    // The later rows still hold their observations, which a forecast must not read.
    let (model, rows) = &stated;
    let start = |mut estimator: Estimator| {
        rows[..observed].iter().try_for_each(|row| estimator.advance(row))?;
        Forecast::new(estimator)
    };
    evidence.hold_by(&evidence.recursive_forms(), model, &states, |estimator| {
        let (mut forecast, future) = (start(estimator)?, rows[observed..].iter().zip(&states));
        future.map(|(row, state)| Ok(state.error_of(forecast.advance(row)?.moments()))).collect()
    });
    for form in evidence.recursive_forms() {
        let mut forecast = start(Estimator::new(model, form, Precision::F64)?)?;
        for (row, (expected, growth)) in rows[observed..].iter().zip(&observations) {
            let estimate = forecast.advance(row)?;
            let (s, y) = (estimate.innovation_covariance(), estimate.expected_observations());
            let error = expected.error_in(|i| y[i].into(), |at| s[at].into());
            let label = format!("{form} in f64: the observations at ({}|{observed})", row.k);
            evidence.record(
                Method::Numeric,
                &label,
                error,
                tolerance(model, Precision::F64, *growth),
            );
        }
    }
    Ok(())
}
