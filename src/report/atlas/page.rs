//! A Markdown page in the making, with its figures.

use std::fmt::Display;

use crate::report::plot::Figure;
use crate::report::text::listed;

/// The name of the first page, which a repository shows for its folder.
pub const PAGE: &str = "README.md";

const WIDTH: usize = 110;

/// A file of the atlas.
pub struct File {
    pub name: String,
    pub text: String,
}

#[derive(Default)]
pub struct Page {
    blocks: Vec<String>,
    figures: Vec<File>,
}

impl Page {
    pub fn heading(&mut self, level: usize, title: &str) {
        self.blocks.push(format!("{} {title}", "#".repeat(level)));
    }

    pub fn paragraph(&mut self, text: impl AsRef<str>) {
        self.blocks.push(filled("", text.as_ref()));
    }

    pub fn list(&mut self, items: impl IntoIterator<Item = String>) {
        let items: Vec<_> = items.into_iter().map(|item| filled("- ", &item)).collect();
        self.blocks.push(items.join("\n"));
    }

    /// The first `left_aligned` columns are text, and the rest are numbers.
    pub fn table(
        &mut self,
        left_aligned: usize,
        header: Vec<String>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let rule = (0..header.len()).map(|j| if j < left_aligned { "---" } else { "--:" }.into());
        let rows = [header, rule.collect()].into_iter().chain(rows);
        let lines: Vec<_> = rows.map(|cells| format!("| {} |", cells.join(" | "))).collect();
        self.blocks.push(lines.join("\n"));
    }

    /// The commands that reproduce a section.
    pub fn commands(&mut self, commands: impl IntoIterator<Item = String>) {
        let commands: Vec<_> = commands.into_iter().collect();
        self.blocks.push(format!("```sh\n{}\n```", commands.join("\n")));
    }

    pub fn figure(&mut self, stem: &str, figure: &Figure) {
        let name = format!("{stem}.svg");
        self.blocks.push(format!("![{}]({name})", figure.title));
        self.figures.push(File { name, text: figure.to_svg() });
    }

    /// The page comes last, so that it can be written once its figures are in place.
    pub fn finish(mut self, name: &str) -> Vec<File> {
        self.figures.push(File { name: name.into(), text: self.blocks.join("\n\n") + "\n" });
        self.figures
    }
}

fn filled(lead: &str, text: &str) -> String {
    let indent = " ".repeat(lead.len());
    let options = textwrap::Options::new(WIDTH)
        .initial_indent(lead)
        .subsequent_indent(&indent)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::fill(text, options)
}

/// The cells `first`, and then one for each of `rest`.
pub fn row(first: &[&str], rest: impl IntoIterator<Item = impl Display>) -> Vec<String> {
    let first = first.iter().map(|cell| cell.to_string());
    first.chain(rest.into_iter().map(|cell| cell.to_string())).collect()
}

/// "`a`, `b` and `c`", or "none".
pub fn named(items: impl IntoIterator<Item = impl Display>) -> String {
    let names: Vec<_> = items.into_iter().map(|item| format!("`{item}`")).collect();
    if names.is_empty() { "none".into() } else { listed(&names) }
}

/// A common belief, and whether the `evidence` bears it out.
pub fn belief(claim: &str, holds: bool, evidence: String) -> String {
    format!("“{claim}” **{}**: {evidence}.", if holds { "True here" } else { "Not so here" })
}
