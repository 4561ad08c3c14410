//! The operators and brackets of expressions.

use super::elimination::inverse;
use super::value::{Grid, Value};
use crate::tape::op::{Algebra, Op};
use crate::tape::quaternion;
use crate::tape::record::{Id, Tape};

type Outcome = Result<Value, String>;

impl Value {
    /// `[a, b]`: a column of scalars, or a matrix whose rows are these vectors.
    pub fn list(tape: &mut Tape, items: &[Self]) -> Outcome {
        let length = |item: &Self| item.vector().map(<[Id]>::len);
        let Some(columns) = items.first().and_then(length) else {
            let found = items.first().map_or("nothing".into(), ToString::to_string);
            return Err(format!("a list holds scalars or rows, but this has {found}"));
        };
        if let Some(i) = items.iter().position(|item| length(item) != Some(columns)) {
            return Err(format!(
                "the items of a list must be alike, but item 1 is {} and item {} is {}; `stack` \
                 joins vectors end to end",
                items[0],
                i + 1,
                items[i]
            ));
        }
        Grid::from_fn(tape, (items.len(), columns), |_, i, j| items[i].parts()[j]).map(Self::Grid)
    }
}

/// The value of a size or an index, which is fixed when the model is read.
pub(super) fn whole(tape: &Tape, value: &Value, what: &str) -> Result<usize, String> {
    match value.scalar().map(|id| tape.known(id)) {
        Some(Some(number)) if number >= 0.0 && number.fract() == 0.0 => Ok(number as usize),
        Some(Some(number)) => Err(format!("{what} must be a whole number, not {number}")),
        Some(None) => Err(format!(
            "{what} must be a whole number that no parameter, row or state enters; give it under \
             [define]"
        )),
        None => Err(format!("{what} must be a whole number, but is {value}")),
    }
}

pub(super) fn index(tape: &Tape, value: &Value, indices: &[Value]) -> Outcome {
    let places: Vec<_> =
        indices.iter().map(|index| whole(tape, index, "an index")).collect::<Result<_, _>>()?;
    let entry = match (value, &places[..]) {
        (Value::Grid(grid), &[i, j]) => {
            let is_inside = (1..=grid.rows).contains(&i) && (1..=grid.columns).contains(&j);
            is_inside.then(|| grid[(i - 1, j - 1)])
        }
        (Value::Grid(grid), _) if !grid.is_vector() => None,
        (_, &[i]) => value.parts().get(i.wrapping_sub(1)).copied(),
        _ => None,
    };
    entry.map(Value::from).ok_or_else(|| {
        format!("there is no entry {places:?} in what is {value}; entries count from 1")
    })
}

pub(super) fn negate(tape: &mut Tape, value: &Value) -> Outcome {
    let grid = value.grid().ok_or("a rotation has no negative; its inverse is q'")?;
    Grid::from_fn(tape, grid.shape(), |tape, i, j| tape.unary(Op::Negate, grid[(i, j)]))
        .map(Value::Grid)
}

pub(super) fn transpose(tape: &mut Tape, value: &Value) -> Outcome {
    match value {
        Value::Rotation(q) => Ok(Value::Rotation(quaternion::inverse(tape, *q))),
        Value::Grid(grid) => {
            Grid::from_fn(tape, (grid.columns, grid.rows), |_, i, j| grid[(j, i)]).map(Value::Grid)
        }
    }
}

/// `apply` on each entry of operands that have one shape, or are scalars. `None` if they differ.
pub(super) fn entrywise<const N: usize>(
    tape: &mut Tape,
    operands: [&Value; N],
    mut apply: impl FnMut(&mut Tape, [Id; N]) -> Id,
) -> Option<Outcome> {
    let grids: Vec<_> = operands.iter().map(|one| one.grid()).collect::<Option<_>>()?;
    let mut shapes = grids.iter().map(|grid| grid.shape()).filter(|&shape| shape != (1, 1));
    let shape = shapes.next().unwrap_or((1, 1));
    shapes.all(|other| other == shape).then(|| {
        let entry = |tape: &mut Tape, i, j| {
            let at = |k: usize| grids[k].scalar().unwrap_or_else(|| grids[k][(i, j)]);
            apply(tape, std::array::from_fn(at))
        };
        Grid::from_fn(tape, shape, entry).map(Value::Grid)
    })
}

