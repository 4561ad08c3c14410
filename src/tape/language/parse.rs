//! The parser of expressions.
//!
//! ```text
//! whole   = sum [ ("<" | "<=" | ">" | ">=" | "==" | "!=") sum ]
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom { "'" | "[" list "]" } [ ("^" | "**") signed ]
//! atom    = number | name | name "(" list ")" | "(" whole ")" | "[" list "]"
//! list    = whole { "," whole }
//! ```

use std::ops::Range;
use std::sync::Arc;

use super::habits::advice;
use crate::tape::op::Op;

pub(in crate::tape) const MAX_LENGTH: usize = 10_000;
pub(in crate::tape) const MAX_DEPTH: usize = 100;

/// Each with whether it swaps its operands.
const COMPARISONS: [(&str, Op, bool); 6] = [
    ("<=", Op::AtMost, false),
    (">=", Op::AtMost, true),
    ("<", Op::Less, false),
    (">", Op::Less, true),
    ("==", Op::Equal, false),
    ("!=", Op::Unequal, false),
];

/// A parsed expression. Its terms are in postfix order, and leave one value on the stack.
pub(crate) struct Expression {
    pub text: Arc<str>,
    pub(super) terms: Vec<Term>,
}

pub(super) struct Term {
    pub kind: Kind,
    /// The subexpression that this term completes.
    pub span: Range<usize>,
    /// Its name or its operator.
    pub token: Range<usize>,
}

/// The counts are those of the items between brackets.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Negate,
    Transpose,
    Binary { op: Op, swaps: bool },
    Call(usize),
    List(usize),
    Index(usize),
}

impl Expression {
    /// An error shows the expression with a mark under the fault.
    pub fn parse(text: &str) -> Result<Self, String> {
        if text.chars().count() > MAX_LENGTH {
            return Err(format!(
                "the expression is longer than the limit of {MAX_LENGTH} characters"
            ));
        }
        let rest = text.trim_start();
        let mut parser = Parser { text, rest, token: 0..0, depth: 0, terms: Vec::new() };
        parser.whole()?;
        if !parser.rest.is_empty() {
            return Err(parser.unexpected("an operator"));
        }
        Ok(Self { text: text.into(), terms: parser.terms })
    }

    /// Its text, with each name that has a `replacement` replaced.
    #[cfg(feature = "cli")]
    pub fn renamed(&self, replacement: impl Fn(&str) -> Option<String>) -> String {
        let mut text = self.text.to_string();
        for Term { token, .. } in self.terms.iter().rev().filter(|term| term.kind == Kind::Name) {
            if let Some(new) = replacement(&self.text[token.clone()]) {
                text.replace_range(token.clone(), &new);
            }
        }
        text
    }

    /// The names that it uses, but for those of functions.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.terms.iter().filter(|term| term.kind == Kind::Name);
        names.map(|term| &self.text[term.token.clone()])
    }

    /// The functions that it calls, each with its place in the text.
    pub(super) fn calls(&self) -> impl Iterator<Item = (&str, usize)> {
        let calls = self.terms.iter().filter(|term| matches!(term.kind, Kind::Call(_)));
        calls.map(|term| (&self.text[term.token.clone()], term.token.start))
    }
}

/// Whether an expression can spell `text` as a name.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

fn continues_name(character: char) -> bool {
    starts_name(character) || character.is_ascii_digit()
}

/// The problem, then the part of `text` around the byte `at`.
pub(super) fn fault(text: &str, at: usize, problem: &str) -> String {
    const CONTEXT: usize = 40;
    let position = text[..at].chars().count();
    let skipped = position.saturating_sub(CONTEXT);
    let visible = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let excerpt: String = visible.skip(skipped).take(2 * CONTEXT).collect();
    let indent = " ".repeat(position - skipped);
    format!("{problem}\n    {excerpt}\n    {indent}^ character {}", position + 1)
}

struct Parser<'a> {
    text: &'a str,
    /// What is left to read, from its first character that is not a space.
    rest: &'a str,
    /// What was read last.
    token: Range<usize>,
    depth: usize,
    terms: Vec<Term>,
}

type Rule<'a> = fn(&mut Parser<'a>) -> Result<(), String>;

impl<'a> Parser<'a> {
    fn position(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.token = self.position()..self.position() + length;
        self.rest = rest.trim_start();
        taken
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && !self.take(symbol.len()).is_empty()
    }

    fn accept_minus(&mut self) -> bool {
        self.accept("-") || self.accept("−")
    }

