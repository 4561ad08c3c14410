//! Names and text from a model, made harmless in C, C++ and Rust.

use std::collections::HashSet;

const LONGEST: usize = 48;

/// Keywords of the three languages, and the lower-case macros of compilers and their headers.
const RESERVED: &str = "\
    abstract alignas alignof and and_eq as asm async auto await become bitand bitor bool box break \
    case catch char char8_t char16_t char32_t class co_await co_return co_yield compl complex concept \
    const const_cast consteval constexpr constinit continue crate decltype default delete do double \
    dyn dynamic_cast else enum errno explicit export extern false far final float fn for friend gen \
    goto i386 if imaginary impl in inline int let linux long loop macro match math_errhandling mod \
    move mut mutable namespace near new noexcept not not_eq nullptr operator or or_eq override priv \
    private protected pub public ref register reinterpret_cast requires restrict return self short \
    signed signgam sizeof static static_assert static_cast stderr stdin stdout struct super switch \
    template this thread_local throw trait true try type typedef typeid typename typeof \
    typeof_unqual union unix unsafe unsigned unsized use using virtual void volatile wchar_t where \
    while xor xor_eq yield";

/// The words of `text` in lower case, so that no macro has that name, joined by underscores.
fn identifier(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut name = words.collect::<Vec<_>>().join("_").to_ascii_lowercase();
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert(0, 'n');
    }
    name.truncate(LONGEST);
    name.trim_end_matches('_').to_owned()
}

/// A different identifier for each of `texts`. A text that is one already has the first claim to it.
pub fn distinct(texts: &[String], avoids_keywords: bool) -> Vec<String> {
    let (mut names, mut taken) = (vec![String::new(); texts.len()], HashSet::new());
    let mut order = Vec::from_iter(0..texts.len());
    order.sort_by_key(|&i| identifier(&texts[i]) != texts[i]);
    for i in order {
        let own = identifier(&texts[i]);
        let is_reserved = avoids_keywords && RESERVED.split_whitespace().any(|word| word == own);
        let first = if is_reserved { format!("{own}_") } else { own.clone() };
        let mut candidates =
            [first].into_iter().chain((2..).map(|number| format!("{own}_{number}")));
        names[i] = candidates.find(|name| taken.insert(name.clone())).unwrap_or_default();
    }
    names
}

/// The name of the filter whose model file has this `stem`.
pub fn default_name(stem: &str) -> String {
    let name = identifier(stem);
    if check_name(&name).is_ok() { name } else { name + "_model" }
}

/// Refuses a name for the filter that cannot begin an identifier or name its files.
pub fn check_name(name: &str) -> Result<(), String> {
    if identifier(name) != name.to_ascii_lowercase() {
        Err(format!(
            "`{name}` cannot name a filter: use a letter, then up to {} letters, digits and single underscores",
            LONGEST - 1
        ))
    } else if ["math", "stdint", "stdio"].contains(&&*name.to_ascii_lowercase()) {
        Err(format!(
            "`{name}` cannot name a filter, as {name}.h is a standard header; give another --name"
        ))
    } else {
        Ok(())
    }
}

/// `text` on one line of ASCII, in which nothing ends a comment, joins lines or forms a trigraph.
pub fn comment(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        match (safe.chars().last(), c) {
            (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?') => safe.extend([' ', c]),
            (_, ' '..='~') if c != '\\' => safe.push(c),
            _ => safe += &format!("<U+{:04X}>", u32::from(c)),
        }
    }
    safe
}
