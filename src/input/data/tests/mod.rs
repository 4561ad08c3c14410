//! Each test reads a small file and checks the values that its writer meant.

mod layouts;
mod logs;
mod numbers;
mod patterns;
mod properties;
mod times;

use std::io::{Cursor, Read};

use super::{DataFile, DataOptions};
use crate::error::Result;
use crate::model::{Column, Needs, Row, Rows};

const GAP: f64 = f64::NAN;

/// A column by name, or by position if `name` is a number.
fn column(name: &str) -> Column {
    name.parse().map_or_else(|_| Column::Named(name.into()), Column::Position)
}

fn observing(names: &[&str]) -> Needs {
    Needs { observations: names.iter().map(|name| column(name)).collect(), ..Needs::default() }
}

fn timed(time: &str, names: &[&str]) -> Needs {
    Needs { time: Some(column(time)), ..observing(names) }
}

fn unnamed(count: usize) -> Needs {
    let observations = (1..=count).map(|i| Column::Named(format!("y{i}"))).collect();
    Needs { observations, default_observations: true, ..Needs::default() }
}

fn options(change: impl FnOnce(&mut DataOptions)) -> DataOptions {
    let mut options = DataOptions::default();
    change(&mut options);
    options
}

#[derive(Debug)]
struct Table {
    rows: Vec<Row>,
    warnings: Vec<String>,
}

impl Table {
    fn values(&self) -> Vec<f64> {
        self.rows.iter().flat_map(|row| row.observations.clone()).collect()
    }

    fn times(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.t).collect()
    }

    /// Compares all observations, row by row, with NaN equal to itself.
    #[track_caller]
    fn holds(&self, expected: &[f64]) -> &Self {
        assert_eq!(format!("{:?}", self.values()), format!("{expected:?}"));
        self
    }

    /// Checks that there is one warning for each of `phrases`, and no other.
    #[track_caller]
    fn warns(&self, phrases: &[&str]) -> &Self {
        let found = self.warnings.iter().zip(phrases).all(|(w, phrase)| w.contains(phrase));
        assert!(found && self.warnings.len() == phrases.len(), "{:?}", self.warnings);
        self
    }
}

fn stream(
    source: impl Read + Send + 'static,
    needs: &Needs,
    options: &DataOptions,
) -> Result<Table> {
    let mut file = DataFile::with_needs("data.csv".into(), Box::new(source), needs, options)?;
    let (mut row, mut rows) = (Row::default(), Vec::new());
    while file.read(&mut row)? {
        rows.push(row.clone());
    }
    Ok(Table { rows, warnings: file.take_warnings() })
}

fn attempt(file: impl AsRef<[u8]>, needs: &Needs, options: &DataOptions) -> Result<Table> {
    stream(Cursor::new(file.as_ref().to_vec()), needs, options)
}

#[track_caller]
fn read_with(file: impl AsRef<[u8]>, needs: &Needs, options: &DataOptions) -> Table {
    match attempt(&file, needs, options) {
        Ok(table) => table,
        Err(error) => panic!("{error}\nin {:.300}", file.as_ref().escape_ascii().to_string()),
    }
}

#[track_caller]
fn read(file: impl AsRef<[u8]>, needs: &Needs) -> Table {
    read_with(file, needs, &DataOptions::default())
}

#[track_caller]
fn refused(file: impl AsRef<[u8]>, needs: &Needs, phrases: &[&str]) {
    let message = attempt(file, needs, &DataOptions::default()).unwrap_err().to_string();
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}
