//! The CSV that `compare --trace` writes.

use std::io::{self, Write};

use super::records::Records;
use crate::study::Diagnosis;

const COLUMNS: [&str; 9] = [
    "k",
    "form",
    "precision",
    "state_error",
    "state_error_sigmas",
    "covariance_error",
    "asymmetry",
    "smallest_eigenvalue",
    "condition",
];

pub fn records<W: Write>(target: W) -> Records<W> {
    Records::new(target, &COLUMNS.map(String::from), false)
}

pub fn write<W: Write>(records: &mut Records<W>, one: &Diagnosis) -> io::Result<()> {
    records.integer(one.step);
    records.text(one.form.name());
    records.text(&one.precision.to_string());
    let errors = [one.state_error, one.state_error_sigmas, one.covariance_error];
    let health = [one.asymmetry, one.smallest_eigenvalue, one.condition];
    errors.into_iter().chain(health).for_each(|value| records.number(value));
    records.end_record()
}
