//! Inputs on which an earlier release was wrong, held to every digit of their known answers.

use kalmanac::Precision::F64;
use kalmanac::estimate::Forecast;
use kalmanac::nalgebra::{dmatrix, dvector};
use kalmanac::{Cause, DynForm, Error, Estimator};

use super::check::ROUNDINGS;
use super::files::Files;
use super::tally::{Checked, Tally, attempt, close, require};
use crate::fixtures::{Estimate, Record, Runner, is_inverse, recursive_forms};
use crate::support::reference_folder;

/// Allows one unit in the last digit of `right`.
fn digits(kind: &str, k: usize, found: f64, right: &str) -> Checked {
    let places = right.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    close(kind, k, found, right.parse().unwrap(), 0.1f64.powi(places as i32))
}

fn state(rows: &[Estimate], k: usize, i: usize, [mean, deviation]: [&str; 2]) -> Checked {
    digits("mean", k, rows[k].x[i], mean)?;
    digits("deviation", k, rows[k].p[(i, i)].sqrt(), deviation)
}

fn likelihood(records: &[Record], right: &str) -> Checked {
    let total = records.iter().map(|record| record.log_likelihood).sum();
    digits("likelihood", records.len() - 1, total, right)
}

fn check(folder: &str, runner: &Runner, form: DynForm) -> Checked {
    let (filtered, last) = (runner.try_run(form, F64), runner.rows.len() - 1);
    if folder == "exact-conflict" {
        let is_found =
            matches!(filtered, Err(Error::Breakdown { step: 2, cause: Cause::Contradiction, .. }));
        return require(is_found, "missed contradiction", || "it is in row 2".into());
    }
    let (records, smoothed) = (filtered?, || runner.smooth(form, F64, None));
    let (x, round_off) = (|k: usize, i: usize| records[k].filtered.x[i], ROUNDINGS * f64::EPSILON);
    match folder {
        "slow-harmonics" => {
            state(&smoothed(), last, 0, ["11.775323", "0.4786"])?;
            likelihood(&records, "-1119.92036")
        }
        "seasonal-gap" => {
            digits("mean", 20, smoothed()[20].x[0], "316.60303")?;
            likelihood(&records, "-71.15391")
        }
        "seasonal-gap-tiny" => {
            digits("determined set", 3, x(3, 0), "NaN")?;
            close("mean", last, x(last, 0), 28.0 / 9.0, 5.0 * round_off)
        }
        "never-observed" => {
            (0..=last).try_for_each(|k| digits("determined set", k, x(k, 4), "NaN"))?;
            digits("mean", last, x(last, 0), "9.75138")?;
            likelihood(&records, "-51.25832")
        }
        "smoother-exact" => state(&smoothed(), 0, 2, ["0.6404796", "0.199557"]),
        "smoother-undetermined" => {
            let rows = smoothed();
            (0..2).try_for_each(|i| state(&rows, 0, i, ["NaN", "inf"]))?;
            state(&rows, 0, 2, ["0.18297", "0.988"])
        }
        "collinear-forecast" => {
            let mut filter = Estimator::new(&runner.model, form, F64)?;
            runner.rows.iter().try_for_each(|row| filter.step(row).map(drop))?;
            let (mut forecast, mut next) = (Forecast::new(filter)?, runner.rows[last].clone());
            next.k += 1;
            let found = forecast.advance(&next)?;
            digits("forecast", last + 1, found.expected_observations()[0], "999.37390")?;
            digits("forecast", last + 1, found.innovation_covariance()[0].sqrt(), "0.88268")
        }
        "exact-parabola" => {
            (3..=last)
                .try_for_each(|k| close("likelihood", k, records[k].log_likelihood, 0.0, 0.0))?;
            likelihood(&records, "2.15094")
        }
        "two-exact-sensors" => runner.rows.iter().enumerate().try_for_each(|(k, row)| {
            let inverse = dmatrix![1.25, 0.625; 1.25, 3.125];
            let y = dvector![row.observations[0], row.observations[1]];
            let (right, terms) = (&inverse * &y, inverse * y.abs().add_scalar(1.0));
            (0..2).try_for_each(|i| close("mean", k, x(k, i), right[i], round_off * terms[i]))
        }),
        _ => unreachable!("{folder} has no known answer"),
    }
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn the_reported_faults_have_their_right_values() {
    let regular = [
        "slow-harmonics",
        "seasonal-gap",
        "seasonal-gap-tiny",
        "never-observed",
        "collinear-forecast",
    ];
    let singular = [
        "smoother-exact",
        "smoother-undetermined",
        "exact-parabola",
        "two-exact-sensors",
        "exact-conflict",
    ];
    let mut tally = Tally::default();
    for folder in regular.into_iter().chain(singular) {
        let path = reference_folder().join("faults").join(folder);
        let read = |name| std::fs::read_to_string(path.join(name)).unwrap();
        let files = Files { model: read("model.toml"), data: read("data.csv") };
        let runner = files.runner();
        tally.begin(folder.into(), Vec::new());
        for form in recursive_forms().filter(|&form| !is_inverse(form) || regular.contains(&folder))
        {
            let failure = attempt(folder, || check(folder, &runner, form));
            tally.record(form, F64, &files, Some(Vec::from_iter(failure)));
        }
    }
    tally.conclude();
}
