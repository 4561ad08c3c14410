//! The names that a model's expressions may use.

use std::collections::{HashMap, HashSet};

use super::document::{Document, Value, number};
use crate::error::Result;
use crate::input::expression::{self, is_name};
use crate::model::{Column, Expression, MAX_DIMENSION, Term, Variable, suggestion};

const MAX_COLUMNS: usize = 10_000;

enum Meaning {
    Term(Term),
    /// A data column that no expression has used yet.
    Column(Column),
}

pub(super) struct Scope {
    pub parameters: Vec<(String, f64)>,
    /// The data columns used so far.
    pub variables: Vec<Column>,
    names: HashMap<String, Meaning>,
    used: HashSet<String>,
}

impl Scope {
    /// Reads `[parameters]` and `[columns]`. Without a time column, `t` and `dt` are free names.
    pub fn new(document: &Document, has_time: bool) -> Result<Self> {
        let built_in = [
            ("k", Term::Variable(Variable::Step)),
            ("pi", Term::Pi),
            ("inf", Term::Number(f64::INFINITY)),
        ];
        let times = [("t", Variable::Time), ("dt", Variable::Interval)]
            .map(|(name, variable)| (name, Term::Variable(variable)));
        let names = built_in.into_iter().chain(times.into_iter().filter(|_| has_time));
        let names = names.map(|(name, term)| (name.to_owned(), Meaning::Term(term))).collect();
        let mut scope =
            Self { parameters: Vec::new(), variables: Vec::new(), names, used: HashSet::new() };

        for (name, value) in document.entries("parameters")? {
            let number = number(value).map_err(|problem| match document.is_misplaced(name) {
                true => document.misplaced(name, "parameters", value),
                false => document.error(value, format!("the parameter `{name}` {problem}")),
            })?;
            let meaning = Meaning::Term(Term::Parameter(scope.parameters.len()));
            scope.define(document, name, value, meaning)?;
            scope.parameters.push((name.to_owned(), number));
        }
        for (name, value) in document.entries("columns")? {
            let column = document.column(name, value).map_err(|error| {
                if document.is_misplaced(name) {
                    document.misplaced(name, "columns", value)
                } else {
                    error
                }
            })?;
            scope.define(document, name, value, Meaning::Column(column))?;
        }
        Ok(scope)
    }

    fn define(&mut self, document: &Document, name: &str, at: &Value, new: Meaning) -> Result<()> {
        let problem = match self.names.insert(name.to_owned(), new) {
            Some(Meaning::Term(Term::Parameter(_))) => "is both a parameter and a column",
            Some(_) => "already has a meaning in expressions; choose another name",
            None if is_name(name) => return Ok(()),
            None => "cannot be used in expressions: a name is a letter, then letters, digits or _",
        };
        Err(document.error(at, format!("`{name}` {problem}")))
    }

    /// Refuses a key such as `x0` that TOML took for a name in a table, where nothing uses it:
    /// the model would otherwise run, silently, without it.
    pub fn check_for_stray_keys(&self, document: &Document) -> Result<()> {
        for table in ["parameters", "columns"] {
            for (name, value) in document.entries(table)? {
                if document.is_misplaced(name) && !self.used.contains(name) {
                    return Err(document.misplaced(name, table, value));
                }
            }
        }
        Ok(())
    }

    /// Parses an entry. One that holds before any row (`is_prior`) can use nothing from a row.
    pub fn parse(&mut self, text: &str, is_prior: bool) -> Result<Expression, String> {
        expression::parse(text, &mut |name| match self.resolve(name)? {
            Term::Variable(_) if is_prior => {
                let advice = suggestion(name, self.parameters.iter().map(|(known, _)| &**known));
                Err(format!("x0 and P0 may use only parameters, and `{name}` is not one{advice}"))
            }
            term => Ok(term),
        })
    }

    /// Parses an entry of f or h, which may also use `states`, and the components of the noise
    /// that is called `letter`.
    pub fn parse_function(
        &mut self,
        text: &str,
        states: &[String],
        letter: char,
    ) -> Result<Expression, String> {
        expression::parse(text, &mut |name| {
            let digits = name.strip_prefix(letter).filter(|digits| !digits.starts_with('0'));
            let component = digits.and_then(|digits| digits.parse::<usize>().ok());
            let is_defined = self.names.get(name).is_some_and(|meaning| {
                !matches!(meaning, Meaning::Term(Term::Variable(Variable::Column(_))))
            });
            match (states.iter().position(|state| state == name), component) {
                (Some(_), _) if is_defined => {
                    Err(format!("`{name}` is a state, but has another meaning too; rename one"))
                }
                (Some(state), _) => Ok(Term::Argument(state)),
                (None, Some(component @ 1..=MAX_DIMENSION)) if !is_defined => {
                    Ok(Term::Argument(states.len() + component - 1))
                }
                _ => self.resolve(name),
            }
        })
    }

    /// A name that the file does not define is the header of a data column.
    fn resolve(&mut self, name: &str) -> Result<Term, String> {
        self.used.insert(name.to_owned());
        let column = match self.names.get(name) {
            Some(Meaning::Term(term)) => return Ok(*term),
            Some(Meaning::Column(column)) => column.clone(),
            None if matches!(name, "t" | "dt") => {
                return Err(format!(
                    "`{name}` needs a time column: add time = \"<its header>\", or give {name} a \
                     value under [parameters]"
                ));
            }
            None => Column::Named(name.to_owned()),
        };
        let index = self.variables.iter().position(|known| *known == column);
        let index = index.unwrap_or(self.variables.len());
        if index == MAX_COLUMNS {
            return Err(format!("expressions use more than the limit of {MAX_COLUMNS} columns"));
        } else if index == self.variables.len() {
            self.variables.push(column);
        }
        let term = Term::Variable(Variable::Column(index));
        self.names.insert(name.to_owned(), Meaning::Term(term));
        Ok(term)
    }
}
