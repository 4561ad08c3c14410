//! `kalmanac forecast`.

use std::path::PathBuf;

use crate::estimate::Forecast;
use crate::model::{Row, Rows};
use crate::report::track::Track;
use crate::{Estimator, Model};
use clap::Args;

use crate::cli::arguments::{CheckArguments, Data, DataArguments, FormArguments, ModelArguments};
use crate::cli::estimates::{Estimate, Estimates, Layout};
use crate::cli::failure::{Failure, Outcome, tell, warn};
use crate::cli::future::FutureRows;
use crate::cli::gate::GateArguments;
use crate::cli::output::{Files, OutputArguments};
use crate::cli::plot::PlotArguments;
use crate::job::checking::Checking;
use crate::job::forms;
use crate::job::gating::gated;
use crate::job::spacing::Spacing;

/// Estimate the states and observations after the last row, as CSV
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac forecast nile.toml nile.csv --steps 10 --plot nile.svg
  kalmanac forecast plant.toml log.csv --future planned-inputs.csv")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The data file, or - for standard input
    data: PathBuf,
    /// The number of steps [default: all of --future]
    #[arg(long, value_name = "K", required_unless_present = "future")]
    steps: Option<usize>,
    /// Take future times, inputs and other columns that the model uses from this data file
    #[arg(long, alias = "inputs", value_name = "FILE")]
    future: Option<PathBuf>,
    /// The time between future rows, in seconds for dates [default: that of the data, if even]
    #[arg(long, value_name = "DT", conflicts_with = "future", value_parser = interval)]
    dt: Option<f64>,
    #[command(flatten)]
    filter: FormArguments,
    #[command(flatten)]
    check: CheckArguments,
    #[command(flatten)]
    gate: GateArguments,
    /// Also print every entry of P
    #[arg(long)]
    covariance: bool,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    reading: DataArguments,
}

fn interval(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|dt: &f64| *dt > 0.0 && dt.is_finite())
        .ok_or("expected a positive number")
}

pub fn run(arguments: Arguments) -> Outcome {
    let (model, FormArguments { form, precision }) = (arguments.model.load()?, arguments.filter);
    let mut data = arguments.reading.open(&arguments.data, &model)?;
    let mut files = Files::reading(
        [&arguments.model.path, &arguments.data].into_iter().chain(&arguments.future),
    )
    .and_those_of(&[arguments.filter.form]);
    forms::admit(&[arguments.filter.form], &model, &warn)?;
    let mut output = files.output(&arguments.output.output)?;
    let plot = arguments.plot.create(&mut files, &mut output)?;
    let (time, covariance, json) =
        (data.time_header(), arguments.covariance, arguments.output.json);
    if time.is_none() && arguments.dt.is_some() {
        tell("warning", "--dt has no effect, as the model has no time column");
    }
    // The first is drawn, and the one that has times is dropped if future times are unknown.
    let axes = time.as_deref().map(Some).into_iter().chain([None]).filter(|_| plot.is_some());
    let mut tracks: Vec<_> = axes.map(|time| Track::new(&model, time)).collect();

    let (mut filter, mut spacing) = (Estimator::new(&model, form, precision)?, Spacing::default());
    let mut row = Row::default();
    let mut checking = Checking::new(&model, arguments.check.options(arguments.filter), &warn);
    let (mut rows, mut receptions) =
        gated(&mut data, &model, (form, precision), arguments.gate.share)?;
    while rows.read(&mut row)? {
        filter.step(&row)?;
        checking.checker.after_step(&row, &filter);
        spacing.notice(&row);
        tracks.iter_mut().for_each(|track| track.record(&row, &mut filter));
        if let Some(reception) = receptions.take() {
            tracks.iter_mut().for_each(|track| track.record_gate(&row, reception));
        }
    }
    receptions.count(&warn).into_iter().for_each(|count| tell("note", count));
    let epoch = data.0.epoch();
    let mut future = future_rows(&arguments, &model, data, spacing)?;
    let mut forecast = Forecast::new(filter)?;

    let layout = Layout { time, covariance, likelihood: false, extra: columns(&model), json };
    let (mut estimates, mut estimate) =
        (Estimates::new(output, &model, layout)?, Estimate::default());
    let mut forecast_rows = || -> Outcome {
        for done in 0..arguments.steps.unwrap_or(usize::MAX) {
            if !future.read(&mut row)? {
                return arguments.steps.map_or(Ok(()), |steps| {
                    Err(Failure::Usage(format!(
                        "--future has {done} rows, but --steps asks for {steps}"
                    )))
                });
            }
            let estimator = forecast.advance(&row)?;
            estimate.read(estimator, covariance, (form, row.k))?;
            estimate.extra = estimator.expected_observations().as_slice().to_vec();
            estimate
                .extra
                .extend(estimator.innovation_covariance().diagonal().iter().map(|s| s.sqrt()));
            estimates.write(&row, &estimate)?;
            checking.checker.after_forecast(&row, estimator);
            checking.report(row.k, &estimate.variances);
            tracks.retain(|track| track.x(&row).is_finite());
            tracks.iter_mut().for_each(|track| track.record_forecast(&row, estimator));
        }
        Ok(())
    };
    let outcome = forecast_rows();
    checking.finish();
    estimates.finish()?.conclude(outcome)?;
    let title = format!("Filtered estimates and forecast of the {form} form in {precision}");
    let Some((plot, track)) = plot.zip(tracks.first()) else { return Ok(()) };
    plot.deliver(&track.figure(title, epoch).to_svg())
}

fn future_rows(
    arguments: &Arguments,
    model: &Model,
    mut data: Data,
    spacing: Spacing,
) -> Outcome<Box<dyn Rows>> {
    let Some(path) = &arguments.future else {
        return Ok(Box::new(FutureRows::new(model, data, spacing, arguments.dt)?));
    };
    let mut future = arguments.reading.open_inputs(path, model)?;
    future.0.follow(&mut data.0);
    Ok(Box::new(future))
}

/// Each observation and its deviation, under a name that no other column has.
fn columns(model: &Model) -> Vec<String> {
    let name = |name: String| match model.states().contains(&name) || name == "k" {
        true => format!("{name}_observed"),
        false => name,
    };
    let names: Vec<_> = model.observations().into_iter().map(name).collect();
    names.iter().cloned().chain(names.iter().map(|name| format!("{name}_sd"))).collect()
}
