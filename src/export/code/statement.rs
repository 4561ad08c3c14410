//! The statements of exported code.

use crate::tape::trace::{Check, Guard};
use crate::tape::{Input, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// The bits of an `f64`.
    Number(u64),
    Given(Input),
    /// The first ones are the filter's stored numbers.
    Variable(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Copy,
    Apply(Op),
    /// The sum of a product a b and of c.
    Accumulate {
        signs: Signs,
        is_fused: bool,
    },
    /// In the table of this number: the value at x, or the slope at x on the side of a lean.
    Interpolate(usize),
    Gradient(usize),
    /// The last two have no target.
    Check(Check),
    /// Notes that this observation is there, unless its operand is NaN. An infinity is bad input.
    Observe(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signs {
    Plus,
    /// c − a b.
    LessProduct,
    /// a b − c.
    LessSum,
}

#[derive(Clone, Debug)]
pub struct Statement {
    /// It runs only if these observations are there.
    pub guard: Guard,
    pub kind: Kind,
    pub target: Option<usize>,
    pub operands: Vec<Operand>,
    /// Whether the checks of the input are over, so that stored numbers may change.
    pub is_late: bool,
    /// Whether it is in the wider of two formats.
    pub is_wide: bool,
}

impl Kind {
    /// The operands that several such statements may have in common, to some gain.
    pub fn shareable(self) -> std::ops::Range<usize> {
        match self {
            Self::Accumulate { .. } | Self::Apply(Op::Multiply) => 0..2,
            Self::Apply(Op::Divide) => 1..2,
            _ => 0..0,
        }
    }
}

impl Operand {
    pub fn variable(self) -> Option<usize> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }
}

impl Statement {
    pub fn reads(&self) -> impl Iterator<Item = usize> {
        self.operands.iter().filter_map(|operand| operand.variable())
    }

    /// Whether its operands are in the wider of two formats.
    pub fn reads_wide(&self) -> bool {
        self.is_wide != (self.kind == Kind::Apply(Op::Convert))
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.reads().chain(self.target)
    }

    pub fn rename(&mut self, new: impl Fn(usize) -> usize) {
        self.target = self.target.map(&new);
        for operand in &mut self.operands {
            *operand = operand.variable().map_or(*operand, |old| Operand::Variable(new(old)));
        }
    }
}

/// One more than the highest variable, and at least `stored`.
pub fn variable_count(statements: &[Statement], stored: usize) -> usize {
    statements
        .iter()
        .flat_map(Statement::variables)
        .map(|variable| variable + 1)
        .fold(stored, usize::max)
}
