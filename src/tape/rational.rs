//! Running a program in fractions of unlimited size.

use dashu_int::ops::BitTest;
pub use dashu_ratio::RBig as Rational;
use num_traits::Signed;

use super::op::Op;
use super::program::Program;
use super::record::{Id, Input, Node, Tape};

/// The most bits in a numerator and its denominator.
const MOST_BITS: usize = 100_000;

/// Why an evaluation was given up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    TooLarge,
    /// A power whose exponent is not a whole number.
    Root,
}

impl Tape {
    /// A tape on which decimals are exact, and whose only numbers are whole.
    pub fn for_rationals() -> Self {
        let mut tape = Self::new(0);
        tape.quotients = Some(Vec::new());
        tape
    }

    /// The quotients and inverses since the last call. Where one is undefined, so is its expression.
    pub fn take_quotients(&mut self) -> Vec<Id> {
        self.quotients.as_mut().map(std::mem::take).unwrap_or_default()
    }
}

/// Those of its numerator and its denominator.
pub fn bits(value: &Rational) -> usize {
    value.numerator().bit_len() + value.denominator().bit_len()
}

impl Program {
    pub fn length(&self) -> usize {
        self.nodes.len()
    }

    /// The results of each part, or `None` for a part in which one divides by zero.
    ///
    /// `budget` falls by the work done, in units of one operation on small whole numbers.
    pub fn in_rationals(
        &self,
        value_of: &dyn Fn(Input) -> Rational,
        budget: &mut u64,
    ) -> Result<Vec<Option<Vec<Rational>>>, Refusal> {
        let mut values: Vec<Option<Rational>> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let read = |id: Id| values[id.index()].as_ref();
            let value = match *node {
                Node::Number(number) => Rational::try_from(f64::from_bits(number)).ok(),
                Node::Input(input) => Some(value_of(input)),
                Node::Apply(Op::Select, [test, then, or]) => read(test)
                    .and_then(|test| read(if test.is_zero() { or } else { then }))
                    .cloned(),
                // What `det` puts in the place of 0/0, in a column that is already eliminated.
                Node::Apply(Op::Atan2, _) => Some(Rational::ZERO),
                Node::Apply(op, [a, b, _]) => match read(a).zip(read(b)) {
                    Some((a, b)) => {
                        let length = bits(a) + bits(b);
                        spend(budget, work(length, a.is_int() && b.is_int()))?;
                        apply(op, a, b)?
                    }
                    None => None,
                },
                _ => unreachable!("{node:?} comes from a name or a function that is refused"),
            };
            if value.as_ref().is_some_and(|value| bits(value) > MOST_BITS) {
                return Err(Refusal::TooLarge);
            }
            values.push(value);
        }
        let results = |ids: &[Id]| ids.iter().map(|id| values[id.index()].clone()).collect();
        Ok(self.parts.iter().map(|part| results(&part.results)).collect())
    }
}

/// That of an operation on `length` bits in all. Reducing a fraction takes a gcd, which is far slower than a product of whole numbers.
pub fn work(length: usize, is_whole: bool) -> u64 {
    let length = length as u64;
    match is_whole {
        true => 1 + length / 128 + (length / 1024).pow(2),
        false => 2 + length / 8 + (length / 256).pow(2),
    }
}

/// Fails if that leaves nothing.
pub fn spend(budget: &mut u64, work: u64) -> Result<(), Refusal> {
    *budget = budget.saturating_sub(work);
    if *budget == 0 { Err(Refusal::TooLarge) } else { Ok(()) }
}

fn apply(op: Op, a: &Rational, b: &Rational) -> Result<Option<Rational>, Refusal> {
    let truth = |holds: bool| Rational::from(u8::from(holds));
    Ok(Some(match op {
        Op::Divide | Op::Modulo if b.is_zero() => return Ok(None),
        Op::Add => a + b,
        Op::Subtract => a - b,
        Op::Multiply => a * b,
        Op::Divide => a / b,
        Op::Modulo => a - b * (a / b).floor(),
        Op::Negate => -a,
        Op::Abs => a.abs(),
        Op::Sign => a.signum(),
        Op::Floor => a.floor().into(),
        Op::Ceil => a.ceil().into(),
        Op::Round => a.round().into(),
        Op::Min => a.min(b).clone(),
        Op::Max => a.max(b).clone(),
        Op::Less => truth(a < b),
        Op::AtMost => truth(a <= b),
        Op::Equal => truth(a == b),
        Op::Unequal => truth(a != b),
        Op::IsNumber => Rational::ONE,
        Op::Power if !b.is_int() => return Err(Refusal::Root),
        Op::Power if a.is_zero() && b.is_negative() => return Ok(None),
        Op::Power => {
            let fits = |power: &isize| power.unsigned_abs() <= MOST_BITS / bits(a);
            a.pow(isize::try_from(b.numerator()).ok().filter(fits).ok_or(Refusal::TooLarge)?)
        }
        _ => unreachable!("{op:?} comes from a function that is refused"),
    }))
}