    fn emit(&mut self, kind: Kind, start: usize, token: Range<usize>) {
        self.terms.push(Term { kind, span: start..self.token.end, token });
    }

    /// Reads the last operand of the operator that was just read.
    fn operate(&mut self, kind: Kind, start: usize, operand: Rule<'a>) -> Result<(), String> {
        let token = self.token.clone();
        operand(self)?;
        self.emit(kind, start, token);
        Ok(())
    }

    fn whole(&mut self) -> Result<(), String> {
        let start = self.position();
        self.sum()?;
        if let Some((_, op, swaps)) = COMPARISONS.into_iter().find(|one| self.accept(one.0)) {
            self.operate(Kind::Binary { op, swaps }, start, Self::sum)?;
            if COMPARISONS.iter().any(|one| self.rest.starts_with(one.0)) {
                let problem = "comparisons do not chain; write (a < b) * (b < c)";
                return Err(fault(self.text, self.position(), problem));
            }
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<(), String> {
        let start = self.position();
        self.product()?;
        loop {
            let op = match () {
                () if self.accept("+") => Op::Add,
                () if self.accept_minus() => Op::Subtract,
                () => return Ok(()),
            };
            self.operate(Kind::Binary { op, swaps: false }, start, Self::product)?;
        }
    }

    fn product(&mut self) -> Result<(), String> {
        let start = self.position();
        self.signed()?;
        loop {
            let op = match () {
                () if self.accept("*") => Op::Multiply,
                () if self.accept("/") => Op::Divide,
                () => return Ok(()),
            };
            self.operate(Kind::Binary { op, swaps: false }, start, Self::signed)?;
        }
    }

    /// Every cycle of the grammar passes through here, so this alone counts the depth.
    fn signed(&mut self) -> Result<(), String> {
        let start = self.position();
        if self.depth > MAX_DEPTH {
            let problem = format!("the nesting is deeper than the limit of {MAX_DEPTH}");
            return Err(fault(self.text, start, &problem));
        }
        self.depth += 1;
        if self.accept_minus() {
            self.operate(Kind::Negate, start, Self::signed)?;
        } else if self.accept("+") {
            self.signed()?;
        } else {
            self.atom()?;
            while self.accept("'") || self.accept("[") {
                let token = self.token.clone();
                let is_index = &self.text[token.clone()] == "[";
                let kind = if is_index { Kind::Index(self.list("]")?) } else { Kind::Transpose };
                self.emit(kind, start, token);
            }
            if self.accept("^") || self.accept("**") {
                self.operate(Kind::Binary { op: Op::Power, swaps: false }, start, Self::signed)?;
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), String> {
        let (start, rest) = (self.position(), self.rest);
        if self.accept("(") {
            self.whole()?;
            return self.close(")");
        }
        let (token, kind) = if self.accept("[") {
            (self.token.clone(), Kind::List(self.list("]")?))
        } else if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let number = self.number().map_err(|problem| fault(self.text, start, &problem))?;
            (self.token.clone(), Kind::Number(number))
        } else if rest.starts_with(starts_name) {
            self.take(rest.find(|c| !continues_name(c)).unwrap_or(rest.len()));
            let name = self.token.clone();
            (name, if self.accept("(") { Kind::Call(self.list(")")?) } else { Kind::Name })
        } else {
            return Err(self.unexpected("a number, a name, `(` or `[`"));
        };
        self.emit(kind, start, token);
        Ok(())
    }

    fn number(&mut self) -> Result<f64, String> {
        let mut after = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = after.strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
        let literal = self.take(self.rest.len() - after.len());
        match literal.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => Err(format!("{literal} is too large for an f64")),
            Err(_) => Err(format!("`{literal}` is not a number")),
        }
    }

    /// Returns the number of items up to `bracket`.
    fn list(&mut self, bracket: &str) -> Result<usize, String> {
        let mut count = 0;
        while count == 0 || self.accept(",") {
            self.whole()?;
            count += 1;
        }
        self.close(bracket).map(|()| count)
    }

    fn close(&mut self, bracket: &str) -> Result<(), String> {
        match self.accept(bracket) {
            true => Ok(()),
            false => Err(self.unexpected(&format!("an operator or `{bracket}`"))),
        }
    }

    fn unexpected(&self, expected: &str) -> String {
        let found = match self.rest.chars().next() {
            Some(character) => format!("`{}`", character.escape_debug()),
            None => "the end".to_owned(),
        };
        let problem = format!("expected {expected}, but found {found}{}", advice(self.rest));
        fault(self.text, self.position(), &problem)
    }
}
