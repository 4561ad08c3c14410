//! `Filter`, and what is built on one.

use kalmanac::estimate::{Batch, BatchRecord, GainSchedule, Inspection, Likelihood, Updated};
use kalmanac::form::{Form, Sqrt, Steady, SteadyState, Ud, Uncertainty, solve_riccati};
use kalmanac::model::FirstStep;
use kalmanac::nalgebra::{self, DMatrix, DVector, Dyn, Matrix2, U2, matrix, vector};
use kalmanac::scalar::{DoubleDouble, Real};
use kalmanac::{Cause, Error, Filter, Limit, Linear, Result};

use super::{assert_near, assert_table, problem};

type Fixed = Filter<Ud<f64, U2, U2>>;
type Dynamic = Filter<Sqrt<f64, Dyn, Dyn>>;

/// `inputs/plain.toml` and its data.
fn plain() -> Linear<f64, U2, U2> {
    Linear {
        f: matrix![0.9, 0.5; -0.2, 0.8],
        q: matrix![0.5, 0.1; 0.1, 0.3],
        h: matrix![1.0, 0.0; 0.5, 1.0],
        r: matrix![2.0, 0.5; 0.5, 1.0],
        x0: vector![1.0, -1.0],
        p0: matrix![4.0, 1.0; 1.0, 3.0],
    }
}

const DATA: [[f64; 2]; 6] =
    [[1.2, -0.4], [-0.3, -1.7], [-1.9, -1.1], [-0.8, 0.6], [0.7, 1.9], [2.4, 1.3]];

pub fn dynamic_plain() -> Linear<f64, Dyn, Dyn> {
    let Linear { f, q, h, r, x0, p0 } = plain();
    let [f, q, h, r, p0] = [f, q, h, r, p0].map(|a| DMatrix::from_column_slice(2, 2, a.as_slice()));
    Linear { f, q, h, r, x0: DVector::from_column_slice(x0.as_slice()), p0 }
}

#[track_caller]
pub fn assert_filters<F: Form<Real = f64>>(filter: &mut Filter<F>, file: &str) -> Result<()> {
    let mut rows = Vec::new();
    for y in &DATA {
        let updated: Updated<'_, F> = filter.step(y)?;
        let Likelihood { nis, degrees_of_freedom, log_likelihood, .. } = updated.likelihood();
        assert_eq!(degrees_of_freedom, 2);
        rows.push([filter.mean(), &[nis, log_likelihood]].concat());
    }
    assert_table(&rows, file, &["x1", "x2", "nis", "loglik"]);
    Ok(())
}

#[test]
fn fixed_and_dynamic_sizes() -> Result<()> {
    let (mut fixed, mut dynamic) = (Fixed::new(&plain())?, Dynamic::new(&dynamic_plain())?);
    assert_filters(&mut fixed, "plain-filter.csv")?;
    assert_filters(&mut dynamic, "plain-filter.csv")?;
    let p: Matrix2<f64> = fixed.covariance();
    assert_near(p.as_slice(), &[0.673530953164, -0.0288659578843, -0.0288659578843, 0.33782389595]);
    assert_near(dynamic.covariance().as_slice(), p.as_slice());
    assert_near(fixed.covariance_in::<DoubleDouble>().map(Real::to_f64).as_slice(), p.as_slice());

    let Uncertainty::Factor(l) = dynamic.uncertainty() else { panic!("not a factor") };
    assert_near((l * l.transpose()).as_slice(), p.as_slice());
    let Uncertainty::WeightedFactor(u, d) = fixed.uncertainty() else { panic!("not U and D") };
    let d = DMatrix::from_diagonal(&DVector::from_column_slice(d));
    assert_near((u * d * u.transpose()).as_slice(), p.as_slice());
    Ok(())
}

