//! A model file and a data file, as a user would run them.

use std::fmt;
use std::io::Cursor;

use kalmanac::Model;
use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Row, Rows};

use crate::fixtures::{Problem, Runner};

pub struct Files {
    pub model: String,
    pub data: String,
}

impl Files {
    /// NaN becomes an empty cell.
    pub fn new(model: String, columns: &[(String, Vec<f64>)]) -> Self {
        let mut data = columns.iter().fold("row".to_owned(), |line, (name, _)| line + "," + name);
        for k in 0..columns[0].1.len() {
            data += &format!("\n{}", k + 1);
            for (_, values) in columns {
                data += &if values[k].is_nan() { ",".into() } else { format!(",{:?}", values[k]) };
            }
        }
        Self { model, data: data + "\n" }
    }

    pub fn of(problem: &Problem) -> Self {
        let (steps, (mut model, varying)) = (&problem.steps, problem.written());
        if steps.iter().all(|step| step.g.is_square() && step.g.is_identity(0.0)) {
            model = model.split_inclusive('\n').filter(|line| !line.starts_with("G =")).collect();
        }
        let output = |i| (format!("y{}", i + 1), steps.iter().map(|step| step.y[i]).collect());
        let input = ("u0".to_owned(), steps.iter().map(|step| step.u[0]).collect());
        let columns = (0..steps[0].y.len()).map(output).chain([input]).chain(varying);
        Self::new(model, &Vec::from_iter(columns))
    }

    pub fn runner(&self) -> Runner {
        let model = Model::from_toml(&self.model).unwrap_or_else(|error| panic!("{error}\n{self}"));
        let (text, options) = (Cursor::new(self.data.clone()), DataOptions::default());
        let mut data = DataFile::from_reader("data.csv", text, &model, &options).unwrap();
        let (mut rows, mut row) = (Vec::new(), Row::default());
        while data.read(&mut row).unwrap() {
            rows.push(row.clone());
        }
        Runner { model, rows }
    }
}

impl fmt::Display for Files {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--- model.toml\n{}--- data.csv\n", self.model)?;
        let mut lines = self.data.lines();
        lines.by_ref().take(16).try_for_each(|line| writeln!(f, "{line}"))?;
        match lines.count() {
            0 => Ok(()),
            more => writeln!(f, "--- and {more} more rows"),
        }
    }
}
