//! The operators and functions of expressions.
//!
//! Double-double arithmetic turns infinities into NaN. So an operation whose result is not finite
//! is done again in `f64`, and 1/0 is infinite and exp(−1/0) is 0 in every number type.

use crate::scalar::Elementary;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Negate,
    Abs,
    Sign,
    Sqrt,
    Exp,
    Ln,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Floor,
    Ceil,
    Round,
}

impl Unary {
    pub const NAMED: [(&str, Self); 20] = [
        ("abs", Self::Abs),
        ("sign", Self::Sign),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log", Self::Ln),
        ("log2", Self::Log2),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
        ("round", Self::Round),
    ];

    pub fn apply<E: Elementary>(self, a: E) -> E {
        let value = self.compute(a);
        if value.is_finite() { value } else { E::from_f64(self.compute(a.to_f64())) }
    }

    fn compute<E: Elementary>(self, a: E) -> E {
        match self {
            Self::Negate => -a,
            Self::Abs => a.abs(),
            Self::Sign => a.if_positive(E::ONE, (-a).if_positive(-E::ONE, a)),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Log2 => a.log2(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Hypot,
    Min,
    Max,
    Modulo,
}

impl Binary {
    pub const NAMED: [(&str, Self); 6] = [
        ("pow", Self::Power),
        ("atan2", Self::Atan2),
        ("hypot", Self::Hypot),
        ("min", Self::Min),
        ("max", Self::Max),
        ("mod", Self::Modulo),
    ];

    #[inline]
    pub fn apply<E: Elementary>(self, a: E, b: E) -> E {
        let value = self.compute(a, b);
        if value.is_finite() { value } else { E::from_f64(self.compute(a.to_f64(), b.to_f64())) }
    }

    #[inline]
    fn compute<E: Elementary>(self, a: E, b: E) -> E {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.pow(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Modulo => a.modulo(b),
            Self::Min | Self::Max if a.is_nan() => a,
            Self::Min if a <= b => a,
            Self::Max if a >= b => a,
            Self::Min | Self::Max => b,
        }
    }
}
