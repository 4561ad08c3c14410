//! Jacobians, recorded on the tape of their function, so that zeros stay zeros.

use std::array::from_fn;

use super::op::{Algebra, Op};
use super::quaternion::{cross, inverse, product, rotate};
use super::record::{Id, Node, Quote, Tape, Turned, Uses};
use super::slope::{Chain, Local, chain, lean_of, slope};

/// Rotations are followed through this many products, and then as four numbers.
const DEEPEST_PRODUCT: usize = 6;

/// Passing over a node that does not move costs about this many times less than recording one.
const SKIPS_IN_A_TERM: usize = 32;

/// A column of a Jacobian.
#[derive(Clone, Copy)]
pub(crate) enum Direction {
    Along(Id),
    /// A component of e, where the rotation q moves to `rotation(e) * q`.
    About([Id; 4], usize),
}

/// A row of a Jacobian, or three for the error of a rotation.
#[derive(Clone, Copy)]
pub(crate) enum Output {
    Scalar(Id),
    Rotation([Id; 4]),
}

impl Output {
    pub fn parts(&self) -> &[Id] {
        match self {
            Self::Scalar(id) => std::slice::from_ref(id),
            Self::Rotation(q) => q,
        }
    }
}

impl Chain for Tape {
    fn is_still(&self, _: &Local<Id>, slope: Id) -> bool {
        slope == Id::ZERO
    }
}

/// The row, the column and the value of each entry that is not always 0.
pub(crate) fn jacobian(
    tape: &mut Tape,
    outputs: &[Output],
    directions: &[Direction],
) -> Result<Vec<(usize, usize, Id)>, String> {
    let count = tape.nodes.len();
    let mut parts: Vec<_> = outputs.iter().flat_map(Output::parts).copied().collect();
    // The rule for a turned vector reads slopes that its value may not need.
    parts.extend(tape.turned.values().flat_map(|(one, _)| one.by.into_iter().chain(one.from)));
    let mut moving = tape.needed(&parts, &mut vec![false; count]);
    moving.retain(|&id| tape.uses([id]).any_of(Uses::STATE) && tape.node(id).operands().is_some());
    tape.spend(moving.len() * directions.len() / SKIPS_IN_A_TERM)?;

    let locals = (0..count as u32).map(|id| Local::fixed(Id(id), Id::ZERO)).collect();
    let mut sweep = Sweep { tape, locals, slopes: vec![Id::ZERO; count], direction: None };
    directions.iter().enumerate().for_each(|(j, &direction)| sweep.lean(j, direction));
    moving.iter().for_each(|&id| sweep.describe(id));

    let mut entries = Vec::new();
    for (column, &direction) in directions.iter().enumerate() {
        sweep.direction = Some(direction);
        let seeds = seeds(sweep.tape, direction);
        seeds.iter().for_each(|&(id, slope)| sweep.slopes[id.index()] = slope);
        moving.iter().for_each(|&id| sweep.slopes[id.index()] = sweep.slope_of(id));
        sweep.tape.quote = None;
        let mut rows = Vec::new();
        for output in outputs {
            match *output {
                Output::Scalar(id) => rows.push(sweep.slopes[id.index()]),
                Output::Rotation(q) => rows.extend(sweep.turn_of(q, DEEPEST_PRODUCT)),
            }
        }
        let rows = rows.into_iter().enumerate().filter(|&(_, slope)| slope != Id::ZERO);
        entries.extend(rows.map(|(row, slope)| (row, column, slope)));
        seeds.iter().for_each(|&(id, _)| sweep.slopes[id.index()] = Id::ZERO);
        sweep.tape.spend(0)?;
    }
    Ok(entries)
}

/// The inputs that move along `direction`, with their slopes. For a rotation, dq = (0, de/2) q.
fn seeds(tape: &mut Tape, direction: Direction) -> Vec<(Id, Id)> {
    match direction {
        Direction::Along(id) => vec![(id, Id::ONE)],
        Direction::About(q, axis) => {
            let half = tape.number(0.5);
            let turn = from_fn(|i| if i == axis + 1 { half } else { Id::ZERO });
            q.into_iter().zip(product(tape, turn, q)).collect()
        }
    }
}

