//! Exporting a filter, and what came of it.

use serde::Serialize;

use super::filter::{Filter, recording};
use super::options::{Language, Optimise, Options};
use super::replay::Replay;
use super::rows::{first_rows, simulated};
use super::text::{check_name, files};
use crate::error::{Error, Result};
use crate::estimate::{DynForm, Estimator};
use crate::model::{Model, Rows};
use crate::scalar::Precision;

const TRIAL_ROWS: usize = 32;

/// A test that allows more than this many deviations says little.
const LOOSE: f64 = 0.1;

/// It serialises to the JSON of `kalmanac export`, less the paths.
#[derive(Serialize)]
pub struct Exported {
    #[serde(flatten)]
    pub options: Options,
    pub fused: bool,
    pub sparse_flops_per_step: u64,
    /// The size of the filter's struct.
    pub filter_bytes: usize,
    pub test: Test,
    /// The name and the text of each.
    #[serde(skip)]
    pub files: Vec<(String, String)>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Test {
    pub rows: usize,
    pub source: &'static str,
    pub same_bits: bool,
    pub tolerance_sigmas: f64,
}

impl Exported {
    /// Whether `file` begins as every exported one does.
    pub fn wrote(file: &[u8]) -> bool {
        memchr::memmem::find(&file[..file.len().min(8192)], b"Written by kalmanac").is_some()
    }
}

/// What keeps this filter from being exported, and the way round.
pub fn obstacle(model: &Model, form: DynForm, precision: Precision) -> Option<String> {
    let (name, command, language, optimise) =
        (String::new(), String::new(), Language::C, Optimise::Speed);
    let options =
        Options { name, form, precision, language, optimise, rows: TRIAL_ROWS, seed: 0, command };
    // Only a run shows whether exact observations can be followed.
    let rows_with_exact = || {
        let (rows, mut estimator) =
            (simulated(model, &options).ok()?, Estimator::new(model, form, precision).ok()?);
        rows.0
            .iter()
            .any(|row| estimator.advance(row).is_ok() && estimator.has_exact())
            .then_some(rows)
    };
    let error = recording(model, form, precision, false).err().or_else(|| {
        let rows = rows_with_exact()?;
        Filter::new(model, &options).and_then(|filter| Replay::new(&filter, rows)).err()
    })?;
    Some(error.to_string())
}

/// The test replays `data`, or else a simulation.
pub fn export(model: &Model, data: Option<&mut dyn Rows>, options: Options) -> Result<Exported> {
    check_name(&options.name).map_err(Error::Input)?;
    let refusal = |error| match error {
        Error::Input(problem) => {
            Error::Input(format!("cannot export {}: {problem}", model.source()))
        }
        other => other,
    };
    let filter = Filter::new(model, &options).map_err(refusal)?;
    let rows = match data {
        Some(data) => (first_rows(data, options.rows, false)?, "the data"),
        None => simulated(model, &options)?,
    };
    let replay = Replay::new(&filter, rows).map_err(refusal)?;
    let (source, tolerance_sigmas) = (replay.source, replay.tolerance_in_sigmas(&filter));
    let loose = (tolerance_sigmas > LOOSE).then(|| {
        format!(
            "on {source}, the last bits of a maths library can move a state by {tolerance_sigmas:.1e} σ, \
             so the test allows that much; run `compare` to see whether {} suffices",
            options.precision
        )
    });
    Ok(Exported {
        fused: filter.fuses,
        sparse_flops_per_step: filter.operations.iter().sum(),
        filter_bytes: filter.slots() * if options.real() == Precision::F64 { 8 } else { 4 },
        test: Test {
            rows: replay.rows.len(),
            source,
            same_bits: replay.tolerance.is_exact,
            tolerance_sigmas,
        },
        files: files(&filter, &replay),
        warnings: replay.warning.into_iter().chain(loose).collect(),
        options,
    })
}
