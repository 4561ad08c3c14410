//! The ways of writing a matrix or a vector.

use std::sync::Arc;

use super::definitions::{Content, Source};
use super::scope::{Context, STATIONARY, Scope};
use super::states::Shape;
use crate::error::{Error, Result};
use crate::input::document::Value;
use crate::model::{Formula, MAX_DIMENSION, Template, entry_name};
use crate::tape::{self, Algebra, Id, Program, Tape};

/// A dimension of the model, and the key that settled it.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub count: usize,
    pub key: &'static str,
}

/// A matrix as the file has it, before the sizes of the model are known.
pub(super) struct Written {
    pub key: &'static str,
    pub line: usize,
    /// `None` for a single entry: a multiple of the identity, or every component of a vector.
    pub shape: Option<(usize, usize)>,
    /// In a matrix, those that are always 0 are left out.
    pub entries: Vec<(Id, Formula)>,
    /// For a vector: the shape of each item of its list.
    pub items: Vec<Shape>,
}

fn is_vector(key: &str) -> bool {
    matches!(key, "x0" | "c" | "d" | "f" | "h")
}

impl Written {
    pub fn read(scope: &mut Scope, key: &'static str) -> Result<Option<Self>> {
        let document = scope.document;
        let Some(value) = document.get(key) else { return Ok(None) };
        let line = document.line(value);
        let mut written = Self { key, line, shape: None, entries: Vec::new(), items: Vec::new() };
        let fault = |problem: &str| Err(document.error(value, format!("{key} {problem}")));
        let has_lists = |items: &[Value]| items.iter().any(|item| item.get_ref().is_array());
        match (document.items(key, value)?, value.get_ref().as_table()) {
            (Some([]), _) => return fault("is empty"),
            (Some(items), _) if is_vector(key) => written.stack(scope, items, false)?,
            (Some(items), _) if has_lists(items) => written.read_rows(scope, items)?,
            (Some(items), _) if key == "H" => written.read_row(scope, 0, items)?,
            (Some([_, _, ..]), _) if matches!(key, "F" | "A" | "Q" | "Qc" | "R" | "P0") => {
                return fault("must be a list of rows; write { diag = [...] } for a diagonal");
            }
            (Some(items), _) => written.stack(scope, items, false)?,
            (_, Some(table)) => {
                let diagonal = table.get("diag").filter(|_| table.len() == 1);
                match diagonal.map(|diagonal| document.items(key, diagonal)).transpose()? {
                    Some(Some(items @ [_, ..])) => written.stack(scope, items, true)?,
                    _ => {
                        let unknown = table.keys().find(|name| name.get_ref() != "diag");
                        let found = unknown.map(|name| format!(", but has the key `{name}`"));
                        let found = found.unwrap_or_default();
                        return fault(&format!("as a table must be {{ diag = [...] }}{found}"));
                    }
                }
            }
            _ if matches!(key, "f" | "h") => {
                written.stack(scope, std::slice::from_ref(value), false)?
            }
            _ => written.read_whole(scope, value)?,
        }
        Ok(Some(written))
    }

    /// The value of the item at this place, and its formula.
    fn item(
        &self,
        scope: &mut Scope,
        value: &Value,
        (item, column): (usize, usize),
    ) -> Result<(tape::Value, Formula)> {
        let (document, label) = (scope.document, entry_name(self.key, item, column));
        let formula = |text| Formula {
            row: item,
            column,
            item,
            line: document.line(value),
            text,
            part: None,
        };
        if self.key == "P0" && value.get_ref().as_str() == Some("diffuse") {
            return Ok((scope.tape.number(f64::INFINITY).into(), formula("diffuse".into())));
        }
        let source = Source::read(document, value, &label)?;
        let text = match &source.content {
            Content::Expression(expression) => Arc::clone(&expression.text),
            Content::Number(number)
                if number.is_infinite() && !self.takes(*number, (item, column)) =>
            {
                return Err(
                    document.error(value, format!("{label} is {number}, but must be finite"))
                );
            }
            Content::Number(_) => Arc::default(),
            Content::List(_) => "[…]".into(),
        };
        let context = match self.key {
            "f" => Context::Motion,
            "h" => Context::Sensor,
            "x0" => Context::Data,
            "P0" => Context::PriorCovariance,
            _ => Context::Matrix,
        };
        Ok((scope.record(&source, context, &label)?, formula(text)))
    }

