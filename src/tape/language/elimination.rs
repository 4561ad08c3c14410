//! Inverses and determinants on a tape, where pivots are chosen by selection.

use super::value::Grid;
use crate::tape::op::{Algebra, Op};
use crate::tape::record::{Id, Tape};

/// Up to this size a determinant is expanded by minors, which divides by nothing.
const MOST_EXPANDED: usize = 5;

fn rows_of(a: &Grid) -> Vec<Vec<Id>> {
    (0..a.rows).map(|i| (0..a.columns).map(|j| a[(i, j)]).collect()).collect()
}

/// Gaussian elimination with partial pivoting. Returns the determinant of the leading square.
fn eliminate(tape: &mut Tape, rows: &mut [Vec<Id>], may_be_singular: bool) -> Result<Id, String> {
    let mut determinant = Id::ONE;
    for k in 0..rows.len() {
        let (upper, lower) = rows.split_at_mut(k + 1);
        let pivot = &mut upper[k];
        for row in lower.iter_mut().filter(|row| row[k] != Id::ZERO) {
            tape.spend(4 * row.len())?;
            let [held, found] = [pivot[k], row[k]].map(|entry| tape.unary(Op::Abs, entry));
            let swaps = tape.binary(Op::Less, held, found);
            for (a, b) in pivot.iter_mut().zip(row).skip(k) {
                (*a, *b) = (tape.select(swaps, *b, *a), tape.select(swaps, *a, *b));
            }
            let opposite = tape.unary(Op::Negate, determinant);
            determinant = tape.select(swaps, opposite, determinant);
        }
        determinant = tape.multiply(determinant, pivot[k]);
        for row in lower.iter_mut().filter(|row| row[k] != Id::ZERO) {
            let mut ratio = tape.divide(row[k], pivot[k]);
            if may_be_singular {
                // A column of zeros needs no ratio. atan2 is then a number that has no derivative.
                let stand_in = tape.binary(Op::Atan2, row[k], pivot[k]);
                ratio = tape.select(pivot[k], ratio, stand_in);
            }
            for (entry, &above) in row.iter_mut().zip(&*pivot).skip(k + 1) {
                let term = tape.multiply(ratio, above);
                *entry = tape.subtract(*entry, term);
            }
        }
    }
    Ok(determinant)
}

pub(super) fn determinant(tape: &mut Tape, a: &Grid) -> Result<Id, String> {
    tape.spend(a.entries.len())?;
    match a.rows {
        ..=MOST_EXPANDED => Ok(minor(tape, a, &Vec::from_iter(0..a.rows))),
        _ => eliminate(tape, &mut rows_of(a), true),
    }
}

/// The determinant of these `rows` and as many of the last columns.
fn minor(tape: &mut Tape, a: &Grid, rows: &[usize]) -> Id {
    let (column, empty) =
        (a.columns - rows.len(), if rows.is_empty() { Id::ONE } else { Id::ZERO });
    (0..rows.len()).fold(empty, |sum, i| {
        let rest = minor(tape, a, &[&rows[..i], &rows[i + 1..]].concat());
        let term = tape.multiply(a[(rows[i], column)], rest);
        tape.binary(if i % 2 == 0 { Op::Add } else { Op::Subtract }, sum, term)
    })
}

/// Some entry is not finite if `a` is singular.
pub(super) fn inverse(tape: &mut Tape, a: &Grid) -> Result<Grid, String> {
    tape.spend(2 * a.entries.len())?;
    let (n, mut rows) = (a.rows, rows_of(a));
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend((0..n).map(|j| if i == j { Id::ONE } else { Id::ZERO }));
    }
    eliminate(tape, &mut rows, false)?;
    for i in (0..n).rev() {
        let known: Vec<_> = (i + 1..n).filter(|&k| rows[i][k] != Id::ZERO).collect();
        tape.spend(n * known.len())?;
        for j in n..2 * n {
            let rest = known.iter().fold(rows[i][j], |rest, &k| {
                let term = tape.multiply(rows[i][k], rows[k][j]);
                tape.subtract(rest, term)
            });
            rows[i][j] = if rest == Id::ZERO { rest } else { tape.divide(rest, rows[i][i]) };
        }
    }
    Grid::from_fn(tape, (n, n), |_, i, j| rows[i][n + j])
}
