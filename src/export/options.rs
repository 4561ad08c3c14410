//! What to export.

use clap::ValueEnum;
use serde::Serialize;

use crate::estimate::DynForm;
use crate::scalar::Precision;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    C,
    Rust,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Optimise {
    Speed,
    Size,
}

#[derive(Clone, Debug, Serialize)]
pub struct Options {
    pub name: String,
    pub form: DynForm,
    pub precision: Precision,
    pub language: Language,
    pub optimise: Optimise,
    /// The most rows that the test replays, and the seed of those that are simulated.
    #[serde(skip)]
    pub rows: usize,
    #[serde(skip)]
    pub seed: u64,
    /// The command line that the code says it came from.
    #[serde(skip)]
    pub command: String,
}
