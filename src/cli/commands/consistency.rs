//! `kalmanac consistency`.

use std::path::PathBuf;

use crate::model::{Row, Rows};
use crate::report::html::Provenance;
use crate::study::{Consistency, ConsistencyOptions, consistency, consistency_on_data};
use crate::{Model, report};
use clap::Args;

use crate::cli::arguments::{DataArguments, FormArguments, ModelArguments, read_model};
use crate::cli::failure::{Failure, Outcome, warn};
use crate::cli::output::{Files, OutputArguments};
use crate::cli::page::{PageArguments, name_of, record_rows};
use crate::cli::plot::PlotArguments;
use crate::cli::progress;
use crate::job::forms;

/// Test whether the filter's errors are as large as it says, by Monte Carlo or on data
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac consistency track.toml --runs 2000 --steps 100
  kalmanac consistency track.toml --truth track.toml --set q=0.1
  kalmanac consistency nile.toml nile.csv")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// A data file, or - for standard input: test the innovations on it, and the errors of
    /// whatever the model has a truth for
    #[arg(conflicts_with = "Simulated")]
    data: Option<PathBuf>,
    #[command(flatten)]
    filter: FormArguments,
    /// The most often that a correct filter may fail, over all the tests together
    #[arg(long, alias = "alpha", value_name = "P", default_value_t = 0.01)]
    false_alarm_rate: f64,
    /// The number of threads; the result does not depend on it [default: all cores]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    page: PageArguments,
    #[command(flatten)]
    simulated: Simulated,
    #[command(flatten)]
    reading: DataArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Monte Carlo (without DATA)")]
struct Simulated {
    /// Simulate this model in place of the filter's own; --set does not apply to it
    #[arg(long, value_name = "MODEL")]
    truth: Option<PathBuf>,
    /// The number of independent runs
    #[arg(long, value_name = "M", default_value_t = 1000)]
    runs: usize,
    /// The length of a run [default: 100, or all of --inputs]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Take times, inputs and other columns that the model uses from this data file
    #[arg(long, value_name = "FILE")]
    inputs: Option<PathBuf>,
    /// Leave an observation out wherever it is missing in --inputs
    #[arg(long, requires = "inputs")]
    keep_gaps: bool,
}

pub fn run(arguments: Arguments) -> Outcome {
    let (model, mut provenance) = arguments.model.load_with_provenance()?;
    let others = [&arguments.data, &arguments.simulated.truth, &arguments.simulated.inputs];
    let mut files = Files::reading(others.into_iter().flatten().chain([&arguments.model.path]))
        .and_those_of(&[arguments.filter.form]);
    forms::admit(&[arguments.filter.form], &model, &warn)?;
    let mut output = files.output(&arguments.output.output)?;
    let plot = arguments.plot.create(&mut files, &mut output)?;
    let page = arguments.page.create(&mut files, &mut output)?;
    let study = study(&arguments, &model, &mut provenance)?;
    match arguments.output.json {
        true => output.deliver_json(&study)?,
        false => output.deliver(&report::consistency::render(&study))?,
    }
    if let Some(plot) = plot {
        plot.deliver(&report::consistency_plot::figure(&study).to_svg())?;
    }
    if let Some(page) = page {
        let (data, seed) = (arguments.data.as_deref(), arguments.model.seed);
        record_rows(&mut provenance, data, study.steps, seed);
        page.deliver(&report::html::consistency(&study, &provenance))?;
    }
    if study.consistent { Ok(()) } else { Err(Failure::Verdict) }
}

fn study(
    arguments: &Arguments,
    model: &Model,
    provenance: &mut Provenance,
) -> Outcome<Consistency> {
    let (mut options, simulated) = (ConsistencyOptions::default(), &arguments.simulated);
    (options.form, options.precision) = (arguments.filter.form, arguments.filter.precision);
    (options.false_alarm_rate, options.threads) = (arguments.false_alarm_rate, arguments.threads);
    if let Some(path) = &arguments.data {
        return Ok(consistency_on_data(
            model,
            arguments.reading.open_with_truth(path, model)?,
            &options,
        )?);
    }
    if let Some(path) = &simulated.truth {
        let (truth, file) = read_model(path)?;
        options.truth = Some(truth);
        provenance.settings.push(("Truth", file.name.clone()));
        provenance.models.push(file);
    }
    provenance.settings.push(("Runs", simulated.runs.to_string()));
    (options.runs, options.seed) = (simulated.runs, arguments.model.seed);
    options.steps = simulated.steps.unwrap_or(options.steps);
    if let Some(path) = &simulated.inputs {
        provenance.settings.push(("Inputs", name_of(path)));
        let truth = options.truth.as_ref().unwrap_or(model);
        let mut data = match simulated.keep_gaps {
            true => arguments.reading.open(path, truth)?,
            false => arguments.reading.open_inputs(path, truth)?,
        };
        let (mut rows, mut row) = (Vec::new(), Row::default());
        while simulated.steps.is_none_or(|steps| rows.len() < steps) && data.read(&mut row)? {
            if !simulated.keep_gaps {
                row.observations.fill(0.0);
            }
            rows.push(row.clone());
        }
        (options.steps, options.driving_rows) = (rows.len(), Some(rows));
    }
    options.progress = progress::show("runs", Some(options.runs));
    Ok(consistency(model, &options)?)
}
