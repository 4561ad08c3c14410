//! What to export.

use clap::ValueEnum;
use serde::Serialize;

use crate::estimate::DynForm;
use crate::scalar::{Precision, Stage};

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

impl Options {
    /// The narrowest format of the code, and the widest, which is that of its arguments.
    pub(super) fn formats(&self) -> [Precision; 2] {
        let mut all = Stage::ALL.map(|stage| self.precision.stage(stage));
        all.sort_by_key(|format| format.bits());
        [all[0], all[3]]
    }

    pub(super) fn real(&self) -> Precision {
        self.formats()[1]
    }
}
