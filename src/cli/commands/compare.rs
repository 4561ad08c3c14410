//! `kalmanac compare`.

use std::path::{Path, PathBuf};

use crate::explain::Job;
use crate::export::obstacle;
use crate::job::comparing::Request;
use crate::model::{Rows, Simulation};
use crate::report::comparison::{Findings, render};
use crate::report::text::shell_words;
use crate::report::{comparison_plot, diagnoses, explanation, html};
use crate::scalar::InstructionSet;
use crate::study::{CompareOptions, Comparison, Estimates, Recommendation, compare, compare_steps};
use crate::{DynForm, Model, Precision};
use clap::Args;

use crate::cli::arguments::{DataArguments, ModelArguments, model_and_data_flags};
use crate::cli::failure::{Failure, Outcome, warn};
use crate::cli::output::{Files, Output, OutputArguments};
use crate::cli::page::{PageArguments, record_rows};
use crate::cli::passes::Passes;
use crate::cli::plot::PlotArguments;
use crate::cli::progress;
use crate::job::forms;

const STUDIES: &str = "Further studies";

/// Measure every form in every precision against a reference, and recommend one
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac compare nile.toml nile.csv
  kalmanac compare track.toml log.csv --explain
  kalmanac compare track.toml --precisions bf16,f16,p20,f32 --min-bits
  kalmanac compare stress.toml --steps 1 --sweep delta=1e-2..1e-12")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The data file, or - for standard input; without it the model is simulated
    data: Option<PathBuf>,
    /// The forms, by name or as a FILE.toml of formulas [default: all]
    #[arg(long, alias = "form", value_name = "A,B", value_delimiter = ',', value_parser = forms::parse)]
    forms: Vec<DynForm>,
    /// The precisions to compare: f32, f64, dd, f16, bf16, p4 to p52, eXmY, qI.F, or mixtures such as
    /// f32+mean=f64 and f32+compensated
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
    /// Find where the digits are lost, and try cures
    #[arg(long)]
    explain: bool,
    /// Write the model files of the cures to this folder
    #[arg(long, value_name = "DIR", requires = "explain")]
    cures: Option<PathBuf>,
    /// Measure the smoothers in place of the filters
    #[arg(long, help_heading = STUDIES)]
    smooth: bool,
    /// Measure the fixed-lag smoothers
    #[arg(long, value_name = "L", requires = "smooth", help_heading = STUDIES)]
    lag: Option<usize>,
    /// Find the fewest bits that suffice for each form
    #[arg(long, help_heading = STUDIES)]
    min_bits: bool,
    /// Compare at values of a parameter, spaced on a log scale
    #[arg(long, value_name = "NAME=FROM..TO", value_parser = range, help_heading = STUDIES)]
    sweep: Option<(String, f64, f64)>,
    /// The number of values [default: one for each decade, or 5]
    #[arg(long, value_name = "N", requires = "sweep", help_heading = STUDIES)]
    points: Option<usize>,
    /// Write each step's error and the state of its P as CSV
    #[arg(long, value_name = "FILE", help_heading = STUDIES)]
    trace: Option<PathBuf>,
    /// The number of rows to simulate
    #[arg(long, value_name = "N", default_value_t = 1000, conflicts_with = "data")]
    steps: usize,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    page: PageArguments,
    #[command(flatten)]
    reading: DataArguments,
}

fn range(text: &str) -> Result<(String, f64, f64), String> {
    let parts = text.split_once('=').and_then(|(name, ends)| Some((name, ends.split_once("..")?)));
    let (name, (from, to)) = parts.ok_or("expected NAME=FROM..TO, such as q=1e-6..1")?;
    let number = |text: &str| text.trim().parse().map_err(|_| format!("`{text}` is not a number"));
    Ok((name.trim().to_owned(), number(from)?, number(to)?))
}

