//! A filter to step by hand. A step costs little beside a call from Python, so the usual arguments
//! are read here.

use kalmanac::Error;
use kalmanac::estimate::ByHand;
use kalmanac::job::checking::negative_variance;
use kalmanac::job::{cautions, forms};
use kalmanac::model::Row;
use kalmanac::nalgebra::DMatrix;
use kalmanac::scalar::DoubleDouble;
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyList};

use crate::errors::{Raising, warn};
use crate::model::{Model, Settings, array};
use crate::waiting::{Call, fusing_by_default};

#[pyclass(subclass, module = "kalmanac._native")]
pub struct Filter {
    filter: ByHand,
    names: Names,
    /// The variables that the model has for each step, by their places.
    scheduled: Vec<(usize, Vec<f64>)>,
    /// The argument that has been read last.
    values: Vec<f64>,
    /// The normalised innovation squared of the last update; NaN if nothing was observed.
    #[pyo3(get)]
    nis: f64,
    /// The log-likelihood of all the updates so far.
    #[pyo3(get)]
    loglik: f64,
    has_warned: bool,
}

struct Names {
    inputs: Vec<String>,
    variables: Vec<String>,
    time: Option<String>,
    uses_time: bool,
    /// Each variable that is also an observation, with the place of that.
    observed: Vec<(usize, usize)>,
}

impl Names {
    /// Gives `row` its named values. Time passes only in a row that is `new`.
    fn fill(&self, row: &mut Row, columns: &[(String, f64)], is_new: bool) -> kalmanac::Result<()> {
        let (mut t, mut dt) = (None, None);
        for (name, value) in columns {
            let mut is_known = false;
            for (names, values) in
                [(&self.inputs, &mut row.inputs), (&self.variables, &mut row.variables)]
            {
                for (_, to) in names.iter().zip(values).filter(|(own, _)| *own == name) {
                    (*to, is_known) = (*value, true);
                }
            }
            match self.time.as_ref().filter(|_| is_new) {
                Some(time) if name == time || (name == "t" && !is_known) => t = Some(*value),
                Some(_) if name == "dt" && !is_known => dt = Some(DoubleDouble::from(*value)),
                _ if is_known => {}
                _ => return Err(self.unknown(name, is_new)),
            }
        }
        if !is_new || !self.uses_time {
            return Ok(());
        }
        let elapsed =
            |t: f64| DoubleDouble::from(t) - DoubleDouble::from(if row.k > 1 { row.t } else { t });
        match dt.or(t.map(elapsed)).or((row.k <= 1).then(DoubleDouble::default)) {
            Some(dt) if (0.0..f64::INFINITY).contains(&dt.parts().0) => {
                (row.t, row.dt) = (t.unwrap_or(row.t + dt.parts().0), dt);
                Ok(())
            }
            Some(dt) => Err(Error::Input(format!(
                "at step {}, dt is {}, but time runs forwards",
                row.k,
                dt.parts().0
            ))),
            None => Err(Error::Input(format!("at step {}, the model needs dt= or t=", row.k))),
        }
    }

    #[cold]
    fn unknown(&self, name: &str, is_new: bool) -> Error {
        let times = ["dt", "t"].into_iter().filter(|_| is_new && self.time.is_some());
        let known: Vec<_> =
            self.inputs.iter().chain(&self.variables).map(String::as_str).chain(times).collect();
        let known = if known.is_empty() { "none".into() } else { known.join(", ") };
        Error::Input(format!("this step reads no column `{name}`; it reads {known}"))
    }
}

/// Reads `given` into `values`, which has the length that it must have.
#[inline]
fn read(given: &Bound<'_, PyAny>, name: &str, values: &mut [f64]) -> PyResult<()> {
    let copy = |array: &Bound<'_, PyArray1<f64>>, values: &mut [f64]| {
        let is_plain = array.len() == values.len() && array.is_aligned();
        is_plain
            && array.try_readonly().is_ok_and(|array| {
                values.iter_mut().zip(array.as_array()).for_each(|(to, &value)| *to = value);
                true
            })
    };
    let number = |item: &Bound<'_, PyAny>, to: &mut f64| {
        item.cast::<PyFloat>().map(|item| *to = item.value()).is_ok()
    };
    // A masked array is a subclass, and its mask must count.
    let is_read = if let Ok(array) = given.cast_exact::<PyArray1<f64>>() {
        copy(array, values)
    } else if let Ok(list) = given.cast_exact::<PyList>() {
        list.len() == values.len()
            && list.iter().zip(&mut *values).all(|(item, to)| number(&item, to))
    } else {
        values.len() == 1 && number(given, &mut values[0])
    };
    if !is_read {
        let convert = given.py().import("kalmanac._arrays")?.getattr("vector")?;
        let array = convert.call1((name, given, values.len()))?.cast_into::<PyArray1<f64>>()?;
        values.copy_from_slice(array.readonly().as_slice()?);
    }
    Ok(())
}

fn named(columns: Option<&Bound<'_, PyDict>>) -> PyResult<Vec<(String, f64)>> {
    let pair = |(name, given): (Bound<'_, PyAny>, Bound<'_, PyAny>)| {
        let (name, mut value) = (name.extract::<String>()?, [0.0]);
        read(&given, &name, &mut value).map(|()| (name, value[0]))
    };
    columns.into_iter().flatten().map(pair).collect()
}

fn matrix(array: &PyReadonlyArray2<'_, f64>) -> DMatrix<f64> {
    let array = array.as_array();
    DMatrix::from_fn(array.nrows(), array.ncols(), |i, j| array[(i, j)])
}

