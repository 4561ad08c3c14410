//! Procedures as tables for a small loop to run: `--optimise size`.
//!
//! An instruction is a header, 8 × its opcode + the number of its items − 1, and then those items.

use super::procedure::{Procedure, Tables};
use super::runs::Rule;
use super::statement::{Kind, Operand, Signs, Statement};
use crate::tape::trace::{ANY, Routine};
use crate::tape::{Input, Op};

const MOST_ITEMS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opcode {
    End,
    /// Its one item is an observation and a length, high byte first, to skip if that is missing.
    Skip,
    /// The items share the place of a number, which comes first, and each is a target.
    Number,
    /// An item is a target, and the place of an input.
    Given,
    /// An item is an observation, and the slot of its reading.
    Observe,
    /// An item is the target if there is one, and this many operands.
    Plain(Kind, usize),
    /// The items share a factor or a divisor, which comes first. An item is a target and the other
    /// operands, less a sum that is its own target.
    Shared {
        kind: Kind,
        is_in_place: bool,
    },
}

pub struct Bytecode {
    /// Each with whether it is in the wider of two formats.
    pub opcodes: Vec<(Opcode, bool)>,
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

fn is_in_place(statement: &Statement) -> bool {
    // a b − c is rare, and is not worth two opcodes.
    matches!(statement.kind, Kind::Accumulate { signs: Signs::Plus | Signs::LessProduct, .. })
        && statement.target == statement.operands[2].variable()
}

/// The slots that it can share with the other items of an instruction.
fn shareable(statement: &Statement) -> impl Iterator<Item = usize> {
    statement.operands[statement.kind.shareable()].iter().filter_map(|operand| operand.variable())
}

/// How many of `statements` can be one instruction that shares a slot, and that slot.
fn shared_run(statements: &[Statement]) -> Option<(usize, usize)> {
    let first = &statements[0];
    let run = |slot: usize| {
        let shares = |one: &&Statement| {
            (one.kind, is_in_place(one)) == (first.kind, is_in_place(first))
                && shareable(one).any(|own| own == slot)
        };
        let count = statements.iter().take_while(shares).count();
        // The slot is read once, so an item that overwrites it is the last.
        (
            statements[..count]
                .iter()
                .position(|one| one.target == Some(slot))
                .map_or(count, |at| at + 1),
            slot,
        )
    };
    shareable(first)
        .map(run)
        .max()
        .filter(|run| run.0 > 1 || first.kind != Kind::Apply(Op::Multiply))
}

/// The procedure for `routine` whose code is shortest.
pub fn shortest(routine: &Routine, stored: usize, tables: &mut Tables) -> Procedure {
    let size = |procedure: &Procedure| {
        let bytecode = Bytecode::new(&[procedure], 0);
        (!bytecode.is_narrow(), bytecode.programs[0].1.len())
    };
    let [first, second] = [Rule::Shallowest, Rule::Fullest]
        .map(|rule| Procedure::new(routine, stored, Some(rule), tables));
    std::cmp::min_by_key(first, second, size)
}

impl Bytecode {
    pub fn new(procedures: &[&Procedure], observations: usize) -> Self {
        let mut all = Self {
            opcodes: Vec::new(),
            numbers: Vec::new(),
            programs: Vec::new(),
            any: observations,
        };
        for procedure in procedures {
            let (inputs, mut code) = (Vec::from_iter(procedure.inputs()), Vec::new());
            for piece in &procedure.pieces {
                let (mut body, mut rest) = (Vec::new(), &piece.statements[..]);
                while !rest.is_empty() {
                    let alike = rest
                        .iter()
                        .take(MOST_ITEMS)
                        .take_while(|one| one.is_wide == rest[0].is_wide);
                    rest = &rest[all.encode(&rest[..alike.count()], &inputs, &mut body)..];
                }
                for observation in piece.observations() {
                    let observation = if observation == ANY { all.any } else { observation };
                    body.splice(
                        0..0,
                        [
                            all.header((Opcode::Skip, false), 1),
                            observation,
                            body.len() >> 8,
                            body.len() & 255,
                        ],
                    );
                }
                code.extend(body);
            }
            all.programs.push((inputs, code));
        }
        // As the last opcode it is the default of a switch whose cases begin at 0.
        let end = all.header((Opcode::End, false), 1);
        all.programs.iter_mut().for_each(|program| program.1.push(end));
        all
    }

    /// Whether every entry fits in a byte.
    pub fn is_narrow(&self) -> bool {
        self.programs.iter().flat_map(|program| &program.1).all(|&entry| entry <= u8::MAX.into())
    }

    fn header(&mut self, opcode: (Opcode, bool), items: usize) -> usize {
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
        if let Some((count, shared)) = shared_run(statements) {
            let (kind, is_in_place) = (first.kind, is_in_place(first));
            code.extend([
                self.header((Opcode::Shared { kind, is_in_place }, first.is_wide), count),
                shared,
            ]);
            for statement in &statements[..count] {
                let mut others: Vec<_> = statement.reads().collect();
                others.remove(usize::from(others[1] == shared));
                others.pop_if(|_| is_in_place);
                code.extend(statement.target.into_iter().chain(others));
            }
            return count;
        }
        if let Operand::Number(bits) = first.operands[0] {
            let run = statements.iter().take_while(|one| one.operands == first.operands);
            let targets: Vec<_> = run.filter_map(|one| one.target).collect();
            let number =
                place(&mut self.numbers, f64::from_bits(bits), |known| known.to_bits() == bits);
            code.extend(
                [self.header((Opcode::Number, first.is_wide), targets.len()), number]
                    .iter()
                    .chain(&targets),
            );
            return targets.len();
        }
        let opcode = |one: &Statement| match (one.kind, one.operands[0]) {
            (_, Operand::Number(_)) => Opcode::Number,
            (_, Operand::Given(_)) => Opcode::Given,
            (Kind::Observe(_), _) => Opcode::Observe,
            (kind, _) => Opcode::Plain(kind, one.operands.len()),
        };
        let is_alike = |&at: &usize| {
            opcode(&statements[at]) == opcode(first)
                && shared_run(&statements[at..]).is_none_or(|run| run.0 < 3)
        };
        let count = 1 + (1..statements.len()).take_while(is_alike).count();
        code.push(self.header((opcode(first), first.is_wide), count));
        for statement in &statements[..count] {
            code.extend(if let Kind::Observe(i) = statement.kind {
                Some(i)
            } else {
                statement.target
            });
            code.extend(statement.operands.iter().map(|operand| match *operand {
                Operand::Variable(slot) => slot,
                Operand::Given(input) => inputs.partition_point(|&known| known < input),
                Operand::Number(_) => unreachable!("a number has an instruction of its own"),
            }));
        }
        count
    }
}
