//! One function of a filter, recorded.

use crate::tape::op::Op;
use crate::tape::record::{Id, Node, Tape};

/// Why a function gave up. The numbers are those that exported code returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Status {
    /// The filter is as it was before the call.
    BadInput = 1,
    SingularInnovation = 2,
    Overflow = 3,
    /// So it is here.
    OutOfTurn = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    Finite,
    /// Neither of these holds for NaN.
    Positive,
    NotNegative,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Check {
    pub condition: Condition,
    pub otherwise: Status,
}

pub(crate) struct Routine {
    pub tape: Tape,
    /// Whether each node, and each stored number, is in the wider of two formats.
    pub wide: Vec<bool>,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub wide_slots: Vec<bool>,
    /// Each observation that can be there, with its value: NaN if it is missing.
    pub readings: Vec<(usize, Id)>,
    /// Made before anything is stored, and after.
    pub checks: [Vec<(Check, Id)>; 2],
    /// The new value of each stored number that changes.
    pub stores: Vec<(usize, Id)>,
}

impl Tape {
    /// The operations among `nodes`. A function counts as one, and a sign, a comparison or a choice as none.
    fn arithmetic(&self, nodes: &[Id]) -> u64 {
        let cost = |&id: &Id| match self.node(id) {
            Node::Interpolate { .. } => 3,
            Node::Apply(Op::MulAdd, _) => 2,
            Node::Apply(
                Op::Negate
                | Op::Abs
                | Op::Min
                | Op::Max
                | Op::Select
                | Op::IfPositive
                | Op::Convert,
                _,
            ) => 0,
            Node::Apply(op, _) => u64::from(!op.is_step()),
            _ => 0,
        };
        nodes.iter().map(cost).sum()
    }

    /// The operations that `results` need.
    pub fn arithmetic_for(&self, results: &[Id]) -> u64 {
        self.arithmetic(&self.needed(results, &mut vec![false; self.nodes.len()]))
    }
}

impl Routine {
    /// The nodes that the readings need, then the first checks, and then the rest.
    pub fn sections(&self) -> [Vec<Id>; 3] {
        let [early, late] = self.checks.each_ref().map(|checks| checks.iter().map(|check| check.1));
        let roots: [Vec<_>; 3] = [
            self.readings.iter().map(|reading| reading.1).collect(),
            early.collect(),
            late.chain(self.stores.iter().map(|store| store.1)).collect(),
        ];
        let mut taken = vec![false; self.tape.nodes.len()];
        roots.map(|roots| self.tape.needed(&roots, &mut taken))
    }

    /// Its arithmetic with every observation there.
    pub fn operations(&self) -> u64 {
        self.tape.arithmetic(&self.sections().concat())
    }

    /// The part of that which is in the wider of two formats.
    pub fn wide_operations(&self) -> u64 {
        let mut nodes = self.sections().concat();
        nodes.retain(|id| self.wide[id.index()]);
        self.tape.arithmetic(&nodes)
    }

    /// The operation of each node that it needs.
    #[cfg(feature = "cli")]
    pub fn operators(&self) -> impl Iterator<Item = Op> {
        let op = |id| if let Node::Apply(op, _) = self.tape.node(id) { Some(op) } else { None };
        self.sections().into_iter().flatten().filter_map(op)
    }

    /// The knots, then the values, then the slopes.
    #[cfg(feature = "cli")]
    pub fn table(&self, place: usize) -> Vec<f64> {
        use crate::tape::op::Algebra;
        self.tape.tables[place].0.entries().filter_map(|id| self.tape.known(id)).collect()
    }
}
