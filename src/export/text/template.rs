//! The fixed text of the exported files, with places for what varies.

use crate::export::options::Language;

/// `$key` is a place, which a backtick ends where a letter follows. `@` is the suffix of a number or
/// a function in the working precision. A line `--- name` begins a part.
///
/// Fixed point has some parts of its own, and shares the rest with C.
pub fn part(language: Language, is_fixed: bool, name: &str) -> &'static str {
    let all = match language {
        Language::C => include_str!("c.txt"),
        Language::Rust => include_str!("rust.txt"),
    };
    let own = if is_fixed { include_str!("fixed.txt") } else { "" };
    let mut parts = own.split("--- ").chain(all.split("--- "));
    parts
        .find_map(|part| part.strip_prefix(name)?.strip_prefix('\n'))
        .expect("the part is in the file")
}

/// In one pass, so that nothing in a value is taken for a place.
pub fn fill(template: &str, value_of: impl Fn(&str) -> String) -> String {
    let mut pieces = template.split('$');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (key, rest) =
            piece.split_at(piece.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(piece.len()));
        text += &value_of(key);
        text += rest.strip_prefix('`').unwrap_or(rest);
    }
    text
}

pub fn indented(text: &str) -> String {
    text.lines()
        .map(|line| if line.is_empty() { "\n".into() } else { format!("    {line}\n") })
        .collect()
}

/// The entries of an array, in lines that are indented once.
pub fn list(items: impl IntoIterator<Item = String>) -> String {
    let mut lines = vec![String::new()];
    for item in items {
        match lines.last_mut().filter(|line| line.is_empty() || line.len() + item.len() < 110) {
            Some(line) => *line += &format!(" {item},"),
            None => lines.push(format!(" {item},")),
        }
    }
    lines.iter().map(|line| format!("   {line}\n")).collect()
}