    /// Whether this number may stand at this place.
    fn takes(&self, number: f64, (i, j): (usize, usize)) -> bool {
        let may_be_infinite = self.key == "R" || (self.key == "P0" && i == j);
        number.is_finite() || (number == f64::INFINITY && may_be_infinite)
    }

    /// One number, or one expression of any shape.
    fn read_whole(&mut self, scope: &mut Scope, value: &Value) -> Result<()> {
        let (whole, formula) = self.item(scope, value, (0, 0))?;
        let grid = match whole.grid() {
            Some(grid) if grid.scalar().is_some() => {
                self.entries.push((grid.entries[0], formula));
                return Ok(());
            }
            Some(grid) if !is_vector(self.key) => grid,
            _ => return self.stack(scope, std::slice::from_ref(value), false),
        };
        self.set_shape(scope, grid.shape())?;
        for (at, &id) in grid.entries.iter().enumerate().filter(|&(_, &id)| id != Id::ZERO) {
            let (row, column) = (at % grid.rows, at / grid.rows);
            self.entries.push((
                id,
                Formula { row, column, item: row, part: Some((row, column)), ..formula.clone() },
            ));
        }
        Ok(())
    }

    /// Scalars and vectors, end to end down a column or down the diagonal.
    fn stack(&mut self, scope: &mut Scope, items: &[Value], is_diagonal: bool) -> Result<()> {
        for (i, item) in items.iter().enumerate() {
            let (value, formula) = self.item(scope, item, (i, if is_diagonal { i } else { 0 }))?;
            let takes = |shape: &Shape| *shape != Shape::Rotation || matches!(self.key, "x0" | "f");
            let Some(shape) = Shape::of(&value).filter(takes) else {
                let label = entry_name(self.key, i, formula.column);
                let problem = format!("{label} must be a scalar or a column, but is {value}");
                return Err(scope.document.error(item, problem));
            };
            let rows = self.entries.len() + value.parts().len();
            self.set_shape(scope, (rows, if is_diagonal { rows } else { 1 }))?;
            for (place, &id) in value.parts().iter().enumerate() {
                let (row, part) =
                    (self.entries.len(), (shape != Shape::Scalar).then_some((place, 0)));
                let (column, item) = if is_diagonal { (row, row) } else { (0, i) };
                self.entries.push((id, Formula { row, column, item, part, ..formula.clone() }));
            }
            self.items.push(shape);
        }
        Ok(())
    }

    fn read_rows(&mut self, scope: &mut Scope, items: &[Value]) -> Result<()> {
        let (document, key) = (scope.document, self.key);
        for (i, item) in items.iter().enumerate() {
            let fault =
                |problem: &str| document.error(item, format!("row {} of {key} {problem}", i + 1));
            let row = document.items(key, item)?.ok_or_else(|| fault("must be a list"))?;
            let (found, expected) = (row.len(), self.shape.map_or(row.len(), |shape| shape.1));
            if row.is_empty() {
                return Err(fault("is empty"));
            } else if found != expected {
                return Err(fault(&format!("has length {found}, but row 1 has length {expected}")));
            }
            self.read_row(scope, i, row)?;
        }
        Ok(())
    }

    fn read_row(&mut self, scope: &mut Scope, i: usize, items: &[Value]) -> Result<()> {
        for (j, item) in items.iter().enumerate() {
            let (value, formula) = self.item(scope, item, (i, j))?;
            let id = value.scalar().ok_or_else(|| {
                let label = entry_name(self.key, i, j);
                scope.document.error(item, format!("{label} must be a scalar, but is {value}"))
            })?;
            self.entries.extend((id != Id::ZERO).then_some((id, formula)));
        }
        self.set_shape(scope, (i + 1, items.len()))
    }

