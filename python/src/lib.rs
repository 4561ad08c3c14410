//! The compiled part of the Python package. It carries arrays, options and errors across, and
//! computes nothing.

mod errors;
mod estimates;
mod filter;
mod frame;
mod model;
mod studies;
mod waiting;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `kalmanac` command, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| kalmanac::cli::main(words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        estimates::{estimate, shares_covariance, simulate},
        filter::Filter,
        frame::{Frame, used_columns},
        main,
        model::Model,
        studies::{compare, consistency, export, fit, is_exported, steady, verify},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
