//! What each form asks of a fixed-point format, as tables.

use super::text::{Table, significant};
use crate::explain::{FixedPoint, StateRange};

pub const FORMATS: &str = "The narrowest fixed-point format that suffices";

pub const RANGES: &str = "The largest magnitude of each state, and in its row of each matrix that a form keeps. \
    In brackets are the bits that it takes before the point, the sign among them";

pub fn formats(found: &FixedPoint) -> Table {
    let mut table = Table::new(0);
    table.row(found.formats.iter().map(|(form, _)| form));
    table.row(
        found.formats.iter().map(|(_, format)| format.map_or("none".into(), |one| one.to_string())),
    );
    table
}

pub fn ranges(found: &FixedPoint) -> Table {
    let mut table = Table::new(1);
    let letters = found.ranges.iter().take(1).flat_map(|range| &range.largest).map(|one| one.0);
    table.row(["state"].into_iter().chain(letters));
    for StateRange { state, largest, .. } in &found.ranges {
        let bits = |size: f64| (size.log2().floor() + 2.0).max(1.0);
        let cells =
            largest.iter().map(|&(_, size)| format!("{} ({})", significant(size, 1), bits(size)));
        table.row([state.clone()].into_iter().chain(cells));
    }
    table
}
