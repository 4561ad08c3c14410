//! Operations whose result is at hand. Only the sign of a zero, and values that are not finite,
//! can tell that they were left out.

use super::sign::Sign;
use crate::tape::format::Format;
use crate::tape::op::{Algebra, Op};
use crate::tape::record::{Id, Node, Tape};

/// A tape, with the sign and the format of each node.
pub(super) struct Folder {
    pub tape: Tape,
    pub signs: Vec<Sign>,
    /// Whether it has both `f32` and `f64`. The operands of a node then have its format, but for that
    /// of a conversion.
    pub is_mixed: bool,
    pub wide: Vec<bool>,
    /// That of the nodes that are being recorded.
    pub format: Format,
}

impl Folder {
    pub fn new(format: Format, is_mixed: bool) -> Self {
        let signs = vec![Sign::of(0.0), Sign::of(1.0)];
        Self { tape: Tape::new(0), signs, is_mixed, wide: vec![false; 2], format }
    }

    /// Whether what is recorded now is in the wider of two formats.
    pub fn is_wide(&self) -> bool {
        self.is_mixed && self.format == Format::Stored
    }

    pub fn push(&mut self, node: Node) -> Id {
        let id = self.tape.push(node);
        if id.index() == self.signs.len() {
            self.signs.push(Sign::derive(node, &self.tape, (&self.signs, self.is_wide())));
            self.wide.push(self.is_wide());
        }
        id
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.push(Node::Number((value + 0.0).to_bits()))
    }

    pub fn negated(&self, id: Id) -> Option<Id> {
        if let Node::Apply(Op::Negate, [inner, ..]) = self.tape.node(id) {
            Some(inner)
        } else {
            None
        }
    }

    /// The result, if it is a number or is on the tape already.
    pub fn fold(&mut self, op: Op, [a, b, c]: [Id; 3]) -> Option<Id> {
        Some(match (op, [a, b, c].map(|id| self.tape.known(id))) {
            (_, [Some(a), Some(b), Some(c)]) => self.number(self.format.evaluate(op, [a, b, c])),
            (Op::Multiply, [_, Some(0.0), _]) => Id::ZERO,
            (Op::Multiply | Op::Divide, [Some(0.0), ..]) => Id::ZERO,
            (Op::Multiply, [Some(1.0), ..]) | (Op::Add, [Some(0.0), ..]) => b,
            (Op::Multiply | Op::Divide | Op::Power, [_, Some(1.0), _]) => a,
            (Op::Add | Op::Subtract, [_, Some(0.0), _]) => a,
            (Op::MulAdd, [Some(0.0), ..] | [_, Some(0.0), _]) => c,
            (Op::Divide, _) if a == b => Id::ONE,
            (Op::Convert, _) => match self.tape.node(a) {
                Node::Apply(Op::Convert, [narrow, ..]) if !self.is_wide() => narrow,
                _ => return None,
            },
            // So an inverse does not look for its pivot among zeros.
            (Op::Less, [_, Some(0.0), _]) if self.signs[a.index()] > Sign::Any => Id::ZERO,
            (Op::Negate, _) => self.negated(a)?,
            (Op::Select | Op::IfPositive, _) if b == c => b,
            (Op::Select, [Some(0.0), ..]) => c,
            (Op::Select, [Some(test), ..]) if !test.is_nan() => b,
            (Op::IfPositive, _) if self.signs[a.index()] == Sign::Positive => b,
            (Op::IfPositive, [Some(_), ..]) => c,
            _ => return None,
        })
    }
}
