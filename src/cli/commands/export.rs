//! `kalmanac export`.

use std::path::PathBuf;

use crate::export::{Exported, Language, Optimise, Options, default_name, export};
use crate::model::Rows;
use crate::report::export::render;
use crate::{DynForm, Precision};
use clap::Args;
use serde::Serialize;

use crate::cli::arguments::{DataArguments, ModelArguments};
use crate::cli::failure::{Failure, Outcome, tell, warn};
use crate::cli::output::Files;
use crate::job::forms;

/// Write the filter as C or Rust, without the model's zeros, and a test of its results
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac export nav.toml log.csv --form ud --precision f32 -o firmware
  kalmanac export nav.toml --form ud --precision f32 --optimise size --lang rust -o src")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The data file that the test replays, or - for standard input; without it the model is simulated
    data: Option<PathBuf>,
    /// standard, symmetric, joseph, sqrt, ud, steady, or a FILE.toml of formulas
    #[arg(long, default_value = "sqrt", value_parser = forms::parse)]
    form: DynForm,
    /// f32, f64, a mixture such as f32+mean=f64 or f32+compensated, or fixed point such as q16.16
    #[arg(long, default_value = "f64")]
    precision: Precision,
    /// The name of the files, and the prefix of the names in them [default: that of the model file]
    #[arg(long)]
    name: Option<String>,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// The language
    #[arg(long, alias = "language", default_value = "c", ignore_case = true)]
    lang: Language,
    /// Write every operation out, or keep them in a table; both give the same bits
    #[arg(long, alias = "optimize", default_value = "speed", ignore_case = true)]
    optimise: Optimise,
    /// The most rows that the test replays
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    steps: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: DataArguments,
}

#[derive(Serialize)]
struct Written<'a> {
    #[serde(flatten)]
    exported: &'a Exported,
    files: &'a [String],
}

pub fn run(arguments: Arguments) -> Outcome {
    let (model, provenance) = arguments.model.load_with_provenance()?;
    let Arguments { form, precision, lang: language, optimise, output: folder, .. } = &arguments;
    let mut files = Files::reading([&arguments.model.path].into_iter().chain(&arguments.data))
        .and_those_of(&[*form]);
    forms::admit(&[*form], &model, &warn)?;
    let stem = arguments.model.path.file_stem().unwrap_or_default().to_string_lossy();
    let options = Options {
        name: arguments.name.clone().unwrap_or_else(|| default_name(&stem)),
        form: *form,
        precision: *precision,
        language: *language,
        optimise: *optimise,
        rows: arguments.steps as usize,
        seed: arguments.model.seed,
        command: provenance.command_line(),
    };
    let mut data =
        arguments.data.as_ref().map(|path| arguments.reading.open(path, &model)).transpose()?;
    let exported = export(&model, data.as_mut().map(|data| data as &mut dyn Rows), options)?;
    std::fs::create_dir_all(folder).map_err(|error| {
        Failure::Usage(format!("cannot make the folder {}: {error}", folder.display()))
    })?;
    let (summary, mut paths, mut drafts) = (files.output(&None)?, Vec::new(), Vec::new());
    for (name, text) in &exported.files {
        let path = if folder == "." { name.into() } else { folder.join(name) };
        // Its own earlier files are replaced. One that somebody wrote is not.
        if std::fs::read(&path).is_ok_and(|old| !old.is_empty() && !Exported::wrote(&old)) {
            return Err(Failure::Usage(format!(
                "{} exists, and `export` did not write it; remove it, or give another --name or -o",
                path.display()
            )));
        }
        drafts.push((files.create(&path)?, text));
        paths.push(path.display().to_string());
    }
    drafts.into_iter().try_for_each(|(draft, text)| draft.deliver(text))?;
    exported.warnings.iter().for_each(|warning| tell("warning", warning));
    match arguments.json {
        true => summary.deliver_json(&Written { exported: &exported, files: &paths }),
        false => summary.deliver(&render(&exported, &paths)),
    }
}
