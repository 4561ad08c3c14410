//! Matches the columns that a model reads with those that a file has.

use super::headers::{has_all, loosely, matches, name, names, undefused};
use super::layout::Layout;
use super::messages::{Messages, Warning, quoted};
use crate::error::Result;
use crate::model::{Column, Needs, Role};
use crate::spelling::suggestion;

/// The most headers that a message lists.
const LISTED: usize = 30;

/// A column that the model reads.
pub(super) struct Field {
    /// Counted from 0.
    pub index: usize,
    /// What messages call it.
    pub label: String,
}

impl Field {
    /// One that the file lacks. Its cells are empty.
    const ABSENT: Self = Self { index: usize::MAX, label: String::new() };
}

pub(super) struct Columns {
    pub observations: Vec<Field>,
    /// The observations that are computed, each with the variables that it comes from.
    pub computed: Vec<(usize, Vec<usize>)>,
    pub inputs: Vec<Field>,
    pub variables: Vec<Field>,
    pub time: Option<Field>,
    /// The time column's header, or `t` if it has none.
    pub time_header: Option<String>,
    /// The most cells that a row may fill.
    pub width: usize,
    /// The fewest cells that a row may have without a warning.
    pub usual_width: usize,
    /// Whether the file holds nothing but observations, so that an empty row is a step.
    pub observations_alone: bool,
}

impl Columns {
    /// The columns of the truth may be absent, unless it is `with_truth`.
    pub fn resolve(
        (needs, with_truth): (&Needs, bool),
        table: &Table,
        messages: &mut Messages,
    ) -> Result<Self> {
        let fields = |columns: &[Column]| -> Result<Vec<Field>> {
            columns.iter().map(|column| table.field(column, messages)).collect()
        };
        let time = needs.time.as_ref().map(|column| table.field(column, messages)).transpose()?;
        let has = |i: &usize| table.has(&needs.variables[*i]);
        let mut needed =
            Vec::from_iter((0..needs.variables.len()).filter(|&i| needs.role(i) <= Role::Start));
        let mut computed = Vec::new();
        for (i, sources) in needs.computed.iter().flat_map(|computed| &computed.sources) {
            // A simulation has the observation itself, and not what it is computed from.
            let is_given = table.has(&needs.observations[*i])
                && (sources.is_empty() || !sources.iter().all(has));
            if !is_given {
                computed.push((*i, sources.clone()));
                needed.extend(sources);
            }
        }
        let lacking = needed.iter().filter(|i| !has(i));
        let mut lacking = lacking.map(|&i| &needs.variables[i]);
        if let Some((column, name)) = lacking.find_map(|column| Some((column, name(column)?))) {
            let place = needs.first_uses.iter().find(|(used, _)| used == column);
            let place = place.map_or("the model", |(_, place)| place);
            let is_alias = needs.aliases.iter().any(|(_, aliased)| aliased == column);
            let why = if is_alias {
                "through [columns]"
            } else {
                "and it is not under [parameters] or [define]"
            };
            return Err(messages.error(format_args!(
                "{}; an expression in {place}, uses it, {why}{}",
                table.unknown(name),
                suggestion(name, needs.names.iter().map(String::as_str).filter(|&own| own != name))
            )));
        }
        let field_if = |is_read: bool, column| {
            if is_read { table.field(column, messages) } else { Ok(Field::ABSENT) }
        };
        let variable = |(i, column)| {
            field_if(
                has(&i) || needed.contains(&i) || (with_truth && needs.role(i) == Role::Truth),
                column,
            )
        };
        let variables: Vec<_> =
            needs.variables.iter().enumerate().map(variable).collect::<Result<_>>()?;
        let inputs = fields(&needs.inputs)?;
        let observation = |(i, column)| field_if(computed.iter().all(|one| one.0 != i), column);
        let observations = match needs.observations.iter().enumerate().map(observation).collect() {
            Err(_) if needs.default_observations && !table.has_defaults(needs) => {
                let others_used = time.iter().chain(&inputs).any(|field| field.index < table.width);
                table.all_fields(needs.observations.len(), others_used, messages)?
            }
            found => found?,
        };
        let observed = |index| observations.iter().any(|field| field.index == index);
        let time_header = time.as_ref().map(|time| table.header(time.index).unwrap_or("t"));
        let columns = Self {
            time_header: time_header.map(|header| undefused(header).to_owned()),
            width: table.width,
            usual_width: table.filled,
            observations_alone: time.is_none() && (0..table.filled).all(observed),
            observations,
            computed,
            inputs,
            variables,
            time,
        };
        if table.legacy && columns.fields().any(|field| !field.label.is_ascii()) {
            messages.warn(Warning::Encoding, || {
                "the header is not UTF-8, and is read as windows-1252; --encoding overrides".into()
            });
        }
        Ok(columns)
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.observations.iter().chain(&self.inputs).chain(&self.variables).chain(&self.time)
    }
}

/// The columns that the file has.
pub(super) struct Table<'a> {
    /// What messages call it.
    noun: &'static str,
    /// Empty without a header.
    headers: Vec<String>,
    names: Vec<&'a str>,
    width: usize,
    /// The width without the empty columns that a trailing delimiter makes.
    filled: usize,
    /// Whether the header is in some other encoding than UTF-8.
    legacy: bool,
}

