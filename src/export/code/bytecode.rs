//! Procedures as tables for a small loop to run: `--optimise size`.
//!
//! An instruction is a header, 8 × its opcode + the number of its items − 1, and then those items.

use super::procedure::Procedure;
use super::statement::{Kind, Operand, Statement};
use crate::tape::trace::ANY;
use crate::tape::{Input, Op};

const MOST_ITEMS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opcode {
    End,
    /// Its one item is an observation and a length, high byte first, to skip if that is missing.
    Skip,
    /// An item is a target, and the place of a number or of an input.
    Number,
    Given,
    /// An item is an observation, and the slot of its reading.
    Observe,
    /// An item is the target if there is one, and this many operands.
    Plain(Kind, usize),
    /// The items share a factor, which comes first. An item is a target and the other factor, and a
    /// sum is its own target.
    Shared(Kind),
}

pub struct Bytecode {
    pub opcodes: Vec<Opcode>,
    pub numbers: Vec<f64>,
    /// For each procedure: its inputs in order, and its code.
    pub programs: Vec<(Vec<Input>, Vec<usize>)>,
    /// The number that stands for any observation.
    pub any: usize,
}

fn place<T: Copy>(list: &mut Vec<T>, item: T, is_same: impl Fn(&T) -> bool) -> usize {
    list.iter().position(is_same).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// The slots of its two factors, if it can be an item of a shared instruction.
fn factors(statement: &Statement) -> Option<[usize; 2]> {
    match (statement.kind, &statement.reads().collect::<Vec<_>>()[..]) {
        (Kind::Accumulate { .. }, &[a, b, sum]) if statement.target == Some(sum) => Some([a, b]),
        (Kind::Apply(Op::Multiply), &[a, b]) => Some([a, b]),
        _ => None,
    }
}

impl Bytecode {
    pub fn new(procedures: &[&Procedure], observations: usize) -> Self {
        let mut all = Self {
            opcodes: vec![Opcode::End],
            numbers: Vec::new(),
            programs: Vec::new(),
            any: observations,
        };
        for procedure in procedures {
            let (inputs, mut code) = (Vec::from_iter(procedure.inputs()), Vec::new());
            for piece in &procedure.pieces {
                let (mut body, mut rest) = (Vec::new(), &piece.statements[..]);
                while !rest.is_empty() {
                    rest = &rest
                        [all.encode(&rest[..rest.len().min(MOST_ITEMS)], &inputs, &mut body)..];
                }
                for observation in piece.observations() {
                    let observation = if observation == ANY { all.any } else { observation };
                    body.splice(
                        0..0,
                        [
                            all.header(Opcode::Skip, 1),
                            observation,
                            body.len() >> 8,
                            body.len() & 255,
                        ],
                    );
                }
                code.extend(body);
            }
            code.push(all.header(Opcode::End, 1));
            all.programs.push((inputs, code));
        }
        all
    }

    /// Whether every entry fits in a byte.
    pub fn is_narrow(&self) -> bool {
        self.programs.iter().flat_map(|program| &program.1).all(|&entry| entry <= u8::MAX.into())
    }

    fn header(&mut self, opcode: Opcode, items: usize) -> usize {
        MOST_ITEMS * place(&mut self.opcodes, opcode, |known| *known == opcode) + items - 1
    }

    /// Adds one instruction for the first of `statements`, and returns how many it covers.
    fn encode(
        &mut self,
        statements: &[Statement],
        inputs: &[Input],
        code: &mut Vec<usize>,
    ) -> usize {
        let first = &statements[0];
        let sharing = |factor: usize| {
            let shares = |one: &&Statement| {
                one.kind == first.kind && factors(one).is_some_and(|own| own.contains(&factor))
            };
            let count = statements.iter().take_while(shares).count();
            // The factor is read once, so an item that overwrites it is the last.
            (
                statements[..count]
                    .iter()
                    .position(|one| one.target == Some(factor))
                    .map_or(count, |at| at + 1),
                factor,
            )
        };
        if let Some((count, factor)) =
            factors(first).and_then(|own| own.map(sharing).into_iter().max())
        {
            code.extend([self.header(Opcode::Shared(first.kind), count), factor]);
            for (statement, [a, b]) in
                statements[..count].iter().filter_map(|one| Some((one, factors(one)?)))
            {
                code.extend(statement.target.into_iter().chain([if a == factor { b } else { a }]));
            }
            return count;
        }
        let opcode = |one: &Statement| match (one.kind, one.operands[0]) {
            (_, Operand::Number(_)) => Opcode::Number,
            (_, Operand::Given(_)) => Opcode::Given,
            (Kind::Observe(_), _) => Opcode::Observe,
            (kind, _) => Opcode::Plain(kind, one.operands.len()),
        };
        let count = statements
            .iter()
            .take_while(|one| opcode(one) == opcode(first) && factors(one).is_none())
            .count();
        code.push(self.header(opcode(first), count));
        for statement in &statements[..count] {
            code.extend(if let Kind::Observe(i) = statement.kind {
                Some(i)
            } else {
                statement.target
            });
            code.extend(statement.operands.iter().map(|operand| match *operand {
                Operand::Variable(slot) => slot,
                Operand::Given(input) => inputs.partition_point(|&known| known < input),
                Operand::Number(bits) => {
                    place(&mut self.numbers, f64::from_bits(bits), |known| known.to_bits() == bits)
                }
            }));
        }
        count
    }
}
