//! Dual numbers: a value with its derivative along one direction.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::scalar::Real;
use crate::tape::slope::{Chain, Local, lean_of, slope};
use crate::tape::{Numbers, Op};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<E> {
    pub local: Local<E>,
    pub slope: E,
}

impl<E: Real> Chain for Numbers<E> {
    #[inline]
    fn is_still(&self, operand: &Local<E>, _: E) -> bool {
        operand.moves == E::ZERO
    }
}

impl<E: Real> Dual<E> {
    #[inline]
    pub fn fixed(value: E) -> Self {
        Self { local: Local::fixed(value, E::ZERO), slope: E::ZERO }
    }

    /// Makes it argument `j` of a function that is being differentiated.
    pub fn release(&mut self, j: usize) {
        (self.local.lean, self.local.moves) = (E::from_f64(lean_of(j)), E::ONE);
    }

    #[inline]
    fn unary(self, op: Op) -> Self {
        self.binary(op, self)
    }

    #[inline]
    fn binary(self, op: Op, other: Self) -> Self {
        let value = op.apply([self.local.value, other.local.value, self.local.value]);
        match self.local.moves == E::ZERO && other.local.moves == E::ZERO {
            true => Self::fixed(value),
            false => self.chained(op, other, value),
        }
    }

    #[inline(never)]
    fn chained(self, op: Op, other: Self, value: E) -> Self {
        let (on, operands) = (&mut Numbers::new(), [self.local, other.local, self.local]);
        Self {
            local: Local::of(on, op, &operands, value),
            slope: slope(on, op, &operands, value, [self.slope, other.slope, self.slope]),
        }
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $function:ident) => {
        impl<E: Real> $trait for Dual<E> {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                self.binary(Op::$function, other)
            }
        }

        impl<E: Real> $trait<f64> for Dual<E> {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.binary(Op::$function, other.into())
            }
        }
    };
}

operator!(Add, add, Add);
operator!(Sub, sub, Subtract);
operator!(Mul, mul, Multiply);
operator!(Div, div, Divide);

impl<E: Real> Neg for Dual<E> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Op::Negate)
    }
}

impl<E: Real> From<f64> for Dual<E> {
    fn from(value: f64) -> Self {
        Self::fixed(E::from_f64(value))
    }
}

mod sealed {
    pub trait Sealed {}
}

impl<E: Real> sealed::Sealed for Dual<E> {}

/// The numbers that a [`Function`](super::Function) is written in. They carry derivatives,
/// and round each operation to the precision of the filter. An `f64` may stand on the right of an operator.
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
            self.unary(Op::$function)
        }
    };
}

macro_rules! binary {
    ($method:ident, $function:ident) => {
        fn $method(self, other: Self) -> Self {
            self.binary(Op::$function, other)
        }
    };
}

impl<E: Real> Scalar for Dual<E> {
    fn value(self) -> f64 {
        self.local.value.to_f64()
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
