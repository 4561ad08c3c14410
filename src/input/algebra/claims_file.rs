//! Reading claims from TOML, or from the `claims` blocks of a Markdown page.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};

use super::form_file;
use super::kind::Kind;
use super::notation::Notation;
use super::statement::{Chain, Relation, Statement};
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::estimate::written::{Formulas, GAIN};
use crate::input::document::{Document, Value, entries, error_on};
use crate::input::text_file;
use crate::tape::{Formula, is_name};

const KEYS: [&str; 3] = ["matrices", "define", "claims"];

/// The claims of a file, whose `text` may be given. Those of a form are that it is the Kalman filter.
pub(crate) fn read(path: &Path, text: Option<String>) -> Result<Vec<Statement>> {
    let source = path.display().to_string();
    let text = text.map_or_else(|| text_file::read(path), Ok)?;
    text_file::check_size(&source, text.len() as u64)?;
    let is_markdown = path.extension().is_some_and(|end| {
        ["md", "markdown", "qmd", "rmd"].iter().any(|known| end.eq_ignore_ascii_case(known))
    });
    let as_form = || Document::parse((&source, 1), &text, &form_file::KEYS).ok();
    let (statements, lacking) = if is_markdown {
        (in_markdown(&source, &text)?, "fenced block marked `claims` with a claim in it")
    } else if as_form().is_some_and(|form| form.get("gain").or(form.get("update")).is_some()) {
        let form = form_file::from_text(path, text)?;
        return Declarations::of_form(form, sizes_that_fit(form));
    } else {
        (Declarations::new(&source).block(1, &text)?, "claim under [claims]")
    };
    match statements.is_empty() {
        true => Err(Error::Input(format!("{source} has no {lacking}"))),
        false => Ok(statements),
    }
}

/// n and m, where the formulas of `form` fit only one value.
fn sizes_that_fit(form: DynForm) -> [Option<usize>; 2] {
    let sizes = || [None].into_iter().chain((1..=12).map(Some));
    let fits = |[n, m]: &[Option<usize>; 2]| {
        let fits = |free: [usize; 2]| form.fits((n.unwrap_or(free[0]), m.unwrap_or(free[1])));
        [[2, 3], [3, 2]].into_iter().all(|free| fits(free).is_ok())
    };
    sizes().flat_map(|n| sizes().map(move |m| [n, m])).find(fits).unwrap_or_default()
}

/// A block also has the names of those before it.
pub(crate) fn in_markdown(source: &str, text: &str) -> Result<Vec<Statement>> {
    let (mut declarations, mut statements) = (Declarations::new(source), Vec::new());
    let (mut block, mut line, mut counted) = (None, 1, 0);
    for (event, span) in Parser::new(text).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(marks))) => {
                line += text[counted..span.start].matches('\n').count();
                counted = span.start;
                let mut words = marks.split(|c: char| c.is_whitespace() || "{}.,".contains(c));
                block = words.any(|word| word.eq_ignore_ascii_case("claims")).then(String::new);
            }
            Event::Text(more) => block.iter_mut().for_each(|block| block.push_str(&more)),
            Event::End(TagEnd::CodeBlock) => {
                if let Some(block) = block.take() {
                    statements.extend(declarations.block(line + 1, &block)?);
                }
            }
            _ => {}
        }
    }
    Ok(statements)
}

/// The names so far, of which some are matrices to be drawn.
pub(crate) struct Declarations<'a> {
    notation: Notation<'a>,
    kinds: HashMap<String, Kind>,
    /// The names in their shapes, in the order of the page.
    sizes: Vec<String>,
}

impl<'a> Declarations<'a> {
    fn new(source: &'a str) -> Self {
        Self { notation: Notation::new(source), kinds: HashMap::new(), sizes: Vec::new() }
    }

    fn declare(&mut self, name: &str, line: usize, text: &str) -> Result<()> {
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

    fn define(&mut self, formula: Arc<Formula>) -> Result<()> {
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

    fn block(&mut self, first_line: usize, text: &str) -> Result<Vec<Statement>> {
        let document = Document::parse((self.notation.source, first_line), text, &KEYS)?;
        for (name, value) in document.entries("matrices")? {
            match value.get_ref().as_str() {
                Some(kind) => self.declare(name, document.line(value), kind)?,
                None => self.pin(&document, name, value)?,
            }
        }
        for (name, value) in document.entries("define")? {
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
        let is_chain = |item: &Value| match item.get_ref().as_str() {
            Some(text) => !Relation::split(text).1.is_empty(),
            None => item.get_ref().is_array(),
        };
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

    fn chain(&self, sides: Vec<Arc<Formula>>, relations: Vec<Relation>) -> Result<Chain> {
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
        Ok(Chain { sizes, names: needed.into_iter().map(with_kind).collect(), sides, relations })
    }

    /// That its gain is Kalman's, that its update is the covariance which that gain leaves, and that
    /// it predicts as Kalman does. It has the `sizes` n and m, or any.
    pub fn of_form(form: DynForm, sizes: [Option<usize>; 2]) -> Result<Vec<Statement>> {
        let Some(Formulas { path, predict, update, .. }) = form.formulas() else {
            return Ok(Vec::new());
        };
        let source = path.display().to_string();
        let mut all = Declarations::new(&source);
        let kinds = ["spd(n)", "matrix(m, n)", "spd(m)", "matrix(n, n)", "psd(n)"];
        for (name, kind) in ["P", "H", "R", "F", "Q"].into_iter().zip(kinds) {
            all.declare(name, 1, kind)?;
        }
        for (name, size) in
            ["n", "m"].into_iter().zip(sizes).filter_map(|(name, size)| Some((name, size?)))
        {
            all.define(all.notation.parse(name, 1, &size.to_string())?)?;
        }
        for formulas in [predict, update] {
            formulas[..formulas.len() - 1].iter().cloned().try_for_each(|one| all.define(one))?;
        }
        let claims = [
            ("gain", all.notation.get(GAIN), "P*H' * inv(H*P*H' + R)"),
            ("update", update.last(), "(eye(n) - K*H)*P*(eye(n) - K*H)' + K*R*K'"),
            ("predict", predict.last(), "F*P*F' + Q"),
        ];
        let statement = |(id, own, kalman): (&str, Option<&Arc<Formula>>, &str)| {
            let own = own.expect("a form has all three");
            let sides = vec![Arc::clone(own), all.notation.parse(id, own.line, kalman)?];
            let chains = vec![all.chain(sides, vec![Relation::Equal])?];
            Ok(Statement { id: id.to_owned(), line: own.line, chains })
        };
        claims.into_iter().map(statement).collect()
    }
}
