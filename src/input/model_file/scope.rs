//! The names that a model's expressions may use, and the tape that they are recorded on.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::definitions::{self, Content, Definitions, Source};
use super::parameters;
use super::states::{Shape, States};
use crate::error::Result;
use crate::input::document::Document;
use crate::model::{Bounds, Column, Computed, MAX_DIMENSION};
use crate::tape::{Algebra, Input, Node, Tape, Value, is_name};

const MAX_COLUMNS: usize = 10_000;

/// Marks a stationary state in P0. Arithmetic on it gives a plain NaN, which is refused.
pub(super) const STATIONARY: Node = Node::Number(f64::NAN.to_bits() | 1);

/// Where an expression stands, which decides what some of its names mean.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Context {
    /// f and h, which may use the states, and w1, w2, … or v1, v2, ….
    Motion,
    Sensor,
    /// Any other function of the states.
    State,
    /// A matrix, which may not depend on them.
    Matrix,
    /// x0, or what is computed from the data alone. The name of a state is that of a column here.
    Data,
    /// The same, with `diffuse` and `stationary`.
    PriorCovariance,
}

enum Meaning {
    BuiltIn(Node),
    Parameter(usize),
    Column(Column),
    Definition(usize),
}

pub(super) struct Scope<'a> {
    pub document: &'a Document<'a>,
    pub tape: Tape,
    pub names: Names,
    pub parameters: Vec<(String, f64)>,
    pub bounds: Vec<Bounds>,
    definitions: Rc<Definitions<'a>>,
}

#[derive(Default)]
pub(super) struct Names {
    meanings: HashMap<String, Meaning>,
    /// Each state, and each entry of one, with whether it is a plain scalar.
    states: HashMap<String, (Value, bool)>,
    defined: HashMap<(usize, Context), Value>,
    used: HashSet<String>,
    /// The data columns used so far, and those of them that f and h use, in order.
    pub variables: Vec<Column>,
    in_functions: Vec<usize>,
    /// The line on which an expression first uses each of them.
    pub first_uses: Vec<(Column, usize)>,
    /// The highest component of w that f mentions, and of v that h does.
    pub noises: [usize; 2],
}

impl<'a> Scope<'a> {
    /// Reads the tables of names. Without a time column, `t` and `dt` are free names.
    pub fn new(document: &'a Document<'a>, has_time: bool) -> Result<Self> {
        let infinity = Node::Number(f64::INFINITY.to_bits());
        let built_in = [("k", Node::Input(Input::Step)), ("pi", Node::Pi), ("inf", infinity)];
        let times = [("t", Node::Input(Input::Time)), ("dt", Node::Input(Input::Interval))];
        let built_in = built_in.into_iter().chain(times.into_iter().filter(|_| has_time));
        let mut meanings: HashMap<_, _> =
            built_in.map(|(name, node)| (name.to_owned(), Meaning::BuiltIn(node))).collect();
        let mut add = |name: &str, at, meaning| {
            let problem = match (meanings.insert(name.to_owned(), meaning), &meanings[name]) {
                (Some(Meaning::Parameter(_)), Meaning::Column(_)) => {
                    "is both a parameter and a column"
                }
                (Some(_), _) => "already has a meaning in expressions; choose another name",
                (None, _) if is_name(name) => return Ok(()),
                _ => "cannot be used in expressions: a name is a letter, then letters, digits or _",
            };
            Err(document.error(at, format!("`{name}` {problem}")))
        };

        let (mut parameters, mut bounds) = (Vec::new(), Vec::new());
        for (name, entry) in document.entries("parameters")? {
            let (value, range) = parameters::read(document, name, entry)?;
            add(name, entry, Meaning::Parameter(parameters.len()))?;
            parameters.push((name.to_owned(), value));
            bounds.push(range);
        }
        for (name, value) in document.entries("columns")? {
            let column = document.column(name, value).map_err(|error| {
                if document.is_misplaced(name) {
                    document.misplaced(name, "columns", value)
                } else {
                    error
                }
            })?;
            add(name, value, Meaning::Column(column))?;
        }
        for (place, (name, value)) in document.entries("define")?.into_iter().enumerate() {
            add(name, value, Meaning::Definition(place))?;
        }
        let (tape, names) = (Tape::new(document.length), Names { meanings, ..Names::default() });
        let definitions = Rc::new(Definitions::read(document)?);
        Ok(Self { document, tape, names, parameters, bounds, definitions })
    }

