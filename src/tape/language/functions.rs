//! The functions that expressions may call.

use super::elimination::{determinant, inverse};
use super::habits::TRANSPOSE;
use super::operators::{entrywise, identity, transpose, whole};
use super::value::{Grid, Value};
use crate::spelling::suggestion;
use crate::tape::op::{Algebra, Op};
use crate::tape::quaternion;
use crate::tape::record::{Id, Node, Table, Tape, Turned, Uses};

/// `None` if the arguments are not what the function takes.
type Outcome = Option<Result<Value, String>>;
type Body = fn(&mut Tape, &[Value]) -> Outcome;

/// Those that are not one scalar operation, each with what it takes.
const FUNCTIONS: [(&str, &str, Body); 24] = [
    ("if", "a test and two values of one shape", choose),
    ("clamp", "a value and two limits", clamp),
    ("interp", "a value and two vectors of one length, at least 2", interpolate),
    ("dot", "two vectors of one length", dot),
    ("cross", "two vectors of 3", cross),
    ("norm", "a vector or a matrix", norm),
    ("skew", "a vector of 3", skew),
    ("stack", "vectors, or matrices of one width", stack),
    ("beside", "matrices of one height", beside),
    ("diag", "vectors, or one square matrix", diagonal),
    ("blockdiag", "matrices", block_diagonal),
    ("kron", "two matrices", kronecker),
    ("eye", "a size", eye),
    ("zeros", "one or two sizes", |tape, sizes| filled(tape, sizes, Id::ZERO)),
    ("ones", "one or two sizes", |tape, sizes| filled(tape, sizes, Id::ONE)),
    ("linspace", "two ends and a count", evenly_spaced),
    ("inv", "a square matrix or a rotation", invert),
    ("trace", "a square matrix", trace),
    ("det", "a square matrix", |tape, a| Some(determinant(tape, square(a)?).map(Value::from))),
    ("conv", "two or more vectors", convolve),
    ("companion", "a vector", companion),
    ("rotation", "a vector of 3", rotation),
    ("quaternion", "a vector of 4", from_quaternion),
    ("rotate", "a rotation and a vector of 3", rotate),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    Op::NAMED.iter().map(|one| one.0).chain(FUNCTIONS.iter().map(|one| one.0))
}

pub(super) fn unknown(name: &str) -> String {
    let advice = if name == "transpose" { TRANSPOSE.into() } else { suggestion(name, names()) };
    format!("unknown function `{name}`{advice}")
}

pub(super) fn call(tape: &mut Tape, name: &str, arguments: &[Value]) -> Result<Value, String> {
    let (takes, outcome) = if let Some(&(_, op)) = Op::NAMED.iter().find(|one| one.0 == name) {
        let (count, arity) = (arguments.len(), op.arity());
        if count != arity && !(matches!(op, Op::Min | Op::Max) && count > arity) {
            let expected = if arity == 1 { "1 argument" } else { "2 arguments" };
            return Err(format!("`{name}` takes {expected}, not {count}"));
        }
        ("scalars, or vectors of one shape", on_entries(tape, op, arguments))
    } else if let Some((_, takes, body)) = FUNCTIONS.iter().find(|one| one.0 == name) {
        (*takes, body(tape, arguments))
    } else {
        return Err(unknown(name));
    };
    outcome.unwrap_or_else(|| {
        let found: Vec<_> = arguments.iter().take(8).map(ToString::to_string).collect();
        Err(format!("`{name}` takes {takes}, but has {}", found.join(" and ")))
    })
}

fn grid(made: Result<Grid, String>) -> Outcome {
    Some(made.map(Value::Grid))
}

fn only(arguments: &[Value]) -> Option<&Value> {
    if let [one] = arguments { Some(one) } else { None }
}

fn square(arguments: &[Value]) -> Option<&Grid> {
    only(arguments)?.grid().filter(|a| a.rows == a.columns)
}

fn fixed<const N: usize>(value: &Value) -> Option<[Id; N]> {
    value.vector()?.try_into().ok()
}

/// A matrix is refused, as exp(A) could be taken for its exponential.
fn on_entries(tape: &mut Tape, op: Op, arguments: &[Value]) -> Outcome {
    arguments.iter().try_for_each(|one| one.vector().map(drop))?;
    if let [a] = arguments {
        return entrywise(tape, [a], |tape, [a]| tape.unary(op, a));
    }
    let mut result = arguments[0].clone();
    for b in &arguments[1..] {
        match entrywise(tape, [&result, b], |tape, [a, b]| tape.binary(op, a, b))? {
            Ok(value) => result = value,
            error => return Some(error),
        }
    }
    Some(Ok(result))
}

