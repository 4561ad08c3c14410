//! An entry of a matrix as it will be written, and the little algebra that restating it takes.

use crate::scalar::DoubleDouble as Wide;
use crate::tape::is_name;

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Number(f64),
    Text(String),
}

use Term::{Number, Text};

/// The shortest decimal that reads back as `value`.
fn spelt(value: f64) -> String {
    format!("{:?}", value + 0.0).trim_end_matches(".0").to_owned()
}

impl Term {
    pub const ZERO: Self = Number(0.0);

    pub fn expression(&self) -> String {
        match self {
            Number(value) => spelt(*value),
            Text(text) => text.trim().to_owned(),
        }
    }

    /// As a factor, or what is subtracted.
    fn operand(&self) -> String {
        let text = self.expression();
        let is_atom = matches!(self, Number(0.0..))
            || is_name(text.split('[').next().unwrap_or_default())
                && !text.contains(['+', '-', '<', '>', '=']);
        if is_atom { text } else { format!("({text})") }
    }

    /// Two numbers become one only where that is exact.
    pub fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (Number(0.0), only) | (only, Number(0.0)) => only.clone(),
            (Number(a), Number(b)) if Wide::from_sum(*a, *b) == (a + b).into() => Number(a + b),
            (_, Number(b @ ..0.0)) => Text(format!("{} - {}", self.summand(), spelt(-b))),
            _ => Text(format!("{} + {}", self.summand(), other.summand())),
        }
    }

    pub fn minus(&self, other: &Self) -> Self {
        match other {
            Number(number) => self.plus(&Number(-number)),
            _ => Text(format!("{} - {}", self.summand(), other.operand())),
        }
    }

    fn summand(&self) -> String {
        let text = self.expression();
        if text.contains(['<', '>', '=']) { format!("({text})") } else { text }
    }

    pub fn times(&self, factor: f64) -> Self {
        match self {
            _ if factor == 0.0 => Self::ZERO,
            _ if factor == 1.0 => self.clone(),
            Number(a)
                if a.is_infinite() || Wide::from(*a) * factor.into() == (a * factor).into() =>
            {
                Number(a * factor)
            }
            _ => Text(format!("{} * {}", self.operand(), Number(factor).operand())),
        }
    }

    pub fn toml(&self) -> String {
        match self {
            Number(value) => spelt(*value),
            Text(text) => toml::Value::from(text.as_str()).to_string(),
        }
    }
}

pub fn list(terms: &[Term]) -> String {
    format!("[{}]", Vec::from_iter(terms.iter().map(Term::toml)).join(", "))
}

/// A matrix by rows.
pub fn matrix(rows: &[Vec<Term>]) -> String {
    let is_diagonal = |(i, row): (usize, &Vec<Term>)| {
        row.len() == rows.len()
            && row.iter().enumerate().all(|(j, term)| i == j || *term == Term::ZERO)
    };
    if rows.iter().enumerate().all(is_diagonal) {
        let diagonal = Vec::from_iter(rows.iter().enumerate().map(|(i, row)| row[i].clone()));
        return format!("{{ diag = {} }}", list(&diagonal));
    }
    format!("[\n{}]", String::from_iter(rows.iter().map(|row| format!("    {},\n", list(row)))))
}
