//! A model file that is being written again, key by key.

use std::collections::HashMap;

use toml::de::DeValue;

use super::term::Term;
use crate::error::Result;
use crate::input::document::{Document, Value};
use crate::input::model_file::keys::{KEYS, TABLES};
use crate::tape::Expression;

type Entries = Vec<(String, String)>;

pub struct Draft {
    /// The TOML of each value, by its table. The keys at the top have the table "".
    tables: Vec<(&'static str, Entries)>,
    /// What stands for a state's name in a function of the states.
    pub renamed: HashMap<String, String>,
    /// The old text, in which every name that is taken occurs.
    taken: String,
    /// The names that have been added.
    added: Vec<String>,
}

fn key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { name.into() } else { toml::Value::from(name).to_string() }
}

/// `value` on one line, or a matrix on one for each row, with its strings put through `text`.
pub fn printed(value: &Value, text: &dyn Fn(&str) -> String) -> String {
    match value.get_ref() {
        DeValue::String(string) => toml::Value::from(text(string)).to_string(),
        DeValue::Integer(integer) => integer.to_string(),
        DeValue::Float(float) => float.to_string(),
        DeValue::Boolean(flag) => flag.to_string(),
        DeValue::Datetime(time) => time.to_string(),
        DeValue::Array(items) => {
            let all = Vec::from_iter(items.iter().map(|item| printed(item, text)));
            match all.len() > 1 && items.iter().all(|item| item.get_ref().is_array()) {
                true => format!("[\n    {},\n]", all.join(",\n    ")),
                false => format!("[{}]", all.join(", ")),
            }
        }
        DeValue::Table(table) => {
            let entries = table
                .iter()
                .map(|(name, own)| format!("{} = {}", key(name.get_ref()), printed(own, text)));
            format!("{{ {} }}", Vec::from_iter(entries).join(", "))
        }
    }
}

impl Draft {
    /// With every value as it is.
    pub fn new(document: &Document, text: &str) -> Result<Self> {
        let entry =
            |(name, value): (&str, &Value)| (name.to_owned(), printed(value, &str::to_owned));
        let top = KEYS.into_iter().filter(|key| !TABLES.contains(key));
        let mut tables =
            vec![("", top.filter_map(|key| Some((key, document.get(key)?))).map(entry).collect())];
        for table in TABLES {
            tables.push((table, document.entries(table)?.into_iter().map(entry).collect()));
        }
        Ok(Self { tables, renamed: HashMap::new(), taken: text.into(), added: Vec::new() })
    }

    pub fn table(&mut self, table: &str) -> &mut Entries {
        &mut self
            .tables
            .iter_mut()
            .find(|own| own.0 == table)
            .expect("a file may have that table")
            .1
    }

    pub fn set(&mut self, table: &str, name: &str, value: String) {
        let entries = self.table(table);
        match entries.iter_mut().find(|entry| entry.0 == name) {
            Some(entry) => entry.1 = value,
            None => entries.push((name.into(), value)),
        }
    }

    /// Adds `value` to a table, unless it is there, under a name like `stem`. Returns that name.
    pub fn name(&mut self, table: &str, stem: &str, value: &Term) -> String {
        let value = value.toml();
        if let Some((name, _)) =
            self.table(table).iter().find(|own| own.0.starts_with(stem) && own.1 == value)
        {
            return name.clone();
        }
        let mut names =
            [stem.to_owned()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
        let name = names.find(|name| !self.taken.contains(name)).unwrap_or_default();
        self.taken += &format!(" {name}");
        self.set(table, &name, value);
        self.added.push(name.clone());
        name
    }

    /// A function of the old states as one of the new.
    pub fn of_new_states(&self, text: &str) -> String {
        let renamed =
            |expression: Expression| expression.renamed(|name| self.renamed.get(name).cloned());
        Expression::parse(text).map_or(text.into(), renamed)
    }

    pub fn finish(mut self) -> String {
        // A later one may be all that uses an earlier one.
        for name in std::mem::take(&mut self.added).iter().rev() {
            let mut values =
                self.tables.iter().flat_map(|(table, all)| all.iter().map(move |own| (table, own)));
            if !values
                .any(|(table, own)| own.1.contains(name) || (*table == "truth" && own.0 == *name))
            {
                self.table("define").retain(|own| own.0 != *name);
            }
        }
        self.table("").sort_by_key(|entry| KEYS.iter().position(|key| *key == entry.0));
        let table = |(name, entries): &(&str, Entries)| {
            let heading = if name.is_empty() { String::new() } else { format!("\n[{name}]\n") };
            heading
                + &String::from_iter(
                    entries.iter().map(|(name, value)| format!("{} = {value}\n", key(name))),
                )
        };
        self.tables.iter().filter(|table| !table.1.is_empty()).map(table).collect()
    }
}
