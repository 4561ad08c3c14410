//! The studies. Each gives the JSON and the text of its command.

use std::path::PathBuf;

use kalmanac::algebra::verify_file;
use kalmanac::explain::Job;
use kalmanac::export::{Exported, Language, Optimise, Options, default_name, obstacle};
use kalmanac::input::Reading;
use kalmanac::job::comparing::Request;
use kalmanac::job::{cautions, forms};
use kalmanac::model::{Row, Rows};
use kalmanac::report::html::notebook;
use kalmanac::scalar::InstructionSet;
use kalmanac::study::{self, ConsistencyOptions, Estimates, FitOptions, Progress, Recommendation};
use kalmanac::{DynForm, Precision, report};
use pyo3::prelude::*;

use crate::errors::Raising;
use crate::frame::{Frame, Source};
use crate::model::{Model, Settings};
use crate::waiting::Call;

type Data<'py> = (Option<PyRef<'py, Frame>>, bool, usize);

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("every key is text")
}

fn precisions(py: Python<'_>, names: &[String]) -> PyResult<Vec<Precision>> {
    names.iter().map(|name| name.parse().raising(py)).collect()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Asked {
    forms: Vec<String>,
    precisions: Vec<String>,
    digits: f64,
    smooth: bool,
    lag: Option<usize>,
    min_bits: bool,
    explain: bool,
    sweep: Option<(String, f64, f64)>,
    points: Option<usize>,
}

/// With its HTML, and the recommended form as `form=` takes it.
#[pyfunction]
pub fn compare(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    data: Data<'_>,
    asked: Asked,
) -> PyResult<(String, String, String, Option<String>)> {
    let ((model, _, call), source) = (settings.apply(py, model)?, Source::new(data, settings.seed));
    let Asked { digits, smooth, lag, min_bits, explain, sweep, points, .. } = asked;
    let forms =
        asked.forms.iter().map(|form| forms::parse(form).raising(py)).collect::<PyResult<_>>()?;
    let estimates = if smooth {
        lag.map_or(Estimates::Smoothed, Estimates::Lagged)
    } else {
        Estimates::Filtered
    };
    let precisions = precisions(py, &asked.precisions)?;
    let request =
        Request { forms, precisions, digits, estimates, min_bits, explain, sweep, points };
    let interrupted = call.interrupted.clone();
    call.run(py, move |warn| {
        let admit = if smooth { forms::admit_to_smoother } else { forms::admit };
        admit(&request.forms, &model, warn)?;
        let options = request.options(&model)?;
        let comparison = study::compare(&model, source.open(&model)?, &options)?;
        // A cure may change the model, and the new one knows nothing of the interruption.
        let mut open = |model: &kalmanac::Model| match interrupted
            .load(std::sync::atomic::Ordering::Relaxed)
        {
            true => Err(kalmanac::Error::Input("interrupted".into())),
            false => source.open(model),
        };
        let job = Job { model: &model, open: &mut open, options };
        let mut findings = request.follow_up(comparison, job, &|_| Progress::default())?;
        let best = findings.comparison.recommendation;
        findings.shipping = best.filter(|_| !smooth).map(|best| shipping(&model, best));
        let (text, html) = (report::comparison::render(&findings), notebook::comparison(&findings));
        Ok((json(&findings), text, html, best.map(|best| best.form.spelling())))
    })
}

/// The call that exports what was measured, or why none does.
fn shipping(
    model: &kalmanac::Model,
    Recommendation { form, precision, .. }: Recommendation,
) -> Result<String, String> {
    let (name, fused) =
        (form.spelling(), if InstructionSet::current().fuses() { "True" } else { "False" });
    let call = format!(
        "model.export(\"firmware\", form={name:?}, precision=\"{precision}\", fused={fused})"
    );
    obstacle(model, form, precision).map_or(Ok(call), Err)
}

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    data: Data<'_>,
    free: Vec<String>,
    gate: Option<f64>,
) -> PyResult<(String, String)> {
    let ((model, filter, call), source) =
        (settings.apply(py, model)?, Source::new(data, settings.seed));
    let mut options = FitOptions::default();
    (options.form, options.precision, options.check) = (filter.form, filter.precision, filter.mode);
    (options.free, options.gate, options.skips_slices) = (free, gate, true);
    call.run(py, move |warn| {
        forms::admit(&[options.form], &model, warn)?;
        cautions::before_a_fit(&options, warn);
        let fit = study::fit(&model, source.open(&model)?, &options)?;
        cautions::after_a_fit(&fit, &options, warn);
        Ok((json(&report::fit::json(&fit)), report::fit::render(&fit)))
    })
}