impl<'a> Table<'a> {
    /// Leaves `messages` at the header, or without one at the first row.
    pub fn new(needs: &'a Needs, layout: &Layout, messages: &mut Messages) -> Self {
        let sample = &layout.sample;
        let header = layout.header.map(|header| &sample.lines[header]);
        messages.line = header.map_or(layout.start, |line| line.number);
        let rows = || sample.rows(layout.start);
        let width = match header {
            Some(line) => line.width(),
            None => rows().next().map_or(0, |row| row.spans.len()).max(sample.width),
        };
        let filled = rows().chain(header.map(|line| line.record())).map(|row| row.filled()).max();
        Self {
            noun: "the file",
            headers: header.map(|line| line.names()).unwrap_or_default(),
            names: names(needs, true),
            width,
            filled: filled.unwrap_or(0).min(width),
            legacy: header.is_some_and(|line| str::from_utf8(line.text()).is_err()),
        }
    }

    /// Columns in memory. Those after the first `width` are found only by name.
    #[cfg(feature = "bindings")]
    pub fn of_headers(needs: &'a Needs, headers: Vec<String>, width: usize) -> Self {
        let (noun, names) = ("the table", names(needs, true));
        Self { noun, headers, names, width, filled: width, legacy: false }
    }

    fn header(&self, index: usize) -> Option<&str> {
        self.headers.get(index).map(String::as_str).filter(|header| !header.is_empty())
    }

    fn has(&self, column: &Column) -> bool {
        match column {
            Column::Named(name) => !matches(&self.headers, name).is_empty(),
            Column::Position(position) => *position <= self.width,
        }
    }

    fn has_defaults(&self, needs: &Needs) -> bool {
        let defaults: Vec<_> = needs.observations.iter().filter_map(name).collect();
        has_all(&self.headers, &defaults)
    }

    fn at(&self, index: usize) -> Field {
        let label = self.header(index).map(|header| quoted(header.as_bytes()));
        Field { index, label: label.unwrap_or_else(|| (index + 1).to_string()) }
    }

    fn field(&self, column: &Column, messages: &Messages) -> Result<Field> {
        let name = match *column {
            Column::Position(p) if (1..=self.width).contains(&p) => return Ok(self.at(p - 1)),
            Column::Position(p) => {
                let problem = format_args!("there is no column {p}; {}", self.description());
                return Err(messages.error(problem));
            }
            Column::Named(ref name) => name.as_str(),
        };
        let mut found = matches(&self.headers, name);
        // The header T is not also the column t, if the model reads both.
        found.retain(|&i| self.headers[i] == name || !self.names.contains(&&*self.headers[i]));
        match found[..] {
            [index] => Ok(self.at(index)),
            [] => Err(messages.error(self.unknown(name))),
            [first, second, ..] => Err(messages.error(format_args!(
                "the header {name:?} is repeated, in columns {} and {}; \
                 in the model, give the column's position in place of its name",
                first + 1,
                second + 1
            ))),
        }
    }

    /// Every column as an observation, for a model that names none.
    fn all_fields(&self, count: usize, others: bool, messages: &Messages) -> Result<Vec<Field>> {
        if !others && (count == self.filled || count == self.width) {
            return Ok((0..count).map(|index| self.at(index)).collect());
        }
        let defaults = if count == 1 { "y1".into() } else { format!("y1 to y{count}") };
        let split_numbers = self.headers.is_empty() && self.filled == 2 * count;
        Err(messages.error(format_args!(
            "the model names no observations, so {} must have {defaults} or nothing but \
             {count} column(s) of observations; {}; add observations = [...] to the model{}",
            self.noun,
            self.description(),
            if split_numbers {
                ", or pass --decimal comma if commas are decimal marks"
            } else {
                ""
            }
        )))
    }

    fn unknown(&self, name: &str) -> String {
        let wanted: String = loosely(name).collect();
        let likeness = |header: &String| {
            strsim::jaro_winkler(&loosely(header).take(200).collect::<String>(), &wanted)
        };
        let nearest = self.headers.iter().map(|header| (likeness(header), header));
        // One letter is like every header that starts with it.
        let least = if wanted.len() == 1 { 0.8 } else { 0.7 };
        let nearest = nearest.filter(|(likeness, _)| *likeness > least);
        let advice = match nearest.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, header)) => format!(" (did you mean {}?)", quoted(header.as_bytes())),
            None => String::new(),
        };
        let cure = if self.headers.is_empty() {
            "; give columns by position, as in observations = [1, 2]"
        } else if self.legacy {
            "; the header is not UTF-8, so name its code page with --encoding"
        } else if self.width == 1 && !self.headers[0].chars().all(char::is_alphanumeric) {
            "; if that is several columns, pass --delimiter"
        } else {
            ""
        };
        format!("there is no column {name:?}{advice}; {}{cure}", self.description())
    }

    fn description(&self) -> String {
        if self.headers.is_empty() {
            return format!("the file has {} column(s) and no header", self.filled);
        }
        let listed = self.headers.iter().take(self.filled.min(LISTED));
        let listed: Vec<_> = listed.map(|header| quoted(header.as_bytes())).collect();
        let more = if self.filled > LISTED { ", …" } else { "" };
        format!("{} has {}{more}", self.noun, listed.join(", "))
    }
}
