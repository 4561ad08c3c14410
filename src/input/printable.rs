//! Text from a file, made safe for a terminal.

use std::borrow::Cow;

/// Whether a terminal would obey this character, or reorder the text around it.
pub(crate) fn is_command(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with each such character written as in TOML and JSON, `\u001b`, unless it is in `kept`.
pub(crate) fn escaped<'a>(text: &'a str, kept: &[char]) -> Cow<'a, str> {
    let is_escaped = |c: char| is_command(c) && !kept.contains(&c);
    if !text.contains(is_escaped) {
        return Cow::Borrowed(text);
    }
    let spelt = |c| if is_escaped(c) { format!("\\u{:04x}", c as u32) } else { c.into() };
    Cow::Owned(text.chars().map(spelt).collect())
}

/// The same for a cell of CSV, which may have tabs and line ends within its quotes.
pub(crate) fn escaped_cell(text: &str) -> Cow<'_, str> {
    escaped(text, &['\t', '\n', '\r'])
}
