//! The parser of expressions.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//! atom    = number | name | name "(" sum { "," sum } ")" | "(" sum ")"
//! ```

use crate::model::{Binary, Expression, Term, Unary, suggestion};

#[cfg(test)]
mod tests;

const MAX_LENGTH: usize = 10_000;
const MAX_DEPTH: usize = 100;

/// Says what a name stands for, or why it may not be used.
type Resolve<'a> = &'a mut dyn FnMut(&str) -> Result<Term, String>;

/// Parses `text`. An error shows the expression with a mark under the fault.
pub(super) fn parse(text: &str, resolve: Resolve<'_>) -> Result<Expression, String> {
    if text.chars().count() > MAX_LENGTH {
        return Err(format!("the expression is longer than the limit of {MAX_LENGTH} characters"));
    }
    let mut parser = Parser { text, rest: text.trim_start(), depth: 0, terms: Vec::new(), resolve };
    parser.sum()?;
    if !parser.rest.is_empty() {
        return Err(parser.unexpected("an operator"));
    }
    Ok(Expression { text: text.to_owned(), terms: parser.terms })
}

/// Whether an expression can spell `text` as a name.
pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

fn continues_name(character: char) -> bool {
    starts_name(character) || character.is_ascii_digit()
}

struct Parser<'a> {
    text: &'a str,
    /// What is left to read, from its first character that is not a space.
    rest: &'a str,
    depth: usize,
    terms: Vec<Term>,
    resolve: Resolve<'a>,
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && !self.take(symbol.len()).is_empty()
    }

    fn accept_minus(&mut self) -> bool {
        self.accept("-") || self.accept("−")
    }

    fn sum(&mut self) -> Result<(), String> {
        self.product()?;
        loop {
            let operator = if self.accept("+") {
                Binary::Add
            } else if self.accept_minus() {
                Binary::Subtract
            } else {
                return Ok(());
            };
            self.product()?;
            self.terms.push(Term::Binary(operator));
        }
    }

    fn product(&mut self) -> Result<(), String> {
        self.signed()?;
        loop {
            let operator = if self.accept("*") {
                Binary::Multiply
            } else if self.accept("/") {
                Binary::Divide
            } else {
                return Ok(());
            };
            self.signed()?;
            self.terms.push(Term::Binary(operator));
        }
    }

    /// Every cycle of the grammar passes through here, so this alone counts the depth.
    fn signed(&mut self) -> Result<(), String> {
        if self.depth > MAX_DEPTH {
            let problem = format!("the nesting is deeper than the limit of {MAX_DEPTH}");
            return Err(self.fault(self.rest, &problem));
        }
        self.depth += 1;
        if self.accept_minus() {
            self.signed()?;
            self.terms.push(Term::Unary(Unary::Negate));
        } else if self.accept("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.accept("^") || self.accept("**") {
                self.signed()?;
                self.terms.push(Term::Binary(Binary::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), String> {
        let start = self.rest;
        if self.accept("(") {
            self.sum()?;
            return self.close();
        }
        let term = if start.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number()
        } else if start.starts_with(starts_name) {
            let name = self.take(start.find(|c| !continues_name(c)).unwrap_or(start.len()));
            if self.accept("(") {
                return self.call(name, start);
            }
            (self.resolve)(name)
        } else {
            return Err(self.unexpected("a number, a name or `(`"));
        };
        let term = term.map_err(|problem| self.fault(start, &problem))?;
        self.terms.push(term);
        Ok(())
    }

    fn number(&mut self) -> Result<Term, String> {
        let mut after = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = after.strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
        let literal = self.take(self.rest.len() - after.len());
        match literal.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Term::Number(value)),
            Ok(_) => Err(format!("{literal} is too large for an f64")),
            Err(_) => Err(format!("`{literal}` is not a number")),
        }
    }

    fn call(&mut self, name: &str, start: &str) -> Result<(), String> {
        let unary = Unary::NAMED.iter().map(|&(name, function)| (name, Term::Unary(function)));
        let binary = Binary::NAMED.iter().map(|&(name, function)| (name, Term::Binary(function)));
        let functions = unary.chain(binary);
        let Some((_, term)) = functions.clone().find(|&(known, _)| known == name) else {
            let advice = suggestion(name, functions.map(|(known, _)| known));
            return Err(self.fault(start, &format!("unknown function `{name}`{advice}")));
        };
        let mut count = 0;
        while count == 0 || self.accept(",") {
            self.sum()?;
            count += 1;
        }
        self.close()?;
        let expected = match (term, count) {
            (Term::Unary(_), 1) => None,
            (Term::Unary(_), _) => Some("1 argument"),
            (Term::Binary(Binary::Min | Binary::Max), 2..) | (_, 2) => None,
            _ => Some("2 arguments"),
        };
        if let Some(expected) = expected {
            return Err(self.fault(start, &format!("`{name}` takes {expected}, not {count}")));
        }
        self.terms.extend(std::iter::repeat_n(term, (count - 1).max(1)));
        Ok(())
    }

    fn close(&mut self) -> Result<(), String> {
        if self.accept(")") { Ok(()) } else { Err(self.unexpected("an operator or `)`")) }
    }

    fn unexpected(&self, expected: &str) -> String {
        let found = match self.rest.chars().next() {
            Some(character) => format!("`{}`", character.escape_debug()),
            None => "the end".to_owned(),
        };
        self.fault(self.rest, &format!("expected {expected}, but found {found}"))
    }

    /// The problem, then the part of the expression around `at`, which is a tail of it.
    fn fault(&self, at: &str, problem: &str) -> String {
        const CONTEXT: usize = 40;
        let position = self.text[..self.text.len() - at.len()].chars().count();
        let skipped = position.saturating_sub(CONTEXT);
        let visible = self.text.chars().map(|c| if c.is_control() { ' ' } else { c });
        let excerpt: String = visible.skip(skipped).take(2 * CONTEXT).collect();
        let indent = " ".repeat(position - skipped);
        format!("{problem}\n    {excerpt}\n    {indent}^ character {}", position + 1)
    }
}
