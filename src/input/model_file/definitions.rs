//! `[define]`: named expressions, in any order.

use std::collections::{HashMap, HashSet};

use super::document::{Document, Value, number};
use crate::error::Result;
use crate::tape::Expression;

/// The most names of a cycle that a message lists.
const LISTED: usize = 20;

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
                let (name, source) = &definitions.all[cycle[0]];
                let names = cycle.iter().take(LISTED).map(|&place| definitions.all[place].0);
                let names = names.chain((cycle.len() > LISTED).then_some("…")).chain([*name]);
                let cycle = Vec::from_iter(names).join(" → ");
                let problem = format!("{} uses itself, in the cycle {cycle}", label(name));
                Err(document.error_on(source.line, problem))
            }
        }
    }

    pub fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// The definitions that `names` lead to, each after those that it uses, and without those that
    /// are done. The error is a cycle. A chain may be of any length, so this does not recurse.
    pub fn in_order(
        &self,
        names: Vec<&str>,
        is_done: impl Fn(usize) -> bool,
    ) -> Result<Vec<usize>, Vec<usize>> {
        let (mut order, mut seen, mut finished) = (Vec::new(), HashSet::new(), HashSet::new());
        let (mut path, mut waiting) = (Vec::new(), vec![names.into_iter()]);
        while let Some(names) = waiting.last_mut() {
            let Some(name) = names.next() else {
                waiting.pop();
                order.extend(path.pop().filter(|&place| finished.insert(place)));
                continue;
            };
            let Some(place) = self.place(name).filter(|&place| !is_done(place)) else { continue };
            if seen.insert(place) {
                path.push(place);
                waiting.push(self.all[place].1.names().into_iter());
            } else if !finished.contains(&place) {
                return Err(path.into_iter().skip_while(|&other| other != place).collect());
            }
        }
        Ok(order)
    }
}
