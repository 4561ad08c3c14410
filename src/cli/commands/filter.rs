//! `kalmanac filter`.

use std::path::PathBuf;

use crate::Estimator;
use crate::estimate::Adaptive;
use crate::model::{Row, Rows};
use crate::report::track::Track;
use clap::Args;

use crate::cli::adaptation::{self, AdaptationArguments};
use crate::cli::arguments::{CheckArguments, DataArguments, FormArguments, ModelArguments};
use crate::cli::estimates::{Estimate, Estimates, Layout};
use crate::cli::failure::{Outcome, tell, warn};
use crate::cli::gate::{self, GateArguments};
use crate::cli::output::{Files, OutputArguments};
use crate::cli::plot::PlotArguments;
use crate::job::checking::Checking;
use crate::job::{cautions, forms};

/// Estimate the state at each row from the data so far, as CSV
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac filter nile.toml nile.csv --plot nile.svg
  kalmanac filter track.toml log.csv --form ud --precision f32 --covariance -o track.csv
  kalmanac filter track.toml log.csv --adapt qr --gate")]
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
    /// Print x(k|k-1), the estimate before each row's observations
    #[arg(long)]
    predicted: bool,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    adaptation: AdaptationArguments,
    #[command(flatten)]
    reading: DataArguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let model = arguments.model.load()?;
    let mut data = arguments.reading.open(&arguments.data, &model)?;
    let mut files = Files::reading([&arguments.model.path, &arguments.data])
        .and_those_of(&[arguments.filter.form]);
    forms::admit(&[arguments.filter.form], &model, &warn)?;
    let mut output = files.output(&arguments.output.output)?;
    let plot = arguments.plot.create(&mut files, &mut output)?;
    let mut track = plot.is_some().then(|| Track::new(&model, data.time_header().as_deref()));
    let FormArguments { form, precision } = arguments.filter;
    let share = arguments.gate.share;
    let mut filter = Adaptive::new(&model, form, precision, &arguments.adaptation.options(share))?;
    cautions::of_the_start(&model, form, &warn)?;

    let layout = Layout {
        time: data.time_header(),
        covariance: arguments.covariance,
        likelihood: true,
        extra: arguments
            .adaptation
            .columns(&model)
            .into_iter()
            .chain(arguments.gate.column())
            .collect(),
        json: arguments.output.json,
    };
    let mut estimates = Estimates::new(output, &model, layout)?;
    let (mut row, mut estimate) = (Row::default(), Estimate::default());
    let mut options = arguments.check.options(arguments.filter);
    options.predicted = arguments.predicted;
    let mut checking = Checking::new(&model, options, &warn);
    let mut filter_rows = || -> Outcome {
        while data.read(&mut row)? {
            step(&arguments, &mut filter, &row, &mut estimate, &mut track)?;
            estimates.write(&row, &estimate)?;
            checking.checker.after_adaptive_step(&row, &filter);
            checking.report(row.k, &estimate.variances);
        }
        Ok(())
    };
    let outcome = filter_rows();
    checking.finish();
    let output = estimates.finish()?;
    let count = share.and_then(|share| cautions::of_the_gate(share, filter.tally(), &warn));
    count.into_iter().for_each(|count| tell("note", count));
    output.conclude(outcome)?;
    match plot.zip(track) {
        Some((plot, track)) => {
            plot.deliver(&track.figure(title(&arguments), data.0.epoch()).to_svg())
        }
        None => Ok(()),
    }
}

fn title(arguments: &Arguments) -> String {
    let kind = if arguments.predicted { "Predicted" } else { "Filtered" };
    let (form, precision) = (arguments.filter.form, arguments.filter.precision);
    format!("{kind} estimates of the {form} form in {precision}")
}

fn step(
    arguments: &Arguments,
    filter: &mut Adaptive,
    row: &Row,
    estimate: &mut Estimate,
    track: &mut Option<Track>,
) -> Outcome {
    let mut keep = |estimator: &mut Estimator, estimate: &mut Estimate| {
        track.iter_mut().for_each(|track| track.record(row, estimator));
        estimate.read(estimator, arguments.covariance, (arguments.filter.form, row.k))
    };
    filter.predict(row)?;
    if arguments.predicted {
        keep(filter.estimator(), estimate)?;
    }
    let reception = filter.update()?;
    if !arguments.predicted {
        keep(filter.estimator(), estimate)?;
    }
    estimate.likelihood = Some(reception.counted());
    estimate.extra.clear();
    adaptation::record(filter, row, estimate, track);
    if arguments.gate.share.is_some() {
        gate::record(reception, row, estimate, track);
    }
    Ok(())
}