/// Forward differentiation along one direction at a time.
struct Sweep<'a> {
    tape: &'a mut Tape,
    locals: Vec<Local<Id>>,
    slopes: Vec<Id>,
    direction: Option<Direction>,
}

impl Sweep<'_> {
    fn lean(&mut self, j: usize, direction: Direction) {
        for (id, slope) in seeds(self.tape, direction) {
            let (local, share) = (&mut self.locals[id.index()], self.tape.scale(lean_of(j), slope));
            (local.lean, local.moves) = (self.tape.add(local.lean, share), Id::ONE);
        }
    }

    /// What is recorded next belongs to the derivative of this node.
    fn quote(&mut self, id: Id) {
        let quote = self.tape.quotes[id.index()].clone();
        self.tape.quote = quote.map(|quote| Quote { is_derivative: true, ..quote });
    }

    fn describe(&mut self, id: Id) {
        // A lean is no part of any value, but the jumps on the way to it are.
        let jumps = |op| matches!(op, Op::Min | Op::Max | Op::Abs);
        match self.tape.node(id) {
            Node::Apply(op, _) if !jumps(op) => self.tape.quote = None,
            _ => self.quote(id),
        }
        self.locals[id.index()] = match self.tape.node(id) {
            Node::Apply(op, operands) => {
                Local::of(self.tape, op, &operands.map(|one| self.locals[one.index()]), id)
            }
            Node::Interpolate { table, x } => {
                let x = self.locals[x.index()];
                Local { value: id, lean: self.along_table(table, &x, x.lean), ..x }
            }
            _ => return,
        };
    }

    fn along_table(&mut self, table: u32, x: &Local<Id>, slope: Id) -> Id {
        let gradient = self.tape.push(Node::Gradient { table, x: x.value, lean: x.lean });
        chain(self.tape, x.roughness, [slope, gradient, slope])
    }

    #[inline]
    fn slope_of(&mut self, id: Id) -> Id {
        let node = self.tape.node(id);
        let Some(operands) = node.operands() else { return Id::ZERO };
        let slopes = operands.map(|one| self.slopes[one.index()]);
        if slopes == [Id::ZERO; 3] {
            return Id::ZERO;
        }
        self.quote(id);
        let locals = operands.map(|one| self.locals[one.index()]);
        match (node, self.tape.turned.get(&id).copied()) {
            // d(R v) = de × R v + R dv.
            (_, Some((Turned { by, from, to }, i))) => {
                let turn = self.turn_of(by, DEEPEST_PRODUCT);
                let moved = rotate(self.tape, by, from.map(|one| self.slopes[one.index()]));
                let turned = cross(self.tape, turn, to);
                self.tape.add(turned[i], moved[i])
            }
            (Node::Apply(op, _), _) => slope(self.tape, op, &locals, id, slopes),
            (Node::Interpolate { table, .. }, _) => self.along_table(table, &locals[0], slopes[0]),
            _ => unreachable!("only a derivative holds {node:?}, and none is taken twice"),
        }
    }

    /// The slope of the error e of the rotation `q`.
    fn turn_of(&mut self, q: [Id; 4], depth: usize) -> [Id; 3] {
        let slopes = q.map(|one| self.slopes[one.index()]);
        if slopes == [Id::ZERO; 4] {
            return [Id::ZERO; 3];
        } else if let Some(Direction::About(state, axis)) = self.direction
            && state == q
        {
            return from_fn(|i| if i == axis { Id::ONE } else { Id::ZERO });
        }
        // For a b, de = de(a) + a de(b).
        if let Some(&[a, b]) = self.tape.products.get(&q).filter(|_| depth > 0) {
            let (outer, inner) = (self.turn_of(a, depth - 1), self.turn_of(b, depth - 1));
            let inner = rotate(self.tape, a, inner);
            return from_fn(|i| self.tape.add(outer[i], inner[i]));
        }
        // (0, de/2) = dq q⁻¹.
        let back = inverse(self.tape, q);
        let [_, half @ ..] = product(self.tape, slopes, back);
        half.map(|entry| self.tape.binary(Op::Add, entry, entry))
    }
}
