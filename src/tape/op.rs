//! The scalar operations, and their values in any number type.

use crate::scalar::{DoubleDouble as Wide, Elementary, Real};

/// An operation on up to three operands, a, b and c. None hides a NaN unless it says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Sqrt,
    Abs,
    Sign,
    Exp,
    Expm1,
    Ln,
    Log1p,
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
    Sinc,
    SincSlope,
    /// cos √a and sinc √a, which are smooth at 0, and the derivative of the second.
    CosRoot,
    SincRoot,
    SincRootSlope,
    /// 0 for NaN, and otherwise 1.
    IsNumber,
    Power,
    Atan2,
    Hypot,
    Min,
    Max,
    Modulo,
    Less,
    AtMost,
    Equal,
    Unequal,
    /// b unless a is 0, and then c. The other may be NaN.
    Select,
    /// The term a b of a derivative, where a and c are slopes. A slope is NaN at the tip of a cone
    /// and infinite at a vertical tangent. Where b is 0 so is the limit, unless both are infinite.
    Limit,
    /// The same angle between −π and π.
    Wrap,
    /// a b + c, rounded once.
    MulAdd,
    /// b if a is positive, and otherwise c, even if a is NaN.
    IfPositive,
    /// From `f32` to `f64` or back, in a recorded step that has both.
    Convert,
}

impl Op {
    /// Those that expressions call by name.
    pub const NAMED: [(&str, Self); 29] = [
        ("abs", Self::Abs),
        ("sign", Self::Sign),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("expm1", Self::Expm1),
        ("ln", Self::Ln),
        ("log", Self::Ln),
        ("log1p", Self::Log1p),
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
        ("sinc", Self::Sinc),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
        ("round", Self::Round),
        ("pow", Self::Power),
        ("atan2", Self::Atan2),
        ("hypot", Self::Hypot),
        ("min", Self::Min),
        ("max", Self::Max),
        ("mod", Self::Modulo),
    ];

    pub fn arity(self) -> usize {
        use Op::*;
        match self {
            Select | Limit | MulAdd | IfPositive => 3,
            Add | Subtract | Multiply | Divide | Power | Atan2 | Hypot | Min | Max | Modulo => 2,
            Less | AtMost | Equal | Unequal => 2,
            _ => 1,
        }
    }

    /// Whether it is constant between jumps.
    pub fn is_step(self) -> bool {
        use Op::*;
        matches!(self, Sign | Floor | Ceil | Round | IsNumber | Less | AtMost | Equal | Unequal)
    }

    /// Whether it takes a series to evaluate.
    pub fn is_transcendental(self) -> bool {
        use Op::*;
        let is_plain = matches!(self, Add | Subtract | Multiply | Divide | Negate | Sqrt | Abs)
            || matches!(self, Hypot | Min | Max | Modulo | Select | Limit)
            || matches!(self, Wrap | MulAdd | IfPositive | Convert);
        !is_plain && !self.is_step()
    }

    /// The value in `T`. In a narrow format, a function is that of `f64`, rounded.
    ///
    /// Double-double arithmetic turns infinities into NaN. So a result that is not finite is
    /// computed again in `f64`, and 1/0 is infinite and exp(−1/0) is 0 in every number type.
    #[inline(always)]
    pub fn apply<T: Real>(self, [a, b, c]: [T; 3]) -> T {
        let is_wide = T::epsilon() < f64::EPSILON;
        let value = match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Sqrt => a.sqrt(),
            Self::MulAdd => a.fused_mul_add(b, c),
            _ if is_wide => T::from_wide(self.compute::<Wide>([a, b, c].map(T::to_wide))),
            _ => T::from_f64(self.compute([a.to_f64(), b.to_f64(), c.to_f64()])),
        };
        match is_wide && !value.is_finite() {
            true => T::from_f64(self.compute([a, b, c].map(T::to_f64))),
            false => value,
        }
    }

    #[inline(never)]
    fn compute<E: Elementary>(self, [a, b, c]: [E; 3]) -> E {
        let truth = |holds: bool| if holds { E::ONE } else { E::ZERO };
        let is_steep = |slope: E| slope.to_f64().is_infinite();
        match self {
            Self::IsNumber => truth(!a.is_nan()),
            Self::Limit if b != E::ZERO => a * b,
            Self::Limit if is_steep(a) && is_steep(c) => a,
            Self::Limit => E::ZERO,
            Self::IfPositive => a.if_positive(b, c),
            _ if a.is_nan() => a,
            Self::Select if a == E::ZERO => c,
            Self::Select => b,
            _ if b.is_nan() && self.arity() == 2 => b,
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Sqrt => a.sqrt(),
            Self::MulAdd => a.fused_mul_add(b, c),
            Self::Convert => a,
            Self::Wrap => wrapped(a),
            Self::Abs => a.abs(),
            Self::Sign => a.if_positive(E::ONE, (-a).if_positive(-E::ONE, a)),
            Self::Exp => a.exp(),
            Self::Expm1 => a.exp_m1(),
            Self::Ln => a.ln(),
            Self::Log1p => a.ln_1p(),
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
            Self::Sinc => sinc(a),
            Self::SincSlope if a.abs().to_f64() < 2.0 => (a + a) * sinc_root_slope(a * a),
            Self::SincSlope => (a.cos() - sinc(a)) / a,
            Self::CosRoot => a.sqrt().cos(),
            Self::SincRoot => sinc(a.sqrt()),
            Self::SincRootSlope => sinc_root_slope(a),
            Self::Power => a.pow(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Modulo => a.modulo(b),
            Self::Min if a <= b => a,
            Self::Max if a >= b => a,
            Self::Min | Self::Max => b,
            Self::Less => truth(a < b),
            Self::AtMost => truth(a <= b),
            Self::Equal => truth(a == b),
            Self::Unequal => truth(a != b),
        }
    }
}

