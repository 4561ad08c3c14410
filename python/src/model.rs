//! A model, and the options that say how it is run.

use std::path::PathBuf;

use kalmanac::job::forms;
use kalmanac::model::{EnsembleOptions, Method};
use kalmanac::nalgebra::DMatrix;
use kalmanac::study::CheckOptions;
use kalmanac::{Error, Result};
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;

use crate::errors::Raising;
use crate::waiting::Call;

#[pyclass(frozen, module = "kalmanac._native")]
pub struct Model(pub kalmanac::Model);

pub fn array<'py>(py: Python<'py>, matrix: &DMatrix<f64>) -> PyResult<Bound<'py, PyArray2<f64>>> {
    PyArray1::from_slice(py, matrix.transpose().as_slice())
        .reshape([matrix.nrows(), matrix.ncols()])
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn from_toml(py: Python<'_>, text: String) -> PyResult<Self> {
        Call::default().run(py, move |_| kalmanac::Model::from_toml(&text)).map(Self)
    }

    #[staticmethod]
    fn from_file(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Call::default().run(py, move |_| kalmanac::Model::from_file(path)).map(Self)
    }

    fn with_parameters(&self, py: Python<'_>, values: Vec<(String, f64)>) -> PyResult<Self> {
        let mut model = self.0.clone();
        values
            .iter()
            .try_for_each(|(name, value)| model.set_parameter(name, *value))
            .raising(py)?;
        Ok(Self(model))
    }

    fn matrix<'py>(
        &self,
        py: Python<'py>,
        key: &str,
    ) -> PyResult<Option<Bound<'py, PyArray2<f64>>>> {
        self.0.matrix(key).raising(py)?.map(|matrix| array(py, &matrix)).transpose()
    }

    fn to_toml(&self) -> String {
        self.0.to_toml().unwrap_or_default()
    }

    #[getter]
    fn states(&self) -> &[String] {
        self.0.states()
    }

    #[getter]
    fn error_states(&self) -> &[String] {
        self.0.error_states()
    }

    #[getter]
    fn observations(&self) -> Vec<String> {
        self.0.observations()
    }

    #[getter]
    fn inputs(&self) -> Vec<String> {
        self.0.inputs()
    }

    #[getter]
    fn variables(&self) -> Vec<String> {
        self.0.variables()
    }

    #[getter]
    fn time(&self) -> Option<&str> {
        self.0.time()
    }

    #[getter]
    fn uses_time(&self) -> bool {
        self.0.uses_time()
    }

    #[getter]
    fn parameters(&self) -> Vec<(String, f64)> {
        self.0.parameters().to_vec()
    }

    #[getter]
    fn noise_count(&self) -> usize {
        self.0.noise_count()
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    form: String,
    precision: String,
    check: String,
    method: String,
    members: Option<usize>,
    inflation: Option<f64>,
    localisation: Option<f64>,
    pub seed: u64,
    fused: Option<bool>,
}

impl Settings {
    fn method(&self) -> Result<Method> {
        let mut options = EnsembleOptions::default();
        options.members = self.members.unwrap_or(options.members);
        options.inflation = self.inflation.unwrap_or(options.inflation);
        (options.seed, options.localisation) = (self.seed, self.localisation);
        let has_options = self.members.is_some() || self.inflation.or(self.localisation).is_some();
        let problem = match &*self.method.to_ascii_lowercase() {
            "enkf" => return Ok(Method::Ensemble(options)),
            "ekf" | "ukf" if has_options => {
                "members, inflation and localisation need --method enkf".into()
            }
            "ekf" => return Ok(Method::Extended),
            "ukf" => return Ok(Method::Unscented),
            other => format!("`{other}` is not a method (ekf, ukf, enkf)"),
        };
        Err(Error::Input(problem))
    }

    /// The model as it is to be run, the filter, and the call that can interrupt it.
    pub fn apply(
        &self,
        py: Python<'_>,
        model: &Model,
    ) -> PyResult<(kalmanac::Model, CheckOptions, Call)> {
        let (mut model, call) =
            (model.0.clone(), Call { fused: self.fused, is_parallel: true, ..Call::default() });
        model.set_method(self.method().raising(py)?);
        model.set_rounding_seed(self.seed);
        model.set_interruption(call.interrupted.clone());
        let (form, precision) =
            (forms::parse(&self.form).raising(py)?, self.precision.parse().raising(py)?);
        Ok((model, CheckOptions::new(self.check.parse().raising(py)?, form, precision), call))
    }
}
