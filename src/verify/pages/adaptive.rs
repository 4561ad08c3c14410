//! Learning the noise while filtering, and refusing outliers.

use crate::distribution::normal_limit;
use crate::error::Result;
use crate::estimate::{Adaptive, AdaptiveOptions};
use crate::model::{Model, Row, Rows, Simulation};
use crate::scalar::Precision;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::sampling::{FALSE_ALARM_RATE, experiment, simulate};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "adaptive.recovers",
        statement: "Started from a wrong Q and R, the adaptive filter finds them, and its errors \
                    approach those of the filter that knows them.",
        check: recovers,
    },
    Claim {
        id: "gate.rate",
        statement: "Up to its first rejection, the gate rejects good rows at its stated rate.",
        check: gate_rate,
    },
];

/// Q and R of a random walk. Its steady filter has K = 1/2, P = 1 and S = 4.
const TRUE_NOISE: [f64; 2] = [1.0, 2.0];
const GAIN: f64 = 0.5;
const INNOVATION_VARIANCE: f64 = 4.0;

const WRONG_NOISE: [f64; 2] = [100.0, 0.02];

const ROWS: usize = 3000;

/// The errors are compared after this many rows.
const EARLY_ROWS: usize = 2000;

/// After k rows, an estimate that weighs row j by j³ is as good as one from this share of k.
const EFFICIENCY: f64 = 7.0 / 16.0;

fn random_walk([q, r]: [f64; 2]) -> Result<Model> {
    Model::from_toml(&format!("F = 1\nQ = {q:?}\nH = 1\nR = {r:?}\nP0 = 1"))
}

/// The filter's estimates after the early rows.
fn late_estimates(filter: &mut Adaptive, rows: &[Row]) -> Result<Vec<f64>> {
    let step = |row| {
        filter.predict(row)?;
        filter.update()?;
        Ok(filter.estimator().mean()[0])
    };
    Ok(rows.iter().map(step).collect::<Result<Vec<_>>>()?.split_off(EARLY_ROWS))
}

fn mean_square_gap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64
}

fn recovers(evidence: &mut Evidence<'_>) -> Result<()> {
    let (right, wrong) = (random_walk(TRUE_NOISE)?, random_walk(WRONG_NOISE)?);
    let (mut simulation, mut row) = (Simulation::new(&right, ROWS, 0)?, Row::default());
    let (mut rows, mut states) = (Vec::new(), Vec::new());
    while simulation.read(&mut row)? {
        rows.push(row.clone());
        states.push(simulation.state()[0]);
    }
    let squared_error = |estimates: &[f64]| mean_square_gap(estimates, &states[EARLY_ROWS..]);

    // The asymptotic laws of the page: the excess error is S χ²₁ over the effective number of rows.
    let quantile = normal_limit(FALSE_ALARM_RATE / 2.0).powi(2);
    let most_excess = quantile * INNOVATION_VARIANCE / (EFFICIENCY * EARLY_ROWS as f64);
    let log_variances = [2.0 / GAIN, 1.0 / (1.0 - GAIN)]
        .map(|slope| (2.0 + slope * slope * GAIN * (2.0 - GAIN)) / (EFFICIENCY * ROWS as f64));

    let fixed = AdaptiveOptions::default();
    let learning = AdaptiveOptions { process_noise: true, observation_noise: true, ..fixed };
    for form in evidence.recursive_forms() {
        let start = |model, options| Adaptive::new(model, form, Precision::F64, options);
        let mut adaptive = start(&wrong, &learning)?;
        let learnt = late_estimates(&mut adaptive, &rows)?;
        let optimal = late_estimates(&mut start(&right, &fixed)?, &rows)?;
        let mistuned = late_estimates(&mut start(&wrong, &fixed)?, &rows)?;

        let label = format!("{form}: the excess over the optimal squared error");
        evidence.record(
            Method::Statistical,
            &label,
            mean_square_gap(&learnt, &optimal),
            most_excess,
        );
        let [learnt, optimal, mistuned] = [learnt, optimal, mistuned].map(|x| squared_error(&x));
        let label = format!("{form}: the squared error, against a quarter of the mistuned excess");
        let (excess, most) = ((learnt - optimal).abs(), (mistuned - optimal) / 4.0);
        evidence.record(Method::Statistical, &label, excess, most);

        let noise = adaptive.noise().map_or([f64::NAN; 2], |noise| noise.map(|matrix| matrix[0]));
        let scores = [0, 1].map(|i| (noise[i] / TRUE_NOISE[i]).ln() / log_variances[i].sqrt());
        evidence.standard_scores(&format!("{form}: the last log Q and log R"), &scores);
    }
    Ok(())
}

/// Far below any gate in use, so that few runs give many rejections.
const PASSING_SHARE: f64 = 0.8;

const GATED_RUNS: usize = 500;

fn gate_rate(evidence: &mut Evidence<'_>) -> Result<()> {
    let problem = experiment();
    let (model, runs) = (problem.stated()?.0, simulate(&problem, GATED_RUNS)?);
    let options = AdaptiveOptions { gate: Some(PASSING_SHARE), ..AdaptiveOptions::default() };
    for form in evidence.recursive_forms() {
        let (mut trials, mut rejections, mut moved) = (0.0, 0.0, 0.0);
        for run in &runs {
            let mut filter = Adaptive::new(&model, form, Precision::F64, &options)?;
            for draw in run {
                filter.predict(&draw.row)?;
                let predicted = filter.estimator().mean().clone();
                trials += 1.0;
                if filter.update()?.rejected {
                    rejections += 1.0;
                    moved += f64::from(*filter.estimator().mean() != predicted);
                    break;
                }
            }
        }
        let rate = 1.0 - PASSING_SHARE;
        let score = (rejections - rate * trials) / (rate * PASSING_SHARE * trials).sqrt();
        evidence.standard_scores(&format!("{form}: the number of rejections"), &[score]);
        evidence.record(Method::Bitwise, &format!("{form}: a rejected row's effect"), moved, 0.0);
    }
    Ok(())
}
