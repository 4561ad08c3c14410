//! Dual numbers: a value with its derivative along one direction.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::model::{Binary, Unary};
use crate::scalar::Elementary;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<E> {
    pub value: E,
    pub slope: E,
}

impl<E: Elementary> Dual<E> {
    pub fn fixed(value: E) -> Self {
        Self { value, slope: E::ZERO }
    }

    /// The slope times `derivative`. What does not move needs none, and may well have none.
    #[inline]
    fn chained(self, derivative: impl FnOnce() -> E) -> E {
        if self.slope == E::ZERO { E::ZERO } else { self.slope * derivative() }
    }

    #[inline]
    pub fn unary(self, function: Unary) -> Self {
        let (a, value, one) = (self.value, function.apply(self.value), E::ONE);
        let slope = self.chained(|| match function {
            Unary::Negate => -one,
            Unary::Abs => Unary::Sign.apply(a),
            Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round => E::ZERO,
            Unary::Sqrt => one / (value + value),
            Unary::Exp => value,
            Unary::Ln => one / a,
            Unary::Log2 => one / (a * E::from_f64(2.0).ln()),
            Unary::Log10 => one / (a * E::from_f64(10.0).ln()),
            Unary::Sin => a.cos(),
            Unary::Cos => -a.sin(),
            Unary::Tan => one + value * value,
            Unary::Asin => one / ((one - a) * (one + a)).sqrt(),
            Unary::Acos => -one / ((one - a) * (one + a)).sqrt(),
            Unary::Atan => one / (one + a * a),
            Unary::Sinh => a.cosh(),
            Unary::Cosh => a.sinh(),
            Unary::Tanh => Binary::Power.apply(Unary::Cosh.apply(a), E::from_f64(-2.0)),
        });
        Self { value, slope }
    }

    #[inline]
    pub fn binary(self, function: Binary, other: Self) -> Self {
        let (a, b, one) = (self.value, other.value, E::ONE);
        let value = function.apply(a, b);
        let chosen = |is_chosen: bool| if is_chosen { one } else { E::ZERO };
        let by_first = || match function {
            Binary::Add | Binary::Subtract | Binary::Modulo => one,
            Binary::Multiply => b,
            Binary::Divide => one / b,
            Binary::Power if b == E::ZERO => E::ZERO,
            Binary::Power => b * function.apply(a, b - one),
            Binary::Atan2 => b / a.hypot(b) / a.hypot(b),
            Binary::Hypot => a / value,
            Binary::Min | Binary::Max => chosen(value == a),
        };
        let by_second = || match function {
            Binary::Add => one,
            Binary::Subtract => -one,
            Binary::Modulo => -((a - value) / b).round(),
            Binary::Multiply => a,
            Binary::Divide => -value / b,
            Binary::Power if value == E::ZERO => E::ZERO,
            Binary::Power => value * Unary::Ln.apply(a),
            Binary::Atan2 => -a / a.hypot(b) / a.hypot(b),
            Binary::Hypot => b / value,
            Binary::Min | Binary::Max => chosen(value != a),
        };
        Self { value, slope: self.chained(by_first) + other.chained(by_second) }
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $function:ident) => {
        impl<E: Elementary> $trait for Dual<E> {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                self.binary(Binary::$function, other)
            }
        }

        impl<E: Elementary> $trait<f64> for Dual<E> {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.binary(Binary::$function, other.into())
            }
        }
    };
}

operator!(Add, add, Add);
operator!(Sub, sub, Subtract);
operator!(Mul, mul, Multiply);
operator!(Div, div, Divide);

impl<E: Elementary> Neg for Dual<E> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Unary::Negate)
    }
}

impl<E: Elementary> From<f64> for Dual<E> {
    fn from(value: f64) -> Self {
        Self::fixed(E::from_f64(value))
    }
}

mod sealed {
    pub trait Sealed {}
}

impl<E: Elementary> sealed::Sealed for Dual<E> {}

/// The numbers that a [`Function`](super::Function) is written in. They carry derivatives,
/// and in the reference precision 32 digits. An `f64` may stand on the right of an operator.
pub trait Scalar:
    sealed::Sealed
    + Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// The nearest `f64`, to branch on. Arithmetic on it has no derivative.
    fn value(self) -> f64;
    /// As `abs` in a model file.
    fn abs(self) -> Self;
    /// As `sqrt` in a model file.
    fn sqrt(self) -> Self;
    /// As `exp` in a model file.
    fn exp(self) -> Self;
    /// As `ln` in a model file.
    fn ln(self) -> Self;
    /// As `sin` in a model file.
    fn sin(self) -> Self;
    /// As `cos` in a model file.
    fn cos(self) -> Self;
    /// As `tan` in a model file.
    fn tan(self) -> Self;
    /// As `asin` in a model file.
    fn asin(self) -> Self;
    /// As `acos` in a model file.
    fn acos(self) -> Self;
    /// As `atan` in a model file.
    fn atan(self) -> Self;
    /// As `sinh` in a model file.
    fn sinh(self) -> Self;
    /// As `cosh` in a model file.
    fn cosh(self) -> Self;
    /// As `tanh` in a model file.
    fn tanh(self) -> Self;
    /// As `pow(self, other)` in a model file.
    fn pow(self, other: Self) -> Self;
    /// As `atan2(self, other)` in a model file.
    fn atan2(self, other: Self) -> Self;
    /// As `hypot(self, other)` in a model file.
    fn hypot(self, other: Self) -> Self;
    /// As `min(self, other)` in a model file.
    fn min(self, other: Self) -> Self;
    /// As `max(self, other)` in a model file.
    fn max(self, other: Self) -> Self;
}

macro_rules! unary {
    ($method:ident, $function:ident) => {
        fn $method(self) -> Self {
            self.unary(Unary::$function)
        }
    };
}

macro_rules! binary {
    ($method:ident, $function:ident) => {
        fn $method(self, other: Self) -> Self {
            self.binary(Binary::$function, other)
        }
    };
}

impl<E: Elementary> Scalar for Dual<E> {
    fn value(self) -> f64 {
        self.value.to_f64()
    }

    unary!(abs, Abs);
    unary!(sqrt, Sqrt);
    unary!(exp, Exp);
    unary!(ln, Ln);
    unary!(sin, Sin);
    unary!(cos, Cos);
    unary!(tan, Tan);
    unary!(asin, Asin);
    unary!(acos, Acos);
    unary!(atan, Atan);
    unary!(sinh, Sinh);
    unary!(cosh, Cosh);
    unary!(tanh, Tanh);
    binary!(pow, Power);
    binary!(atan2, Atan2);
    binary!(hypot, Hypot);
    binary!(min, Min);
    binary!(max, Max);
}
