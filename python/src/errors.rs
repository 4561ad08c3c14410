//! The library's errors and warnings, as those of `kalmanac.errors`.

use kalmanac::Error;
use kalmanac::arrays::Stopped;
use kalmanac::job::cautions::placed;
use pyo3::prelude::*;

pub fn exception(py: Python<'_>, stopped: impl Into<Stopped>) -> PyErr {
    let Stopped { error, series } = stopped.into();
    let (kind, details) = match &error {
        Error::Breakdown { form, step, cause } => {
            ("breakdown", Some((*form, *step, cause.to_string())))
        }
        Error::Unsupported { form, step, limit } => {
            ("unsupported", Some((*form, *step, limit.to_string())))
        }
        Error::NoSteadyState(_) => ("no steady state", None),
        _ => ("input", None),
    };
    let made = py.import("kalmanac._messages").and_then(|module| {
        module.call_method1("exception", (kind, placed(&error), details, series))
    });
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub trait Raising<T> {
    fn raising(self, py: Python<'_>) -> PyResult<T>;
}

impl<T> Raising<T> for kalmanac::Result<T> {
    #[inline]
    fn raising(self, py: Python<'_>) -> PyResult<T> {
        self.map_err(|error| exception(py, error))
    }
}

pub fn warn(py: Python<'_>, messages: impl IntoIterator<Item = String>) -> PyResult<()> {
    let warn =
        |message| py.import("kalmanac._messages")?.call_method1("warn", (message,)).map(drop);
    messages.into_iter().try_for_each(warn)
}
