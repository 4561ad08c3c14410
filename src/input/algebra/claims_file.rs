//! Reading claims from TOML, or from the `claims` blocks of a Markdown page.

use std::path::Path;

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};

use super::declarations::Declarations;
use super::form_claims::{claims_of, sizes_that_fit};
use super::form_file;
use super::statement::Statement;
use crate::error::{Error, Result};
use crate::input::document::Document;
use crate::input::text_file;

#[derive(Default)]
pub(crate) struct Page {
    pub statements: Vec<Statement>,
    /// About what looks like a claim, and is none.
    pub warnings: Vec<String>,
}

/// The claims of a file, whose `text` may be given. Those of a form are that it is the Kalman filter.
pub(crate) fn read(path: &Path, text: Option<String>) -> Result<Page> {
    let source = path.display().to_string();
    let text = text.map_or_else(|| text_file::read(path), Ok)?;
    text_file::check_size(&source, text.len() as u64)?;
    let is_markdown = path.extension().is_some_and(|end| {
        ["md", "markdown", "qmd", "rmd"].iter().any(|known| end.eq_ignore_ascii_case(known))
    });
    let as_form = || Document::parse((&source, 1), &text, &form_file::KEYS).ok();
    let (page, lacking) = if is_markdown {
        (in_markdown(&source, &text)?, "fenced block marked `claims` with a claim in it")
    } else if as_form().is_some_and(|form| form.get("gain").or(form.get("update")).is_some()) {
        let formulas = form_file::from_text(path, text)?;
        let statements = claims_of(formulas, &sizes_that_fit(formulas))?;
        return Ok(Page { statements, warnings: Vec::new() });
    } else {
        let mut declarations = Declarations::new(&source);
        let statements = declarations.block(1, &text)?;
        let warnings = declarations.unchecked(&statements).collect();
        (Page { statements, warnings }, "claim under [claims]")
    };
    match page.statements.is_empty() {
        true => Err(Error::Input(format!("{source} has no {lacking}"))),
        false => Ok(page),
    }
}

/// A block also has the names of those before it.
pub(crate) fn in_markdown(source: &str, text: &str) -> Result<Page> {
    let (mut declarations, mut page) = (Declarations::new(source), Page::default());
    let (mut block, mut is_marked, mut line, mut counted) = (None, false, 1, 0);
    for (event, span) in Parser::new(text).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(kind)) => {
                line += text[counted..span.start].matches('\n').count();
                (block, counted) = (Some(String::new()), span.start);
                is_marked = matches!(kind, CodeBlockKind::Fenced(marks) if says_claims(&marks));
            }
            Event::Text(more) => block.iter_mut().for_each(|block| block.push_str(&more)),
            Event::End(TagEnd::CodeBlock) => {
                let block = block.take().unwrap_or_default();
                if is_marked {
                    page.statements.extend(declarations.block(line + 1, &block)?);
                } else if block.lines().any(|line| line.trim_start().starts_with("[claims]")) {
                    let problem = "this block is not checked, as its fence is not marked `claims`";
                    page.warnings.push(format!("{source}, line {line}: {problem}"));
                }
            }
            _ => {}
        }
    }
    page.warnings.extend(declarations.unchecked(&page.statements));
    Ok(page)
}

fn says_claims(marks: &str) -> bool {
    let mut words = marks.split(|c: char| c.is_whitespace() || "{}.,".contains(c));
    words.any(|word| word.eq_ignore_ascii_case("claims"))
}
