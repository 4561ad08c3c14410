//! Model files, their expressions, and the first steps of what they describe.
#![no_main]

use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::{DynForm, Estimator, Model, Precision, Result};

fn run(text: &str) -> Result<()> {
    let model = Model::from_toml(text)?;
    let saved = model.to_toml().expect("the text that it was read from");
    assert!(Model::from_toml(&saved).is_ok());
    if model.state_count() + model.observation_count() > 8 {
        return Ok(());
    }
    let form = DynForm::ALL[text.len() % DynForm::ALL.len()];
    let precision = [Precision::F64, Precision::F16, Precision::DoubleDouble][text.len() % 3];
    let mut filter = Estimator::new(&model, form, precision)?;
    let (mut rows, mut row) = (Simulation::new(&model, 3, 0)?, Row::default());
    while rows.read(&mut row)? {
        filter.step(&row)?;
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|text: &str| drop(run(text)));
