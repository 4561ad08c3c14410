//! Reading a model from TOML.

mod document;
mod function;
mod matrix;
mod scope;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::model::{
    Column, Definition, FirstStep, Model, Needs, Nonlinearity, Template, check_state_names,
    checked_model, label, numbered,
};
use document::{Document, Value};
use function::{WrittenFunction, noise_size};
use matrix::{Size, Written};
use scope::Scope;

const MAX_BYTES: usize = 64 << 20;

impl Model {
    /// Reads a model file. It may be in UTF-8, UTF-16 or Windows-1252, with any line ends.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let source = path.as_ref().display().to_string();
        let unreadable = |error| Error::Input(format!("cannot read {source}: {error}"));
        let file = File::open(path.as_ref()).map_err(unreadable)?;
        check_size(&source, file.metadata().map_err(unreadable)?.len())?;
        // A pipe states no length, so the read has a bound of its own.
        let mut bytes = Vec::new();
        file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        check_size(&source, bytes.len() as u64)?;
        parse(&source, &decode(&bytes))
    }

    /// Reads a model from the text of a model file.
    ///
    /// ```
    /// let model = kalmanac::model::Model::from_toml(
    ///     r#"
    ///     states = ["level"]
    ///     F = 1
    ///     Q = "q"
    ///     H = 1
    ///     R = 15099
    ///     P0 = "diffuse"
    ///     parameters = { q = 1469.1 }
    ///     "#,
    /// )?;
    /// assert_eq!(model.observations(), ["y1"]);
    /// # Ok::<(), kalmanac::Error>(())
    /// ```
    pub fn from_toml(text: &str) -> Result<Self> {
        check_size("the model", text.len() as u64)?;
        parse("the model", text.strip_prefix('\u{feff}').unwrap_or(text))
    }

    /// The text that it was read from, with the parameters as they are now and all else as it was.
    /// `None` for a model that was built from matrices.
    pub fn to_toml(&self) -> Option<String> {
        let original = self.text.as_deref()?;
        let (document, mut text) =
            (Document::parse(self.source(), original).ok()?, original.to_owned());
        let entries = document.entries("parameters").ok()?;
        for ((_, written), (_, value)) in entries.into_iter().zip(self.parameters()).rev() {
            if document::number(written).ok() != Some(*value) {
                text.replace_range(written.span(), &format!("{value:?}"));
            }
        }
        Some(text)
    }
}

fn check_size(source: &str, bytes: u64) -> Result<()> {
    if bytes <= MAX_BYTES as u64 {
        return Ok(());
    }
    let limit = MAX_BYTES >> 20;
    Err(Error::Input(format!("{source} is larger than the limit of {limit} MB for a model file")))
}

