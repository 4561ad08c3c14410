//! The source is laid out as the manual says: imports point down its list of folders, and no two
//! files import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files at any depth of `folder` that have this extension.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = |path: PathBuf| match path.is_dir() {
        true => files(&path, extension),
        false => {
            Vec::from_iter(path.extension().is_some_and(|own| own == extension).then_some(path))
        }
    };
    paths.flat_map(found).collect()
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of the comment, string or character that `text` starts with, if it does.
fn opaque_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    if text.starts_with("/*") {
        return Some(text.find("*/")? + 2);
    }
    if let Some(raw) = text.strip_prefix('r').or(text.strip_prefix("br")) {
        let body = raw.trim_start_matches('#').strip_prefix('"')?;
        let close = format!("\"{}", &raw[..raw.len() - body.len() - 1]);
        return Some(text.len() - body.len() + body.find(&close)? + close.len());
    }
    let mut characters = text.char_indices();
    let (_, quote) = characters.next().filter(|(_, c)| matches!(c, '"' | '\''))?;
    if quote == '\'' && !text.starts_with("'\\") && text.chars().nth(2) != Some('\'') {
        return None; // A lifetime.
    }
    while let Some((at, c)) = characters.next() {
        if c == quote {
            return Some(at + 1);
        } else if c == '\\' {
            characters.next();
        }
    }
    None
}

/// The words and punctuation of Rust source, without its comments, strings and characters.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let opaque = opaque_length(text);
        let length = opaque.unwrap_or_else(|| match first {
            _ if is_word(first) => text.find(|c| !is_word(c)).unwrap_or(text.len()),
            _ if text.starts_with("::") || text.starts_with("..") => 2,
            _ => first.len_utf8(),
        });
        if opaque.is_none() && !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// The length of the group that `tokens` open, with both its brackets.
fn group_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let closes = |token: &&str| {
        depth += i32::from(matches!(*token, "(" | "[" | "{"));
        depth -= i32::from(matches!(*token, ")" | "]" | "}"));
        depth == 0
    };
    tokens.iter().position(closes).unwrap() + 1
}

/// The segments of a path. That of a module starts from `src/`.
type Segments<'a> = Vec<&'a str>;

/// Each name that a `use` tree binds, with its path. The name of a glob is `*`.
fn leaves<'a>(tree: &[&'a str]) -> Vec<(&'a str, Segments<'a>)> {
    let (mut leaves, mut path, mut prefixes) = (Vec::new(), Vec::new(), vec![0]);
    for (at, &token) in tree.iter().enumerate() {
        match token {
            "{" => prefixes.push(path.len()),
            "}" => drop(prefixes.pop()),
            "," => path.truncate(*prefixes.last().unwrap()),
            "::" | "as" | "$" => {}
            _ if at > 0 && tree[at - 1] == "as" => leaves.push((token, path.clone())),
            _ => {
                if token != "self" || path.is_empty() {
                    path.push(token);
                }
                if !matches!(tree.get(at + 1), Some(&("::" | "as"))) {
                    leaves.push((*path.last().unwrap(), path.clone()));
                }
            }
        }
    }
    leaves
}

#[derive(Default)]
struct Module<'a> {
    file: &'a str,
    defines: BTreeSet<&'a str>,
    /// What its `use` declarations bind, public or not.
    bindings: Vec<(&'a str, Segments<'a>)>,
    /// The paths in its code and in its private `use` declarations.
    mentions: BTreeSet<Segments<'a>>,
}

enum Target<'a> {
    Module(Segments<'a>),
    Item { file: &'a str, name: &'a str },
    OtherCrate,
}

#[derive(Default)]
struct Modules<'a> {
    modules: BTreeMap<Segments<'a>, Module<'a>>,
    tests: Vec<Segments<'a>>,
}

impl<'a> Modules<'a> {
    /// Reads the text of each file, which is named from `src/`.
    fn new(sources: &[(&'a str, &'a str)]) -> Self {
        let mut all = Self::default();
        for (file, text) in sources {
            let mut path: Segments = file.trim_end_matches(".rs").split('/').collect();
            path.pop_if(|last| matches!(*last, "mod" | "lib" | "main"));
            all.read(file, path, &tokens(text));
        }
        all.modules.retain(|path, _| !all.tests.iter().any(|test| path.starts_with(test)));
        all
    }

