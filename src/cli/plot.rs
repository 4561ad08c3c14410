//! The `--plot` flag.

use std::path::PathBuf;

use clap::Args;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::{Files, Output};

#[derive(Args)]
pub struct PlotArguments {
    /// Also draw the results in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl PlotArguments {
    /// The file for the figure, if one is wanted. Then the command goes on to draw it even if
    /// nobody reads `results` to the end.
    pub fn create(&self, files: &mut Files, results: &mut Output) -> Outcome<Option<Output>> {
        let Some(path) = &self.plot else { return Ok(None) };
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
            return Err(Failure::Usage(format!(
                "cannot write {}: --plot draws SVG, so the name must end in .svg",
                path.display()
            )));
        }
        results.outlast_reader();
        files.create(path).map(Some)
    }
}
