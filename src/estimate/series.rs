//! Rows that are kept in memory.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::memory;
use crate::model::{Row, Rows};
use crate::scalar::DoubleDouble as Wide;

/// A job that would need more memory than this is refused.
const MOST_BYTES: usize = 8 << 30;

const FEWER: &str = "use a lag, or fewer rows";

/// Rows packed into a few long lists.
#[derive(Default)]
pub struct Series {
    heads: Vec<Head>,
    numbers: Vec<f64>,
    times: String,
}

#[derive(Clone, Copy, Default)]
struct Head {
    k: usize,
    t: f64,
    dt: Wide,
    line: u64,
    /// Where its observations, inputs and variables end among the numbers, and its time in the text.
    ends: [usize; 4],
}

impl Series {
    pub fn new(mut rows: impl Rows) -> Result<Self> {
        let (mut series, mut row) = (Self::default(), Row::default());
        while rows.read(&mut row)? {
            let [observations, inputs, variables] =
                [&row.observations, &row.inputs, &row.variables].map(|part| {
                    series.numbers.extend_from_slice(part);
                    series.numbers.len()
                });
            series.times.push_str(&row.time_text);
            let ends = [observations, inputs, variables, series.times.len()];
            series.heads.push(Head { k: row.k, t: row.t, dt: row.dt, line: row.line, ends });
            let bytes = size_of_val(&*series.heads) + 8 * variables + ends[3];
            check_growth(series.len(), 2 * bytes, FEWER)?;
        }
        Ok(series)
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    /// Overwrites `row` with the one at `index`, reusing its memory.
    pub fn read(&self, index: usize, row: &mut Row) {
        let Head { k, t, dt, line, ends } = self.heads[index];
        let [.., numbers, text] =
            index.checked_sub(1).map_or([0; 4], |before| self.heads[before].ends);
        (row.k, row.t, row.dt, row.line) = (k, t, dt, line);
        self.numbers[numbers..ends[0]].clone_into(&mut row.observations);
        self.numbers[ends[0]..ends[1]].clone_into(&mut row.inputs);
        self.numbers[ends[1]..ends[2]].clone_into(&mut row.variables);
        self.times[text..ends[3]].clone_into(&mut row.time_text);
    }
}

fn check_limit(bytes: usize, cure: &str) -> Result<()> {
    if bytes <= MOST_BYTES {
        return Ok(());
    }
    let limit = MOST_BYTES >> 30;
    Err(Error::Input(format!("smoothing would need more than the limit of {limit} GB: {cure}")))
}

pub fn check_memory(count: usize, bytes_of_each: usize, cure: &str) -> Result<()> {
    let bytes = count.saturating_mul(bytes_of_each);
    check_limit(bytes, cure)?;
    memory::require(bytes, "smoothing", cure)
}

/// For `bytes` that grow with the `rows`. The system is asked each time that they have doubled.
pub fn check_growth(rows: usize, bytes: usize, cure: &str) -> Result<()> {
    check_limit(bytes, cure)?;
    if rows.is_power_of_two() { memory::require(bytes, "keeping the rows", cure) } else { Ok(()) }
}

/// Every row, for a study that needs them more than once.
pub fn read_all(mut rows: impl Rows) -> Result<Arc<[Row]>> {
    let (mut all, mut row) = (Vec::new(), Row::default());
    while rows.read(&mut row)? {
        let numbers = row.observations.len() + row.inputs.len() + row.variables.len();
        check_growth(all.len(), all.len() * (2 * size_of::<Row>() + 8 * numbers), FEWER)?;
        all.push(row.clone());
    }
    Ok(all.into())
}
