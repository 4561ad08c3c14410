//! `f` and `h`: lists of expressions in the states.

use super::document::{Document, Value, number};
use super::matrix::Size;
use super::scope::Scope;
use crate::error::Result;
use crate::model::{Body, Expression, Map, Term};

/// A function as the file has it, before the sizes of the model are known.
pub(super) struct WrittenFunction<'a> {
    document: &'a Document<'a>,
    key: &'static str,
    items: &'a [Value<'a>],
}

impl<'a> WrittenFunction<'a> {
    /// `matrix` is the key that this one stands in for.
    pub fn read(
        document: &'a Document<'a>,
        key: &'static str,
        matrix: &str,
    ) -> Result<Option<Self>> {
        let Some(value) = document.get(key) else { return Ok(None) };
        if document.get(matrix).is_some() {
            return Err(document.error(
                value,
                format!("`{key}` stands in place of {matrix}, so give only one of them"),
            ));
        }
        let items = document.items(key, value)?.unwrap_or(std::slice::from_ref(value));
        if let Some(item) =
            items.iter().find(|item| item.get_ref().is_array() || item.get_ref().is_table())
        {
            let problem =
                format!("`{key}` must be a list of expressions; for a matrix, write `{matrix}`");
            return Err(document.error(item, problem));
        }
        Ok(Some(Self { document, key, items }))
    }

    pub fn size(&self) -> Size {
        Size { count: self.items.len(), key: self.key }
    }

    /// The function with `results` entries. Its `noises` is the highest component that it mentions.
    pub fn map(self, results: Size, states: &[String], scope: &mut Scope) -> Result<Map> {
        let Self { document, key, items } = self;
        if items.len() != results.count {
            let (expected, source, found) = (results.count, results.key, items.len());
            let problem = format!(
                "`{key}` must be a list of {expected}, but has {found} (the size comes from \
                 `{source}`)"
            );
            return Err(document.key_error(key, problem));
        }
        let letter = if key == "f" { 'w' } else { 'v' };
        let mut expressions = Vec::new();
        for (i, item) in (1..).zip(items) {
            let constant = |value: f64| Expression {
                text: value.to_string(),
                terms: vec![Term::Number(value)],
            };
            let expression = match item.get_ref().as_str() {
                Some(text) => {
                    scope.parse_function(text, states, letter).map_err(|why| format!(": {why}"))
                }
                None => number(item).map(constant).map_err(|why| format!(" {why}")),
            };
            let expression =
                expression.map_err(|why| document.error(item, format!("{key}[{i}]{why}")))?;
            expressions.push((expression, document.line(item)));
        }
        let arguments =
            expressions.iter().flat_map(|(one, _)| &one.terms).filter_map(|term| match term {
                Term::Argument(index) => Some(index + 1),
                _ => None,
            });
        let noises = arguments.max().unwrap_or(0).saturating_sub(states.len());
        Ok(Map { name: key, body: Body::Expressions(expressions.into()), noises })
    }
}

/// Gives `map` as many components of noise as its `covariance` has rows, and returns that size.
/// `None` if its noise is additive.
pub(super) fn noise_size(
    document: &Document,
    map: Option<&mut Map>,
    covariance: Option<Size>,
) -> Result<Option<Size>> {
    let Some(map) = map.filter(|map| map.noises > 0) else { return Ok(None) };
    let (name, mentioned) = (map.name, map.noises);
    let size = covariance.unwrap_or(Size { count: mentioned, key: name });
    if size.count < mentioned {
        let Size { count, key } = size;
        let problem = format!(
            "`{name}` uses component {mentioned} of the noise, but {key} is {count} × {count}"
        );
        return Err(document.key_error(name, problem));
    }
    if name == "f" && document.get("G").is_some() {
        return Err(document.key_error("G", "`f` uses w1, w2, … itself, so G has no meaning"));
    }
    map.noises = size.count;
    Ok(Some(size))
}
