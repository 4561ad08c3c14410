//! The matrices, definitions and claims of a page, block by block.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::kind::Kind;
use super::notation::Notation;
use super::statement::{Chain, Relation, Statement};
use crate::error::Result;
use crate::input::document::{Document, Value, entries, error_on};
use crate::tape::{Formula, is_name};

const KEYS: [&str; 3] = ["matrices", "define", "claims"];

/// The names so far, of which some are matrices to be drawn.
pub(super) struct Declarations<'a> {
    pub notation: Notation<'a>,
    kinds: HashMap<String, Kind>,
    /// The names in their shapes, in the order of the page.
    sizes: Vec<String>,
    /// The name and line of each definition that would also do as a claim.
    like_claims: Vec<(String, usize)>,
}

fn is_chain(item: &Value) -> bool {
    match item.get_ref().as_str() {
        Some(text) => !Relation::split(text).1.is_empty(),
        None => item.get_ref().is_array(),
    }
}

impl<'a> Declarations<'a> {
    pub fn new(source: &'a str) -> Self {
        let (notation, kinds) = (Notation::new(source), HashMap::new());
        Self { notation, kinds, sizes: Vec::new(), like_claims: Vec::new() }
    }

    pub fn declare(&mut self, name: &str, line: usize, text: &str) -> Result<()> {
        let refuse = |problem| error_on(self.notation.source, line, format!("`{name}`: {problem}"));
        let (kind, [rows, columns]) = Kind::parse(text).map_err(refuse)?;
        let shape = self.notation.parse(name, line, &format!("[{rows}, {columns}]"))?;
        for size in shape.expression.names() {
            if !self.sizes.iter().any(|known| known == size) {
                self.sizes.push(size.to_owned());
            }
        }
        self.kinds.insert(name.to_owned(), kind);
        self.notation.define(shape)
    }

    pub fn define(&mut self, formula: Arc<Formula>) -> Result<()> {
        self.kinds.remove(&formula.name);
        self.notation.define(formula)
    }

    /// Rows that take the place of a declared matrix, as a counterexample does, also fix its sizes.
    fn pin(&mut self, document: &Document, name: &str, value: &Value) -> Result<()> {
        let shape = self.notation.get(name).filter(|_| self.kinds.contains_key(name)).cloned();
        if let Some((shape, rows)) = shape.zip(value.get_ref().as_array()) {
            let columns = rows.first().and_then(|row| row.get_ref().as_array());
            let sizes = shape.expression.text.trim_matches(['[', ']']).split(", ");
            for (size, count) in sizes.zip([rows.len(), columns.map_or(1, |row| row.len())]) {
                if is_name(size) && self.notation.get(size).is_none() {
                    self.define(self.notation.parse(size, shape.line, &count.to_string())?)?;
                }
            }
        }
        self.define(self.notation.read(document, name, value)?)
    }

    pub fn block(&mut self, first_line: usize, text: &str) -> Result<Vec<Statement>> {
        let document = Document::parse((self.notation.source, first_line), text, &KEYS)?;
        for (name, value) in document.entries("matrices")? {
            match value.get_ref().as_str() {
                Some(kind) => self.declare(name, document.line(value), kind)?,
                None => self.pin(&document, name, value)?,
            }
        }
        for (name, value) in document.entries("define")? {
            let is_like_claim = match value.get_ref().as_array() {
                Some(items) => items.len() > 1 && items.iter().all(|item| item.get_ref().is_str()),
                None => is_chain(value),
            };
            if is_like_claim && !self.kinds.contains_key(name) {
                self.like_claims.push((name.to_owned(), document.line(value)));
            }
            self.pin(&document, name, value)?;
        }
        let mut statements = Vec::new();
        for (id, value) in document.entries("claims")? {
            self.claims(&document, id.to_owned(), value, &mut statements)?;
        }
        statements.sort_by_key(|statement| statement.line);
        Ok(statements)
    }

    /// TOML takes the key `a.b` for a table.
    fn claims(
        &self,
        document: &Document,
        id: String,
        value: &Value,
        statements: &mut Vec<Statement>,
    ) -> Result<()> {
        if let Some(entries) = entries(value) {
            return entries.into_iter().try_for_each(|(name, value)| {
                self.claims(document, format!("{id}.{name}"), value, statements)
            });
        }
        let chains = match value.get_ref().as_array() {
            Some(items) if items.iter().any(is_chain) => &items[..],
            _ => std::slice::from_ref(value),
        };
        let chains = chains.iter().map(|chain| self.read_chain(document, &id, chain));
        let (line, chains) = (document.line(value), chains.collect::<Result<_>>()?);
        statements.push(Statement { id, line, chains });
        Ok(())
    }

    fn read_chain(&self, document: &Document, id: &str, value: &Value) -> Result<Chain> {
        let (sides, relations) = match (value.get_ref().as_str(), value.get_ref().as_array()) {
            (Some(text), _) => self.split(id, document.line(value), text)?,
            (_, Some(items)) => {
                let sides = items.iter().map(|item| self.notation.read(document, id, item));
                (
                    sides.collect::<Result<_>>()?,
                    vec![Relation::Equal; items.len().saturating_sub(1)],
                )
            }
            _ => (Vec::new(), Vec::new()),
        };
        if relations.is_empty() {
            let advice = "write \"a == b\", \"a >= b\", or a list of two or more equal expressions";
            return Err(document.error(value, format!("`{id}` claims nothing: {advice}")));
        }
        self.chain(sides, relations)
    }

    fn split(
        &self,
        id: &str,
        line: usize,
        text: &str,
    ) -> Result<(Vec<Arc<Formula>>, Vec<Relation>)> {
        let (sides, relations) = Relation::split(text);
        let sides = sides.into_iter().map(|side| self.notation.parse(id, line, side));
        Ok((sides.collect::<Result<_>>()?, relations))
    }

    pub fn chain(&self, sides: Vec<Arc<Formula>>, relations: Vec<Relation>) -> Result<Chain> {
        let free = self.sizes.iter().filter(|size| self.notation.get(size).is_none());
        let free: Vec<_> = free.map(String::as_str).collect();
        let needed = self.notation.needed(&sides, &free)?;
        let is_used = |size: &&str| {
            needed.iter().chain(&sides).any(|one| one.expression.names().any(|name| name == *size))
        };
        let sizes = free.into_iter().filter(is_used).map(str::to_owned).collect();
        let with_kind = |formula: Arc<Formula>| {
            let kind = self.kinds.get(&formula.name).copied();
            (formula, kind)
        };
        let names = needed.into_iter().map(with_kind).collect();
        Ok(Chain { sizes, fixed: Vec::new(), names, sides, relations })
    }

    /// A warning for each definition that reads like a claim, and that none of `statements` uses.
    pub fn unchecked(&self, statements: &[Statement]) -> impl Iterator<Item = String> {
        let chains = statements.iter().flat_map(|statement| &statement.chains);
        let used = chains.flat_map(|chain| &chain.names).map(|one| (&*one.0.name, one.0.line));
        let used = HashSet::<_>::from_iter(used);
        let unused = self.like_claims.iter().filter(move |one| !used.contains(&(&*one.0, one.1)));
        unused.map(|(name, line)| {
            let source = self.notation.source;
            format!("{source}, line {line}: `{name}` is not checked, as it is not under [claims]")
        })
    }
}
