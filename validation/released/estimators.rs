//! Models, data, and what runs a model over rows.

use kalmanac::estimate::{
    Adaptive, AdaptiveOptions, Analysis, Ensemble, Forecast, Localisation, Reception,
};
use kalmanac::input::{DataFile, DataOptions, DateOrder, Decimal, TimeFormat};
use kalmanac::model::{
    EnsembleOptions, FirstStep, Function, JacobianCheck, Method, ModelBuilder, Noise, Row, Rows,
    Scalar, Simulation, check_jacobian,
};
use kalmanac::nalgebra::{self, DMatrix, Matrix2, dmatrix, matrix, vector};
use kalmanac::scalar::Real;
use kalmanac::{DynForm, Estimator, Model, Precision, Result, Smoother};

use super::{
    PLAIN, TRACK, assert_near, assert_table, assert_within, estimate, path, problem, read_all,
};

fn start(model: &Model) -> Result<Estimator> {
    Estimator::new(model, DynForm::default(), Precision::default())
}

fn filtered(mut estimator: Estimator, rows: &[Row]) -> Result<Vec<Vec<f64>>> {
    rows.iter().map(|row| estimator.step(row).map(|_| estimate(&mut estimator))).collect()
}

pub fn smoothed(mut smoother: Smoother<'_>) -> Result<Vec<Vec<f64>>> {
    let mut found = Vec::new();
    while let Some((row, estimator)) = smoother.next_estimate()? {
        assert_eq!(row.k, found.len() + 1);
        found.push(estimate(estimator));
    }
    Ok(found)
}

#[test]
fn every_form_by_name() -> Result<()> {
    let (model, rows) = problem("track")?;
    for (form, name) in [
        (DynForm::STANDARD, "standard"),
        (DynForm::SYMMETRIC, "symmetric"),
        (DynForm::JOSEPH, "joseph"),
        (DynForm::INFORMATION, "information"),
        (DynForm::SQRT, "sqrt"),
        (DynForm::UD, "ud"),
        (DynForm::SRIF, "srif"),
    ] {
        assert_eq!((name.parse().ok(), form.to_string()), (Some(form), name.to_owned()));
        assert!(DynForm::ALL.contains(&form) && form.is_recursive());
        for precision in [Precision::F64, Precision::DoubleDouble] {
            let found = filtered(Estimator::new(&model, form, precision)?, &rows)?;
            assert_table(&found, "track-filter.csv", &TRACK);
        }
    }
    assert_eq!((DynForm::STEADY.name(), DynForm::STEADY.is_recursive()), ("steady", false));
    assert_eq!(DynForm::default(), DynForm::SQRT);
    Ok(())
}

#[test]
fn the_halves_of_a_step() -> Result<()> {
    let (model, rows) = problem("plain")?;
    let mut estimator = start(&model)?;
    estimator.predict(&rows[0])?;
    assert_near(estimator.expected_observations().as_slice(), &[0.4, -0.8]);
    assert_near(&[estimator.expected_observation_variance(1)], &[4.6075]);
    assert_near(estimator.innovation(&rows[0]).as_slice(), &[0.8, 0.4]);
    assert_near(estimator.innovation_covariance().as_slice(), &[7.39, 4.395, 4.395, 5.6075]);
    assert_near(&[estimator.update()?.nis], &[0.0885216558034]);
    assert_near(
        estimator.covariance().as_slice(),
        &[1.29994937487, -0.123475595975, -0.123475595975, 0.59974506631],
    );

    let (model, rows) = problem("trend")?;
    let mut estimator = start(&model)?;
    estimator.step(&rows[0])?;
    assert_eq!((estimator.is_diffuse(0), estimator.is_diffuse(1)), (false, true));
    Ok(())
}

