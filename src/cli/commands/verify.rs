//! `kalmanac verify`.

use std::path::PathBuf;

use crate::algebra::{Verdict, verify_file};
use crate::report::{ranking, verification};
use crate::verify::{names_a_file, verify};
use crate::{DynForm, Precision};
use clap::Args;

use crate::cli::failure::{Failure, Outcome, tell};
use crate::cli::output::{Files, OutputArguments};
use crate::cli::plot::PlotArguments;

/// Check a file of matrix algebra in exact arithmetic, or the built-in derivations
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac verify claims.toml
  kalmanac verify notes.md --precisions f32,f64 --plot digits.svg
  kalmanac verify
  kalmanac verify gain.limits --json

A file of claims:
  [matrices]
  P = \"spd(n)\"
  H = \"matrix(m, n)\"
  [claims]
  transpose = \"(H*P)' == P*H'\"
  order = \"H*P*H' >= 0\"")]
pub struct Arguments {
    /// A TOML file of claims or of a form, or a Markdown page with `claims` blocks; or else a page of
    /// the derivations, the id of a claim, or the part of an id before the dot
    #[arg(value_name = "FILE|TOPIC")]
    subject: Option<PathBuf>,
    /// Also rank the equal expressions of a file by the digits that they keep in these precisions
    #[arg(long, alias = "precision", value_name = "A,B", value_delimiter = ',', num_args = 0..=1)]
    #[arg(default_missing_values = ["f32", "f64"])]
    precisions: Vec<Precision>,
    /// The seed of the random instances of a file [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    plot: PlotArguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let Arguments { subject, mut precisions, seed, output: wanted, plot } = arguments;
    let file = subject.as_ref().filter(|subject| names_a_file(subject));
    let mut files = Files::reading(file);
    let mut output = files.output(&wanted.output)?;
    let plot = plot.create(&mut files, &mut output)?;
    if plot.is_some() && precisions.is_empty() {
        precisions = vec![Precision::F32, Precision::F64];
    }
    let found = match file {
        Some(path) => verify_file(path, None, &precisions, seed.unwrap_or(0))?,
        None if precisions.is_empty() && seed.is_none() => {
            verify(subject.as_ref().map(|topic| topic.to_string_lossy()).as_deref(), DynForm::ALL)?
        }
        None => {
            return Err(Failure::Usage(
                "--precisions, --plot and --seed need a file of claims".into(),
            ));
        }
    };
    match (wanted.json, file) {
        (true, _) => output.deliver_json(&found)?,
        (false, Some(_)) => output.deliver(&verification::render_file(&found))?,
        (false, None) => output.deliver(&verification::render(&found, subject.is_some()))?,
    }
    found.warnings.iter().for_each(|warning| tell("warning", warning));
    if found.claims.iter().any(|finding| !finding.rankings.is_empty()) {
        plot.map_or(Ok(()), |plot| plot.deliver(&ranking::figure(&found).to_svg()))?;
    } else if !precisions.is_empty() {
        tell(
            "warning",
            "there is nothing to rank: no claim that holds has equal sides other than 0",
        );
    }
    if found.count(Verdict::Fails) == 0 { Ok(()) } else { Err(Failure::Verdict) }
}
