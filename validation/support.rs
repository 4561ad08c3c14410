//! What the tests share.

use std::path::PathBuf;

use kalmanac::Model;
use kalmanac::model::{Row, Rows, Simulation};

/// The folder of third-party data that `KALMANAC_REFERENCE` names. Panics if there is none.
pub fn reference_folder() -> PathBuf {
    let variable = std::env::var_os("KALMANAC_REFERENCE");
    let folder = PathBuf::from(variable.expect("set KALMANAC_REFERENCE to the reference folder"));
    assert!(folder.is_dir(), "KALMANAC_REFERENCE: {} is not a folder", folder.display());
    folder
}

/// The model whose lines are `keys`, with "; " between them.
pub fn model(keys: &str) -> Model {
    Model::from_toml(&keys.replace("; ", "\n")).unwrap()
}

pub fn simulated_rows(model: &Model, steps: usize, seed: u64) -> Vec<Row> {
    let (mut simulation, mut row) = (Simulation::new(model, steps, seed).unwrap(), Row::default());
    std::iter::from_fn(|| simulation.read(&mut row).unwrap().then(|| row.clone())).collect()
}
