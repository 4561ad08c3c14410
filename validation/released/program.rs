//! A user of the public interface of version 0.1.0, with the results that it gave.

mod estimators;
mod filters;
mod outside;
mod studies;
mod types;

use std::path::{Path, PathBuf};

use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Row, Rows};
use kalmanac::{Estimator, Model, Result};

const ROUND_OFF: f64 = 1e-9;

fn path(folder: &str, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("validation/released").join(folder).join(name)
}

fn read_all(mut source: impl Rows) -> Result<Vec<Row>> {
    let (mut rows, mut row) = (Vec::new(), Row::default());
    while source.read(&mut row)? {
        rows.push(row.clone());
    }
    Ok(rows)
}

/// The model and the data that share this name in `inputs/`.
fn problem(name: &str) -> Result<(Model, Vec<Row>)> {
    let model = Model::from_file(path("inputs", &format!("{name}.toml")))?;
    let data = path("inputs", &format!("{name}.csv"));
    let rows = read_all(DataFile::open(data, &model, &DataOptions::default())?)?;
    Ok((model, rows))
}

/// The mean, and then each deviation.
fn estimate(estimator: &mut Estimator) -> Vec<f64> {
    let mean = estimator.mean().clone();
    mean.iter().copied().chain(estimator.variances().iter().map(|v| v.sqrt())).collect()
}

/// Holds `found` to `tolerance` times the largest of `pinned`.
#[track_caller]
fn assert_within(tolerance: f64, found: &[f64], pinned: &[f64]) {
    let size = pinned.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * size;
    let agree = found.len() == pinned.len() && found.iter().zip(pinned).all(is_near);
    assert!(agree && size.is_finite(), "found {found:?}, pinned {pinned:?}");
}

#[track_caller]
fn assert_near(found: &[f64], pinned: &[f64]) {
    assert_within(ROUND_OFF, found, pinned);
}

/// Holds the columns of `rows` to those with these `names` in a table of `results/`.
#[track_caller]
fn assert_table(rows: &[Vec<f64>], file: &str, names: &[&str]) {
    let text = std::fs::read_to_string(path("results", file)).unwrap();
    let table: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    for (place, name) in names.iter().enumerate() {
        let column = table[0].iter().position(|header| header == name).unwrap();
        let pinned: Vec<f64> = table[1..].iter().map(|row| row[column].parse().unwrap()).collect();
        assert_near(&rows.iter().map(|row| row[place]).collect::<Vec<_>>(), &pinned);
    }
}

const PLAIN: [&str; 4] = ["x1", "x2", "x1_sd", "x2_sd"];
const TRACK: [&str; 4] = ["height", "climb", "height_sd", "climb_sd"];
