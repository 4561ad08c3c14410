//! Kinds of diffuse start that are hard to get right, in every recursive form.

use std::f64::consts::TAU;

use kalmanac::Precision::F64;
use kalmanac::estimate::Forecast;
use kalmanac::nalgebra::dmatrix;
use kalmanac::{DynForm, Estimator, Smoother};
use rand::RngExt;

use super::case::short;
use super::check::ROUNDINGS;
use super::files::Files;
use super::structural::Spelling::{Digits, Expression};
use super::structural::{Regression, Structural};
use super::tally::{Outcome, Tally, attempt, close, require};
use crate::fixtures::{Matrix, Problem, Source, oracle, recursive_forms};

type Cases = Vec<(String, Regression)>;

#[track_caller]
fn hold(cases: &Cases, check: fn(&Regression, DynForm) -> Outcome) {
    let mut tally = Tally::default();
    for (label, case) in cases {
        tally.begin(label.clone(), Vec::new());
        recursive_forms().for_each(|form| tally.record(form, F64, &case.files, check(case, form)));
    }
    tally.conclude();
}

/// The first rows of these are collinear to all the digits of an f64, or nearly.
fn slow_harmonics() -> &'static Cases {
    static CASES: std::sync::LazyLock<Cases> = std::sync::LazyLock::new(|| {
        let mut cases = Vec::new();
        // The period, the harmonics, the rows, and the variance of the level's steps.
        for (period, harmonics, rows, q) in [
            (52.18, 6, 80, 0.01),
            (168.0, 3, 150, 0.01),
            (365.25, 4, 400, 0.0),
            (365.25, 6, 400, 0.0),
            (1440.0, 2, 1000, 0.0),
            (8766.0, 1, 1500, 0.0),
        ] {
            for spelling in [Expression, Digits] {
                let label = format!("{harmonics} harmonics of {period} as {spelling:?}");
                let in_f = Structural::level(rows, q).rotations(period, harmonics, spelling);
                let in_h = Structural::level(rows, q).sinusoids(period, harmonics, spelling);
                cases.push((format!("{label} in F"), in_f.solve()));
                cases.push((format!("{label} in H"), in_h.solve()));
            }
        }
        cases
    });
    &CASES
}

#[test]
fn slow_harmonics_agree_with_least_squares() {
    hold(slow_harmonics(), Regression::check);
}

#[test]
fn a_diffuse_start_is_no_less_accurate_than_a_large_prior() {
    hold(slow_harmonics(), Regression::check_against_finite_priors);
}

/// A season that was missed leaves later rows as exact repeats of earlier ones, but for the
/// rounding of the cosines and sines.
#[test]
fn seasons_with_gaps_agree_with_least_squares() {
    let mut cases = Vec::new();
    for period in [3, 5, 7, 12] {
        let patterns: [(&str, &dyn Fn(usize) -> bool); 5] = [
            ("row 2", &|k| k == 2),
            ("rows 3 and 8", &|k| k == 3 || k == 8),
            ("a season, three times", &|k| k % period == 2 && k < 3 * period),
            ("a season, always", &|k| k % period == 1),
            ("every other row", &|k| k % 2 == 0),
        ];
        for (name, is_missing) in patterns {
            for (spelling, has_slope) in [(Expression, false), (Expression, true), (Digits, true)] {
                let level = Structural::level(4 * period + 2, if has_slope { 0.05 } else { 0.0 });
                let trend = if has_slope { level.slope(1.0, 0.0) } else { level };
                let model = trend.rotations(period as f64, (period - 1) / 2, spelling);
                let label = format!("period {period} as {spelling:?} without {name}");
                cases.push((label, model.without(is_missing).solve()));
            }
        }
    }
    assert!(cases[0].1.is_undetermined(4, 0) && !cases[0].1.is_undetermined(5, 0));
    hold(&cases, Regression::check);
}

/// The last harmonic of an even period has a second state that nothing ever sees.
#[test]
fn the_sine_of_pi_is_no_coupling() {
    let mut cases = Vec::new();
    for (period, rows, q) in [(2, 30, 0.1), (4, 40, 0.1), (12, 60, 0.1), (6, 2000, 0.0)] {
        for spelling in [Expression, Digits] {
            let case =
                Structural::level(rows, q).rotations(period as f64, period / 2, spelling).solve();
            assert!(case.is_undetermined(rows, period) && !case.is_undetermined(rows, period - 1));
            cases.push((format!("period {period} as {spelling:?}"), case));
        }
    }
    hold(&cases, Regression::check);
}

#[test]
fn a_damped_slope_is_still_diffuse_after_a_long_gap() {
    let case = |(damping, gap)| {
        let model = Structural::level(30, 0.1).slope(damping, 0.01).after_gap(gap);
        (format!("{gap} rows damped by {damping}"), model.solve())
    };
    let cases = [(0.9, 0), (0.9, 50), (0.8, 200), (0.5, 400), (0.9, 2000)].map(case);
    hold(&cases.into(), Regression::check);
}

