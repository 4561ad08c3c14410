//! The chain rule, written once for the tape and for dual numbers.
//!
//! At a tie, every operation takes the side that is reached by leaning all the arguments a little
//! along one fixed direction. So the Jacobian is that of one piece of the function, however it is
//! spelt. Where there is no derivative the slope is not finite, unless a factor of 0 gives a limit.

use super::op::{Algebra, Op};

/// The worst that a function may do at a point where it has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Roughness {
    Smooth,
    /// It is continuous, as √x and |(x, y)| are at 0.
    Pointed,
    /// It is not, as atan2 is not at the origin.
    Torn,
}

/// A value, with what the chain rule must know about its neighbourhood.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Local<V> {
    pub value: V,
    /// Its slope along the direction that breaks ties.
    pub lean: V,
    /// 0 if it is constant nearby, as max(x, 0) is for x < 0. Otherwise 1.
    pub moves: V,
    pub roughness: Roughness,
}

/// An algebra that can tell when a term of the chain rule may be left out.
pub(crate) trait Chain: Algebra {
    fn is_still(&self, operand: &Local<Self::Value>, slope: Self::Value) -> bool;
}

impl<V: Copy> Local<V> {
    pub fn fixed(value: V, zero: V) -> Self {
        Self { value, lean: zero, moves: zero, roughness: Roughness::Smooth }
    }

    /// The result of `op`, whose `value` is known.
    pub fn of<A: Chain<Value = V>>(on: &mut A, op: Op, operands: &[Self; 3], value: V) -> Self {
        let ([a, b, c], zero, one) = (operands, on.number(0.0), on.number(1.0));
        let moves = match op {
            // sign(x)·√|x| is steep at 0, though one factor is 0 there and has no slope.
            Op::Sign => return Self { roughness: Roughness::Torn, ..Self::fixed(value, zero) },
            _ if op.is_step() => return Self::fixed(value, zero),
            Op::Select => on.select(a.value, b.moves, c.moves),
            Op::Min | Op::Max => {
                let is_first = takes_first(on, op, a, b);
                on.select(is_first, a.moves, b.moves)
            }
            // A factor that stays at 0 holds the result there.
            Op::Multiply | Op::Divide => {
                let [is_a_live, is_b_live] = [a, b].map(|factor| {
                    let is_not_zero = on.binary(Op::Unequal, factor.value, zero);
                    on.select(factor.moves, one, is_not_zero)
                });
                let by_b = on.select(b.moves, is_a_live, zero);
                on.select(a.moves, is_b_live, by_b)
            }
            _ => on.select(a.moves, one, b.moves),
        };
        let own = match op {
            Op::Atan2 => Roughness::Torn,
            _ if may_be_steep(on, op, b) => Roughness::Pointed,
            _ => Roughness::Smooth,
        };
        let roughness = operands.iter().map(|one| one.roughness).fold(own, Ord::max);
        let lean = slope(on, op, operands, value, operands.map(|one| one.lean));
        Self { value, lean, moves, roughness }
    }
}

/// How far argument `j` leans. No small whole numbers combine these to 0.
pub(crate) fn lean_of(j: usize) -> f64 {
    1.0 / (j as f64 + std::f64::consts::E).sqrt()
}

/// Whether a partial derivative of `op` can fail to be finite where `op` itself is.
fn may_be_steep<A: Algebra>(on: &A, op: Op, second: &Local<A::Value>) -> bool {
    match op {
        Op::Power => !on.known(second.value).is_some_and(|exponent| exponent >= 1.0),
        _ => matches!(op, Op::Sqrt | Op::Hypot | Op::Asin | Op::Acos | Op::Atan2),
    }
}

/// Whether a < b, just beside the point.
fn is_below<A: Algebra>(on: &mut A, a: &Local<A::Value>, b: &Local<A::Value>) -> A::Value {
    let is_tie = on.binary(Op::Equal, a.value, b.value);
    let [beside, at] =
        [(a.lean, b.lean), (a.value, b.value)].map(|(a, b)| on.binary(Op::Less, a, b));
    on.select(is_tie, beside, at)
}

fn takes_first<A: Algebra>(
    on: &mut A,
    op: Op,
    a: &Local<A::Value>,
    b: &Local<A::Value>,
) -> A::Value {
    if op == Op::Min { is_below(on, a, b) } else { is_below(on, b, a) }
}

