//! The command line as a benchmark, and as the source of operation counts.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use kalmanac::nalgebra::DMatrix;

use crate::problem::assert_near;
use crate::subject::{PERIOD, Problem};
use crate::timing::{Benchmark, seconds};
use crate::worker::{SCRATCH, output_of};

fn kalmanac(command: &str, problem: &Problem) -> Command {
    let rows = |matrix: &DMatrix<f64>| -> Vec<Vec<f64>> {
        matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
    };
    let [f, q, h, r] = [&problem.f, &problem.q, &problem.h, &problem.r].map(rows);
    let model = scratch("model.toml");
    fs::write(&model, format!("F = {f:?}\nQ = {q:?}\nH = {h:?}\nR = {r:?}\nP0 = 1\n"))
        .expect("a model file");
    let mut program = Command::new(env!("CARGO_BIN_EXE_kalmanac"));
    program.arg(command).arg(model);
    program
}

fn scratch(name: &str) -> PathBuf {
    Path::new(SCRATCH).join(name)
}

/// The whole of `filter --form symmetric`, from one CSV file to another, on `rows` rows.
pub fn filter<'a>(problem: &Problem, rows: usize, answer: &'a [f64]) -> Benchmark<'a> {
    let line = |cells: Vec<String>| cells.join(",") + "\n";
    let header = line((1..=problem.h.nrows()).map(|i| format!("y{i}")).collect());
    let columns = problem.observations.column_iter();
    let period: String = columns.map(|y| line(y.iter().map(f64::to_string).collect())).collect();
    let (data, estimates) = (scratch("data.csv"), scratch("estimates.csv"));
    fs::write(&data, header + &period.repeat(rows / PERIOD)).expect("a data file");
    let mut command = kalmanac("filter", problem);
    command.arg(data).args(["--form", "symmetric", "-o"]).arg(&estimates);
    let time = move |steps: usize| {
        assert!(steps == rows, "{rows} rows take less than a turn");
        let time = seconds(|| drop(output_of(&mut command)));
        let table = fs::read_to_string(&estimates).expect("the estimates");
        fs::remove_file(&estimates).expect("a scratch file");
        let cells = table.lines().nth(PERIOD).expect("a period").split(',').skip(1);
        let mean: Vec<f64> =
            cells.take(answer.len()).map(|x| x.parse().expect("a number")).collect();
        assert_near("the filter command", &mean, answer, f64::EPSILON);
        assert!(table.lines().count() == rows + 1);
        time
    };
    Benchmark { name: "command".into(), time: Box::new(time), steps: rows }
}

/// The arithmetic operations in a step of `form`, as `compare` counts them.
pub fn operations(problem: &Problem, form: &str) -> f64 {
    let flags = ["--steps", "4", "--precisions", "f64", "--json", "--forms", form];
    let json = output_of(kalmanac("compare", problem).args(flags));
    let comparison: serde_json::Value = serde_json::from_str(&json).expect("JSON");
    comparison["results"][0]["flops_per_step"].as_f64().expect("a count")
}