pub fn run(arguments: Arguments) -> Outcome {
    let (model, mut provenance) = arguments.model.load_with_provenance()?;
    let mut files = Files::reading([&arguments.model.path].into_iter().chain(&arguments.data))
        .and_those_of(&arguments.forms);
    let admit = if arguments.smooth { forms::admit_to_smoother } else { forms::admit };
    admit(&arguments.forms, &model, &warn)?;
    let mut output = files.output(&arguments.output.output)?;
    let plot = arguments.plot.create(&mut files, &mut output)?;
    let page = arguments.page.create(&mut files, &mut output)?;
    let trace = arguments.trace.as_ref().map(|path| files.create(path)).transpose()?;
    let mut findings = find(&arguments, &model, trace)?;
    if let Some(folder) = &arguments.cures {
        let paths = (&*arguments.model.path, &**folder);
        findings.cure_files = Some(write_cures(&findings.comparison, paths, &mut files)?);
    }
    // It records the step once more, and the JSON does not show it.
    if !arguments.smooth && (!arguments.output.json || page.is_some()) {
        let best = findings.comparison.recommendation;
        findings.shipping = best.map(|best| shipping(&arguments, &model, best));
    }
    match arguments.output.json {
        true => output.deliver_json(&findings)?,
        false => output.deliver(&render(&findings))?,
    }
    record_rows(&mut provenance, arguments.data.as_deref(), arguments.steps, arguments.model.seed);
    page.map_or(Ok(()), |page| page.deliver(&html::comparison(&findings, &provenance)))?;
    plot.map_or(Ok(()), |plot| plot.deliver(&comparison_plot::figure(&findings).to_svg()))
}

fn find(arguments: &Arguments, model: &Model, trace: Option<Output>) -> Outcome<Findings> {
    let smoothed = arguments.lag.map_or(Estimates::Smoothed, Estimates::Lagged);
    let request = Request {
        forms: arguments.forms.clone(),
        precisions: arguments.precisions.clone(),
        digits: arguments.digits,
        estimates: if arguments.smooth { smoothed } else { Estimates::Filtered },
        min_bits: arguments.min_bits,
        explain: arguments.explain,
        sweep: arguments.sweep.clone(),
        points: arguments.points,
    };
    let mut options = request.options(model)?;
    options.progress = progress::show("rows", arguments.data.is_none().then_some(arguments.steps));
    let passes = |path| Passes::new(path, &arguments.reading, request.is_repeated());
    let mut data = arguments.data.as_deref().map(passes).transpose()?;
    let mut open = |model: &Model| -> crate::Result<Box<dyn Rows>> {
        Ok(match &mut data {
            Some(passes) => passes.open(model)?,
            None => Box::new(Simulation::new(model, arguments.steps, arguments.model.seed)?),
        })
    };
    let comparison = match trace {
        Some(trace) => traced(model, open(model)?, &options, trace)?,
        None => compare(model, open(model)?, &options)?,
    };
    let job = Job { model, open: &mut open, options };
    Ok(request.follow_up(comparison, job, &|rows| progress::show("rows of reruns", Some(rows)))?)
}

/// Writes each changed model to `folder`, after the name of the model's file, and returns the paths.
fn write_cures(
    comparison: &Comparison,
    (model, folder): (&Path, &Path),
    files: &mut Files,
) -> Outcome<Vec<String>> {
    let (stem, mut paths) = (model.file_stem().unwrap_or_default().to_string_lossy(), Vec::new());
    for cured in explanation::groups(comparison).iter().flat_map(|group| group.models()) {
        std::fs::create_dir_all(folder).map_err(|error| {
            Failure::Usage(format!("cannot make the folder {}: {error}", folder.display()))
        })?;
        let path = folder.join(format!("{stem}-{}", cured.name));
        files.create(&path)?.deliver(cured.text)?;
        paths.push(path.display().to_string());
    }
    Ok(paths)
}

/// The command that exports what was measured, or why none does.
fn shipping(arguments: &Arguments, model: &Model, best: Recommendation) -> Result<String, String> {
    if let Some(obstacle) = obstacle(model, best.form, best.precision) {
        return Err(obstacle);
    }
    let paths = [&arguments.model.path]
        .into_iter()
        .chain(arguments.data.iter().filter(|&path| path != "-"));
    let fused = if InstructionSet::current().fuses() { "yes" } else { "no" };
    let form = shell_words(&[best.form.spelling()]);
    let choice = format!("--form {form} --precision {} --fused {fused}", best.precision);
    let words = paths.map(|path| path.display().to_string()).chain(model_and_data_flags());
    Ok(format!("kalmanac export {} {choice}", shell_words(&Vec::from_iter(words))))
}

/// Compares, and writes the diagnosis of every step to `output` as CSV.
fn traced(
    model: &Model,
    rows: impl Rows,
    options: &CompareOptions,
    mut output: Output,
) -> Outcome<Comparison> {
    let mut records = diagnoses::records(&mut output);
    let comparison = compare_steps(model, rows, options, |diagnosis| {
        diagnoses::write(&mut records, diagnosis)
            .map_err(|error| crate::Error::Input(format!("cannot write the trace: {error}")))
    })?;
    records.finish()?;
    output.conclude(Ok(())).map(|()| comparison)
}
