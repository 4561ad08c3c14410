//! Results of other people's filters: KFAS, FKF, Kim and Nelson's, and Durbin and Koopman's.

use std::fs::read_to_string;

use kalmanac::Precision::{DoubleDouble, F64};
use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Row, Rows};
use kalmanac::{DynForm, Error, Limit, Model};
use serde_json::Value;

use crate::fixtures::{Estimate, FACTORED, Record, Runner, is_inverse, recursive_forms};
use crate::support::reference_folder;

struct Case {
    folder: &'static str,
    /// The largest finite prior variance over the smallest variance of a noise, or about 10 for a
    /// diffuse start: the factor by which the first updates magnify round-off in P.
    condition: f64,
    /// Why `information` and `srif` cannot run it.
    limit: Option<Limit>,
}

/// Kim and Nelson's likelihood is this far from a 120-digit run on their rounded parameters. The
/// other likelihoods are right to their last decimal.
const CLARK_1987_LIKELIHOOD_ERROR: f64 = 2.94e-6;

/// `largest_error_in_file` is measured on the decimal inputs. Reading them as `f64` moves the exact
/// states of `clark1989-missing` this far (mpmath, 60 digits, both ways).
const CLARK_1989_INPUT_ROUNDING: f64 = 3.1e-13;

const EXACT_SENSOR: Option<Limit> = Some(Limit::SingularObservationNoise);

const CASES: [Case; 7] = [
    Case { folder: "clark1987", condition: 3e9, limit: EXACT_SENSOR },
    Case { folder: "clark1989-missing", condition: 3e9, limit: Some(Limit::SingularPrior) },
    Case { folder: "kfas-diffuse-trend", condition: 10.0, limit: None },
    Case { folder: "kfas-diffuse-var", condition: 10.0, limit: None },
    Case { folder: "kfas-missing", condition: 1e6, limit: None },
    Case { folder: "kfas-singular-r", condition: 1e7, limit: EXACT_SENSOR },
    Case { folder: "nile", condition: 10.0, limit: None },
];

/// The value that a column such as `filt_x0` or `next_Pdet` names in row `k`, from 0.
fn value((records, smoothed): (&[Record], &[Estimate]), column: &str, k: usize) -> f64 {
    let (moment, quantity) = column.split_once('_').unwrap();
    let estimate = match moment {
        "pred" => &records[k].predicted,
        "filt" => &records[k].filtered,
        "next" => &records[k + 1].predicted,
        "smooth" => &smoothed[k],
        _ => panic!("unknown column {column}"),
    };
    let index = |at: usize| quantity[at..=at].parse::<usize>().unwrap();
    match quantity {
        "Psum" => estimate.p.sum(),
        "Pdet" => estimate.p.determinant(),
        _ if quantity.starts_with('P') => estimate.p[(index(1), index(2))],
        _ => estimate.x[index(1)],
    }
}

impl Case {
    fn path(&self, file: &str) -> std::path::PathBuf {
        reference_folder().join("state-space").join(self.folder).join(file)
    }

    /// The rows of the data, and an empty one that gives the last its `next`.
    fn runner(&self) -> Runner {
        let model = Model::from_file(self.path("model.toml")).unwrap();
        let mut data =
            DataFile::open(self.path("data.csv"), &model, &DataOptions::default()).unwrap();
        let (mut rows, mut row) = (Vec::new(), Row::default());
        while data.read(&mut row).unwrap() {
            rows.push(row.clone());
        }
        row.k = rows.len() + 1;
        row.observations = vec![f64::NAN; model.observation_count()];
        rows.push(row);
        Runner { model, rows }
    }

    /// Returns the number of values compared. `round_off` is ours, relative to a column's largest.
    fn check(&self, run: (&[Record], &[Estimate]), round_off: f64, label: &str) -> usize {
        let records = run.0;
        let expected: Value = read_to_string(self.path("expected.json")).unwrap().parse().unwrap();
        let mut compared = 0;
        if let Some(loglik) = expected.get("loglik") {
            let terms = &records[loglik["first_row"].as_u64().unwrap() as usize - 1..];
            let found: f64 = terms.iter().map(|record| record.log_likelihood).sum();
            let value = loglik["value"].as_f64().unwrap();
            let decimals = value.to_string().split_once('.').unwrap().1.len();
            let theirs = match self.folder {
                "clark1987" => CLARK_1987_LIKELIHOOD_ERROR,
                _ => 0.5 * 0.1f64.powi(decimals as i32),
            };
            let tolerance = theirs + round_off * value.abs();
            assert!((found - value).abs() <= tolerance, "{label}: likelihood {found} for {value}");
            compared += 1;
        }
        let Some(columns) = expected.get("columns") else { return compared };
        let table = read_to_string(self.path("expected.csv")).unwrap();
        let table: Vec<Vec<_>> = table.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(table.len(), records.len(), "{label}");
        for (j, &column) in table[0].iter().enumerate() {
            let cells = table[1..].iter().enumerate().filter(|(_, row)| !row[j].is_empty());
            let cells: Vec<(usize, f64)> =
                cells.map(|(k, row)| (k, row[j].parse().unwrap())).collect();
            let largest = cells.iter().fold(0.0, |most, (_, cell)| cell.abs().max(most));
            // The file's own error is given to two digits.
            let theirs = 1.05 * columns[column]["largest_error_in_file"].as_f64().unwrap();
            let inputs =
                if self.folder == "clark1989-missing" { CLARK_1989_INPUT_ROUNDING } else { 0.0 };
            for &(k, cell) in &cells {
                let (error, tolerance) =
                    ((value(run, column, k) - cell).abs(), theirs + inputs + round_off * largest);
                assert!(
                    error <= tolerance,
                    "{label}: {column}, row {k}: {error:e} > {tolerance:e}"
                );
            }
            compared += cells.len();
        }
        compared
    }
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn every_form_matches_the_published_values_or_says_why_it_cannot() {
    let folders = reference_folder().join("state-space").read_dir().unwrap();
    assert_eq!(folders.count(), CASES.len());
    for case in &CASES {
        let runner = case.runner();
        for (form, precision) in recursive_forms().flat_map(|f| [(f, DoubleDouble), (f, F64)]) {
            let label = format!("{}, {form} in {precision}", case.folder);
            // Rounding to f64 leaves this R of rank 2 barely regular, which double-double can tell.
            let is_regular = case.folder == "kfas-singular-r" && precision == DoubleDouble;
            if let Some(expected) = case.limit.filter(|_| is_inverse(form) && !is_regular) {
                let error = runner.try_run(form, precision).expect_err(&label);
                assert!(
                    matches!(error, Error::Unsupported { limit, .. } if limit == expected),
                    "{label}: {error}"
                );
                let message = error.to_string();
                assert!(message.contains("singular") && message.contains(DynForm::SQRT.name()));
                continue;
            }
            let growth =
                if FACTORED.contains(&form) { case.condition.sqrt() } else { case.condition };
            // Results are read in f64, whatever the precision of the run.
            let round_off = 8.0 * (growth * precision.unit_roundoff() + F64.unit_roundoff());
            let (records, smoothed) =
                (runner.run(form, precision), runner.smooth(form, precision, None));
            assert!(case.check((&records, &smoothed), round_off, &label) > 0);
        }
    }
}
