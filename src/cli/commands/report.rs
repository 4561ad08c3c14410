//! `kalmanac report`.

use std::path::PathBuf;

use crate::report::atlas;
use clap::Args;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::Files;
use crate::cli::progress;

/// Measure every form on a catalogue of hard problems, and write an atlas of stability
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac report
  kalmanac report draft --scale 0.01")]
pub struct Arguments {
    /// The folder for README.md, further pages and their figures, which replace files of the same names
    #[arg(value_name = "DIR", default_value = "reports")]
    folder: PathBuf,
    /// Shorten every run to this share of its steps
    #[arg(long, value_name = "S", default_value = "1", value_parser = share, allow_negative_numbers = true)]
    scale: f64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|&share| share > 0.0 && share <= 1.0);
    share.ok_or("expected a number above 0 and at most 1")
}

pub fn run(Arguments { folder, scale }: Arguments) -> Outcome {
    std::fs::create_dir_all(&folder).map_err(|error| {
        Failure::Usage(format!("cannot make the folder {}: {error}", folder.display()))
    })?;
    // A page that cannot be written is reported before the long wait, not after it.
    drop(Files::reading([]).create(&folder.join(atlas::PAGE))?);
    let atlas = atlas::generate(scale, progress::show("rows", None))?;

    // No file is replaced unless all can be opened.
    let mut files = Files::reading([]);
    let outputs = atlas.iter().map(|file| files.create(&folder.join(&file.name)));
    let outputs = outputs.collect::<Outcome<Vec<_>>>()?;
    outputs.into_iter().zip(&atlas).try_for_each(|(output, file)| output.deliver(&file.text))
}