#[test]
fn smoothing_and_forecasting() -> Result<()> {
    let (model, rows) = problem("track")?;
    let whole = Smoother::new(start(&model)?, rows.iter())?;
    assert_table(&smoothed(whole)?, "track-smooth.csv", &TRACK);
    let lagged = Smoother::with_lag(start(&model)?, rows.iter(), 2);
    assert_table(&smoothed(lagged)?, "track-lag.csv", &TRACK);

    let mut options = DataOptions::default();
    let mut past = DataFile::open(path("inputs", "track.csv"), &model, &options)?;
    let mut estimator = start(&model)?;
    for row in read_all(&mut past)? {
        estimator.step(&row)?;
    }
    options.without_observations = true;
    let mut future = DataFile::open(path("inputs", "track-future.csv"), &model, &options)?;
    future.follow(&mut past);
    let (mut forecast, mut found) = (Forecast::new(estimator)?, Vec::new());
    for row in read_all(future)? {
        found.push(estimate(forecast.advance(&row)?));
    }
    assert_table(&found, "track-forecast.csv", &TRACK);
    Ok(())
}

#[test]
fn adaptation() -> Result<()> {
    let (model, mut rows) = problem("plain")?;
    rows[2].observations[0] = 45.0;
    let mut options = AdaptiveOptions::default();
    (options.process_noise, options.observation_noise) = (true, true);
    (options.memory, options.gate) = (Some(20.0), Some(0.999));
    let mut adaptive = Adaptive::new(&model, DynForm::UD, Precision::F64, &options)?;
    for row in &rows {
        adaptive.predict(row)?;
        let Reception { likelihood, rejected, .. } = adaptive.update()?;
        assert_eq!((rejected, likelihood.nis > 100.0), (row.k == 3, row.k == 3));
    }
    assert_eq!(adaptive.rejected(), 1);
    // The noise is learnt by finite differences, which are good to about six digits.
    let [q, r] = adaptive.noise().unwrap();
    assert_within(1e-5, q.as_slice(), &[0.51909271, 0.11901939, 0.11901939, 0.40933775]);
    assert_within(1e-5, r.as_slice(), &[1.1407444, 0.29124908, 0.29124908, 0.59488194]);
    assert_within(
        1e-5,
        &estimate(adaptive.estimator()),
        &[1.4059896, 0.53126162, 0.67356304, 0.58114001],
    );
    Ok(())
}

#[test]
fn ensembles() -> Result<()> {
    let first = |state: usize, member: usize| ((state + 2) * member % 7) as f64;
    let localisation = Localisation::new(&[0.0, 1.0, 2.0], &[0.0], 3.0, 2.5)?;
    let run = |analysis, localisation| -> Result<Vec<f64>> {
        let mut ensemble = Ensemble::new((3, 6), analysis, 5, first)?;
        ensemble.predict(|x| x[0] += 0.5 * x[1]);
        ensemble.inflate(1.1);
        let likelihood = ensemble.update(|x, y| y[0] = x[0], &[3.0], &[2.0], localisation)?;
        let (mean, variances) = (ensemble.mean(), ensemble.variances());
        Ok([mean.as_slice(), variances.as_slice(), &[likelihood.nis]].concat())
    };
    assert_near(
        &run(Analysis::SquareRoot, Some(&localisation))?,
        &[
            3.20834501935,
            2.66182660431,
            2.90041544766,
            1.6153630412,
            5.63218606497,
            6.48555284605,
            0.112853552149,
        ],
    );
    assert_near(
        &run(Analysis::Perturbed, None)?,
        &[
            3.20834501935,
            2.37745706891,
            2.73529765291,
            1.99162924649,
            4.30757680398,
            7.28599269711,
            0.112853552149,
        ],
    );

    let (mut model, rows) = problem("plain")?;
    let mut options = EnsembleOptions::default();
    (options.members, options.seed) = (20, 3);
    (options.inflation, options.localisation) = (1.05, Some(2.0));
    model.set_method(Method::Ensemble(options));
    assert_table(&filtered(start(&model)?, &rows)?, "plain-enkf.csv", &PLAIN);
    Ok(())
}

