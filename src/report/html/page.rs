//! A page in the making. Every method takes plain text, and escapes it.

use crate::input::is_command;
use crate::report::plot::Figure;
use crate::report::text::Table;

/// The room for a panel on a phone, where a shrunken figure could not be read.
const NARROW_PANEL: (f64, f64) = (330.0, 280.0);

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"#;

/// The text so far, and whether it is a part of some other page.
pub struct Page(String, bool);

/// A cell of a table, with a word under its text.
#[derive(Default)]
pub struct Cell {
    pub text: String,
    pub remark: String,
    pub background: Option<[u8; 3]>,
    pub is_chosen: bool,
}

fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\n' | '\r' | '\t' => safe.push(letter),
            _ if is_command(letter) => safe.push(char::REPLACEMENT_CHARACTER),
            _ => safe.push(letter),
        }
    }
    safe
}

/// Messages put a name between backticks.
fn with_code(text: &str) -> String {
    let parts: Vec<_> = text.split('`').collect();
    let marked = |pair: &[&str]| match pair {
        [plain, name] => format!("{plain}<code>{name}</code>"),
        _ => pair.concat(),
    };
    if parts.len() % 2 == 1 { parts.chunks(2).map(marked).collect() } else { text.into() }
}

impl Page {
    pub fn new(title: &str) -> Self {
        let mut page = Self(HEAD.into(), false);
        page.element("title", title);
        page.0 += concat!("<style>\n", include_str!("page.css"), "</style>\n</head>\n<body>\n");
        page.element("h1", title);
        page
    }

    /// A part of a notebook. Its styles are nested, so that they reach nothing else.
    #[cfg(feature = "bindings")]
    pub fn part() -> Self {
        let own = "color: #222; background: #fff; max-width: 912px; padding: 8px 14px;";
        let styles = format!(".kalmanac {{ {own}\n{}}}", include_str!("page.css"));
        Self(format!("<div class=\"kalmanac\">\n<style>{styles}</style>\n"), true)
    }

    pub fn finish(self) -> String {
        self.0 + if self.1 { "</div>\n" } else { "</body>\n</html>\n" }
    }

    /// `tag` may go on with attributes.
    fn element(&mut self, tag: &'static str, text: &str) {
        let name = tag.split(' ').next().unwrap_or(tag);
        let is_prose = ["p", "li", "td"].contains(&name);
        let text = if is_prose { with_code(&escaped(text)) } else { escaped(text) };
        self.0 += &format!("<{tag}>{text}</{name}>\n");
    }

    pub fn verdict(&mut self, text: &str, is_good: bool) {
        self.element(
            if is_good { r#"p class="verdict""# } else { r#"p class="verdict bad""# },
            text,
        );
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", text);
    }

    pub fn subheading(&mut self, text: &str) {
        self.element("h3", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", text);
    }

    /// Text with its spaces and line ends.
    pub fn listing(&mut self, text: &str) {
        // A browser drops the first line end of the element.
        self.element("pre", &format!("\n{text}"));
    }

    /// A list under a heading, unless it is empty.
    pub fn list(&mut self, heading: &str, items: &[String]) {
        if !items.is_empty() {
            self.heading(heading);
            self.0 += "<ul>\n";
            items.iter().for_each(|item| self.element("li", item));
            self.0 += "</ul>\n";
        }
    }

    pub fn definitions<'a>(&mut self, entries: impl Iterator<Item = &'a (&'a str, String)>) {
        self.0 += "<dl>\n";
        for (term, value) in entries {
            self.element("dt", term);
            self.element("dd", value);
        }
        self.0 += "</dl>\n";
    }

    /// The first `header_rows` of `table` name its columns.
    pub fn table(&mut self, table: &Table, header_rows: usize) {
        self.0 += "<div class=\"scroll\"><table>\n";
        for (i, row) in table.rows().iter().enumerate() {
            self.0 += "<tr>";
            for (j, cell) in row.iter().enumerate() {
                let tag = match (i < header_rows, table.is_text(j)) {
                    (true, true) => r#"th class="text""#,
                    (true, false) => "th",
                    (false, true) => r#"td class="text""#,
                    (false, false) => "td",
                };
                self.element(tag, cell);
            }
            self.0 += "</tr>\n";
        }
        self.0 += "</table></div>\n";
    }

    /// A table of coloured cells, with a name for each column and each row.
    pub fn map(&mut self, columns: &[String], rows: &[(String, Vec<Cell>)]) {
        self.0 += "<div class=\"scroll\"><table class=\"map\">\n<tr><td></td>";
        columns.iter().for_each(|name| self.element(r#"th scope="col""#, name));
        for (name, cells) in rows {
            self.0 += "</tr>\n<tr>";
            self.element(r#"th scope="row""#, name);
            for Cell { text, remark, background, is_chosen } in cells {
                let class = if *is_chosen { r#" class="chosen""# } else { "" };
                let style = background.map_or(String::new(), |[red, green, blue]| {
                    format!(r#" style="background:#{red:02x}{green:02x}{blue:02x}""#)
                });
                let (text, remark) = (escaped(text), escaped(remark));
                self.0 += &format!("<td{class}{style}>{text}<small>{remark}</small></td>\n");
            }
        }
        self.0 += "</tr>\n</table></div>\n";
    }

    /// The figure twice, of which the reader sees the one that fits.
    pub fn figure(&mut self, figure: Figure) {
        let wide = figure.to_svg();
        if self.1 {
            self.0 += &format!("<figure>\n{wide}</figure>\n");
            return;
        }
        let narrow = Figure { columns: 1, panel_size: NARROW_PANEL, ..figure }.to_svg();
        self.0 += &format!("<figure class=\"wide\">\n{wide}</figure>\n");
        self.0 += &format!("<figure class=\"narrow\">\n{narrow}</figure>\n");
    }
}
