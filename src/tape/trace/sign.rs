//! What can be proved about the sign of a value, so that a kernel need not test it.

use crate::tape::op::Op;
use crate::tape::record::{Id, Node, Tape};

/// It holds unless the value is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sign {
    Any,
    NotNegative,
    Positive,
}

impl Sign {
    pub fn of(value: f64) -> Self {
        match value {
            0.0 => Self::NotNegative,
            0.0.. => Self::Positive,
            _ => Self::Any,
        }
    }

    /// That of `node`, from the `signs` of those before it.
    pub(super) fn derive(node: Node, tape: &Tape, (signs, is_wide): (&[Self], bool)) -> Self {
        let sign = |id: Id| signs[id.index()];
        // (w f) f has the sign of w. A product may underflow, so none is positive for sure.
        let is_weighted_square = |weighted: Id, f: Id| match tape.node(weighted) {
            Node::Apply(Op::Multiply, [a, b, _]) => {
                (a == f && sign(b) > Self::Any) || (b == f && sign(a) > Self::Any)
            }
            _ => false,
        };
        let product =
            |a: Id, b: Id| match a == b || is_weighted_square(a, b) || is_weighted_square(b, a) {
                true => Self::NotNegative,
                false => sign(a).min(sign(b)).min(Self::NotNegative),
            };
        let sum = |a: Self, b: Self| if a.min(b) == Self::Any { Self::Any } else { a.max(b) };
        match node {
            Node::Number(bits) => Self::of(f64::from_bits(bits)),
            Node::Apply(Op::Add, [a, b, _]) => sum(sign(a), sign(b)),
            Node::Apply(Op::Multiply, [a, b, _]) => product(a, b),
            Node::Apply(Op::MulAdd, [a, b, c]) => sum(product(a, b), sign(c)),
            Node::Apply(Op::Divide, [a, b, _]) => sign(a).min(sign(b)).min(Self::NotNegative),
            Node::Apply(Op::Convert, [a, ..]) if is_wide => sign(a),
            Node::Apply(Op::Convert, [a, ..]) => sign(a).min(Self::NotNegative),
            Node::Apply(Op::Sqrt | Op::Abs, [a, ..]) => sign(a).max(Self::NotNegative),
            Node::Apply(Op::IfPositive, [a, b, c]) if a == b => sign(c),
            Node::Apply(Op::Select | Op::IfPositive, [_, b, c]) => sign(b).min(sign(c)),
            _ => Self::Any,
        }
    }
}