#[test]
fn a_model_from_text() -> Result<()> {
    let text = std::fs::read_to_string(path("inputs", "track.toml")).unwrap();
    let mut model = Model::from_toml(&text)?;
    assert_eq!(model.states(), ["height", "climb"]);
    assert_eq!(model.observations(), ["altitude (m)", "rate"]);
    assert_eq!(model.inputs(), ["thrust"]);
    assert_eq!(model.variables(), ["accuracy (m)"]);
    assert_eq!((model.time(), model.first_step()), (Some("seconds"), FirstStep::Update));
    assert_eq!((model.state_count(), model.observation_count()), (2, 2));
    assert_eq!((model.input_count(), model.noise_count()), (1, 1));
    assert!(model.is_linear() && model.uses_time() && !model.is_time_invariant());
    assert_eq!(model.method(), Method::Extended);
    assert!(problem("track")?.0.source().ends_with("track.toml"));

    model.set_parameter("q", 2.0)?;
    assert!(model.set_parameter("absent", 1.0).is_err());
    let saved = Model::from_toml(&model.to_toml().unwrap())?;
    assert_eq!(saved.parameters(), [("q".to_owned(), 2.0)]);
    Ok(())
}

/// Rows from outside the crate.
struct Ramp(usize);

impl Rows for Ramp {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        self.0 += 1;
        (row.k, row.observations, row.inputs) = (self.0, vec![self.0 as f64], vec![0.5]);
        Ok(self.0 <= 4)
    }
}

#[test]
fn a_model_from_matrices() -> Result<()> {
    let builder: ModelBuilder =
        Model::builder(matrix![1.0, 1.0; 0.0, 1.0], matrix![0.2], matrix![1.0, 0.0], matrix![2.0]);
    let model = builder
        .noise_gain(vector![0.5, 1.0])
        .input_gain(vector![0.0, 1.0])
        .state_offset(vector![0.1, 0.0])
        .observation_offset(vector![-1.0])
        .prior(vector![0.0, 1.0], matrix![4.0, 0.0; 0.0, 1.0])
        .first_step(FirstStep::Update)
        .states(["position", "speed"])
        .observations(["fix"])
        .inputs(["push"])
        .build()?;
    let rows: Box<dyn Rows> = Box::new(Ramp(0));
    assert_near(
        &filtered(start(&model)?, &read_all(rows)?)?[3],
        &[5.50198310274, 2.15345746948, 1.10463009005, 0.707190464613],
    );
    Ok(())
}

struct Radar;

impl Function for Radar {
    fn evaluate<S: Scalar>(&self, x: &[S], _: &[S], _: &Row, y: &mut [S]) {
        (y[0], y[1]) = (x[0].hypot(x[1]), x[1].atan2(x[0]));
    }

    fn jacobian(&self, x: &[f64], _: &Row) -> Option<DMatrix<f64>> {
        let r = x[0].hypot(x[1]);
        Some(dmatrix![x[0] / r, x[1] / r; -x[1] / (r * r), x[0] / (r * r)])
    }
}

struct Swing;

impl Function for Swing {
    fn evaluate<S: Scalar>(&self, x: &[S], _: &[S], _: &Row, next: &mut [S]) {
        (next[0], next[1]) = (x[0] + x[1] * 0.2, x[1] - S::from(0.6) * x[0].sin());
    }
}

struct Offset;

impl Function for Offset {
    fn evaluate<S: Scalar>(&self, x: &[S], v: &[S], _: &Row, y: &mut [S]) {
        y[0] = (v[0] + 1.0) * x[0].sin() + v[1];
    }
}

