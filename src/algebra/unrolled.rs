//! A chain at given sizes, as a program.

use std::sync::Arc;

use super::rational::{Matrix, Rational, work_to_factor};
use super::relation::{Gap, gap};
use crate::input::algebra::{Chain, Kind};
use crate::tape::rational::{Refusal, spend};
use crate::tape::{Algebra, Formula, Grid, Id, Input, Program, Tape, Value, Values};

/// The most rows or columns of a matrix that is drawn.
const MOST_ROWS: usize = 50;

/// The work of recording one operation, in those of [`Program::in_rationals`].
const RECORDING: u64 = 10;

pub type Shape = (usize, usize);

/// Why a chain cannot be unrolled.
pub struct Misfit {
    pub line: usize,
    pub link: usize,
    pub problem: String,
    /// Otherwise its shapes disagree.
    pub is_too_large: bool,
}

pub struct Unrolled<'a> {
    pub chain: &'a Chain,
    pub sizes: Vec<usize>,
    /// The matrices to draw. Their entries are the inputs, by columns and end to end.
    pub declared: Vec<(Kind, Shape)>,
    /// A part for each side, which starts with its entries, and one for the definitions.
    pub program: Arc<Program>,
    /// `None` for a bare 0, which has any shape.
    pub shapes: Vec<Option<Shape>>,
}

impl<'a> Unrolled<'a> {
    pub fn new(chain: &'a Chain, sizes: &[usize], budget: &mut u64) -> Result<Self, Misfit> {
        let (mut tape, mut values) = (Tape::for_rationals(), Values::new());
        for (name, &size) in chain.sizes.iter().zip(sizes) {
            values.insert(name, tape.number(size as f64).into());
        }
        let record = |tape: &mut Tape, values: &Values, formula: &Formula, link: usize| {
            formula.record(tape, values).map_err(|problem| Misfit {
                line: formula.line,
                link,
                problem,
                is_too_large: tape.spend(0).is_err(),
            })
        };
        let (mut declared, mut inputs) = (Vec::new(), 0..);
        for (formula, kind) in &chain.names {
            let mut value = record(&mut tape, &values, formula, 0)?;
            if let Some(kind) = *kind {
                let (rows, columns) = shape(&tape, formula, &value)?;
                let entries = inputs.by_ref().take(rows * columns);
                let entries = entries.map(|at| tape.input(Input::Column(at))).collect();
                value = Value::Grid(Grid { rows, columns, entries });
                declared.push((kind, (rows, columns)));
            }
            values.insert(&formula.name, value);
        }
        let (of_definitions, mut parts, mut shapes) = (tape.take_quotients(), vec![], vec![]);
        for (i, side) in chain.sides.iter().enumerate() {
            let value = record(&mut tape, &values, side, i.saturating_sub(1))?;
            shapes.push(value.grid().map(Grid::shape).filter(|_| value.parts() != [Id::ZERO]));
            parts.push([value.parts(), &tape.take_quotients()].concat());
        }
        check_links(chain, &shapes)?;
        parts.push(of_definitions);
        let program = Program::new(&tape, &Vec::from_iter(parts.iter().map(Vec::as_slice)));
        *budget = budget.saturating_sub(RECORDING * program.length() as u64);
        Ok(Self { chain, sizes: sizes.to_vec(), declared, program: program.into(), shapes })
    }

    /// The value of each side, or else the first link that is undefined.
    pub fn evaluate(
        &self,
        instance: &[Matrix],
        budget: &mut u64,
    ) -> Result<Result<Vec<Matrix>, usize>, Refusal> {
        let entries: Vec<&Rational> = instance.iter().flatten().collect();
        let value_of = |input: Input| entries[input.column().unwrap_or_default()].clone();
        let parts = self.program.in_rationals(&value_of, budget)?;
        if let Some(side) = parts.iter().position(Option::is_none) {
            return Ok(Err((side % self.shapes.len()).saturating_sub(1)));
        }
        let side = |(part, shape): (Vec<Rational>, &Option<Shape>)| {
            let (rows, columns) = shape.unwrap_or((1, 1));
            Matrix::from_iterator(rows, columns, part.into_iter().take(rows * columns))
        };
        let sides: Vec<_> = parts.into_iter().flatten().zip(&self.shapes).map(side).collect();
        for (pair, _) in
            sides.windows(2).zip(&self.chain.relations).filter(|link| link.1.is_order())
        {
            spend(budget, work_to_factor(&pair[0]).max(work_to_factor(&pair[1])))?;
        }
        Ok(Ok(sides))
    }

    /// How the relation of `link` fails between these `sides`, if it does.
    pub fn gap(&self, sides: &[Matrix], link: usize) -> Option<Gap> {
        let difference = match self.shapes[link..] {
            [None, ..] => -&sides[link + 1],
            [_, None, ..] => sides[link].clone(),
            _ => &sides[link] - &sides[link + 1],
        };
        gap(self.chain.relations[link], difference)
    }
}

fn shape(tape: &Tape, formula: &Formula, value: &Value) -> Result<Shape, Misfit> {
    let sizes = Vec::from_iter(value.parts().iter().map(|&id| tape.known(id)));
    let (problem, is_too_large) = match sizes[..] {
        [Some(rows @ 1.0..), Some(columns @ 1.0..)] if rows.max(columns) <= MOST_ROWS as f64 => {
            return Ok((rows as usize, columns as usize));
        }
        [Some(1.0..), Some(1.0..)] => {
            (format!("has more than the limit of {MOST_ROWS} rows or columns"), true)
        }
        _ => ("needs sizes that are whole numbers from 1".to_owned(), false),
    };
    Err(Misfit {
        line: formula.line,
        link: 0,
        problem: format!("`{}` {problem}", formula.name),
        is_too_large,
    })
}

fn check_links(chain: &Chain, shapes: &[Option<Shape>]) -> Result<(), Misfit> {
    for (link, (pair, relation)) in shapes.windows(2).zip(&chain.relations).enumerate() {
        let problem = match (pair[0].or(pair[1]), pair[1].or(pair[0])) {
            (Some((a, b)), Some((c, d))) if (a, b) != (c, d) => {
                format!("the left side is {a} × {b} and the right side is {c} × {d}")
            }
            (Some((rows, columns)), _) if relation.is_order() && rows != columns => {
                format!("`{}` needs square matrices, but has {rows} × {columns}", relation.symbol())
            }
            _ => continue,
        };
        return Err(Misfit {
            line: chain.sides[link + 1].line,
            link,
            problem,
            is_too_large: false,
        });
    }
    Ok(())
}
