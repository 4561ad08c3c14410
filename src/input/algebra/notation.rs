//! The names that a page of algebra has defined so far.

use std::collections::HashMap;
use std::sync::Arc;

use toml::de::DeValue;

use crate::error::Result;
use crate::input::document::{Document, Value, error_on, number};
use crate::input::order::{in_order, uses_itself};
use crate::spelling::suggestion;
use crate::tape::{Expression, Formula, TRANSPOSE, is_name};

/// A later definition takes the place of an earlier one.
pub(super) struct Notation<'a> {
    pub source: &'a str,
    all: Vec<Arc<Formula>>,
    places: HashMap<String, usize>,
}

impl<'a> Notation<'a> {
    pub fn new(source: &'a str) -> Self {
        Self { source, all: Vec::new(), places: HashMap::new() }
    }

    /// Refuses what fractions cannot evaluate, as it could not be checked.
    pub fn parse(&self, name: &str, line: usize, text: &str) -> Result<Arc<Formula>> {
        let refuse = |problem| error_on(self.source, line, format!("`{name}`: {problem}"));
        let expression = Expression::parse(text).map_err(refuse)?;
        let formula = Formula { name: name.to_owned(), line, expression };
        formula.check_rational().map_err(refuse)?;
        Ok(Arc::new(formula))
    }

    /// An expression, a number, or a list of them.
    pub fn read(&self, document: &Document, name: &str, value: &Value) -> Result<Arc<Formula>> {
        let text = text(value).map_err(|why| document.error(value, format!("`{name}` {why}")))?;
        self.parse(name, document.line(value), &text)
    }

    pub fn define(&mut self, formula: Arc<Formula>) -> Result<()> {
        if !is_name(&formula.name) {
            let rule = "a name is a letter or `_`, then letters, digits or `_`";
            let problem = format!("`{}` cannot be used in an expression: {rule}", formula.name);
            return Err(error_on(self.source, formula.line, problem));
        }
        self.places.insert(formula.name.clone(), self.all.len());
        self.all.push(formula);
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&Arc<Formula>> {
        self.places.get(name).map(|&place| &self.all[place])
    }

    /// The definitions that `results` need, each after those that it uses. Any other name in them
    /// must be `given`.
    pub fn needed(&self, results: &[Arc<Formula>], given: &[&str]) -> Result<Vec<Arc<Formula>>> {
        let names = results.iter().flat_map(|result| result.expression.names()).collect();
        let uses = |place: usize| self.all[place].expression.names().collect();
        let places = in_order(names, &|name| self.places.get(name).copied(), &uses);
        let places = places.map_err(|cycle| {
            let problem = uses_itself(cycle.iter().map(|&place| &*self.all[place].name));
            error_on(self.source, self.all[cycle[0]].line, problem)
        })?;
        let needed: Vec<_> = places.into_iter().map(|place| Arc::clone(&self.all[place])).collect();
        for formula in needed.iter().chain(results) {
            let is_unknown = |name: &&str| self.get(name).is_none() && !given.contains(name);
            if let Some(name) = formula.expression.names().find(is_unknown) {
                let problem = format!("`{}`: {}", formula.name, self.unknown(name, given));
                return Err(error_on(self.source, formula.line, problem));
            }
        }
        Ok(needed)
    }

    fn unknown(&self, name: &str, given: &[&str]) -> String {
        let known = || given.iter().copied().chain(self.all.iter().map(|one| &*one.name));
        let letters = Vec::from_iter(name.chars().map(String::from));
        let advice = match (name, suggestion(name, known())) {
            ("I", _) => "; the identity is eye(n)".to_owned(),
            _ if name == "T" || name.ends_with('ᵀ') => TRANSPOSE.to_owned(),
            ("pi" | "inf" | "nan", _) => ", and no fraction has that value".to_owned(),
            _ if letters.iter().all(|letter| known().any(|one| one == letter)) => {
                format!("; a product is written {}", letters.join("*"))
            }
            (_, nearest) if nearest.is_empty() && known().next().is_some() => {
                format!("; there are {}", Vec::from_iter(known().take(30)).join(", "))
            }
            (_, nearest) => nearest,
        };
        format!("there is no `{name}` here{advice}")
    }
}

/// `value` as one expression. A decimal keeps its digits.
fn text(value: &Value) -> Result<String, String> {
    match value.get_ref() {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Array(items) => {
            let items: Vec<_> = items.iter().map(text).collect::<Result<_, _>>()?;
            Ok(format!("[{}]", items.join(", ")))
        }
        DeValue::Float(float) => Ok(float.as_str().to_owned()),
        DeValue::Integer(integer) if integer.radix() == 10 => Ok(integer.as_str().to_owned()),
        DeValue::Integer(_) => number(value).map(|number| number.to_string()),
        other => {
            Err(format!("must be an expression in quotes, but is of type {}", other.type_str()))
        }
    }
}