pub(super) fn binary(
    tape: &mut Tape,
    (op, symbol, swaps): (Op, &str, bool),
    a: &Value,
    b: &Value,
) -> Outcome {
    let mismatch = |needs: &str| format!("`{symbol}` needs {needs}, but has {a} and {b}");
    let (left, right) = match (a, b) {
        (Value::Grid(left), Value::Grid(right)) => (left, right),
        (Value::Rotation(a), Value::Rotation(b)) if op == Op::Multiply => {
            let q = quaternion::product(tape, *a, *b);
            if q != *a && q != *b {
                tape.products.insert(q, [*a, *b]);
            }
            return Ok(Value::Rotation(q));
        }
        _ if op == Op::Multiply => {
            return Err(mismatch("two rotations or none") + "; rotate(q, v) turns a vector");
        }
        _ => return Err(mismatch("numbers") + "; rotations are joined by `*`"),
    };
    let (is_left_scalar, is_right_scalar) = (left.scalar().is_some(), right.scalar().is_some());
    let needs = match op {
        Op::Add | Op::Subtract => (left.shape() != right.shape()).then_some("equal shapes"),
        Op::Multiply if is_left_scalar || is_right_scalar => None,
        Op::Multiply if left.columns == right.rows => {
            return product(tape, left, right).map(Value::Grid);
        }
        Op::Multiply => Some("as many columns on its left as rows on its right"),
        Op::Divide => (!is_right_scalar).then_some("a scalar on its right"),
        Op::Power if !left.is_vector() && left.rows == left.columns => {
            return power(tape, left, b).map(Value::Grid);
        }
        _ => (!left.is_vector() || !right.is_vector()).then_some("scalars or vectors"),
    };
    let is_square = |grid: &Grid| grid.rows == grid.columns;
    let advice = match op {
        Op::Add | Op::Subtract
            if is_square(left) && is_square(right) && is_left_scalar != is_right_scalar =>
        {
            "; the identity is eye(n)"
        }
        Op::Divide if is_square(right) => "; the inverse of A is inv(A)",
        _ => "",
    };
    needs.map_or(Ok(()), |needs| Err(mismatch(needs) + advice))?;
    let apply = |tape: &mut Tape, [a, b]: [Id; 2]| match op {
        // Other comparisons pass a NaN on, so these are the test for a missing value.
        Op::Equal if a == b => tape.unary(Op::IsNumber, a),
        Op::Unequal if a == b => {
            let is_number = tape.unary(Op::IsNumber, a);
            tape.subtract(Id::ONE, is_number)
        }
        _ if swaps => tape.binary(op, b, a),
        _ => tape.binary(op, a, b),
    };
    entrywise(tape, [a, b], apply).unwrap_or_else(|| Err(mismatch("equal shapes or a scalar")))
}

fn product(tape: &mut Tape, a: &Grid, b: &Grid) -> Result<Grid, String> {
    tape.spend(a.entries.len() + b.entries.len())?;
    let terms: Vec<Vec<usize>> =
        (0..b.columns).map(|j| (0..b.rows).filter(|&k| b[(k, j)] != Id::ZERO).collect()).collect();
    tape.spend(a.rows.saturating_mul(terms.iter().map(Vec::len).sum()))?;
    Grid::from_fn(tape, (a.rows, b.columns), |tape, i, j| {
        terms[j].iter().fold(Id::ZERO, |sum, &k| {
            let term = tape.multiply(a[(i, k)], b[(k, j)]);
            tape.add(sum, term)
        })
    })
}

pub(super) fn identity(tape: &mut Tape, n: usize) -> Result<Grid, String> {
    Grid::from_fn(tape, (n, n), |_, i, j| if i == j { Id::ONE } else { Id::ZERO })
}

/// By repeated squaring. A negative power is that of the inverse.
fn power(tape: &mut Tape, base: &Grid, exponent: &Value) -> Result<Grid, String> {
    let known = exponent.scalar().and_then(|id| tape.known(id));
    if let Some(negative) = known.filter(|number| *number < 0.0 && number.fract() == 0.0) {
        let (inverse, opposite) = (inverse(tape, base)?, tape.number(-negative));
        return power(tape, &inverse, &opposite.into());
    }
    let mut exponent = whole(tape, exponent, "the power of a matrix")?;
    let (mut result, mut square) = (identity(tape, base.rows)?, base.clone());
    while exponent > 0 {
        if exponent % 2 == 1 {
            result = product(tape, &result, &square)?;
        }
        exponent /= 2;
        if exponent > 0 {
            square = product(tape, &square, &square)?;
        }
    }
    Ok(result)
}
