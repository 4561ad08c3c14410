//! Recording an expression on a tape.

use std::sync::Arc;

use super::parse::{Expression, Kind, fault};
use super::value::Value;
use super::{functions, operators};
use crate::tape::op::{Algebra, Op};
use crate::tape::record::{Id, Quote, Tape};

/// Says what a name stands for, or why it may not be used.
type Resolve<'a> = &'a mut dyn FnMut(&mut Tape, &str) -> Result<Value, String>;

impl Expression {
    /// Records it, as written on `line`. An error shows it with a mark under the fault.
    pub fn unroll(
        &self,
        tape: &mut Tape,
        line: usize,
        resolve: Resolve<'_>,
    ) -> Result<Value, String> {
        let mut stack: Vec<Value> = Vec::new();
        for term in &self.terms {
            let (text, span) = (Arc::clone(&self.text), term.span.clone());
            tape.quote = Some(Quote { text, span, line, is_derivative: false });
            let token = &self.text[term.token.clone()];
            let count = match term.kind {
                Kind::Number(_) | Kind::Name => 0,
                Kind::Negate | Kind::Transpose => 1,
                Kind::Binary { .. } => 2,
                Kind::Call(count) | Kind::List(count) => count,
                Kind::Index(count) => count + 1,
            };
            let operands = stack.split_off(stack.len() - count);
            let value = match term.kind {
                Kind::Number(_) if tape.quotients.is_some() => Ok(decimal(tape, token).into()),
                Kind::Number(number) => Ok(tape.number(number).into()),
                Kind::Name => resolve(tape, token),
                Kind::Negate => operators::negate(tape, &operands[0]),
                Kind::Transpose => operators::transpose(tape, &operands[0]),
                Kind::Binary { op, swaps } => {
                    operators::binary(tape, (op, token, swaps), &operands[0], &operands[1])
                }
                Kind::Call(_) => functions::call(tape, token, &operands),
                Kind::List(_) => Value::list(tape, &operands),
                Kind::Index(_) => operators::index(tape, &operands[0], &operands[1..]),
            };
            let value = tape.spend(0).and(value);
            let value = value.map_err(|problem| fault(&self.text, term.token.start, &problem))?;
            if let Some(quotients) = &mut tape.quotients
                && matches!(token, "inv" | "/" | "^" | "**")
                && !self.calls().any(|(name, _)| name == "if")
            {
                quotients.extend(value.parts());
            }
            stack.push(value);
        }
        tape.quote = None;
        Ok(stack.pop().expect("an expression has a value"))
    }
}

/// A literal as arithmetic on whole numbers, so that 0.1 is one tenth.
fn decimal(tape: &mut Tape, literal: &str) -> Id {
    let (mantissa, exponent) = literal.split_once(['e', 'E']).unwrap_or((literal, "0"));
    let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let exponent = exponent.parse::<f64>().unwrap_or(0.0).clamp(-1e15, 1e15) - places as f64;
    let digits = mantissa.chars().filter_map(|digit| digit.to_digit(10));
    let whole = digits.fold(Id::ZERO, |whole, digit| {
        let (shifted, digit) = (tape.scale(10.0, whole), tape.number(digit.into()));
        tape.add(shifted, digit)
    });
    let [ten, power] = [10.0, exponent.abs()].map(|number| tape.number(number));
    let scale = tape.binary(Op::Power, ten, power);
    tape.binary(if exponent < 0.0 { Op::Divide } else { Op::Multiply }, whole, scale)
}
