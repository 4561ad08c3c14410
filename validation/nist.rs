//! NIST's certified linear regressions, run as filters. `--nocapture` prints the table of
//! `docs/benchmarks.md`.

use std::fs::read_to_string;

use kalmanac::Precision::{DoubleDouble, F64};
use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Row, Rows};
use kalmanac::{DynForm, Error, Estimator, Model, Precision};
use serde_json::Value;

use crate::fixtures::recursive_forms;
use crate::support::reference_folder;

/// Each data set, and the digits that `srif` must keep in `f64`.
const SETS: [(&str, f64); 6] = [
    ("Norris", 11.0),
    ("Pontius", 11.0),
    ("Longley", 10.0),
    ("Filip", 6.5),
    ("Wampler1", 8.5),
    ("Wampler5", 5.0),
];

const DIGITS_IN_DOUBLE_DOUBLE: f64 = 13.0;

/// NIST certifies this many.
const MOST_DIGITS: f64 = 15.0;

struct Regression {
    model: Model,
    rows: Vec<Row>,
    certified: Vec<f64>,
}

impl Regression {
    fn read(name: &str) -> Self {
        let folder = reference_folder().join("nist");
        let all: Value = read_to_string(folder.join("certified.json")).unwrap().parse().unwrap();
        let certified: Vec<f64> = serde_json::from_value(all[name]["estimate"].clone()).unwrap();
        let n = certified.len();
        let term = |j| if name == "Longley" { format!("x{j}") } else { format!("x^{j}") };
        let h: Vec<_> = std::iter::once("1".to_owned()).chain((1..n).map(term)).collect();
        let states: Vec<_> = (0..n).map(|j| format!("b{j}")).collect();
        let model = Model::from_toml(&format!(
            "states = {states:?}\nobservations = ['y']\n\
             F = 1\nQ = 0\nH = [{h:?}]\nR = 1\nP0 = 'diffuse'"
        ))
        .unwrap();
        let path = folder.join(format!("{name}.csv"));
        let mut data = DataFile::open(path, &model, &DataOptions::default()).unwrap();
        let (mut rows, mut row) = (Vec::new(), Row::default());
        while data.read(&mut row).unwrap() {
            rows.push(row.clone());
        }
        assert_eq!(all[name]["rows"], rows.len());
        Self { model, rows, certified }
    }

    /// The correct digits of the worst coefficient after the last row.
    fn digits(&self, form: DynForm, precision: Precision) -> Result<f64, Error> {
        let mut estimator = Estimator::new(&self.model, form, precision)?;
        self.rows.iter().try_for_each(|row| estimator.step(row).map(drop))?;
        let digits = |(found, certified): (&f64, &f64)| {
            let digits = -((found - certified) / certified).abs().log10();
            if digits > 0.0 { digits.min(MOST_DIGITS) } else { 0.0 }
        };
        Ok(estimator.mean().iter().zip(&self.certified).map(digits).fold(MOST_DIGITS, f64::min))
    }
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn srif_keeps_the_digits_of_a_batch_qr() {
    for (name, in_f64) in SETS {
        let regression = Regression::read(name);
        for (precision, least) in [(F64, in_f64), (DoubleDouble, DIGITS_IN_DOUBLE_DOUBLE)] {
            let digits = regression.digits(DynForm::SRIF, precision).unwrap();
            assert!(digits >= least, "{name} in {precision}: {digits:.2} digits, not {least}");
        }
    }
}

#[test]
#[ignore = "needs the third-party data in KALMANAC_REFERENCE"]
fn every_form_finishes_or_reports_a_breakdown() {
    let regressions = SETS.map(|(name, _)| Regression::read(name));
    let mut table = String::new();
    for precision in [F64, DoubleDouble] {
        for form in recursive_forms() {
            let cell = |regression: &Regression| match regression.digits(form, precision) {
                Ok(digits) => format!("{digits:.1}"),
                Err(Error::Breakdown { step, .. }) => format!("stops at {step}"),
                Err(error) => panic!("{form} in {precision}: {error}"),
            };
            let cells = regressions.each_ref().map(cell).join(" | ");
            table += &format!("| `{form}` | `{precision}` | {cells} |\n");
        }
    }
    println!("{table}");
}
