//! `kalmanac compare`.

use std::path::PathBuf;

use clap::Args;
use kalmanac::model::Simulation;
use kalmanac::study::{CompareOptions, compare};
use kalmanac::{DynForm, Precision, report};

use crate::arguments::{DataArguments, ModelArguments};
use crate::failure::Outcome;
use crate::output::{Files, OutputArguments};

/// Measure every form in every precision against a reference, and recommend one
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac compare nile.toml nile.csv
  kalmanac compare track.toml --steps 10000 --forms joseph,ud --precisions f32 --digits 4")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The data file, or - for standard input; without it the model is simulated
    data: Option<PathBuf>,
    /// The forms to compare [default: all]
    #[arg(long, alias = "form", value_name = "A,B", value_delimiter = ',')]
    forms: Vec<DynForm>,
    /// The precisions to compare
    #[arg(
        long,
        alias = "precision",
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "f32,f64"
    )]
    precisions: Vec<Precision>,
    /// The correct digits that a recommended filter must keep
    #[arg(long, value_name = "D", default_value_t = 3.0, allow_negative_numbers = true)]
    digits: f64,
    /// The number of rows to simulate
    #[arg(long, value_name = "N", default_value_t = 1000, conflicts_with = "data")]
    steps: usize,
    /// The seed of the simulation
    #[arg(long, value_name = "S", default_value_t = 0, conflicts_with = "data")]
    seed: u64,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    reading: DataArguments,
}

fn distinct<T: PartialEq + Copy>(items: &[T]) -> Vec<T> {
    items
        .iter()
        .enumerate()
        .filter(|(i, item)| !items[..*i].contains(item))
        .map(|(_, &item)| item)
        .collect()
}

pub fn run(arguments: Arguments) -> Outcome {
    let model = arguments.model.load()?;
    let output = Files::reading([&arguments.model.path].into_iter().chain(&arguments.data))
        .output(&arguments.output.output)?;
    let mut options = CompareOptions::default();
    if !arguments.forms.is_empty() {
        options.forms = distinct(&arguments.forms);
    }
    (options.precisions, options.digits) = (distinct(&arguments.precisions), arguments.digits);
    let comparison = match &arguments.data {
        Some(path) => compare(&model, arguments.reading.open(path, &model)?, &options)?,
        None => {
            compare(&model, Simulation::new(&model, arguments.steps, arguments.seed)?, &options)?
        }
    };
    match arguments.output.json {
        true => output.deliver_json(&comparison),
        false => output.deliver(&report::comparison::render(&comparison)),
    }
}