fn choose(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    match arguments {
        [test, Value::Rotation(a), Value::Rotation(b)] => {
            let test = test.scalar()?;
            Some(Ok(Value::Rotation(std::array::from_fn(|i| tape.select(test, a[i], b[i])))))
        }
        [test, a, b] => entrywise(tape, [test, a, b], |tape, all| tape.apply(Op::Select, all)),
        _ => None,
    }
}

fn clamp(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let [x, low, high] = arguments else { return None };
    entrywise(tape, [x, low, high], |tape, [x, low, high]| {
        let raised = tape.binary(Op::Max, x, low);
        tape.binary(Op::Min, raised, high)
    })
}

fn interpolate(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let [x, knots, values] = arguments else { return None };
    let (knots, values) = (knots.vector()?.to_vec(), values.vector()?.to_vec());
    if knots.len() != values.len() || knots.len() < 2 {
        return None;
    } else if !tape.uses(knots.iter().copied()).is_constant() {
        return Some(Err("the knots of `interp` may use no row and no state".into()));
    } else if tape.uses(values.iter().copied()).any_of(Uses::STATE) {
        return Some(Err("the values of `interp` may use no state".into()));
    } else if let Err(problem) = tape.spend(4 * knots.len()) {
        return Some(Err(problem));
    }
    let slope = |i: usize| {
        let i = i.min(knots.len() - 2);
        let [rise, run] = [&values, &knots].map(|all| tape.subtract(all[i + 1], all[i]));
        tape.divide(rise, run)
    };
    let slopes = (0..knots.len()).map(slope).collect();
    let table = tape.table(Table { knots, values, slopes });
    entrywise(tape, [x], |tape, [x]| tape.push(Node::Interpolate { table, x }))
}

fn dot(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let [a, b] = arguments else { return None };
    let (a, b) = (a.vector()?, b.vector()?);
    (a.len() == b.len()).then(|| tape.spend(a.len()).map(|()| tape.dot(a, b).into()))
}

fn cross(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let [a, b] = arguments else { return None };
    grid(Ok(Grid::column(quaternion::cross(tape, fixed(a)?, fixed(b)?))))
}

fn norm(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let entries = &only(arguments)?.grid()?.entries;
    Some(tape.spend(entries.len()).map(|()| match entries[..] {
        [x] => tape.unary(Op::Abs, x).into(),
        _ => {
            let square = tape.dot(entries, entries);
            tape.unary(Op::Sqrt, square).into()
        }
    }))
}

/// The matrix that takes u to v × u.
fn skew(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let v = fixed(only(arguments)?)?;
    let unit = |j: usize| std::array::from_fn(|i| if i == j { Id::ONE } else { Id::ZERO });
    grid(Grid::from_fn(tape, (3, 3), |tape, i, j| quaternion::cross(tape, v, unit(j))[i]))
}

fn grids(arguments: &[Value]) -> Option<Vec<&Grid>> {
    arguments.iter().map(Value::grid).collect()
}

/// Lays `blocks` out one below the other, and each to the right of the last if `is_diagonal`.
fn joined(tape: &mut Tape, blocks: &[&Grid], is_diagonal: bool) -> Result<Grid, String> {
    let rows: usize = blocks.iter().map(|block| block.rows).sum();
    let widths = blocks.iter().map(|block| block.columns);
    let columns = if is_diagonal { widths.sum() } else { blocks[0].columns };
    tape.spend(rows.saturating_mul(columns))?;
    let (mut entries, mut top, mut left) = (vec![Id::ZERO; rows * columns], 0, 0);
    for block in blocks {
        for (j, column) in block.entries.chunks(block.rows).enumerate() {
            entries[(left + j) * rows + top..][..block.rows].copy_from_slice(column);
        }
        (top, left) = (top + block.rows, if is_diagonal { left + block.columns } else { 0 });
    }
    Ok(Grid { rows, columns, entries: entries.into() })
}

fn stack(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let blocks = grids(arguments)?;
    let fits = blocks.iter().all(|block| block.columns == blocks[0].columns);
    fits.then(|| joined(tape, &blocks, false).map(Value::Grid))
}

fn beside(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let blocks = grids(arguments)?;
    let (rows, columns) = (blocks[0].rows, blocks.iter().map(|block| block.columns).sum());
    let entries = || blocks.iter().flat_map(|block| block.entries.iter().copied()).collect();
    let fits = blocks.iter().all(|block| block.rows == rows);
    fits.then(|| {
        tape.spend(rows * columns).map(|()| Value::Grid(Grid { rows, columns, entries: entries() }))
    })
}