    pub fn add_states(&mut self, states: &States) -> Result<()> {
        let inputs = states.inputs(&mut self.tape);
        for (block, span) in states.spans() {
            let (name, is_plain) = (&block.name, block.shape == Shape::Scalar);
            if let Some(place) = self.definitions.place(name) {
                let problem = format!("`{name}` is both a state and a definition; rename one");
                return Err(self.document.error_on(self.definitions.all[place].1.line, problem));
            }
            let entries = block.entries().into_iter().zip(&inputs[span.clone()]);
            self.names.states.extend(entries.map(|(name, &id)| (name, (id.into(), is_plain))));
            self.names.states.insert(name.clone(), (block.shape.value(&inputs[span]), is_plain));
        }
        Ok(())
    }

    pub fn is_definition(&self, name: &str) -> bool {
        self.definitions.place(name).is_some()
    }

    pub fn is_state(&self, name: &str) -> bool {
        self.names.states.contains_key(name)
    }

    /// Whether it is built in, or in one of the file's tables.
    pub fn knows(&self, name: &str) -> bool {
        self.names.meanings.contains_key(name)
    }

    /// Records `source`, after the definitions that it uses. Messages call it `label`.
    pub fn record(&mut self, source: &Source, context: Context, label: &str) -> Result<Value> {
        self.define(source.names(), context)?;
        self.unroll(source, (context, false), label)
    }

    /// The value of a name that the scope knows, or of a state.
    pub fn named(&mut self, name: &str, context: Context) -> Result<Value> {
        self.define(vec![name], context)?;
        let value = self.names.resolve(&mut self.tape, name, (context, false));
        value.map_err(|problem| self.document.key_error(name, problem))
    }

    fn define(&mut self, names: Vec<&str>, context: Context) -> Result<()> {
        let definitions = Rc::clone(&self.definitions);
        let is_done = |place| self.names.defined.contains_key(&(place, context));
        for place in definitions.in_order(names, is_done).expect("cycles have been refused") {
            let (name, source) = &definitions.all[place];
            let value = self.unroll(source, (context, true), &definitions::label(name))?;
            self.names.defined.insert((place, context), value);
        }
        Ok(())
    }

    fn unroll(&mut self, source: &Source, within: (Context, bool), label: &str) -> Result<Value> {
        let value = match &source.content {
            Content::Number(number) => Ok(self.tape.number(*number).into()),
            Content::Expression(expression) => {
                let known = self.names.variables.len();
                let resolve =
                    &mut |tape: &mut Tape, name: &str| self.names.resolve(tape, name, within);
                let value = expression.unroll(&mut self.tape, source.line, resolve);
                let Names { variables, first_uses, .. } = &mut self.names;
                first_uses.extend(variables[known..].iter().map(|new| (new.clone(), source.line)));
                value
            }
            Content::List(items) => {
                let items = items.iter().map(|item| self.unroll(item, within, label));
                let items: Vec<_> = items.collect::<Result<_>>()?;
                Value::list(&mut self.tape, &items)
            }
        };
        value.map_err(|why| self.document.error_on(source.line, format!("{label}: {why}")))
    }

    /// Puts the columns that f and h use first, as `Model::variables` has them.
    pub fn order_columns(&mut self) {
        let Names { variables, in_functions, .. } = &mut self.names;
        let others = (0..variables.len()).filter(|index| !in_functions.contains(index));
        let order: Vec<_> = in_functions.iter().copied().chain(others).collect();
        *variables = order.iter().map(|&index| variables[index].clone()).collect();
        self.tape.reorder_columns(&order);
    }

    /// Refuses a fault in a definition that nothing uses, and a key such as `x0` that TOML took for
    /// a name in a table: the model would otherwise run, silently, without it.
    pub fn check_unused(&mut self) -> Result<()> {
        let document = self.document;
        for table in ["parameters", "columns", "define"] {
            for (name, value) in document.entries(table)? {
                if document.is_misplaced(name) && !self.names.used.contains(name) {
                    return Err(document.misplaced(name, table, value));
                }
            }
        }
        let names = self.definitions.all.iter().map(|(name, _)| *name);
        self.define(names.filter(|name| !self.names.used.contains(*name)).collect(), Context::State)
    }
}

