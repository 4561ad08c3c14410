//! The arguments that several commands share.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::input::{DataFile, DataOptions, DateOrder, Decimal, TimeFormat};
use crate::model::{Row, Rows};
use crate::report::html::{ModelFile, Provenance};
use crate::{DynForm, Model, Precision};
use clap::Args;
use clap::builder::BoolishValueParser;

use crate::cli::failure::{Failure, Outcome, tell};
use crate::cli::method::MethodArguments;
use crate::study::{CheckMode, CheckOptions};

pub const STANDARD_INPUT: &str = "standard input";

#[derive(Args)]
pub struct ModelArguments {
    /// The model file (TOML)
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Give a parameter of the model another value; may be repeated
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = assignment)]
    assignments: Vec<(String, f64)>,
    /// The seed of any random numbers
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    method: MethodArguments,
}

fn assignment(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let value = value.trim().parse().map_err(|_| format!("`{value}` is not a number"))?;
    Ok((name.trim().to_owned(), value))
}

impl ModelArguments {
    pub fn load(&self) -> Outcome<Model> {
        self.load_with_provenance().map(|(model, _)| model)
    }

    /// The model, and a record of its file, its parameters and the command line.
    pub fn load_with_provenance(&self) -> Outcome<(Model, Provenance)> {
        let ((mut model, file), mut settings) = (read_model(&self.path)?, Vec::new());
        for (name, value) in &self.assignments {
            model.set_parameter(name, *value)?;
            settings.push(("Set", format!("{name} = {value:?}")));
        }
        model.set_method(self.method.chosen(self.seed)?);
        model.set_rounding_seed(self.seed);
        Ok((model, Provenance { command: command_line(), models: vec![file], settings }))
    }
}

static ARGUMENTS: OnceLock<Vec<String>> = OnceLock::new();

/// Keeps the words that this program was started with.
pub fn remember(words: &[OsString]) {
    let arguments = words.iter().skip(1).map(|word| word.to_string_lossy().into_owned());
    ARGUMENTS.get_or_init(|| arguments.collect());
}

fn command_line() -> Vec<String> {
    ["kalmanac".to_owned()]
        .into_iter()
        .chain(ARGUMENTS.get().cloned().unwrap_or_default())
        .collect()
}

/// Those of its words that set a parameter or say how to read the data, for another command.
pub fn model_and_data_flags() -> Vec<String> {
    let reading = DataArguments::augment_args(clap::Command::new(""));
    let flags: Vec<_> =
        reading.get_arguments().filter_map(clap::Arg::get_long).chain(["set"]).collect();
    let (mut kept, mut words) = (Vec::new(), command_line().into_iter());
    while let Some(word) = words.next() {
        let flag = word.strip_prefix("--").and_then(|flag| flag.split('=').next());
        if flag.is_some_and(|flag| flags.contains(&flag)) {
            let value = if word.contains('=') { None } else { words.next() };
            kept.extend([word].into_iter().chain(value));
        }
    }
    kept
}

pub fn read_model(path: &Path) -> Outcome<(Model, ModelFile)> {
    let is_data = |end| ["csv", "tsv", "dat", "log"].iter().any(|own| *own == end);
    let model = Model::from_file(path).map_err(|error| match path.extension() {
        Some(end) if is_data(end) && path.exists() => {
            Failure::Usage(format!("{error}\nThe model file comes before the data file."))
        }
        _ => error.into(),
    })?;
    let text = model.to_toml().unwrap_or_default();
    Ok((model, ModelFile { name: path.display().to_string(), text }))
}

#[derive(Args, Clone, Copy)]
pub struct FormArguments {
    /// standard, symmetric, joseph, information, sqrt, ud, srif, steady, or a FILE.toml of formulas
    #[arg(long, default_value = "sqrt", value_parser = crate::job::forms::parse)]
    pub form: DynForm,
    /// f32, f64, dd (double-double), or the emulated f16, bf16, p4 to p52, eXmY and qI.F; then any of
    /// +model=, +mean=, +predict= and +update= with a format, +stochastic, +ftz and +compensated
    #[arg(long, default_value = "f64")]
    pub precision: Precision,
}

#[derive(Args)]
pub struct CheckArguments {
    /// Warn if round-off spoils an estimate; auto samples a large job, and full checks every row
    #[arg(long, value_name = "auto|full|off", default_value = "auto")]
    pub check: CheckMode,
}

impl CheckArguments {
    pub fn options(&self, filter: FormArguments) -> CheckOptions {
        CheckOptions::new(self.check, filter.form, filter.precision)
    }
}

#[derive(Args)]
#[command(next_help_heading = crate::cli::help::READING)]
pub struct DataArguments {
    /// The character between cells, or "tab" or "space" [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<char>,
    /// The decimal mark [default: detected]
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Decimal>,
    /// The order of day, month and year in dates [default: detected]
    #[arg(long, value_name = "dmy|mdy|ymd")]
    date_order: Option<DateOrder>,
    /// The text encoding, such as windows-1252 [default: detected]
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,
    /// Lines to skip at the top of the file
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip_lines: usize,
    /// Whether the file has a header [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// auto, number, or a pattern such as %d.%m.%Y
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<TimeFormat>,
    /// Another spelling of a missing value, such as -999; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
}

fn delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "expected one character, tab or space".into()),
    }
}

impl DataArguments {
    /// Opens `path`, which is standard input if it is `-`.
    pub fn open(&self, path: &Path, model: &Model) -> Outcome<Data> {
        self.open_with(path, model, DataOptions::default())
    }

    /// Opens a file that must have the columns of the model's `[truth]`.
    pub fn open_with_truth(&self, path: &Path, model: &Model) -> Outcome<Data> {
        self.open_with(path, model, DataOptions { with_truth: true, ..DataOptions::default() })
    }

    /// Opens a file that need not have the observations.
    pub fn open_inputs(&self, path: &Path, model: &Model) -> Outcome<Data> {
        self.open_with(
            path,
            model,
            DataOptions { without_observations: true, ..DataOptions::default() },
        )
    }

    fn open_with(&self, path: &Path, model: &Model, options: DataOptions) -> Outcome<Data> {
        let options = self.apply(options);
        Ok(Data(match path.to_str() {
            Some("-") => DataFile::from_reader(STANDARD_INPUT, std::io::stdin(), model, &options)?,
            _ => DataFile::open(path, model, &options)?,
        }))
    }

    pub fn apply(&self, mut options: DataOptions) -> DataOptions {
        options.delimiter = self.delimiter;
        options.decimal = self.decimal;
        options.date_order = self.date_order;
        options.encoding.clone_from(&self.encoding);
        options.skip_lines = self.skip_lines;
        options.header = self.header;
        options.time_format = self.time_format.clone().unwrap_or_default();
        options.missing.clone_from(&self.missing);
        options
    }
}

/// A data file that prints its warnings when it is done with.
pub struct Data(pub DataFile);

impl Data {
    pub fn time_header(&self) -> Option<String> {
        self.0.time_header().map(str::to_owned)
    }
}

impl Rows for Data {
    fn read(&mut self, row: &mut Row) -> crate::Result<bool> {
        self.0.read(row)
    }
}

impl Drop for Data {
    fn drop(&mut self) {
        self.0.take_warnings().into_iter().for_each(|warning| tell("warning", warning));
    }
}