fn block_diagonal(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    grid(joined(tape, &grids(arguments)?, true))
}

fn diagonal(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    if let Some(a) = square(arguments) {
        return grid(Grid::from_fn(tape, (a.rows, 1), |_, i, _| a[(i, i)]));
    }
    let vectors: Vec<_> = arguments.iter().map(Value::vector).collect::<Option<_>>()?;
    let n = vectors.iter().map(|vector| vector.len()).sum();
    let mut entries = vectors.into_iter().flatten().copied();
    let entry = |_: &mut Tape, i, j| if i == j { entries.next() } else { None }.unwrap_or(Id::ZERO);
    grid(Grid::from_fn(tape, (n, n), entry))
}

fn kronecker(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let [a, b] = grids(arguments)?[..] else { return None };
    let shape = (a.rows.saturating_mul(b.rows), a.columns.saturating_mul(b.columns));
    grid(Grid::from_fn(tape, shape, |tape, i, j| {
        tape.multiply(a[(i / b.rows, j / b.columns)], b[(i % b.rows, j % b.columns)])
    }))
}

fn size(tape: &Tape, value: &Value) -> Result<usize, String> {
    match whole(tape, value, "a size")? {
        0 => Err("a size must be at least 1".into()),
        size => Ok(size),
    }
}

fn eye(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    grid(size(tape, only(arguments)?).and_then(|n| identity(tape, n)))
}

/// One size gives a column.
fn filled(tape: &mut Tape, sizes: &[Value], entry: Id) -> Outcome {
    let (rows, columns) = match sizes {
        [rows] => (size(tape, rows), Ok(1)),
        [rows, columns] => (size(tape, rows), size(tape, columns)),
        _ => return None,
    };
    grid(rows.and_then(|rows| Grid::from_fn(tape, (rows, columns?), |_, _, _| entry)))
}

fn evenly_spaced(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let [first, last, count] = arguments else { return None };
    let ends = [first.scalar()?, last.scalar()?];
    grid(size(tape, count).and_then(|count| {
        let steps = (count - 1).max(1);
        Grid::from_fn(tape, (count, 1), |tape, i, _| {
            let [before, after, steps] = [steps - i, i, steps].map(|n| tape.number(n as f64));
            let sum = tape.dot(&ends, &[before, after]);
            tape.divide(sum, steps)
        })
    }))
}

fn invert(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    match only(arguments)? {
        rotation @ Value::Rotation(_) => Some(transpose(tape, rotation)),
        Value::Grid(_) => grid(inverse(tape, square(arguments)?)),
    }
}

fn trace(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let a = square(arguments)?;
    Some(Ok((0..a.rows).fold(Id::ZERO, |sum, i| tape.add(sum, a[(i, i)])).into()))
}

fn convolve(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let factors: Vec<_> = arguments.iter().map(Value::vector).collect::<Option<_>>()?;
    let (first, rest) = factors.split_first().filter(|(_, rest)| !rest.is_empty())?;
    grid(rest.iter().try_fold(Grid::column(first.iter().copied()), |a, b| {
        tape.spend(a.rows.saturating_mul(b.len()))?;
        Grid::from_fn(tape, (a.rows + b.len() - 1, 1), |tape, k, _| {
            ((k + 1).saturating_sub(b.len())..a.rows.min(k + 1)).fold(Id::ZERO, |sum, i| {
                let term = tape.multiply(a.entries[i], b[k - i]);
                tape.add(sum, term)
            })
        })
    }))
}

fn companion(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let a = only(arguments)?.vector()?;
    grid(Grid::from_fn(tape, (a.len(), a.len()), |_, i, j| match j {
        0 => a[i],
        _ if j == i + 1 => Id::ONE,
        _ => Id::ZERO,
    }))
}

fn rotation(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    Some(Ok(Value::Rotation(quaternion::exponential(tape, fixed(only(arguments)?)?))))
}

fn from_quaternion(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    Some(Ok(Value::Rotation(quaternion::normalised(tape, fixed(only(arguments)?)?))))
}

fn rotate(tape: &mut Tape, arguments: &[Value]) -> Outcome {
    let [Value::Rotation(by), from] = arguments else { return None };
    let (by, from, first_new) = (*by, fixed(from)?, tape.nodes.len());
    let to = quaternion::rotate(tape, by, from);
    for (i, id) in to.into_iter().enumerate().filter(|(_, id)| id.index() >= first_new) {
        tape.turned.insert(id, (Turned { by, from, to }, i));
    }
    grid(Ok(Grid::column(to)))
}
