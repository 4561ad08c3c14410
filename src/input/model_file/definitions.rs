//! `[define]`: named expressions, in any order.

use std::collections::HashMap;

use crate::error::Result;
use crate::input::document::{Document, Value, number};
use crate::input::order::{in_order, uses_itself};
use crate::tape::Expression;

/// A number, an expression or a list of them, as the file has it.
pub(super) struct Source {
    pub line: usize,
    pub content: Content,
}

pub(super) enum Content {
    Number(f64),
    Expression(Expression),
    List(Vec<Source>),
}

impl Source {
    /// Messages call it `label`.
    pub fn read(document: &Document, value: &Value, label: &str) -> Result<Self> {
        let fault = |problem| document.error(value, format!("{label}{problem}"));
        let content = match (value.get_ref().as_str(), value.get_ref().as_array()) {
            (Some(text), _) => Content::Expression(
                Expression::parse(text).map_err(|why| fault(format!(": {why}")))?,
            ),
            (_, Some(items)) => {
                let items = items.iter().map(|item| Self::read(document, item, label));
                Content::List(items.collect::<Result<_>>()?)
            }
            _ => Content::Number(number(value).map_err(|why| fault(format!(" {why}")))?),
        };
        Ok(Self { line: document.line(value), content })
    }

    pub fn names(&self) -> Vec<&str> {
        match &self.content {
            Content::Number(_) => Vec::new(),
            Content::Expression(expression) => expression.names().collect(),
            Content::List(items) => items.iter().flat_map(Self::names).collect(),
        }
    }
}

/// In the order of the file.
pub(super) struct Definitions<'a> {
    pub all: Vec<(&'a str, Source)>,
    places: HashMap<&'a str, usize>,
}

pub(super) fn label(name: &str) -> String {
    format!("the definition of `{name}`")
}

impl<'a> Definitions<'a> {
    /// Refuses a cycle.
    pub fn read(document: &'a Document<'a>) -> Result<Self> {
        let read = |(name, value)| Ok((name, Source::read(document, value, &label(name))?));
        let all: Vec<_> =
            document.entries("define")?.into_iter().map(read).collect::<Result<_>>()?;
        let places = all.iter().enumerate().map(|(place, (name, _))| (*name, place)).collect();
        let definitions = Self { all, places };
        let names = definitions.all.iter().map(|(name, _)| *name).collect();
        match definitions.in_order(names, |_| false) {
            Ok(_) => Ok(definitions),
            Err(cycle) => {
                let problem = uses_itself(cycle.iter().map(|&place| definitions.all[place].0));
                Err(document.error_on(definitions.all[cycle[0]].1.line, problem))
            }
        }
    }

    pub fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// The definitions that `names` lead to, in order, and without those that are done.
    pub fn in_order(
        &self,
        names: Vec<&str>,
        is_done: impl Fn(usize) -> bool,
    ) -> Result<Vec<usize>, Vec<usize>> {
        let place = |name: &str| self.place(name).filter(|&place| !is_done(place));
        in_order(names, &place, &|place| self.all[place].1.names())
    }
}
