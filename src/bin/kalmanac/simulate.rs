//! `kalmanac simulate`.

use std::path::PathBuf;

use clap::Args;
use kalmanac::Model;
use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::report::records::Records;

use crate::arguments::{DataArguments, ModelArguments};
use crate::failure::Outcome;
use crate::output::{Files, Output, OutputArguments};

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
    /// The seed of the random numbers
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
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
    let simulation = Simulation::new(&model, arguments.steps.unwrap_or(usize::MAX), arguments.seed)?;
    let (output, json) = (files.output(&arguments.output.output)?, arguments.output.json);
    match &arguments.inputs {
        Some(path) => write(&model, simulation.driven_by(arguments.reading.open_inputs(path, &model)?), output, json),
        None => write(&model, simulation, output, json),
    }
}

/// Where a column of the output comes from.
#[derive(Clone, Copy)]
enum Source {
    Step,
    Time,
    State(usize),
    Observation(usize),
    Input(usize),
    Variable(usize),
}

/// The columns, such that the model finds each of its own by name or by position.
fn columns(model: &Model) -> Vec<(String, Source)> {
    let numbered = |names: Vec<String>, source: fn(usize) -> Source| names.into_iter().enumerate().map(move |(i, name)| (name, source(i)));
    let mut data: Vec<(String, Source)> = Vec::new();
    let time = model.time().map(|name| (name.to_owned(), Source::Time));
    let observations = numbered(model.observations(), Source::Observation);
    let others = numbered(model.inputs(), Source::Input).chain(numbered(model.variables(), Source::Variable));
    for (name, source) in time.into_iter().chain(observations).chain(others) {
        if data.iter().all(|(taken, _)| *taken != name) {
            data.push((name, source));
        }
    }
    let is_taken = |name: &str| data.iter().any(|(taken, _)| taken.eq_ignore_ascii_case(name));
    let mut columns = Vec::from_iter((!is_taken("k")).then(|| ("k".to_owned(), Source::Step)));
    columns.extend(data.iter().filter(|(_, source)| matches!(source, Source::Time)).cloned());
    for (i, state) in model.states().iter().enumerate() {
        columns.push((if is_taken(state) { format!("{state}_true") } else { state.clone() }, Source::State(i)));
    }
    columns.extend(data.iter().filter(|(_, source)| !matches!(source, Source::Time)).cloned());

    let mut placed = model.column_positions();
    placed.sort_by_key(|&(_, position)| position);
    let (pinned, mut free): (Vec<_>, Vec<_>) = columns.into_iter().partition(|(name, _)| placed.iter().any(|(label, _)| label == name));
    for (label, position) in placed {
        while free.len() < position - 1 {
            free.push((format!("k{}", free.len() + 1), Source::Step));
        }
        free.splice(position - 1..position - 1, pinned.iter().filter(|(name, _)| *name == label).cloned());
    }
    free
}

fn write<D: Rows>(model: &Model, mut simulation: Simulation<D>, mut output: Output, json: bool) -> Outcome {
    let (names, sources): (Vec<_>, Vec<_>) = columns(model).into_iter().unzip();
    let mut row = Row::default();
    // A model that cannot be simulated says so before anything is printed.
    let mut has_row = simulation.read(&mut row)?;
    let mut records = Records::new(&mut output, &names, json);
    let mut write_rows = || -> Outcome {
        while has_row {
            for source in &sources {
                match *source {
                    Source::Step => records.integer(row.k),
                    Source::Time => records.text(&row.time_text),
                    Source::State(i) => records.number(simulation.state()[i]),
                    Source::Observation(i) => records.optional(row.observations[i]),
                    Source::Input(i) => records.optional(row.inputs[i]),
                    Source::Variable(i) => records.optional(row.variables[i]),
                }
            }
            records.end_record()?;
            has_row = simulation.read(&mut row)?;
        }
        Ok(())
    };
    let outcome = write_rows();
    records.finish()?;
    output.conclude(outcome)
}
