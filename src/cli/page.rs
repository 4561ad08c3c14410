//! The `--report` flag.

use std::path::{Path, PathBuf};

use crate::report::html::Provenance;
use clap::Args;

use crate::cli::arguments::STANDARD_INPUT;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::{Files, Output};

#[derive(Args)]
pub struct PageArguments {
    /// Also write a page with the figures and all that reproduces them
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl PageArguments {
    /// The file for the page, if one is wanted. Then the command goes on to write it even if
    /// nobody reads `results` to the end.
    pub fn create(&self, files: &mut Files, results: &mut Output) -> Outcome<Option<Output>> {
        let Some(path) = &self.report else { return Ok(None) };
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if extension != "html" && extension != "htm" {
            return Err(Failure::Usage(format!(
                "cannot write {}: --report writes HTML, so the name must end in .html or .htm",
                path.display()
            )));
        }
        results.outlast_reader();
        files.create(path).map(Some)
    }
}

/// Records where the rows came from: a data file, or else a simulation.
pub fn record_rows(provenance: &mut Provenance, data: Option<&Path>, steps: usize, seed: u64) {
    provenance.settings.extend(match data {
        Some(path) => vec![("Data", name_of(path))],
        None => vec![("Simulated steps", steps.to_string()), ("Seed", seed.to_string())],
    });
}

pub fn name_of(data: &Path) -> String {
    if data == Path::new("-") { STANDARD_INPUT.into() } else { data.display().to_string() }
}