#[test]
fn setters_and_missing_values() -> Result<()> {
    let (x0, p0) = (vector![10.0, 0.0], matrix![25.0, 0.0; 0.0, 4.0]);
    let mut filter = Fixed::new(&Linear { x0, p0, ..plain() })?;
    filter.set_observation(&Matrix2::identity())?;
    filter.set_offset(&[2.0, 0.0])?;
    let mut rows = Vec::new();
    for row in problem("track")?.1 {
        let (dt, sigma) = (row.dt.to_f64(), row.variables[0]);
        let g = vector![dt * dt / 2.0, dt];
        if row.k > 1 {
            filter.set_transition(&matrix![1.0, dt; 0.0, 1.0])?;
            filter.set_drift((g * row.inputs[0] + vector![0.0, -0.1 * dt]).as_slice())?;
            if row.k % 2 == 0 {
                filter.set_shaped_process_noise(&g, &matrix![0.5])?;
            } else {
                filter.set_process_noise(&(g * g.transpose() * 0.5))?;
            }
            filter.predict()?;
        }
        filter.set_observation_noise(&matrix![sigma * sigma, 0.2; 0.2, 0.5])?;
        let term = filter.update(&row.observations)?.likelihood().log_likelihood;
        rows.push([filter.mean(), filter.covariance().as_slice(), &[term]].concat());
    }
    let names = ["height", "climb", "P_1_1", "P_2_1", "P_1_2", "P_2_2", "loglik"];
    assert_table(&rows, "track-filter.csv", &names);
    Ok(())
}

#[test]
fn inspection() -> Result<()> {
    let mut filter = Fixed::new(&plain())?;
    filter.predict()?;
    let Inspection { innovation, innovation_covariance, gain, likelihood, .. } =
        filter.inspect(&DATA[0])?;
    assert_near(innovation.as_slice(), &[0.8, 0.4]);
    assert_near(innovation_covariance.as_slice(), &[7.39, 4.395, 4.395, 5.6075]);
    assert_near(
        gain.as_slice(),
        &[0.592399902366, -0.224273845792, 0.230299140277, 0.650144191218],
    );
    assert_near(&[likelihood.nis, likelihood.log_likelihood], &[0.0885216558034, -3.43045583026]);
    assert_near(filter.mean(), &[0.4, -1.0]);
    Ok(())
}

#[test]
fn a_diffuse_start() -> Result<()> {
    let p0 = DMatrix::from_diagonal_element(2, 2, f64::INFINITY);
    let mut filter = Dynamic::new(&Linear { p0, ..dynamic_plain() })?;
    assert!(filter.is_diffuse(0) && filter.is_diffuse(1));
    filter.update(&DATA[0])?;
    assert!(!filter.is_diffuse(0) && !filter.is_diffuse(1));
    // H⁻¹ y and H⁻¹ R H⁻ᵀ.
    assert_near(filter.mean(), &[1.2, -1.0]);
    assert_near(filter.covariance().as_slice(), &[2.0, -0.5, -0.5, 1.0]);
    Ok(())
}

#[test]
fn a_steady_gain() -> Result<()> {
    let Linear { f, q, h, r, .. } = dynamic_plain();
    let steady: SteadyState = solve_riccati(&f, &q, &h, &r)?;
    assert_near(
        steady.innovation_covariance.as_slice(),
        &[3.10354884746, 1.14755359294, 1.14755359294, 1.92282973863],
    );
    assert_near(&[steady.spectral_radius], &[0.555476901984]);
    assert!(steady.residual.is_finite());
    let modelled = kalmanac::estimate::steady_state(&problem("plain")?.0)?;
    assert_near(modelled.gain.as_slice(), steady.gain.as_slice());

    let [gain, predicted, filtered] =
        [steady.gain, steady.predicted_covariance, steady.filtered_covariance]
            .map(|a| Matrix2::from_column_slice(a.as_slice()));
    let mut filter =
        Filter::<Steady<f64, U2, U2>>::with_steady_state(&plain(), &gain, &predicted, &filtered)?;
    assert_filters(&mut filter, "plain-steady.csv")?;
    assert_near(
        filter.covariance().as_slice(),
        &[0.672871455078, -0.0283649767884, -0.0283649767884, 0.33620579184],
    );
    let refusal = filter.step(&[1.0, f64::NAN]).err();
    assert!(matches!(
        refusal,
        Some(Error::Unsupported { form: "steady", step: _, limit: Limit::MissingObservation })
    ));
    Ok(())
}

