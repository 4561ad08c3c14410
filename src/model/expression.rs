//! Expressions as postfix code, and their evaluation in any number type.

use super::Row;
use super::function::{Binary, Unary};
use crate::scalar::Elementary;

/// A quantity that changes from row to row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Step,
    Time,
    Interval,
    /// An index into [`Row::variables`].
    Column(usize),
}

impl Variable {
    #[inline]
    pub fn value<E: Elementary>(self, row: &Row) -> E {
        match self {
            Self::Step => E::from_f64(row.k as f64),
            Self::Time => E::from_f64(row.t),
            Self::Interval => E::from_wide(row.dt),
            Self::Column(index) => E::from_f64(row.variables[index]),
        }
    }
}

/// One item of an expression in postfix order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Term {
    Number(f64),
    Pi,
    /// An index into the model's parameters.
    Parameter(usize),
    Variable(Variable),
    /// In f or h only: an index into the states, followed by the components of the noise.
    Argument(usize),
    Unary(Unary),
    Binary(Binary),
}

/// A parsed expression. Its terms leave exactly one value on the stack.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expression {
    pub text: String,
    pub terms: Vec<Term>,
}

impl Expression {
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.terms.iter().filter_map(|term| match term {
            Term::Variable(variable) => Some(*variable),
            _ => None,
        })
    }

    /// Substitutes the parameters and evaluates, in `E`, every part that no variable enters.
    pub fn compile<E: Elementary>(&self, parameters: &[(String, f64)]) -> Program<E> {
        use Instruction::Constant;
        let mut code: Vec<Instruction<E>> = Vec::new();
        for &term in &self.terms {
            let (consumed, instruction) = match (term, code.as_slice()) {
                (Term::Number(value), _) => (0, Constant(E::from_f64(value))),
                (Term::Argument(_), _) => (0, Constant(E::from_f64(f64::NAN))),
                (Term::Pi, _) => (0, Constant(E::pi())),
                (Term::Parameter(index), _) => (0, Constant(E::from_f64(parameters[index].1))),
                (Term::Variable(variable), _) => (0, Instruction::Load(variable)),
                (Term::Unary(function), &[.., Constant(a)]) => (1, Constant(function.apply(a))),
                (Term::Unary(function), _) => (0, Instruction::Unary(function)),
                (Term::Binary(function), &[.., Constant(a), Constant(b)]) => {
                    (2, Constant(function.apply(a, b)))
                }
                (Term::Binary(function), _) => (0, Instruction::Binary(function)),
            };
            code.truncate(code.len() - consumed);
            code.push(instruction);
        }
        Program { stack: vec![E::ZERO; code.len()], code }
    }
}

#[derive(Clone, Copy, Debug)]
enum Instruction<E> {
    Constant(E),
    Load(Variable),
    Unary(Unary),
    Binary(Binary),
}

/// An expression made ready to run in `E`, with its own scratch space.
#[derive(Clone, Debug)]
pub(crate) struct Program<E> {
    code: Vec<Instruction<E>>,
    stack: Vec<E>,
}

impl<E: Elementary> Program<E> {
    /// The value, if no variable enters it.
    pub fn constant(&self) -> Option<E> {
        match self.code[..] {
            [Instruction::Constant(value)] => Some(value),
            _ => None,
        }
    }

    /// The value in this row. It is NaN whenever a variable is missing, even in `x^0`.
    pub fn run(&mut self, row: &Row) -> E {
        // The top of the stack lives in `top`, and the `depth` values below it in `stack`.
        let (mut top, mut depth) = (E::ZERO, 0);
        for &instruction in &self.code {
            match instruction {
                Instruction::Constant(value) => {
                    self.stack[depth] = std::mem::replace(&mut top, value);
                    depth += 1;
                }
                Instruction::Load(variable) => {
                    self.stack[depth] = std::mem::replace(&mut top, variable.value(row));
                    depth += 1;
                    if top.is_nan() {
                        break;
                    }
                }
                Instruction::Unary(function) => top = function.apply(top),
                Instruction::Binary(function) => {
                    depth -= 1;
                    top = function.apply(self.stack[depth], top);
                }
            }
        }
        top
    }
}
