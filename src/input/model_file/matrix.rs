//! The ways of writing a matrix or a vector.

use std::collections::HashMap;

use super::document::{Document, Value, number};
use super::scope::Scope;
use crate::error::{Error, Result};
use crate::model::{Cell, Formula, Template, entry_name};

/// A dimension of the model, and the key that settled it.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub count: usize,
    pub key: &'static str,
}

enum Layout<'a> {
    /// A multiple of the identity, or every component of a vector.
    Single,
    Diagonal(&'a [Value<'a>]),
    Column(&'a [Value<'a>]),
    /// At least one row, all of one length.
    Rows(Vec<&'a [Value<'a>]>),
}

/// A matrix as the file has it, before the sizes of the model are known.
pub(super) struct Written<'a> {
    document: &'a Document<'a>,
    key: &'static str,
    value: &'a Value<'a>,
    layout: Layout<'a>,
}

impl<'a> Written<'a> {
    pub fn read(document: &'a Document<'a>, key: &'static str) -> Result<Option<Self>> {
        let Some(value) = document.get(key) else { return Ok(None) };
        let layout = match (document.items(key, value)?, value.get_ref().as_table()) {
            (Some(items), _) => list_layout(document, key, value, items)?,
            (_, Some(table)) => {
                let diagonal = table.get("diag").filter(|_| table.len() == 1);
                match diagonal.map(|diagonal| document.items(key, diagonal)).transpose()? {
                    Some(Some(items)) if !items.is_empty() => Layout::Diagonal(items),
                    _ => {
                        let unknown = table.keys().find(|name| name.get_ref() != "diag");
                        let found = unknown.map(|name| format!(", but has the key `{name}`"));
                        let found = found.unwrap_or_default();
                        let problem = format!("{key} as a table must be {{ diag = [...] }}{found}");
                        return Err(document.error(value, problem));
                    }
                }
            }
            _ => Layout::Single,
        };
        Ok(Some(Self { document, key, value, layout }))
    }

    fn shape(&self) -> Option<(usize, usize)> {
        match &self.layout {
            Layout::Single => None,
            Layout::Diagonal(items) => Some((items.len(), items.len())),
            Layout::Column(items) => Some((items.len(), 1)),
            Layout::Rows(rows) => Some((rows.len(), rows[0].len())),
        }
    }

    pub fn rows(&self) -> Option<Size> {
        self.shape().map(|(count, _)| Size { count, key: self.key })
    }

    pub fn columns(&self) -> Option<Size> {
        self.shape().map(|(_, count)| Size { count, key: self.key })
    }

    /// Checks the shape and reads the entries. A vector has no `columns`.
    pub fn template(
        self,
        rows: Size,
        columns: Option<Size>,
        scope: &mut Scope,
    ) -> Result<Template> {
        let expected = (rows.count, columns.map_or(1, |columns| columns.count));
        let is_vector = columns.is_none();
        if !self.shape().map_or(is_vector || expected.0 == expected.1, |found| found == expected) {
            return Err(self.shape_error(rows, columns));
        }
        let mut template = Template::zeros(self.key, expected.0, expected.1);
        template.line = self.document.line(self.value);
        let mut formulas: HashMap<&str, usize> = HashMap::new();

        let mut fill = |row, column, value: &'a Value<'a>| {
            let entry = || entry_name(self.key, row, column);
            let fault = |problem| self.document.error(value, format!("{}{problem}", entry()));
            match value.get_ref().as_str() {
                Some("diffuse") if self.key == "P0" => {
                    template.numbers[(row, column)] = f64::INFINITY
                }
                Some(text) => {
                    let index = *formulas.entry(text).or_insert(template.formulas.len());
                    if index == template.formulas.len() {
                        let expression = scope.parse(text, matches!(self.key, "x0" | "P0"));
                        let expression = expression.map_err(|why| fault(format!(": {why}")))?;
                        template.formulas.push(Formula { expression, cells: Vec::new() });
                    }
                    let line = self.document.line(value);
                    template.formulas[index].cells.push(Cell { row, column, line });
                }
                None => {
                    let number = number(value).map_err(|why| fault(format!(" {why}")))?;
                    let may_be_infinite = self.key == "R" || (self.key == "P0" && row == column);
                    if number.is_infinite() && !(number > 0.0 && may_be_infinite) {
                        return Err(fault(format!(" is {number}, but must be finite")));
                    }
                    template.numbers[(row, column)] = number;
                }
            }
            Ok(())
        };
        for i in 0..expected.0 {
            match &self.layout {
                Layout::Single => fill(i, if is_vector { 0 } else { i }, self.value)?,
                Layout::Diagonal(items) => fill(i, i, &items[i])?,
                Layout::Column(items) => fill(i, 0, &items[i])?,
                Layout::Rows(rows) => (0..expected.1).try_for_each(|j| fill(i, j, &rows[i][j]))?,
            }
        }
        Ok(template)
    }

    fn shape_error(&self, rows: Size, columns: Option<Size>) -> Error {
        let expected = match columns {
            Some(columns) => format!("{} × {}", rows.count, columns.count),
            None => format!("a list of {}", rows.count),
        };
        let found = match (self.shape(), columns) {
            (None, _) => "one entry, which stands for a square matrix".to_owned(),
            (Some((count, 1)), None) => format!("a list of {count}"),
            (Some((rows, columns)), _) => format!("{rows} × {columns}"),
        };
        let mut keys = vec![rows.key, columns.unwrap_or(rows).key];
        keys.dedup();
        keys.retain(|&key| key != self.key);
        let reason = match keys.join("` and `") {
            keys if keys.is_empty() => keys,
            keys => format!(" (the size comes from `{keys}`)"),
        };
        let is_transposed = self.shape().map(|shape| shape.0) == columns.map(|size| size.count);
        let hint = match self.key {
            "H" if is_transposed => {
                "; H has a row for each observation, and a column for each state"
            }
            _ => "",
        };
        let problem = format!("{} must be {expected}, but is {found}{reason}{hint}", self.key);
        self.document.error(self.value, problem)
    }
}

fn list_layout<'a>(
    document: &Document<'a>,
    key: &str,
    value: &Value,
    items: &'a [Value<'a>],
) -> Result<Layout<'a>> {
    if items.is_empty() {
        return Err(document.error(value, format!("{key} is empty")));
    }
    if !items.iter().any(|item| item.get_ref().is_array()) {
        return match key {
            "H" => Ok(Layout::Rows(vec![items])),
            "F" | "Q" | "R" | "P0" if items.len() > 1 => {
                let problem = "must be a list of rows; write { diag = [...] } for a diagonal";
                Err(document.error(value, format!("{key} {problem}")))
            }
            _ => Ok(Layout::Column(items)),
        };
    }
    let mut rows: Vec<&[Value]> = Vec::with_capacity(items.len());
    for (index, item) in items.iter().enumerate() {
        let fault = |problem| document.error(item, format!("row {} of {key} {problem}", index + 1));
        let row = document.items(key, item)?.ok_or_else(|| fault("must be a list".to_owned()))?;
        let expected = rows.first().map_or(row.len(), |first| first.len());
        if row.is_empty() {
            return Err(fault("is empty".to_owned()));
        } else if row.len() != expected {
            return Err(fault(format!(
                "has length {}, but row 1 has length {expected}",
                row.len()
            )));
        }
        rows.push(row);
    }
    Ok(Layout::Rows(rows))
}
