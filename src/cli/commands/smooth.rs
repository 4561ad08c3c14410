//! `kalmanac smooth`.

use std::path::PathBuf;

use crate::report::track::Track;
use crate::{Estimator, Smoother, study};
use clap::Args;

use crate::cli::arguments::{CheckArguments, DataArguments, FormArguments, ModelArguments};
use crate::cli::estimates::{Estimate, Estimates, Layout};
use crate::cli::failure::{Outcome, tell, warn};
use crate::cli::gate::{self, GateArguments};
use crate::cli::output::{Files, OutputArguments};
use crate::cli::plot::PlotArguments;
use crate::job::checking::Checking;
use crate::job::gating::gated;
use crate::job::{cautions, forms};

/// Estimate the state at each row from later rows too, as CSV
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac smooth nile.toml nile.csv --plot nile.svg
  kalmanac smooth track.toml - --lag 20 --form ud --gate")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The data file, or - for standard input
    data: PathBuf,
    #[command(flatten)]
    filter: FormArguments,
    #[command(flatten)]
    check: CheckArguments,
    #[command(flatten)]
    gate: GateArguments,
    /// Also print every entry of P
    #[arg(long)]
    covariance: bool,
    /// Look only L rows ahead, and stream
    #[arg(long, value_name = "L")]
    lag: Option<usize>,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    reading: DataArguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let (model, FormArguments { form, precision }) = (arguments.model.load()?, arguments.filter);
    let mut data = arguments.reading.open(&arguments.data, &model)?;
    let mut files = Files::reading([&arguments.model.path, &arguments.data])
        .and_those_of(&[arguments.filter.form]);
    forms::admit_to_smoother(&[arguments.filter.form], &model, &warn)?;
    let mut output = files.output(&arguments.output.output)?;
    let plot = arguments.plot.create(&mut files, &mut output)?;
    let (time, covariance, json) =
        (data.time_header(), arguments.covariance, arguments.output.json);
    let mut track = plot.is_some().then(|| Track::new(&model, time.as_deref()));
    let filter = Estimator::new(&model, form, precision)?;
    cautions::of_the_start(&model, form, &warn)?;
    let (rows, mut receptions) = gated(&mut data, &model, (form, precision), arguments.gate.share)?;
    let mut smoother = match arguments.lag {
        Some(lag) => Smoother::with_lag(filter, rows, lag),
        None => Smoother::new(filter, rows)?,
    };

    let extra = Vec::from_iter(arguments.gate.column());
    let layout = Layout { time, covariance, likelihood: false, extra, json };
    let mut estimates = Estimates::new(output, &model, layout)?;
    let mut estimate = Estimate::default();
    let mut options = arguments.check.options(arguments.filter);
    options.estimates = arguments.lag.map_or(study::Estimates::Smoothed, study::Estimates::Lagged);
    let mut checking = Checking::new(&model, options, &warn);
    let mut smooth_rows = || -> Outcome {
        while let Some((row, smoothed)) = smoother.next_estimate()? {
            track.iter_mut().for_each(|track| track.record(row, smoothed));
            estimate.read(smoothed, covariance, (form, row.k))?;
            if let Some(reception) = receptions.take() {
                estimate.extra.clear();
                gate::record(reception, row, &mut estimate, &mut track);
            }
            estimates.write(row, &estimate)?;
            let step = row.k;
            checking.checker.after_smoothing(&smoother);
            checking.report(step, &estimate.variances);
        }
        Ok(())
    };
    let outcome = smooth_rows();
    checking.finish();
    let output = estimates.finish()?;
    receptions.count(&warn).into_iter().for_each(|count| tell("note", count));
    output.conclude(outcome)?;
    drop(smoother);
    let title = format!("Smoothed estimates of the {form} form in {precision}");
    let Some((plot, track)) = plot.zip(track) else { return Ok(()) };
    plot.deliver(&track.figure(title, data.0.epoch()).to_svg())
}
