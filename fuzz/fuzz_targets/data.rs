//! Data files: encodings, layouts, numbers and times. The length picks the model that reads them.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Row, Rows};
use kalmanac::{Model, Result};

static MODELS: LazyLock<[Model; 3]> = LazyLock::new(|| {
    ["", "observations = ['y']\ntime = 't'", "observations = [2]\ntime = 1"].map(|columns| {
        Model::from_toml(&format!("{columns}\nF = 1\nQ = 1\nH = 1\nR = 1\nP0 = 1"))
            .expect("a model")
    })
});

fn read(bytes: &[u8]) -> Result<()> {
    let (model, options) = (&MODELS[bytes.len() % 3], DataOptions::default());
    let mut file = DataFile::from_reader("data", Cursor::new(bytes.to_vec()), model, &options)?;
    let (mut row, mut steps) = (Row::default(), 0);
    while file.read(&mut row)? {
        steps += 1;
        assert!(
            row.k == steps && row.observations.len() == 1 && !row.observations[0].is_infinite()
        );
        assert!(file.time_header().is_none() || row.t.is_finite() && row.dt >= 0.0.into());
    }
    drop(file.spell_time(2.0 * row.t + 1.0));
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(read(bytes)));
