//! `kalmanac simulate`.

use std::path::PathBuf;

use crate::Model;
use crate::model::{Row, Rows, Simulation};
use crate::report::names::make_distinct;
use crate::report::records::Records;
use crate::report::simulation as layout;
use clap::Args;

use crate::cli::arguments::{DataArguments, ModelArguments};
use crate::cli::failure::{Outcome, tell};
use crate::cli::output::{Files, Output, OutputArguments};

/// Draw true states and observations from the model, as CSV that `filter` reads
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac simulate track.toml --steps 500 --seed 7 -o data.csv
  kalmanac simulate track.toml --steps 500 | kalmanac filter track.toml -")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The number of rows
    #[arg(long, value_name = "N", required_unless_present = "inputs")]
    steps: Option<usize>,
    /// Take times, inputs and other columns that the model uses from this data file
    #[arg(long, value_name = "FILE")]
    inputs: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    reading: DataArguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let model = arguments.model.load()?;
    let mut files = Files::reading([&arguments.model.path].into_iter().chain(&arguments.inputs));
    let simulation =
        Simulation::new(&model, arguments.steps.unwrap_or(usize::MAX), arguments.model.seed)?;
    let (output, json) = (files.output(&arguments.output.output)?, arguments.output.json);
    match &arguments.inputs {
        Some(path) => write(
            &model,
            simulation.driven_by(arguments.reading.open_inputs(path, &model)?),
            output,
            json,
        ),
        None => write(&model, simulation, output, json),
    }
}

fn write<D: Rows>(
    model: &Model,
    mut simulation: Simulation<D>,
    mut output: Output,
    json: bool,
) -> Outcome {
    let (mut names, sources): (Vec<_>, Vec<_>) = layout::columns(model).into_iter().unzip();
    for warning in make_distinct(&mut names, |i| sources[i].rank())
        .into_iter()
        .chain(layout::warning(model, &names))
    {
        tell("warning", warning);
    }
    let mut row = Row::default();
    // A model that cannot be simulated says so before anything is printed.
    let mut has_row = simulation.read(&mut row)?;
    let mut records = Records::new(&mut output, &names, json);
    let mut write_rows = || -> Outcome {
        while has_row {
            layout::write(&mut records, &sources, &row, simulation.state())?;
            has_row = simulation.read(&mut row)?;
        }
        Ok(())
    };
    let outcome = write_rows();
    records.finish()?;
    output.conclude(outcome)
}