#[test]
fn an_intervention_is_undetermined_until_it_happens() {
    let mut cases = Vec::new();
    for (size, q) in [(1.0, 0.0), (0.3, 0.02), (1e-9, 0.0), (1e9, 0.0)] {
        let step = |k| if k > 200 { size } else { 0.0 };
        let model = Structural::level(230, q).slope(1.0, 0.0).rotations(7.0, 2, Expression);
        let case = model.regressor(step, |k| step(k).into()).solve();
        assert!(case.is_undetermined(200, 6) && !case.is_undetermined(200, 0));
        assert!(!case.is_undetermined(201, 6));
        cases.push((format!("a step of {size}"), case));
    }
    hold(&cases, Regression::check);
}

/// F multiplies (−0.3, 1, 0) by λ, and H never sees it. What H does see is a local level,
/// x₁ + 0.3 x₂, and apart from that a constant, x₃.
#[test]
fn a_direction_that_is_never_observed_stays_diffuse_and_harms_nothing() {
    const ROWS: usize = 5000;
    let (mut source, mut walk) = (Source::new(0), 20.0);
    let mut y = Matrix::from_fn(ROWS + 1, 2, |_, _| source.0.random_range(-1.0..1.0));
    for k in 0..ROWS {
        walk += source.0.random_range(-0.6..0.6);
        y[(k, 0)] += walk;
    }
    y.fill_row(ROWS, f64::NAN);

    // Row 1 is spent, with F∞ = 1.09 and 1. From there on this is an ordinary filter.
    let r = dmatrix![0.5, 0.0; 0.0, 0.25];
    let (q, one) = (dmatrix![0.1 + 0.09 * 0.2, 0.0; 0.0, 0.0], Matrix::identity(2, 2));
    let rest = y.rows(1, ROWS).into_owned();
    let mut seen = Problem::constant([one.clone(), q, one, r.clone()], r.clone(), &rest);
    seen.x0 = y.rows(0, 1).transpose();
    let right = oracle::precise(&seen);
    let (first_term, last) = (-0.5 * (TAU * TAU * 1.09).ln(), &right[ROWS - 1].predicted);
    // Each row's round-off is relative to the level, and at worst they add up.
    let tolerance = ROUNDINGS * f64::EPSILON * (ROWS as f64).sqrt() * y.rows(0, ROWS).amax();

    let mut tally = Tally::default();
    for lambda in [0.5, 0.9, 1.0, -1.0, 1.01, 1.5] {
        let change = dmatrix![-0.3; 1.0; 0.0] * dmatrix![1.0, 1.3, 0.0] * (lambda - 1.0);
        let f = short(Matrix::identity(3, 3) + change);
        let q = dmatrix![0.1, 0.0, 0.0; 0.0, 0.2, 0.0; 0.0, 0.0, 0.0];
        let h = dmatrix![1.0, 0.3, 0.0; 0.0, 0.0, 1.0];
        let p0 = Matrix::from_diagonal_element(3, 3, f64::INFINITY);
        let mut problem = Problem::constant([f, q, h, r.clone()], p0, &y);
        problem.first_step = kalmanac::model::FirstStep::Update;
        let files = Files::of(&problem);
        let runner = files.runner();
        let (data, next) = runner.rows.split_at(ROWS);
        let hold_states = |k, found: &mut Estimator, mean, variance| {
            let is_right = found.is_diffuse(0) && found.is_diffuse(1) && !found.is_diffuse(2);
            require(is_right, "determined set", || format!("in row {}", k + 1))?;
            close("mean", k, found.mean()[2], mean, tolerance)?;
            close("variance", k, found.variances()[2], variance, tolerance * variance)
        };
        tally.begin(format!("λ = {lambda}"), Vec::new());
        for form in recursive_forms() {
            let start = || Estimator::new(&runner.model, form, F64);
            let filter = attempt("filter", || {
                let mut filter = start()?;
                close(
                    "likelihood",
                    0,
                    filter.step(&data[0])?.log_likelihood,
                    first_term,
                    tolerance,
                )?;
                for (k, right) in (1..ROWS).zip(&right) {
                    let term = filter.step(&data[k])?.log_likelihood;
                    hold_states(k, &mut filter, right.filtered.x[1], right.filtered.p[(1, 1)])?;
                    close("likelihood", k, term, right.log_likelihood, tolerance)?;
                }
                let mut forecast = Forecast::new(filter)?;
                let found = forecast.advance(&next[0])?;
                close("forecast", ROWS, found.expected_observations()[0], last.x[0], tolerance)?;
                let variance = found.expected_observation_variance(0);
                close("forecast", ROWS, variance, last.p[(0, 0)], tolerance)
            });
            let smooth = attempt("smooth", || {
                let mut smoother = Smoother::new(start()?, data.iter())?;
                (0..ROWS).try_for_each(|k| {
                    hold_states(k, smoother.next_estimate()?.unwrap().1, last.x[1], last.p[(1, 1)])
                })
            });
            tally.record(form, F64, &files, Some(filter.into_iter().chain(smooth).collect()));
        }
    }
    tally.conclude();
}