fn decode(bytes: &[u8]) -> String {
    // TOML starts with an ASCII character, which in UTF-16 has one zero byte.
    let guess: &Encoding = match bytes {
        [_, 0, ..] => UTF_16LE,
        [0, _, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let text = guess.decode(bytes).0;
    if text.contains('\n') { text.into_owned() } else { text.replace('\r', "\n") }
}

fn parse(source: &str, text: &str) -> Result<Model> {
    let document = Document::parse(source, text)?;
    let time = document.get("time").map(|value| document.column("time", value)).transpose()?;
    let states = document.list("states", |value| state_name(&document, value))?;
    let columns = |key| document.list(key, |value| document.column(key, value));
    let (observations, inputs) = (columns("observations")?, columns("inputs")?.unwrap_or_default());
    let first_step = first_step(&document)?;
    let mut scope = Scope::new(&document, time.is_some())?;

    let optional = |key| Written::read(&document, key);
    let required = |key| optional(key)?.ok_or_else(|| document.missing(key));
    let motion = WrittenFunction::read(&document, "f", "F")?;
    let sensor = WrittenFunction::read(&document, "h", "H")?;
    let unless = |function: &Option<_>, key| function.is_none().then(|| required(key)).transpose();
    let (f, q, h, r) =
        (unless(&motion, "F")?, required("Q")?, unless(&sensor, "H")?, required("R")?);
    let (g, b, c, d) = (optional("G")?, optional("B")?, optional("c")?, optional("d")?);
    let (x0, p0) = (optional("x0")?, required("P0")?);
    match (&b, inputs.is_empty()) {
        (Some(_), true) => {
            return Err(document.key_error("B", "B needs `inputs`, the data columns that hold u"));
        }
        (None, false) => return Err(document.key_error("inputs", "`inputs` needs a matrix B")),
        _ => {}
    }

    // A single entry fits any size, so the first key that has a size of its own decides.
    let rows = |matrix: &Option<Written>| matrix.as_ref().and_then(Written::rows);
    let state_size = |m: Option<Size>| {
        let noises = g.as_ref().and_then(Written::columns).is_none().then(|| q.rows()).flatten();
        let named = states.as_ref().map(|names| Size { count: names.len(), key: "states" });
        let direct = [
            named,
            rows(&f).or(motion.as_ref().map(WrittenFunction::size)),
            h.as_ref().and_then(Written::columns),
            rows(&x0),
            p0.rows(),
            rows(&g),
            rows(&b),
        ];
        let by_inputs = b.as_ref().map(|_| Size { count: inputs.len(), key: "inputs" });
        let candidates = direct.into_iter().chain([rows(&c), noises, m, by_inputs]);
        candidates.flatten().next().unwrap_or(Size { count: 1, key: "F" })
    };
    let named = observations.as_ref().map(|names| Size { count: names.len(), key: "observations" });
    let n = state_size(named.or(r.rows()).or(rows(&d)));
    let m = named.or(rows(&h)).or(sensor.as_ref().map(WrittenFunction::size)).unwrap_or(n);
    let u = Size { count: inputs.len(), key: "inputs" };
    if let Some(Size { key, .. }) = [n, m].into_iter().find(|size| size.count == 0) {
        return Err(document.key_error(key, format!("`{key}` is empty")));
    }

    let states = states.unwrap_or_else(|| numbered('x', n.count).collect());
    check_state_names(&states, time.as_ref()).map_err(|problem| {
        document
            .key_error(if document.get("states").is_some() { "states" } else { "time" }, problem)
    })?;

    let default_observations = observations.is_none();
    let observations =
        observations.unwrap_or_else(|| numbered('y', m.count).map(Column::Named).collect());
    let mut nonlinear = Nonlinearity {
        motion: motion.map(|f| f.map(n, &states, &mut scope)).transpose()?,
        sensor: sensor.map(|h| h.map(m, &states, &mut scope)).transpose()?,
        ..Nonlinearity::default()
    };
    let angles: Vec<_> = columns("angles")?.iter().flatten().map(label).collect();
    let labels: Vec<_> = observations.iter().map(label).collect();
    nonlinear
        .set_angles(&angles, &states, &labels)
        .map_err(|problem| document.key_error("angles", problem))?;
    let w = noise_size(&document, nonlinear.motion.as_mut(), q.rows())?;
    let v = noise_size(&document, nonlinear.sensor.as_mut(), r.rows())?;
    let noises = w.or(g.as_ref().and_then(Written::columns)).unwrap_or(n);

    let mut vector = |name, written: Option<Written>, size: Size| match written {
        Some(written) => written.template(size, None, &mut scope),
        None => Ok(Template::zeros(name, size.count, 1)),
    };
    let (x0, c, d) = (vector("x0", x0, n)?, vector("c", c, n)?, vector("d", d, m)?);
    let mut matrix =
        |written: Written, rows, columns| written.template(rows, Some(columns), &mut scope);
    let mut or_zeros = |name, written: Option<Written>, rows: Size, columns: Size| match written {
        Some(written) => matrix(written, rows, columns),
        None => Ok(Template::zeros(name, rows.count, columns.count)),
    };
    let (f, b) = (or_zeros("F", f, n, n)?, or_zeros("B", b, n, u)?);
    let g = (g.is_some() || w.is_some()).then(|| or_zeros("G", g, n, noises)).transpose()?;
    let (q, h) = (or_zeros("Q", Some(q), noises, noises)?, or_zeros("H", h, m, n)?);
    let mut r = matrix(r, v.unwrap_or(m), v.unwrap_or(m))?;
    nonlinear.sensor_noise =
        v.map(|_| std::mem::replace(&mut r, Template::zeros("R", m.count, m.count)));
    let definition = Definition {
        source: source.to_owned(),
        states,
        first_step,
        f,
        b,
        c,
        g,
        q,
        h,
        d,
        r,
        nonlinear,
        x0,
        p0: matrix(p0, n, n)?,
        needs: Needs {
            default_observations,
            observations,
            inputs,
            variables: scope.variables.clone(),
            time,
        },
    };
    scope.check_for_stray_keys(&document)?;
    let mut model = checked_model(definition, scope.parameters)?;
    model.text = Some(text.into());
    Ok(model)
}

fn state_name(document: &Document, value: &Value) -> Result<String> {
    let name = value.get_ref().as_str().map(str::to_owned);
    name.ok_or_else(|| document.error(value, "`states` must hold names in quotes"))
}

fn first_step(document: &Document) -> Result<FirstStep> {
    let Some(value) = document.get("first_step") else { return Ok(FirstStep::default()) };
    match value.get_ref().as_str() {
        Some("predict") => Ok(FirstStep::Predict),
        Some("update") => Ok(FirstStep::Update),
        _ => Err(document.error(value, "`first_step` must be \"predict\" or \"update\"")),
    }
}
