//! The five operations, each rounded once to a layout.

use super::rounding::{Layout, excess};
use crate::scalar::{DoubleDouble, Number};

/// An operation on a, b and c.
#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Add,
    Multiply,
    Divide,
    Root,
    /// a b + c.
    MulAdd,
}

impl Operation {
    #[inline(always)]
    pub fn apply<T: Number>(self, [a, b, c]: [T; 3]) -> T {
        match self {
            Self::Add => a + b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Root => a.sqrt(),
            Self::MulAdd => a.fused_mul_add(b, c),
        }
    }

    #[inline(always)]
    pub fn to_nearest(self, layout: &Layout, [a, b, c]: [f64; 3]) -> f64 {
        let nearest = self.apply([a, b, c]);
        layout.round(nearest, || match self {
            Self::Add => DoubleDouble::from_sum(a, b).parts().1,
            Self::Multiply => excess(a, b, 0.0, nearest),
            Self::Divide => excess(nearest, -b.abs(), 0.0, -a / b.signum()),
            Self::Root => -excess(nearest, nearest, 0.0, a),
            Self::MulAdd => excess(a, b, c, nearest),
        })
    }
}