#[test]
fn a_schedule_of_gains() -> Result<()> {
    let set_matrices = |k: usize, filter: &mut Fixed| filter.set_drift(&[0.1 * k as f64, 0.0]);
    let schedule = GainSchedule::new(Fixed::new(&plain())?, FirstStep::Update, 6, set_matrices)?;
    let mut x = plain().x0;
    for (k, y) in (1..).zip(&DATA) {
        schedule.apply(k, &mut x, y)?;
    }
    assert_near(x.as_slice(), &[1.74858217469, 0.407890437945]);
    assert_near(
        schedule.gain(2).unwrap().as_slice(),
        &[0.379539488913, -0.161265390881, 0.138996257037, 0.474016460167],
    );
    assert_near(
        schedule.covariance(2).unwrap().as_slice(),
        &[0.828577106345, -0.0855225516787, -0.0855225516787, 0.436145040566],
    );
    assert!(schedule.gain(7).is_none());
    Ok(())
}

#[test]
fn a_batch() -> Result<()> {
    let (filter, count) = (Fixed::new(&plain())?, 11);
    let mut batch = Batch::new(&filter, count)?;
    let mut observations = DATA.as_flattened().repeat(count);
    observations[3] = f64::NAN;
    let mut means = vec![0.0; count * 12];
    let mut likelihoods = vec![Likelihood::default(); count * 6];
    let mut record = BatchRecord::default();
    (record.means, record.likelihoods) = (Some(&mut means[..]), Some(&mut likelihoods[..]));
    batch.run_recording(&observations, record)?;
    assert_eq!((batch.count(), batch.breakdowns().count()), (count, 0));
    let last = means[120..].chunks(2).zip(&likelihoods[60..]);
    let rows: Vec<_> = last.map(|(x, term)| vec![x[0], x[1], term.log_likelihood]).collect();
    assert_table(&rows, "plain-filter.csv", &["x1", "x2", "loglik"]);
    assert_near(batch.filter(0)?.mean(), &[1.14578495501, 0.621970202871]);

    batch.set_estimate(1, &filter)?;
    batch.set_model(&Fixed::new(&Linear { r: Matrix2::identity(), ..plain() })?)?;
    batch.run(&DATA[0].repeat(count))?;
    assert_near(batch.filter(1)?.mean(), &[1.05828303704, -0.902037181343]);
    Ok(())
}

#[test]
fn errors() -> Result<()> {
    let mut filter = Dynamic::new(&dynamic_plain())?;
    let square = |entries: [f64; 4]| DMatrix::from_row_slice(2, 2, &entries);
    assert!(matches!(
        filter.set_transition(&DMatrix::zeros(3, 2)),
        Err(Error::Shape { matrix: "F", expected: (2, 2), found: (3, 2) })
    ));
    assert!(matches!(
        filter.set_observation(&square([1.0, f64::NAN, 0.0, 1.0])),
        Err(Error::NotFinite { matrix: "H", row: _, column: _ })
    ));
    assert!(matches!(
        filter.set_process_noise(&square([1.0, 0.5, 0.0, 1.0])),
        Err(Error::Asymmetric { matrix: "Q", row: _, column: _ })
    ));
    assert!(matches!(
        filter.set_observation_noise(&square([1.0, 2.0, 2.0, 1.0])),
        Err(Error::Indefinite { matrix: "R", row: _ })
    ));
    // A refused call leaves the filter as it was.
    assert_filters(&mut filter, "plain-filter.csv")?;

    let [two, one, zero] = [2.0, 1.0, 0.0].map(|value| DMatrix::from_element(1, 1, value));
    assert!(matches!(solve_riccati(&two, &one, &zero, &one), Err(Error::NoSteadyState(_))));
    assert!(matches!(kalmanac::Model::from_toml("F = ["), Err(Error::Input(_))));

    let (model, rows) = problem("exact")?;
    let start = |form| kalmanac::Estimator::new(&model, form, kalmanac::Precision::F64);
    let mut exact = start(kalmanac::DynForm::SQRT)?;
    exact.step(&rows[0])?;
    assert!(matches!(
        exact.step(&rows[1]),
        Err(Error::Breakdown { form: "sqrt", step: 2, cause: Cause::Contradiction })
    ));
    assert!(matches!(
        start(kalmanac::DynForm::INFORMATION).and_then(|mut inverse| inverse.step(&rows[0])),
        Err(Error::Unsupported { limit: Limit::SingularObservationNoise, .. })
    ));
    Ok(())
}