fn schedule(scheduled: &[(usize, Vec<f64>)], row: &mut Row) {
    for (place, all) in scheduled {
        row.variables[*place] = all.get(row.k.max(1) - 1).copied().unwrap_or(f64::NAN);
    }
}

#[pymethods]
impl Filter {
    #[new]
    fn new(
        py: Python<'_>,
        model: &Model,
        settings: Settings,
        scheduled: Vec<(usize, Vec<f64>)>,
    ) -> PyResult<Self> {
        let (model, options, call) = settings.apply(py, model)?;
        let (observations, variables) = (model.observations(), model.variables());
        let observed = variables
            .iter()
            .enumerate()
            .filter_map(|(i, name)| Some((i, observations.iter().position(|own| own == name)?)));
        let (observed, time) = (observed.collect(), model.time().map(str::to_owned));
        let names = Names {
            inputs: model.inputs(),
            variables,
            time,
            uses_time: model.uses_time(),
            observed,
        };
        let filter = Call { is_parallel: false, ..call }.run(py, move |warn| {
            forms::admit(&[options.form], &model, warn)?;
            let filter = ByHand::new(&model, options.form, options.precision)?;
            cautions::of_the_start(&model, options.form, warn).map(|()| filter)
        })?;
        Ok(Self {
            filter,
            names,
            scheduled,
            values: Vec::new(),
            nis: f64::NAN,
            loglik: 0.0,
            has_warned: false,
        })
    }

    /// Begin the next step: move the estimate on by F or f.
    ///
    /// `u` holds the inputs. Give any other column that the model reads by its name, and the time
    /// as `dt` or `t`.
    #[pyo3(signature = (u=None, **columns))]
    fn predict(
        &mut self,
        py: Python<'_>,
        u: Option<&Bound<'_, PyAny>>,
        columns: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<()> {
        let Self { filter, names, scheduled, values, .. } = self;
        values.clear();
        values.resize(names.inputs.len(), f64::NAN);
        u.map(|u| read(u, "u", values)).transpose()?;
        let columns = named(columns)?;
        let outcome = fusing_by_default(|| {
            filter.predict(|row| {
                row.inputs.copy_from_slice(values);
                schedule(scheduled, row);
                names.fill(row, &columns, true)
            })
        });
        outcome.raising(py)
    }

    /// Take the observations `y`, of shape (m,). NaN or a mask marks one as missing, and None all.
    ///
    /// Give a column that only H, d, h or R reads by its name.
    #[pyo3(signature = (y, **columns))]
    fn update(
        &mut self,
        py: Python<'_>,
        y: &Bound<'_, PyAny>,
        columns: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<()> {
        let Self { filter, names, scheduled, values, .. } = self;
        values.resize(filter.row.observations.len(), f64::NAN);
        read(y, "y", values)?;
        let columns = named(columns)?;
        let outcome = fusing_by_default(|| {
            filter.update(|row| {
                row.observations.copy_from_slice(values);
                names
                    .observed
                    .iter()
                    .for_each(|&(variable, i)| row.variables[variable] = values[i]);
                schedule(scheduled, row);
                names.fill(row, &columns, row.k == 0)
            })
        });
        let likelihood = outcome.raising(py)?;
        self.nis = if likelihood.degrees_of_freedom > 0 { likelihood.nis } else { f64::NAN };
        self.loglik += likelihood.log_likelihood;
        Ok(())
    }

    /// The number of the current step, from 1. It is 0 before the first.
    #[getter]
    fn step(&self) -> usize {
        self.filter.row.k
    }

    fn _mean<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let mean =
            fusing_by_default(|| self.filter.estimate().map(|estimate| estimate.mean().as_slice()));
        Ok(PyArray1::from_slice(py, mean.raising(py)?))
    }

    fn _covariance<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let Self { filter, values, has_warned, .. } = self;
        let n = filter.model().dimension();
        values.resize(n * n, 0.0);
        fusing_by_default(|| filter.write_covariance(values)).raising(py)?;
        if !*has_warned {
            let variances = Vec::from_iter(values.iter().step_by(n + 1).copied());
            let negative =
                negative_variance((filter.model(), filter.form()), filter.row.k, &variances);
            *has_warned = negative.is_some();
            warn(py, negative)?;
        }
        PyArray1::from_slice(py, values).reshape([n, n])
    }

    fn _matrix<'py>(
        &self,
        py: Python<'py>,
        key: &str,
    ) -> PyResult<Option<Bound<'py, PyArray2<f64>>>> {
        self.filter.model().matrix(key).raising(py)?.map(|matrix| array(py, &matrix)).transpose()
    }

    fn _shape_of(&self, py: Python<'_>, key: &str) -> PyResult<(usize, usize)> {
        let model = self.filter.model();
        match key {
            "mean" => Ok((model.state_count(), 1)),
            "covariance" => Ok((model.dimension(), model.dimension())),
            _ => model.shape_of(key).raising(py),
        }
    }

    fn _set(
        &mut self,
        py: Python<'_>,
        key: &str,
        numbers: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<()> {
        let numbers = matrix(&numbers);
        let outcome = fusing_by_default(|| match key {
            "mean" => self.filter.set_mean(numbers.as_slice()),
            "covariance" => self.filter.set_covariance(numbers),
            _ => self.filter.set_matrix(key, numbers),
        });
        outcome.raising(py)
    }
}
