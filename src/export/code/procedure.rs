//! One exported function, ready to be written out or run.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::copies::without_copies;
use super::lower::lower;
use super::order::grouped;
use super::runs::{Rule, in_runs};
use super::slots::allocate;
use super::statement::{Kind, Operand, Statement, variable_count};
use super::uses::uses;
use crate::tape::Input;
use crate::tape::trace::{ANY, Guard, Routine};

/// A compiler's time grows faster than the length of a function, so no piece is longer than this.
const MOST_STATEMENTS: usize = 400;

/// The tables of all the functions. Each has its knots, then its values, then its slopes.
#[derive(Default)]
pub struct Tables(pub Vec<Vec<f64>>);

/// Statements with one guard. A variable without a slot belongs to one piece.
pub struct Piece {
    pub guard: Guard,
    pub statements: Vec<Statement>,
}

pub struct Procedure {
    pub pieces: Vec<Piece>,
    /// The variables below this are slots of the filter's array.
    pub slots: usize,
}

impl Piece {
    /// Those that must be there, of which none is `ANY` unless it is alone.
    pub fn observations(&self) -> impl Iterator<Item = usize> {
        let guard = if self.guard == 1 << ANY { self.guard } else { self.guard & !(1 << ANY) };
        (0..=ANY).filter(move |i| guard & 1 << i != 0)
    }
}

impl Tables {
    fn place(&mut self, table: Vec<f64>) -> usize {
        self.0.iter().position(|known| *known == table).unwrap_or_else(|| {
            self.0.push(table);
            self.0.len() - 1
        })
    }
}

fn is_observation(statement: &Statement) -> bool {
    matches!(statement.kind, Kind::Observe(_))
}

fn pieces(statements: &[Statement]) -> impl Iterator<Item = &[Statement]> {
    let key = |one: &Statement| (one.guard, one.is_late, is_observation(one));
    let runs = statements.chunk_by(move |a, b| key(a) == key(b));
    runs.flat_map(|run| run.chunks(run.len().div_ceil(run.len().div_ceil(MOST_STATEMENTS))))
}

/// Copies each number and input to a variable before it is first used.
fn with_loads(statements: Vec<Statement>, stored: usize) -> Vec<Statement> {
    let (mut all, mut loaded, mut next) =
        (Vec::new(), HashMap::default(), variable_count(&statements, stored));
    for mut statement in statements {
        let Statement { guard, kind, is_late, .. } = statement;
        let is_wide = statement.reads_wide();
        for operand in statement
            .operands
            .iter_mut()
            .filter(|one| kind != Kind::Copy && one.variable().is_none())
        {
            let known =
                [0, guard].iter().find_map(|&own| loaded.get(&(own, *operand, is_wide))).copied();
            *operand = Operand::Variable(known.unwrap_or_else(|| {
                all.push(Statement {
                    guard,
                    kind: Kind::Copy,
                    target: Some(next),
                    operands: vec![*operand],
                    is_late,
                    is_wide,
                });
                loaded.insert((guard, *operand, is_wide), next);
                next += 1;
                next - 1
            }));
        }
        all.push(statement);
    }
    all
}

impl Procedure {
    /// With a `rule` it is for the interpreter, and every operand gets a slot.
    pub fn new(routine: &Routine, stored: usize, rule: Option<Rule>, tables: &mut Tables) -> Self {
        let (mut all, tape, is_interpreted) = (uses(routine), &routine.tape, rule.is_some());
        if let Some(rule) = rule {
            all = in_runs(all, tape, rule);
        }
        let mut statements = without_copies(lower(&all, routine, stored), stored);
        for statement in &mut statements {
            if let Kind::Interpolate(table) | Kind::Gradient(table) = &mut statement.kind {
                *table = tables.place(routine.table(*table));
            }
        }
        let observed = statements.iter().rposition(is_observation).map_or(0, |last| last + 1);
        let (readings, rest) = statements.split_at(observed);
        let sections = rest.chunk_by(|a, b| a.is_late == b.is_late).flat_map(grouped);
        let mut statements: Vec<_> = readings.iter().cloned().chain(sections).collect();
        if is_interpreted {
            statements = with_loads(statements, stored);
        }
        let mut owners = vec![BTreeSet::new(); variable_count(&statements, stored)];
        let mut assignments = vec![0; owners.len()];
        for (piece, own) in pieces(&statements).enumerate() {
            own.iter()
                .flat_map(Statement::variables)
                .for_each(|variable| _ = owners[variable].insert(piece));
            own.iter().filter_map(|one| one.target).for_each(|variable| assignments[variable] += 1);
        }
        let needs_slot = |variable: usize| {
            is_interpreted || owners[variable].len() > 1 || assignments[variable] > 1
        };
        let slots = allocate(&mut statements, stored, is_interpreted, needs_slot);
        let piece = |own: &[Statement]| Piece { guard: own[0].guard, statements: own.to_vec() };
        Self { pieces: pieces(&statements).map(piece).collect(), slots }
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.pieces.iter().flat_map(|piece| &piece.statements)
    }

    /// Whether it should be written as several functions.
    pub fn is_long(&self) -> bool {
        self.statements().count() > MOST_STATEMENTS
    }

    pub fn inputs(&self) -> BTreeSet<Input> {
        let given = |operand: &Operand| {
            if let Operand::Given(input) = operand { Some(*input) } else { None }
        };
        self.statements().flat_map(|statement| &statement.operands).filter_map(given).collect()
    }
}
