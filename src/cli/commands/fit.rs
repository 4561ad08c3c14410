//! `kalmanac fit`.

use std::path::PathBuf;

use crate::report;
use crate::study::{FitOptions, fit};
use clap::Args;

use crate::cli::arguments::{CheckArguments, DataArguments, FormArguments, ModelArguments};
use crate::cli::failure::{Failure, Outcome, tell, warn};
use crate::cli::gate::GateArguments;
use crate::cli::output::Files;
use crate::cli::plot::PlotArguments;
use crate::cli::progress;
use crate::job::{cautions, forms};

/// Find the parameters under which the data are most likely
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac fit nile.toml nile.csv --set q=100 --set r=100
  kalmanac fit track.toml log.csv --free q --gate -o fitted.toml")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The data file, or - for standard input
    data: PathBuf,
    /// The parameters to fit [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    free: Vec<String>,
    #[command(flatten)]
    filter: FormArguments,
    #[command(flatten)]
    check: CheckArguments,
    #[command(flatten)]
    gate: GateArguments,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also write the model file with the fitted values, and its comments kept
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    reading: DataArguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let model = arguments.model.load()?;
    let mut files = Files::reading([&arguments.model.path, &arguments.data])
        .and_those_of(&[arguments.filter.form]);
    forms::admit(&[arguments.filter.form], &model, &warn)?;
    let mut results = files.output(&None)?;
    let fitted = arguments.output.is_some().then(|| files.output(&arguments.output)).transpose()?;
    let plot = arguments.plot.create(&mut files, &mut results)?;
    let options = FitOptions {
        free: arguments.free.iter().map(|name| name.trim().to_owned()).collect(),
        form: arguments.filter.form,
        precision: arguments.filter.precision,
        check: arguments.check.check,
        gate: arguments.gate.share,
        skips_slices: plot.is_none(),
        ..FitOptions::default()
    };
    cautions::before_a_fit(&options, &warn);
    let fit = {
        let progress = progress::show("passes over the data", None);
        let rows = arguments.reading.open(&arguments.data, &model)?;
        fit(&model, rows, &FitOptions { progress, ..options.clone() })?
    };
    cautions::after_a_fit(&fit, &options, &warn);
    match arguments.json {
        true => results.deliver_json(&report::fit::json(&fit))?,
        false => results.deliver(&report::fit::render(&fit))?,
    }
    if let Some(plot) = plot {
        plot.deliver(&report::fit::figure(&fit).to_svg())?;
    }
    if fit.failure.is_some() {
        fitted.inspect(|_| tell("note", "no model file was written, as the fit did not converge"));
        return Err(Failure::Verdict);
    }
    fitted.zip(fit.model.to_toml()).map_or(Ok(()), |(file, text)| file.deliver(&text))
}
