//! The rows of an exported test.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::options::Options;
use crate::error::{Error, Result};
use crate::model::{Model, Role, Row, Rows, Simulation};

/// The time between rows whose columns are made up.
const INTERVAL: f64 = 0.125;

/// Up to `count` rows. After the first, an error of a simulation only ends them.
pub fn first_rows(rows: &mut dyn Rows, count: usize, is_simulated: bool) -> Result<Vec<Row>> {
    let (mut all, mut row) = (Vec::new(), Row::default());
    while all.len() < count {
        match rows.read(&mut row) {
            Ok(true) => all.push(row.clone()),
            Err(error) if !is_simulated || all.is_empty() => return Err(error),
            _ => break,
        }
    }
    Ok(all)
}

/// Simulated rows, and what to call them. Those of the second half lack some observations.
pub fn simulated(model: &Model, options: &Options) -> Result<(Vec<Row>, &'static str)> {
    let (mut simulation, mut generator) = (
        Simulation::new(model, options.rows, options.seed)?,
        ChaCha8Rng::seed_from_u64(options.seed),
    );
    generator.set_stream(1);
    let (mut rows, source) = if model.columns_for(Role::Start).is_empty() {
        (first_rows(&mut simulation, options.rows, true)?, "a simulation")
    } else {
        let mut column = |count| (0..count).map(|_| generator.random_range(0.5..1.0)).collect();
        let made_up = |k: usize| Row {
            inputs: column(model.input_count()),
            variables: column(model.needs().variables.len()),
            t: k as f64 * INTERVAL,
            dt: (k.min(1) as f64 * INTERVAL).into(),
            ..Row::default()
        };
        let driver: Vec<_> = (0..options.rows).map(made_up).collect();
        let rows = first_rows(&mut simulation.driven_by(driver.iter()), options.rows, true);
        let advise = |error| {
            Error::Input(format!("{error}; those columns were made up, so give a data file"))
        };
        (rows.map_err(advise)?, "a simulation on made-up columns")
    };
    let half = rows.len().div_ceil(2);
    for row in rows[half..].iter_mut().filter(|_| options.form.is_recursive()) {
        let chance = if generator.random_bool(0.125) { 1.0 } else { 0.25 };
        row.observations
            .iter_mut()
            .filter(|_| generator.random_bool(chance))
            .for_each(|y| *y = f64::NAN);
    }
    Ok((rows, source))
}
