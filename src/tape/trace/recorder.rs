//! Recording operations so that those of a missing observation can be skipped.
//!
//! A value that depends on whether observation i is there is a selection by `Input::Present(i)`. An
//! operation on it is moved inside the selection wherever it would fold without the observation. So
//! P − k cᵀ becomes "P − k cᵀ if present, and otherwise P".

use foldhash::HashMap;

use super::fold::Folder;
use crate::scalar::{Precision, Stage};
use crate::tape::format::Format;
use crate::tape::op::{Algebra, Op};
use crate::tape::record::{Id, Input, Node, Tape};

/// A set of observations, one in each bit, that must all be there.
pub(crate) type Guard = u64;

/// The observation that is there if any is.
pub(crate) const ANY: usize = 63;

pub(super) struct Recorder {
    pub folder: Folder,
    pub fuses: bool,
    precision: Precision,
    stage: Option<Stage>,
    /// For each selection, the observations that it and those in its branches ask about.
    asked: HashMap<Id, Guard>,
    resolved: HashMap<(Id, usize), Id>,
}

impl Tape {
    /// The observation that a node selects by, and its values with and without that.
    pub fn selection(&self, id: Id) -> Option<(usize, Id, Id)> {
        let Node::Apply(Op::Select, [test, then, or]) = self.node(id) else { return None };
        let Node::Input(Input::Present(i, _)) = self.node(test) else { return None };
        Some((i, then, or))
    }
}

impl Recorder {
    /// It begins in the stage of the mean. A `precision` that is mixed has `f32` and `f64` alone.
    pub fn new(precision: Precision, fuses: bool) -> Self {
        let mean = precision.stage(Stage::Mean);
        let is_mixed = Stage::ALL.into_iter().any(|stage| precision.stage(stage) != mean);
        Self {
            folder: Folder::new(Format::of(mean), is_mixed),
            fuses,
            precision,
            stage: Some(Stage::Mean),
            asked: HashMap::default(),
            resolved: HashMap::default(),
        }
    }

    pub fn switch_stage(&mut self, stage: Option<Stage>) -> Option<Stage> {
        let [mean, predict, update] = Stage::OF_FILTER.map(|stage| self.precision.stage(stage));
        self.folder.format = match stage {
            Some(stage) => Format::of(self.precision.stage(stage)),
            None if mean == predict && mean == update => Format::of(mean),
            None => Format::Stored,
        };
        std::mem::replace(&mut self.stage, stage)
    }

    /// Runs `work` in the wider or the narrower format, if there are two.
    pub fn in_width<R>(&mut self, is_wide: bool, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.folder.format;
        if self.folder.is_mixed {
            self.folder.format = if is_wide { Format::Stored } else { Format::Single };
        }
        let result = work(self);
        self.folder.format = outer;
        result
    }

    fn asked(&self, id: Id) -> Guard {
        self.folder.tape.selection(id).and_then(|_| self.asked.get(&id).copied()).unwrap_or(0)
    }

    /// `then` if observation i is there, and otherwise `or`.
    pub fn when(&mut self, i: usize, then: Id, or: Id) -> Id {
        if then == or {
            return then;
        }
        let test = self.folder.push(Node::Input(Input::Present(i, self.folder.is_wide())));
        let asked = self.asked(then) | self.asked(or);
        let id = self.folder.push(Node::Apply(Op::Select, [test, then, or]));
        self.asked.insert(id, asked | 1 << i);
        id
    }

    /// The value, given that observation i is there.
    fn given(&mut self, id: Id, i: usize) -> Id {
        let selection = self.folder.tape.selection(id).filter(|_| self.asked(id) & 1 << i != 0);
        match (selection, self.resolved.get(&(id, i))) {
            (_, Some(&known)) => known,
            (Some((own, then, _)), _) if own == i => then,
            // A choice by a later observation is computed already, and is not taken apart.
            (Some((own, then, or)), _) if own < i => {
                let (then, or) = (self.given(then, i), self.given(or, i));
                let is_wide = self.folder.wide[id.index()];
                let resolved = self.in_width(is_wide, |same| same.when(own, then, or));
                self.resolved.insert((id, i), resolved);
                resolved
            }
            _ => id,
        }
    }

    /// The value without observation i, if that is at hand.
    fn without(&self, id: Id, i: usize) -> Id {
        match self.folder.tape.selection(id) {
            Some((own, _, or)) if own == i => or,
            _ => id,
        }
    }

    /// The same operation with its signs outside, where the next sum takes them in.
    fn simplified(&mut self, op: Op, [a, b, c]: [Id; 3]) -> Option<Id> {
        let known = [a, b, c].map(|id| self.folder.tape.known(id));
        let [minus_a, minus_b] = [a, b].map(|id| self.folder.negated(id));
        let negative = match (op, known, minus_a, minus_b) {
            (Op::MulAdd, [_, _, Some(0.0)], ..) => return Some(self.multiply(a, b)),
            (Op::MulAdd, [Some(1.0 | -1.0), ..] | [_, Some(1.0 | -1.0), _], ..) => {
                let product = self.multiply(a, b);
                return Some(self.add(c, product));
            }
            (Op::MulAdd, _, Some(a), Some(b)) => return Some(self.apply(op, [a, b, c])),
            (Op::Power, [_, Some(2.0), _], ..) => return Some(self.multiply(a, a)),
            (Op::Add, _, _, Some(b)) => return Some(self.subtract(a, b)),
            (Op::Add, _, Some(a), _) => return Some(self.subtract(b, a)),
            (Op::Subtract, _, _, Some(b)) => return Some(self.add(a, b)),
            (Op::Subtract, _, Some(a), _) => self.add(a, b),
            (Op::Subtract, [Some(0.0), ..], ..) | (Op::Multiply, [Some(-1.0), ..], ..) => b,
            (Op::Multiply | Op::Divide, [_, Some(-1.0), _], ..) => a,
            (Op::Multiply | Op::Divide, _, Some(a), _) => self.binary(op, a, b),
            (Op::Multiply | Op::Divide, _, _, Some(b)) => self.binary(op, a, b),
            _ => return None,
        };
        Some(self.unary(Op::Negate, negative))
    }
}

impl Algebra for Recorder {
    type Value = Id;

    fn number(&mut self, value: f64) -> Id {
        self.folder.number(value)
    }

    fn apply(&mut self, op: Op, operands: [Id; 3]) -> Id {
        if let Some(id) = self.folder.fold(op, operands).or_else(|| self.simplified(op, operands)) {
            return id;
        }
        let mut guards = operands.map(|id| Some(self.folder.tape.selection(id)?.0));
        guards.sort_unstable();
        for i in guards.into_iter().rev().flatten() {
            if let Some(or) = self.folder.fold(op, operands.map(|id| self.without(id, i))) {
                let operands = operands.map(|id| self.given(id, i));
                let then = self.apply(op, operands);
                return self.when(i, then, or);
            }
        }
        let [a, b, c] = operands;
        self.folder.push(match op {
            Op::Add | Op::Multiply if b < a => Node::Apply(op, [b, a, b]),
            Op::MulAdd if b < a => Node::Apply(op, [b, a, c]),
            _ => Node::Apply(op, operands),
        })
    }

    fn known(&self, id: Id) -> Option<f64> {
        self.folder.tape.known(id)
    }
}