/// The same angle between −π and π.
pub(crate) fn wrapped<T: Real>(angle: T) -> T {
    if angle.to_f64().abs() <= std::f64::consts::PI || !angle.is_finite() {
        return angle;
    }
    let (angle, turn) = (angle.to_wide(), Wide::pi() + Wide::pi());
    T::from_wide(angle - (angle / turn).round() * turn)
}

fn sinc<E: Elementary>(x: E) -> E {
    if x == E::ZERO { E::ONE } else { x.sin() / x }
}

/// (cos √s − sinc √s) / 2s. Near 0 that cancels, and Σ (−1)ᵏ k sᵏ⁻¹ / (2k + 1)! does not.
fn sinc_root_slope<E: Elementary>(s: E) -> E {
    if s.to_f64() >= 4.0 {
        return (s.sqrt().cos() - sinc(s.sqrt())) / (s + s);
    }
    let (mut sum, mut term) = (E::ZERO, -E::ONE / E::from_f64(6.0));
    for k in 1..24 {
        if sum + term == sum {
            break;
        }
        sum += term;
        term *= -s / E::from_f64((2 * k * (2 * k + 3)).into());
    }
    sum
}

/// Where operations are carried out: on numbers at once, or on a tape for later.
pub(crate) trait Algebra {
    type Value: Copy;

    fn number(&mut self, value: f64) -> Self::Value;
    /// Operands that `op` does not take repeat the first.
    fn apply(&mut self, op: Op, operands: [Self::Value; 3]) -> Self::Value;
    /// The value, if it is known by now.
    fn known(&self, value: Self::Value) -> Option<f64>;

    #[inline]
    fn unary(&mut self, op: Op, a: Self::Value) -> Self::Value {
        self.apply(op, [a; 3])
    }

    #[inline]
    fn binary(&mut self, op: Op, a: Self::Value, b: Self::Value) -> Self::Value {
        self.apply(op, [a, b, a])
    }

    #[inline]
    fn add(&mut self, a: Self::Value, b: Self::Value) -> Self::Value {
        self.binary(Op::Add, a, b)
    }

    #[inline]
    fn subtract(&mut self, a: Self::Value, b: Self::Value) -> Self::Value {
        self.binary(Op::Subtract, a, b)
    }

    #[inline]
    fn multiply(&mut self, a: Self::Value, b: Self::Value) -> Self::Value {
        self.binary(Op::Multiply, a, b)
    }

    #[inline]
    fn divide(&mut self, a: Self::Value, b: Self::Value) -> Self::Value {
        self.binary(Op::Divide, a, b)
    }

    #[inline]
    fn scale(&mut self, factor: f64, a: Self::Value) -> Self::Value {
        let factor = self.number(factor);
        self.multiply(factor, a)
    }

    fn select(&mut self, test: Self::Value, then: Self::Value, or: Self::Value) -> Self::Value {
        self.apply(Op::Select, [test, then, or])
    }

    /// Summed from the first term to the last.
    #[inline]
    fn dot(&mut self, a: &[Self::Value], b: &[Self::Value]) -> Self::Value {
        let first = self.multiply(a[0], b[0]);
        a.iter().zip(b).skip(1).fold(first, |sum, (&a, &b)| {
            let term = self.multiply(a, b);
            self.add(sum, term)
        })
    }
}

/// Arithmetic on the numbers `T` themselves.
pub(crate) struct Numbers<T>(std::marker::PhantomData<T>);

impl<T> Numbers<T> {
    pub fn new() -> Self {
        Self(std::marker::PhantomData)
    }
}

impl<T: Real> Algebra for Numbers<T> {
    type Value = T;

    #[inline]
    fn number(&mut self, value: f64) -> T {
        T::from_f64(value)
    }

    #[inline]
    fn apply(&mut self, op: Op, operands: [T; 3]) -> T {
        op.apply(operands)
    }

    #[inline]
    fn known(&self, value: T) -> Option<f64> {
        Some(value.to_f64())
    }
}
