//! What a claim says.

use std::sync::Arc;

use super::kind::Kind;
use crate::tape::Formula;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Equal,
    /// Not an identity: some instance tells the two sides apart.
    Differs,
    AtLeast,
    AtMost,
    Above,
    Below,
}

/// A longer one comes before its prefix, and the first of each relation is the one that is printed.
const SYMBOLS: [(&str, Relation); 10] = [
    ("==", Relation::Equal),
    ("!=", Relation::Differs),
    (">=", Relation::AtLeast),
    ("<=", Relation::AtMost),
    (">", Relation::Above),
    ("<", Relation::Below),
    ("=", Relation::Equal),
    ("≠", Relation::Differs),
    ("≥", Relation::AtLeast),
    ("≤", Relation::AtMost),
];

impl Relation {
    pub fn symbol(self) -> &'static str {
        SYMBOLS.iter().find(|one| one.1 == self).map_or("", |one| one.0)
    }

    pub fn is_order(self) -> bool {
        !matches!(self, Self::Equal | Self::Differs)
    }

    /// The sides of `text`, and the relations between them. One within brackets is part of a side.
    pub(super) fn split(text: &str) -> (Vec<&str>, Vec<Self>) {
        let (mut sides, mut relations, mut start, mut depth) = (Vec::new(), Vec::new(), 0, 0);
        for (at, c) in text.char_indices() {
            depth += i32::from(matches!(c, '(' | '[')) - i32::from(matches!(c, ')' | ']'));
            let found = SYMBOLS.iter().find(|one| text[at..].starts_with(one.0));
            if let Some((symbol, relation)) = found.filter(|_| depth == 0 && at >= start) {
                sides.push(text[start..at].trim());
                relations.push(*relation);
                start = at + symbol.len();
            }
        }
        sides.push(text[start..].trim());
        (sides, relations)
    }
}

/// Expressions, each in a relation to the next.
pub(crate) struct Chain {
    /// The sizes that are free to vary.
    pub sizes: Vec<String>,
    /// Those that a form's formulas hold to one value.
    pub fixed: Vec<(String, usize)>,
    /// Each comes after those that it uses. The formula of a declared matrix gives its shape.
    pub names: Vec<(Arc<Formula>, Option<Kind>)>,
    pub sides: Vec<Arc<Formula>>,
    pub relations: Vec<Relation>,
}

impl Chain {
    /// Side `i`, on one line.
    pub fn side(&self, i: usize) -> String {
        Vec::from_iter(self.sides[i].expression.text.split_whitespace()).join(" ")
    }

    /// Link `i`, from 0.
    pub fn link(&self, i: usize) -> String {
        format!("{} {} {}", self.side(i), self.relations[i].symbol(), self.side(i + 1))
    }

    /// The matrices that are drawn.
    pub fn declared(&self) -> impl Iterator<Item = (&Formula, Kind)> {
        self.names.iter().filter_map(|(formula, kind)| Some((&**formula, (*kind)?)))
    }
}

/// A claim: one or more chains, whose links are numbered straight through.
pub(crate) struct Statement {
    pub id: String,
    pub line: usize,
    pub chains: Vec<Chain>,
}

impl Statement {
    pub fn text(&self) -> String {
        let text = |chain: &Chain| {
            let links = chain.relations.iter().zip(1..);
            let rest =
                links.map(|(relation, i)| format!(" {} {}", relation.symbol(), chain.side(i)));
            chain.side(0) + &String::from_iter(rest)
        };
        Vec::from_iter(self.chains.iter().map(text)).join("; ")
    }
}