/// With its HTML.
#[pyfunction]
pub fn consistency(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    data: Data<'_>,
    truth: Option<&Model>,
    runs: usize,
    false_alarm_rate: f64,
) -> PyResult<(String, String, String)> {
    let ((model, filter, call), source) =
        (settings.apply(py, model)?, Source::new(data, settings.seed));
    let mut options = ConsistencyOptions::default();
    (options.form, options.precision, options.seed) = (filter.form, filter.precision, source.seed);
    (options.runs, options.steps, options.false_alarm_rate) =
        (runs, source.steps, false_alarm_rate);
    options.truth = truth.map(|truth| truth.0.clone());
    call.run(py, move |warn| {
        forms::admit(&[options.form], &model, warn)?;
        if let Some(frame) = source.frame.as_ref().filter(|_| !source.is_observed) {
            let mut rows =
                frame.rows(options.truth.as_ref().unwrap_or(&model), Reading::Unobserved, 0)?;
            let (all, mut row) = (options.driving_rows.insert(Vec::new()), Row::default());
            while rows.read(&mut row)? {
                row.observations.fill(0.0);
                all.push(row.clone());
            }
        }
        let found = match source.frame.filter(|_| source.is_observed) {
            Some(frame) => study::consistency_on_data(
                &model,
                frame.rows(&model, Reading::WithTruth, 0)?,
                &options,
            ),
            None => study::consistency(&model, &options),
        }?;
        Ok((json(&found), report::consistency::render(&found), notebook::consistency(&found)))
    })
}

#[pyfunction]
pub fn steady(py: Python<'_>, model: &Model) -> PyResult<(String, String)> {
    let model = model.0.clone();
    Call::default().run(py, move |_| {
        let steady = kalmanac::estimate::steady_state(&model)?;
        Ok((json(&report::steady::json(&steady)), report::steady::render(&steady, &model)))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Shipment {
    name: Option<String>,
    /// That of the model's file, for a default name.
    stem: String,
    folder: PathBuf,
    is_rust: bool,
    is_small: bool,
    rows: usize,
    call: String,
}

/// The name and the text of each.
type Files = Vec<(String, String)>;

/// With the name and the text of each file.
#[pyfunction]
pub fn export(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    data: Data<'_>,
    shipment: Shipment,
) -> PyResult<(String, String, Files)> {
    let ((model, filter, call), source) =
        (settings.apply(py, model)?, Source::new(data, settings.seed));
    let options = Options {
        name: shipment.name.unwrap_or_else(|| default_name(&shipment.stem)),
        form: filter.form,
        precision: filter.precision,
        language: if shipment.is_rust { Language::Rust } else { Language::C },
        optimise: if shipment.is_small { Optimise::Size } else { Optimise::Speed },
        rows: shipment.rows,
        seed: source.seed,
        command: shipment.call,
    };
    call.run(py, move |warn| {
        forms::admit(&[options.form], &model, warn)?;
        let mut rows = source.frame.is_some().then(|| source.open(&model)).transpose()?;
        let exported = kalmanac::export::export(
            &model,
            rows.as_mut().map(|rows| rows as &mut dyn Rows),
            options,
        )?;
        exported.warnings.iter().cloned().for_each(warn);
        let paths =
            exported.files.iter().map(|(name, _)| shipment.folder.join(name).display().to_string());
        let text = report::export::render(&exported, &Vec::from_iter(paths));
        Ok((json(&exported), text, exported.files))
    })
}

#[pyfunction]
pub fn is_exported(file: &[u8]) -> bool {
    Exported::wrote(file)
}

/// `subject` is a file or a topic, or else the name of `text`. It comes with the SVG of any ranking.
#[pyfunction]
pub fn verify(
    py: Python<'_>,
    subject: Option<PathBuf>,
    text: Option<String>,
    formats: Vec<String>,
    seed: u64,
) -> PyResult<(String, String, Option<String>)> {
    let formats = precisions(py, &formats)?;
    Call { is_parallel: true, ..Call::default() }.run(py, move |warn| {
        match subject
            .as_deref()
            .filter(|path| text.is_some() || kalmanac::verify::names_a_file(path))
        {
            Some(path) => {
                let found = verify_file(path, text, &formats, seed)?;
                found.warnings.iter().cloned().for_each(warn);
                let is_ranked = found.claims.iter().any(|finding| !finding.rankings.is_empty());
                let figure = is_ranked.then(|| report::ranking::figure(&found).to_svg());
                Ok((json(&found), report::verification::render_file(&found), figure))
            }
            None if formats.is_empty() => {
                let topic = subject.as_ref().map(|topic| topic.to_string_lossy());
                let found = kalmanac::verify::verify(topic.as_deref(), DynForm::ALL)?;
                Ok((json(&found), report::verification::render(&found, topic.is_some()), None))
            }
            None => Err(kalmanac::Error::Input("precisions need claims of your own".into())),
        }
    })
}
