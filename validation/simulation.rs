//! Simulated rows have the distribution that the model states.

use kalmanac::model::{Model, Row, Rows, Simulation};
use kalmanac::nalgebra::{Matrix4, Vector4, matrix, vector};

use crate::support::model;

fn collect(mut source: impl Rows) -> kalmanac::Result<Vec<Row>> {
    let (mut rows, mut row) = (Vec::new(), Row::default());
    while source.read(&mut row)? {
        rows.push(row.clone());
    }
    Ok(rows)
}

fn first_observations(rows: &[Row]) -> Vec<f64> {
    rows.iter().map(|row| row.observations[0]).collect()
}

#[test]
fn one_step_has_the_right_mean_and_covariance() {
    const RUNS: u64 = 40_000;
    let (f, g, h) =
        (matrix![0.5, 1.0; -0.3, 0.8], matrix![1.0, 0.5; 0.0, 2.0], matrix![1.0, 2.0; 0.0, -1.0]);
    let (q, r) = (matrix![1.0, -0.9; -0.9, 2.0], matrix![30.0, 10.0; 10.0, 5.0]);
    let (x0, p0) = (vector![1.0, -2.0], matrix![2.0, 1.0; 1.0, 3.0]);
    let (c, d) = (vector![3.0, 4.0], vector![-5.0, 6.0]);
    let model = Model::builder(f, q, h, r).noise_gain(g).prior(x0, p0);
    let model = model.state_offset(c).observation_offset(d).build().unwrap();

    // The joint distribution of (x, y).
    let lift = matrix![1.0, 0.0; 0.0, 1.0; h.m11, h.m12; h.m21, h.m22];
    let mean = lift * (f * x0 + c) + vector![0.0, 0.0, d.x, d.y];
    let mut covariance = lift * (f * p0 * f.transpose() + g * q * g.transpose()) * lift.transpose();
    covariance += r.insert_fixed_rows::<2>(0, 0.0).insert_fixed_columns::<2>(0, 0.0);
    let whiten = covariance.cholesky().unwrap().l().try_inverse().unwrap();

    let (mut simulation, mut row) = (Simulation::new(&model, 1, 1).unwrap(), Row::default());
    let (mut sum, mut squares) = (Vector4::zeros(), Matrix4::zeros());
    for run in 0..RUNS {
        simulation.restart(run);
        assert!(simulation.read(&mut row).unwrap());
        let (x, y) = (simulation.state(), &row.observations);
        let z = whiten * (vector![x[0], x[1], y[0], y[1]] - mean);
        sum += z;
        squares += z * z.transpose();
    }
    // Five standard errors; the variance of z² is 2.
    let runs = RUNS as f64;
    assert!((sum / runs).amax() < 5.0 / runs.sqrt());
    assert!((squares / runs - Matrix4::identity()).amax() < 5.0 * (2.0 / runs).sqrt());
}

#[test]
fn noise_follows_covariances_that_vary() {
    let draw =
        |keys| first_observations(&collect(Simulation::new(&model(keys), 9, 1).unwrap()).unwrap());
    let steady = draw("F = 0; Q = 1; H = 1; R = 1; P0 = 0");
    let growing = draw("F = 0; Q = '4^k'; H = 1; R = '4^k'; P0 = 0");
    let expected: Vec<f64> = steady.iter().zip(1..).map(|(y, k)| y * 2_f64.powi(k)).collect();
    assert_eq!(growing, expected);
}

#[test]
fn singular_noise_stays_in_its_subspace() {
    let model = model("F = 0; Q = [[1e4, -100], [-100, 1]]; H = 1; R = 0; P0 = 0");
    for row in collect(Simulation::new(&model, 50, 1).unwrap()).unwrap() {
        let ratio = row.observations[0] / row.observations[1];
        assert!((ratio / -100.0 - 1.0).abs() < 4.0 * f64::EPSILON, "{ratio}");
    }
}

#[test]
fn a_seed_and_a_stream_decide_the_rows() {
    let model = model("time = 't'; F = 0.9; Q = 'dt'; H = 1; R = 'k'; P0 = 1");
    let start = |seed, run| Simulation::new(&model, 5, seed).unwrap().stream(run);
    let expected = collect(start(7, 3)).unwrap();
    let mut reused = start(7, 0);
    assert_ne!(collect(&mut reused).unwrap(), expected);
    reused.restart(3);
    assert_eq!(collect(reused).unwrap(), expected);
    assert_ne!(collect(start(8, 3)).unwrap(), expected);
}

#[test]
fn time_counts_from_zero_and_a_diffuse_state_starts_at_x0() {
    let model = model(
        "time = 'when'; first_step = 'update'; F = '2 / dt'; Q = 0; H = [[1], [1]]; d = 't'; \
         R = { diag = [0, inf] }; x0 = 5; P0 = 'diffuse'",
    );
    let rows = collect(Simulation::new(&model, 3, 1).unwrap()).unwrap();
    assert_eq!(first_observations(&rows), [5.0, 11.0, 22.0]);
    assert!(rows.iter().all(|row| row.observations[1].is_nan()));
    assert_eq!((rows[2].k, &*rows[2].time_text), (3, "2"));
}

#[test]
fn inputs_and_columns_come_from_driving_rows() {
    let model = model("inputs = ['push']; F = 1; B = 2; Q = 0; H = 'gain'; R = 0; P0 = 0");
    let start = || Simulation::new(&model, 10, 1).unwrap();
    let error = collect(start()).unwrap_err().to_string();
    assert!(error.contains("without data for `push`, `gain`"), "{error}");

    let data = [(1.0, 10.0, 0.0), (2.0, 100.0, f64::NAN)].map(|(push, gain, y)| {
        let mut row = Row::default();
        (row.inputs, row.variables, row.observations) = (vec![push], vec![gain], vec![y]);
        row
    });
    let whole = collect(start().driven_by(data.iter())).unwrap();
    assert_eq!(first_observations(&whole), [20.0, 600.0]);
    let gappy = first_observations(&collect(start().driven_by(data.iter()).keep_gaps()).unwrap());
    assert!(gappy[0] == 20.0 && gappy[1].is_nan());
}

#[test]
fn overflow_names_the_state_and_the_step() {
    let model = model("states = ['debt']; F = 2; Q = 0; H = 1; R = 0; x0 = 1; P0 = 0");
    let error = collect(Simulation::new(&model, 2000, 1).unwrap()).unwrap_err().to_string();
    assert!(error.contains("`debt` overflowed at step 1024"), "{error}");
}