    fn read(&mut self, file: &'a str, path: Segments<'a>, tokens: &[&'a str]) {
        let mut module = Module { file, ..Module::default() };
        let (mut at, mut depth, mut public, mut test) = (0, 0, false, false);
        while at < tokens.len() {
            let rest = &tokens[at..];
            let mut length = 1;
            match *rest {
                ["#", "[", ..] => {
                    length += group_length(&rest[1..]);
                    test |= rest[2..].starts_with(&["cfg", "(", "test", ")"]);
                }
                ["pub", "(", ..] => length += group_length(&rest[1..]),
                ["mod", name, opening, ..] => {
                    let child = [&path[..], &[name]].concat();
                    length = 2 + group_length(&rest[2..]);
                    if test {
                        self.tests.push(child);
                    } else if opening == "{" {
                        self.read(file, child, &rest[3..length - 1]);
                    }
                }
                ["use", next, ..] if next != "<" => {
                    length = rest.iter().position(|token| *token == ";").unwrap();
                    for (name, path) in leaves(&rest[1..length]) {
                        if !public && name != "*" {
                            module.mentions.insert(path.clone());
                        }
                        module.bindings.push((name, path));
                    }
                }
                ["'", ..] => length = 2,
                ["const", _, next, ..] if next != ":" => {}
                ["struct" | "enum" | "trait" | "type" | "fn" | "const" | "static", name, ..]
                | ["macro_rules", "!", name, ..]
                    if name.starts_with(is_word) =>
                {
                    module.defines.extend((depth == 0).then_some(name));
                    length = 2;
                }
                ["{", ..] => depth += 1,
                ["}", ..] => depth -= 1,
                // A field, a method, a parameter, or an associated item.
                ["." | "::", name, ..] if name.starts_with(is_word) => length = 2,
                [_, ":", ..] => {}
                [first, ..] if first.starts_with(is_word) => {
                    while matches!(rest[length..], ["::", next, ..] if next.starts_with(is_word)) {
                        length += 2;
                    }
                    module.mentions.insert(rest[..length].iter().step_by(2).copied().collect());
                }
                _ => {}
            }
            public = rest[0] == "pub";
            test &= matches!(rest[0], "#" | "pub");
            at += length;
        }
        self.modules.insert(path, module);
    }

    /// What `name` means in a module. It may name both a child and a function, so `last` says
    /// whether it ends its path. `hops` bounds a circle of globs.
    fn find(&self, at: &[&'a str], name: &'a str, last: bool, hops: u8) -> Option<Target<'a>> {
        let (module, hops) = (self.modules.get(at)?, hops.checked_sub(1)?);
        let child = [at, &[name]].concat();
        let child = self.modules.contains_key(&child).then_some(Target::Module(child));
        if !last && child.is_some() {
            return child;
        }
        if module.defines.contains(name) {
            return Some(Target::Item { file: module.file, name });
        }
        let bound = |name| module.bindings.iter().filter(move |(own, _)| *own == name);
        let in_glob = |(_, path): &(_, Segments<'a>)| {
            let glob = self.follow(at, &path[..path.len() - 1], false, hops)?;
            if let Target::Module(glob) = glob { self.find(&glob, name, last, hops) } else { None }
        };
        match bound(name).next() {
            Some((_, path)) => self.follow(at, path, last, hops).or(Some(Target::OtherCrate)),
            None => child.or_else(|| bound("*").find_map(in_glob)),
        }
    }

    /// Follows a path that is written in the module `at`, through re-exports, to its definition.
    fn follow(&self, at: &[&'a str], path: &[&'a str], last: bool, hops: u8) -> Option<Target<'a>> {
        let mut target = Target::Module(at.to_vec());
        for (place, &name) in path.iter().enumerate() {
            let Target::Module(at) = &target else { break };
            target = match name {
                "crate" => Target::Module(Vec::new()),
                "super" => Target::Module(at.split_last()?.1.to_vec()),
                "self" => continue,
                _ => match self.find(at, name, last && place + 1 == path.len(), hops) {
                    Some(target) => target,
                    // The module has no such item in plain sight, so a macro writes it.
                    None if place > 0 => Target::Item { file: self.modules.get(at)?.file, name },
                    None => return None,
                },
            };
        }
        Some(target)
    }