/// The slope of `value`, the result of `op`, from the `slopes` of its operands.
pub(crate) fn slope<A: Chain>(
    on: &mut A,
    op: Op,
    operands: &[Local<A::Value>; 3],
    value: A::Value,
    slopes: [A::Value; 3],
) -> A::Value {
    let ([a, b, _], [da, db, dc], zero) = (operands, slopes, on.number(0.0));
    match op {
        _ if op.is_step() => return zero,
        Op::Add | Op::Subtract | Op::Negate => return on.apply(op, slopes),
        Op::Select => return on.select(a.value, db, dc),
        Op::Min | Op::Max => {
            let is_first = takes_first(on, op, a, b);
            return on.select(is_first, da, db);
        }
        Op::Abs => {
            let is_negative = is_below(on, a, &Local::fixed(zero, zero));
            let opposite = on.unary(Op::Negate, da);
            return on.select(is_negative, opposite, da);
        }
        _ => {}
    }
    (0..op.arity()).fold(zero, |sum, i| {
        let (operand, own) = (&operands[i], slopes[i]);
        if on.is_still(operand, own) {
            return sum;
        }
        let partial = match op.arity() {
            1 => derivative(on, op, a.value, value),
            _ => partial(on, op, i == 0, [a.value, b.value], value),
        };
        let other = if matches!(op, Op::Multiply | Op::Divide) { slopes[1 - i] } else { own };
        let roughness = if b.roughness.max(a.roughness) == Roughness::Torn {
            Roughness::Torn
        } else {
            operand.roughness
        };
        let mut term = chain(on, roughness, [own, partial, other]);
        if may_be_steep(on, op, b) {
            let mut counts = operand.moves;
            // Where u = du = 0, u is of second order, and a power above ½ of it is flat.
            if op == Op::Power && i == 0 {
                let half = on.number(0.5);
                let (is_high, has_slope) =
                    (on.binary(Op::Less, half, b.value), on.binary(Op::Unequal, own, zero));
                counts = on.select(is_high, has_slope, counts);
            }
            term = on.select(counts, term, zero);
        }
        on.add(sum, term)
    })
}

/// A slope times a partial derivative. The operands are those of [`Op::Limit`].
pub(super) fn chain<A: Algebra>(
    on: &mut A,
    roughness: Roughness,
    operands: [A::Value; 3],
) -> A::Value {
    match roughness {
        Roughness::Pointed => on.apply(Op::Limit, operands),
        _ => on.multiply(operands[0], operands[1]),
    }
}

/// f′(a), where `value` is f(a).
fn derivative<A: Algebra>(on: &mut A, op: Op, a: A::Value, value: A::Value) -> A::Value {
    let one = on.number(1.0);
    let (sign, denominator) = match op {
        Op::Exp => return value,
        Op::Expm1 => return on.unary(Op::Exp, a),
        Op::Sin => return on.unary(Op::Cos, a),
        Op::Sinh => return on.unary(Op::Cosh, a),
        Op::Cosh => return on.unary(Op::Sinh, a),
        Op::Sinc => return on.unary(Op::SincSlope, a),
        Op::SincRoot => return on.unary(Op::SincRootSlope, a),
        Op::Tan => return on.dot(&[one, value], &[one, value]),
        Op::Cos | Op::CosRoot => {
            let (factor, sine) = if op == Op::Cos { (-1.0, Op::Sin) } else { (-0.5, Op::SincRoot) };
            let sine = on.unary(sine, a);
            return on.scale(factor, sine);
        }
        Op::Tanh => {
            let (cosh, exponent) = (on.unary(Op::Cosh, a), on.number(-2.0));
            return on.binary(Op::Power, cosh, exponent);
        }
        Op::Sqrt => (1.0, on.add(value, value)),
        Op::Ln => (1.0, a),
        Op::Log1p => (1.0, on.add(one, a)),
        Op::Log2 | Op::Log10 => {
            let base = on.number(if op == Op::Log2 { 2.0 } else { 10.0 });
            let log = on.unary(Op::Ln, base);
            (1.0, on.multiply(a, log))
        }
        Op::Atan => (1.0, on.dot(&[one, a], &[one, a])),
        Op::Asin | Op::Acos => {
            let (below, above) = (on.subtract(one, a), on.add(one, a));
            let square = on.multiply(below, above);
            (if op == Op::Asin { 1.0 } else { -1.0 }, on.unary(Op::Sqrt, square))
        }
        _ => unreachable!("only a derivative holds {op:?}, and none is taken twice"),
    };
    let sign = on.number(sign);
    on.divide(sign, denominator)
}

/// ∂f/∂a if `by_first`, or else ∂f/∂b, where `value` is f(a, b).
fn partial<A: Algebra>(
    on: &mut A,
    op: Op,
    by_first: bool,
    [a, b]: [A::Value; 2],
    value: A::Value,
) -> A::Value {
    let (zero, one) = (on.number(0.0), on.number(1.0));
    match (op, by_first) {
        (Op::Multiply, true) => b,
        (Op::Multiply, false) => a,
        (Op::Divide, true) => on.divide(one, b),
        (Op::Divide, false) => {
            let ratio = on.divide(value, b);
            on.unary(Op::Negate, ratio)
        }
        (Op::Power, true) => {
            let lower = on.subtract(b, one);
            let power = on.binary(Op::Power, a, lower);
            let slope = on.multiply(b, power);
            on.select(b, slope, zero)
        }
        (Op::Power, false) => {
            let log = on.unary(Op::Ln, a);
            let slope = on.multiply(value, log);
            on.select(value, slope, zero)
        }
        (Op::Atan2, _) => {
            let length = on.binary(Op::Hypot, a, b);
            let across = if by_first { b } else { on.unary(Op::Negate, a) };
            let share = on.divide(across, length);
            on.divide(share, length)
        }
        (Op::Hypot, _) => on.divide(if by_first { a } else { b }, value),
        (Op::Modulo, true) => one,
        (Op::Modulo, false) => {
            let multiple = on.subtract(value, a);
            let count = on.divide(multiple, b);
            on.unary(Op::Round, count)
        }
        _ => unreachable!("{op:?} has a rule of its own"),
    }
}
