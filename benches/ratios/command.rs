//! Running the command line on scratch files.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use kalmanac::nalgebra::DMatrix;

use crate::subject::Problem;
use crate::worker::{SCRATCH, output_of};

pub fn scratch(name: &str) -> PathBuf {
    Path::new(SCRATCH).join(name)
}

pub fn rows_of(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

pub fn model_of(problem: &Problem) -> String {
    let [f, q, h, r] = [&problem.f, &problem.q, &problem.h, &problem.r].map(rows_of);
    format!("F = {f:?}\nQ = {q:?}\nH = {h:?}\nR = {r:?}\nP0 = 1\n")
}

/// The words of `command`, and then a file that holds `model`.
pub fn kalmanac(command: &str, model: &str) -> Command {
    fs::write(scratch("model.toml"), model).expect("a model file");
    let mut program = Command::new(env!("CARGO_BIN_EXE_kalmanac"));
    program.args(command.split(' ')).arg(scratch("model.toml"));
    program
}

/// A file of `rows` rows, which go round the columns of `observations`.
pub fn write_data(observations: &DMatrix<f64>, rows: usize) -> PathBuf {
    let line = |cells: Vec<String>| cells.join(",") + "\n";
    let header = line((1..=observations.nrows()).map(|i| format!("y{i}")).collect());
    let lines = observations.column_iter().map(|y| line(y.iter().map(f64::to_string).collect()));
    let text: String = [header].into_iter().chain(lines.cycle().take(rows)).collect();
    fs::write(scratch("data.csv"), text).expect("a data file");
    scratch("data.csv")
}

/// The arithmetic operations in a step of `form`, as `compare` counts them.
pub fn operations(problem: &Problem, form: &str) -> f64 {
    let flags = ["--steps", "4", "--precisions", "f64", "--json", "--forms", form];
    let json = output_of(kalmanac("compare", &model_of(problem)).args(flags));
    let comparison: serde_json::Value = serde_json::from_str(&json).expect("JSON");
    comparison["results"][0]["flops_per_step"].as_f64().expect("a count")
}