    fn set_shape(&mut self, scope: &Scope, (rows, columns): (usize, usize)) -> Result<()> {
        self.shape = Some((rows, columns));
        // A rotation has one entry more than it has rows in P.
        let most =
            if matches!(self.key, "x0" | "f") { MAX_DIMENSION * 4 / 3 } else { MAX_DIMENSION };
        if rows.max(columns) <= most {
            return Ok(());
        }
        let problem = format!("{} is {rows} × {columns}; the limit is {MAX_DIMENSION}", self.key);
        Err(scope.document.error_on(self.line, problem))
    }

    pub fn rows(&self) -> Option<Size> {
        self.shape.map(|(count, _)| Size { count, key: self.key })
    }

    pub fn columns(&self) -> Option<Size> {
        self.shape.map(|(_, count)| Size { count, key: self.key })
    }

    /// A single entry that is no key of the file.
    pub fn single(key: &'static str, line: usize, id: Id) -> Self {
        let formula = Formula { row: 0, column: 0, item: 0, line, text: key.into(), part: None };
        Self { key, line, shape: None, entries: vec![(id, formula)], items: Vec::new() }
    }

    pub fn zeros(key: &'static str, rows: usize, columns: usize) -> Self {
        Self { key, line: 0, shape: Some((rows, columns)), entries: Vec::new(), items: Vec::new() }
    }

    /// Checks the shape, and spreads a single entry over it. A vector has no `columns`.
    pub fn sized(mut self, scope: &Scope, rows: Size, columns: Option<Size>) -> Result<Self> {
        let expected = (rows.count, columns.map_or(1, |columns| columns.count));
        let is_square = expected.0 == expected.1;
        if !self.shape.map_or(columns.is_none() || is_square, |found| found == expected) {
            return Err(self.shape_error(scope, rows, columns));
        } else if self.shape.replace(expected).is_none() {
            let (id, formula) = self.entries.remove(0);
            let column = |row| if columns.is_some() { row } else { 0 };
            let entry =
                |row| (id, Formula { row, column: column(row), item: row, ..formula.clone() });
            self.entries.extend((0..expected.0).map(entry));
        }
        Ok(self)
    }

    /// Takes the marks of stationary states from the diagonal, and returns those states.
    pub fn take_stationary(&mut self, tape: &Tape) -> Vec<usize> {
        let is_mark =
            |(id, at): &mut (Id, Formula)| at.row == at.column && tape.node(*id) == STATIONARY;
        self.entries.extract_if(.., is_mark).map(|(_, at)| at.row).collect()
    }

    pub fn ids(&self) -> Vec<Id> {
        self.entries.iter().map(|(id, _)| *id).collect()
    }

    /// Once its shape is known, and the tape is complete.
    pub fn template(self, tape: &Tape) -> Template {
        let (rows, columns) = self.shape.unwrap_or((1, 1));
        let (mut template, mut results) = (Template::zeros(self.key, rows, columns), Vec::new());
        for (id, formula) in &self.entries {
            let at = (formula.row, formula.column);
            match tape.known(*id).filter(|&number| self.takes(number, at)) {
                Some(number) => template.numbers[at] = number,
                None => {
                    results.push(*id);
                    template.formulas.push(formula.clone());
                }
            }
        }
        Template { line: self.line, program: Arc::new(Program::new(tape, &[&results])), ..template }
    }

    fn shape_error(&self, scope: &Scope, rows: Size, columns: Option<Size>) -> Error {
        let expected = match columns {
            Some(columns) => format!("{} × {}", rows.count, columns.count),
            None => format!("a list of {}", rows.count),
        };
        let found = match (self.shape, columns) {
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
        let is_transposed = self.shape.map(|shape| shape.0) == columns.map(|size| size.count);
        let hint = match self.key {
            "H" if is_transposed => {
                "; H has a row for each observation, and a column for each state"
            }
            _ => "",
        };
        let problem = format!("{} must be {expected}, but is {found}{reason}{hint}", self.key);
        scope.document.error_on(self.line, problem)
    }
}