    /// The names that each file takes from each other.
    fn imports(&self) -> BTreeMap<(&'a str, &'a str), BTreeSet<&'a str>> {
        let mut imports: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for (at, module) in &self.modules {
            for path in &module.mentions {
                if let Some(Target::Item { file, name }) = self.follow(at, path, true, 8) {
                    imports.entry((module.file, file)).or_default().insert(name);
                }
            }
        }
        imports
    }

    /// A line for each pair of files that import each other.
    fn pairs(&self) -> Vec<String> {
        let imports = self.imports();
        let list = |names: &BTreeSet<&str>| Vec::from_iter(names.iter().copied()).join(", ");
        let pair = |(&(one, other), names)| {
            let back = imports.get(&(other, one)).filter(|_| one < other)?;
            Some(format!("{one} takes {} from {other}, which takes {}", list(names), list(back)))
        };
        imports.iter().filter_map(pair).collect()
    }
}

fn with_source<T>(inspect: impl FnOnce(&Modules) -> T) -> T {
    let source = root().join("src");
    let read = |path: &PathBuf| {
        let name = path.strip_prefix(&source).unwrap().to_str().unwrap().replace('\\', "/");
        (name, std::fs::read_to_string(path).unwrap())
    };
    let texts: Vec<_> = files(&source, "rs").iter().map(read).collect();
    let sources: Vec<_> = texts.iter().map(|(name, text)| (&name[..], &text[..])).collect();
    inspect(&Modules::new(&sources))
}

#[test]
fn no_two_files_import_each_other() {
    let pairs = with_source(|modules| modules.pairs());
    assert!(pairs.is_empty(), "\n{}", pairs.join("\n"));
}

#[test]
fn only_main_imports_a_command() {
    with_source(|modules| {
        let is_command = |file: &str| file.starts_with("cli/commands/");
        let imports = modules.imports().into_keys();
        let importers = imports.filter(|(one, other)| one != other && is_command(other));
        let importers: BTreeSet<_> = importers.map(|(one, _)| one).collect();
        assert_eq!(importers, BTreeSet::from(["cli/mod.rs"]));
    });
}

#[test]
fn a_planted_pair_is_found() {
    let pairs = |parent: &str, b: &str| {
        let parent = format!("mod a; mod b; pub use a::A; pub(crate) use b::{{B, b}}; {parent}");
        let b = format!("pub struct B; pub fn b() {{}} {b}");
        let sources = [
            ("lib.rs", "pub mod m; pub use m::A;"),
            ("m/mod.rs", &parent),
            ("m/a.rs", "use super::B; pub struct A(B);"),
            ("m/b.rs", &b),
        ];
        Modules::new(&sources).pairs()
    };
    for planted in [
        "use super::A;",
        "use crate::{m::{a::A as Other, B}};",
        "use super::a::{self}; fn f(_: a::A) {}",
        "use super::*; fn f<'a>(_: &'a A) {}",
        "fn f() { let _ = ('\"', crate::A::new()); }",
        "use super::*; fn f(_: &'static A) {}",
        "use super::*; const fn f(_: *const A) {}",
        "mod inner { use super::super::A; }",
    ] {
        assert_eq!(pairs("", planted), ["m/a.rs takes B from m/b.rs, which takes A"], "{planted}");
    }
    for harmless in [
        "/// [`super::A`]\n/* super::A */",
        "const S: [&str; 2] = [\"\\\" super::A\", r#\"\" crate::A\"#];",
        "#[cfg(test)] mod tests { use crate::A; }",
        "use other::A; use super::*; fn f(_: A) {}",
    ] {
        assert_eq!(pairs("", harmless), [""; 0], "{harmless}");
    }
    assert_eq!(pairs("struct P;", "use super::P;"), [""; 0]);
    let expected = ["m/b.rs takes P from m/mod.rs, which takes b"];
    assert_eq!(pairs("struct P; fn f() { b() }", "use super::P;"), expected);
}

#[test]
fn imports_point_down_the_list_in_the_manual() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `src/")?.split_once("/`"));
    let layers: Vec<_> = rows.map(|(layer, _)| layer).collect();
    let folders = std::fs::read_dir(root().join("src")).unwrap();
    assert_eq!(
        layers.len(),
        folders.filter(|entry| entry.as_ref().unwrap().path().is_dir()).count()
    );
    for (place, layer) in layers.iter().enumerate() {
        for path in files(&root().join("src").join(layer), "rs") {
            let source = std::fs::read_to_string(&path).unwrap();
            let code: String =
                source.lines().filter(|line| !line.trim().starts_with("//")).collect();
            for higher in &layers[..place] {
                assert!(!code.contains(&format!("crate::{higher}")), "{path:?} imports {higher}");
            }
        }
    }
}
