//! A sum without one of its terms.

use super::op::{Algebra, Op};
use super::record::{Id, Node, Tape};

/// The term is looked for among this many parts of a sum.
const MOST_PARTS: usize = 200;

impl Tape {
    /// What `sum` adds to `term`, if that is one of its terms. The others stay in their order.
    pub fn increment(&mut self, sum: Id, term: Id) -> Option<Id> {
        self.quote = None;
        self.without(sum, term, &mut { MOST_PARTS })
    }

    fn without(&mut self, sum: Id, term: Id, parts: &mut usize) -> Option<Id> {
        *parts = parts.checked_sub(1)?;
        match self.node(sum) {
            _ if sum == term => Some(Id::ZERO),
            Node::Apply(Op::Add, [a, b, _]) => {
                let (rest, other) = (self.without(a, term, parts).map(|rest| (rest, b)))
                    .or_else(|| Some((self.without(b, term, parts)?, a)))?;
                Some(self.add(rest, other))
            }
            Node::Apply(Op::Subtract, [a, b, _]) => {
                let rest = self.without(a, term, parts)?;
                Some(self.subtract(rest, b))
            }
            _ => None,
        }
    }
}