#[test]
fn functions() -> Result<()> {
    let JacobianCheck { entry, by_hand, automatic, relative_error, .. } =
        check_jacobian(&Radar, &[3.0, 4.0], &Row::default())?;
    assert!(entry.0 < 2 && entry.1 < 2 && relative_error < super::ROUND_OFF);
    assert_near(&[by_hand], &[automatic]);

    let one = Matrix2::identity();
    let radar = Model::builder(one, one * 0.2, one, matrix![0.25, 0.0; 0.0, 4e-4])
        .state_offset(vector![0.5, -2.0])
        .sensor(Radar, Noise::Additive)
        .observations(["range", "bearing"])
        .angles(["bearing"])
        .prior(vector![-50.0, 7.0], matrix![2.0, 0.5; 0.5, 1.0])
        .build()?;
    let found = filtered(start(&radar)?, &problem("radar")?.1)?;
    assert_table(&found, "radar-filter.csv", &["east", "north", "east_sd", "north_sd"]);

    let (q, r) = (matrix![0.001, 0.0; 0.0, 0.01], matrix![0.0025, 0.0; 0.0, 0.01]);
    let mut swing = Model::builder(one, q, matrix![0.0, 0.0], r)
        .motion(Swing, Noise::Additive)
        .sensor(Offset, Noise::Argument)
        .prior(vector![0.6, 0.0], one * 0.04)
        .build()?;
    for (method, file) in
        [(Method::Extended, "swing-ekf.csv"), (Method::Unscented, "swing-ukf.csv")]
    {
        swing.set_method(method);
        let found = filtered(start(&swing)?, &problem("swing")?.1)?;
        assert_table(&found, file, &["angle", "speed", "angle_sd", "speed_sd"]);
    }
    Ok(())
}

#[test]
fn simulation() -> Result<()> {
    let model = problem("plain")?.0;
    let mut simulation = Simulation::new(&model, 4, 7)?.stream(1);
    assert_near(&read_all(&mut simulation)?[3].observations, &[-3.2659433806, -3.45339385963]);
    simulation.restart(0);
    let (mut row, mut found) = (Row::default(), Vec::new());
    while simulation.read(&mut row)? {
        found.push([simulation.state(), &row.observations].concat());
    }
    assert_table(&found, "plain-simulate.csv", &["x1", "x2", "y1", "y2"]);

    let (model, rows) = problem("track")?;
    let mut driven = Simulation::new(&model, 6, 0)?.driven_by(rows.iter()).keep_gaps();
    driven.restart_driven_by(2, rows.iter());
    let simulated = read_all(driven)?;
    assert!(simulated[1].observations[1].is_nan());
    assert_near(&simulated[4].observations, &[18.1580530034, 2.97419166919]);
    Ok(())
}

#[test]
fn data_options() -> Result<()> {
    let mut options = DataOptions::default();
    (options.delimiter, options.decimal) = (Some(';'), Some(Decimal::Comma));
    (options.date_order, options.time_format) = (Some(DateOrder::Dmy), TimeFormat::Auto);
    (options.encoding, options.header) = (Some("utf-8".into()), Some(true));
    (options.skip_lines, options.missing) = (1, vec!["-999".into()]);
    let text = "A title\ndate;sales\n01.03.2024;1,5\n03.03.2024;-999\n";
    let mut data = DataFile::from_reader("text", text.as_bytes(), &problem("trend")?.0, &options)?;
    assert_eq!(data.time_header(), Some("date"));
    let rows = read_all(&mut data)?;
    assert_eq!(rows[0].observations, [1.5]);
    let Row { k, observations, t, dt, time_text, line, .. } = &rows[1];
    assert_eq!((*k, *line, time_text.as_str()), (2, 4, "03.03.2024"));
    assert_eq!((*t, dt.to_f64()), (172_800.0, 172_800.0));
    assert!(observations[0].is_nan() && data.spell_time(86_400.0).is_some());
    assert_eq!(data.take_warnings(), Vec::<String>::new());

    assert_eq!("point".parse().ok(), Some(Decimal::Point));
    assert_eq!(["mdy", "ymd"].map(|s| s.parse().ok()), [DateOrder::Mdy, DateOrder::Ymd].map(Some));
    assert_eq!("number".parse().ok(), Some(TimeFormat::Number));
    assert_eq!("%d.%m.%Y".parse().ok(), Some(TimeFormat::Pattern("%d.%m.%Y".into())));
    Ok(())
}
