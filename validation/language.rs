//! Model files with definitions, vectors, rotations and continuous time, as a user runs them.

mod continuous;
mod data;
mod field;
mod precision;
mod refusals;
mod rotations;

use kalmanac::Model;
use kalmanac::model::Row;

use crate::command::Folder;

/// `keys` holds the lines of a model file, with "; " between them.
fn lines(keys: &str) -> String {
    keys.replace("; ", "\n")
}

fn model(keys: &str) -> Model {
    Model::from_toml(&lines(keys)).unwrap()
}

/// With `model.toml`, and `data.csv`, whose rows have spaces between them.
fn folder(keys: &str, data: &str) -> Folder {
    let folder = Folder::new();
    folder.write("model.toml", &lines(keys));
    folder.write("data.csv", &(data.replace(' ', "\n") + "\n"));
    folder
}

fn row(k: usize, dt: f64, observations: &[f64]) -> Row {
    let mut row = Row::default();
    (row.k, row.dt, row.observations) = (k, dt.into(), observations.to_vec());
    row
}

/// Each to within `roundings` of itself.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], roundings: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        let is_close = (found - expected).abs() <= roundings * f64::EPSILON * expected.abs();
        assert!(is_close, "{found:e} is not {expected:e}");
    }
}