impl Names {
    pub fn aliases(&self) -> Vec<(String, Column)> {
        let alias = |(name, meaning): (&String, &Meaning)| match meaning {
            Meaning::Column(column) => Some((name.clone(), column.clone())),
            _ => None,
        };
        let mut aliases: Vec<_> = self.meanings.iter().filter_map(alias).collect();
        aliases.sort_by(|a, b| a.0.cmp(&b.0));
        aliases
    }

    /// Those that the file gives, in order of spelling.
    pub fn all(&self) -> Vec<String> {
        let given =
            self.meanings.iter().filter(|(_, meaning)| !matches!(meaning, Meaning::BuiltIn(_)));
        let mut names: Vec<_> =
            given.map(|(name, _)| name).chain(self.states.keys()).cloned().collect();
        names.sort();
        names
    }

    /// `within` is the context, and whether the name stands in a definition.
    fn resolve(
        &mut self,
        tape: &mut Tape,
        name: &str,
        within: (Context, bool),
    ) -> Result<Value, String> {
        use Context::{Matrix, Motion, PriorCovariance, Sensor, State};
        let (context, is_in_definition) = within;
        self.used.insert(name.to_owned());
        let node = match (self.meanings.get(name), self.states.get(name), context) {
            (Some(_), Some(_), Motion | Sensor | State) => {
                return Err(format!(
                    "`{name}` is a state, but has another meaning too; rename one"
                ));
            }
            (None, Some((state, _)), Motion | Sensor | State) => return Ok(state.clone()),
            (None, Some((_, is_plain)), Matrix) if is_in_definition || !is_plain => {
                return Err(format!(
                    "`{name}` is a state, and a matrix may not depend on one: write f or h, which \
                     may use the noise as w1, w2, … or v1, v2, …"
                ));
            }
            (Some(Meaning::Definition(place)), ..) => {
                return Ok(self.defined[&(*place, context)].clone());
            }
            (Some(Meaning::BuiltIn(node)), ..) => *node,
            (Some(Meaning::Parameter(index)), ..) => Node::Parameter(*index),
            (Some(Meaning::Column(column)), ..) => self.column(column.clone(), context)?,
            (None, ..) => match (name, context, noise_component(name, context)) {
                ("t" | "dt", ..) => {
                    return Err(format!(
                        "`{name}` needs a time column: add time = \"<its header>\", or give {name} \
                         a value under [parameters]"
                    ));
                }
                ("nan", ..) if is_in_definition => Node::Number(Computed::MISSING),
                ("diffuse", PriorCovariance, _) => Node::Number(f64::INFINITY.to_bits()),
                ("stationary", PriorCovariance, _) => STATIONARY,
                (.., Some(component)) => {
                    let highest = &mut self.noises[usize::from(context == Sensor)];
                    *highest = component.max(*highest);
                    Node::Input(Input::Noise(component - 1))
                }
                // A name that the file does not define is the header of a data column.
                _ => self.column(Column::Named(name.to_owned()), context)?,
            },
        };
        Ok(tape.push(node).into())
    }

    pub fn column(&mut self, column: Column, context: Context) -> Result<Node, String> {
        let index = self.variables.iter().position(|known| *known == column);
        let index = index.unwrap_or(self.variables.len());
        if index == MAX_COLUMNS {
            return Err(format!("expressions use more than the limit of {MAX_COLUMNS} columns"));
        } else if index == self.variables.len() {
            self.variables.push(column);
        }
        if matches!(context, Context::Motion | Context::Sensor)
            && !self.in_functions.contains(&index)
        {
            self.in_functions.push(index);
        }
        Ok(Node::Input(Input::Column(index)))
    }
}

/// The 2 of `w2` in f, or of `v2` in h.
fn noise_component(name: &str, context: Context) -> Option<usize> {
    let digits = match context {
        Context::Motion => name.strip_prefix('w')?,
        Context::Sensor => name.strip_prefix('v')?,
        _ => return None,
    };
    digits.parse().ok().filter(|&component| !digits.starts_with('0') && component <= MAX_DIMENSION)
}
