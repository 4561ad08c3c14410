//! `kalmanac steady`.

use crate::estimate::steady_state;
use crate::report;
use clap::Args;

use crate::cli::arguments::ModelArguments;
use crate::cli::failure::Outcome;
use crate::cli::output::{Files, OutputArguments};

/// Solve the Riccati equation for the steady covariance and gain
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac steady nile.toml
  kalmanac steady nile.toml --set q=100 --json")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    output: OutputArguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let model = arguments.model.load()?;
    let output = Files::reading([&arguments.model.path]).output(&arguments.output.output)?;
    let steady = steady_state(&model)?;
    match arguments.output.json {
        true => output.deliver_json(&report::steady::json(&steady)),
        false => output.deliver(&report::steady::render(&steady, &model)),
    }
}
