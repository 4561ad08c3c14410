//! The tape: scalar operations in the order of their recording, each stored once.

use std::ops::{BitOr, Range};
use std::sync::Arc;

use foldhash::HashMap;

use super::op::{Algebra, Op};
use crate::scalar::DoubleDouble as Wide;

/// The most operations that a tape holds, and the most entries that unrolling may pass through.
/// Each grows by `PER_BYTE` for each byte of text, so that what is spelt out in full always fits.
const MOST_NODES: usize = 1_000_000;
const MOST_WORK: usize = 20_000_000;
const PER_BYTE: usize = 8;

/// Whole powers up to this are products, which every processor rounds alike.
const MOST_MULTIPLIED: f64 = 8.0;

/// A place on a tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub(super) u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A quantity that is given when the tape is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Input {
    Step,
    Time,
    Interval,
    Column(usize),
    Observation(usize),
    State(usize),
    Noise(usize),
    /// The next three are for the step of a filter. An entry of u.
    Control(usize),
    /// A number that the filter keeps from step to step.
    Stored(usize),
    /// Whether an observation is there, for a choice between narrow numbers or between wide ones.
    Present(usize, bool),
}

impl Input {
    pub fn column(self) -> Option<usize> {
        if let Self::Column(index) = self { Some(index) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Pi,
    Parameter(usize),
    Input(Input),
    Apply(Op, [Id; 3]),
    /// The value of a table at x.
    Interpolate {
        table: u32,
        x: Id,
    },
    /// Its slope there. At a knot it is that on the left if `lean` is negative.
    Gradient {
        table: u32,
        x: Id,
        lean: Id,
    },
}

/// What a value depends on, which decides when and in which precision it is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Uses(u8);

impl Uses {
    pub const INTERVAL: Self = Self(1);
    pub const TIME: Self = Self(2);
    /// The step, or a column.
    pub const DATA: Self = Self(4);
    /// A state, or the noise.
    pub const STATE: Self = Self(8);

    pub fn is_constant(self) -> bool {
        self.0 == 0
    }

    pub fn any_of(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The part of an expression that a node came from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quote {
    pub text: Arc<str>,
    pub span: Range<usize>,
    pub line: usize,
    /// Whether the node belongs to the derivative of that part.
    pub is_derivative: bool,
}

impl Quote {
    /// That part, on one line.
    pub fn excerpt(&self) -> String {
        Vec::from_iter(self.text[self.span.clone()].split_whitespace()).join(" ")
    }
}

/// A piecewise linear function. From each knot on, it has that knot's slope.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Table {
    pub knots: Vec<Id>,
    pub values: Vec<Id>,
    pub slopes: Vec<Id>,
}

impl Table {
    pub fn entries(&self) -> impl Iterator<Item = Id> {
        self.knots.iter().chain(&self.values).chain(&self.slopes).copied()
    }
}

/// A vector that is `rotate(by, from)`.
#[derive(Clone, Copy)]
pub(super) struct Turned {
    pub by: [Id; 4],
    pub from: [Id; 3],
    pub to: [Id; 3],
}

/// Only what is exact is folded: x·0, x·1, x + 0, signs, and numbers whose result is an `f64`.
pub(crate) struct Tape {
    pub(super) nodes: Vec<Node>,
    uses: Vec<Uses>,
    pub(super) quotes: Vec<Option<Quote>>,
    /// That of the nodes that are being recorded.
    pub(super) quote: Option<Quote>,
    places: HashMap<Node, Id>,
    /// Each with what its entries use, and the line of its expression.
    pub(super) tables: Vec<(Table, Uses, usize)>,
    table_places: HashMap<Table, u32>,
    /// Rotations that are products, and entries of turned vectors. Their derivatives are simpler
    /// than those of their scalar operations.
    pub(super) products: HashMap<[Id; 4], [[Id; 4]; 2]>,
    pub(super) turned: HashMap<Id, (Turned, usize)>,
    /// On a tape for rationals: the quotients and inverses, which must exist even if a 0 hides them.
    pub(super) quotients: Option<Vec<Id>>,
    most_nodes: usize,
    most_work: usize,
    work: usize,
}

impl Tape {
    /// For expressions that are `bytes` long in all.
    pub fn new(bytes: usize) -> Self {
        let mut tape = Self {
            nodes: Vec::new(),
            uses: Vec::new(),
            quotes: Vec::new(),
            quote: None,
            places: HashMap::default(),
            tables: Vec::new(),
            table_places: HashMap::default(),
            products: HashMap::default(),
            turned: HashMap::default(),
            quotients: None,
            most_nodes: MOST_NODES + PER_BYTE * bytes,
            most_work: MOST_WORK + PER_BYTE * bytes,
            work: 0,
        };
        assert_eq!([0.0, 1.0].map(|value| tape.number(value)), [Id::ZERO, Id::ONE]);
        tape
    }

    /// Charges for `work` that is about to be done. A tape that is full records nonsense, so each
    /// piece of recording also ends with a call.
    pub fn spend(&mut self, work: usize) -> Result<(), String> {
        self.work = self.work.saturating_add(work);
        let (limit, unit) = match self.nodes.len() >= self.most_nodes {
            true => (MOST_NODES, "operations"),
            false if self.work > self.most_work => (MOST_WORK, "entries and terms"),
            false => return Ok(()),
        };
        Err(format!("unrolled, it is larger than the limit of {limit} {unit}"))
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    pub fn uses(&self, ids: impl IntoIterator<Item = Id>) -> Uses {
        ids.into_iter().fold(Uses::default(), |all, id| all | self.uses[id.index()])
    }

    pub fn input(&mut self, input: Input) -> Id {
        self.push(Node::Input(input))
    }

    /// Records `node` as it is, unless it is there already.
    pub fn push(&mut self, node: Node) -> Id {
        if self.nodes.len() >= self.most_nodes {
            return Id::ZERO;
        } else if let Some(&id) = self.places.get(&node) {
            return id;
        }
        self.uses.push(match node {
            Node::Number(_) | Node::Pi | Node::Parameter(_) => Uses::default(),
            Node::Input(Input::Interval) => Uses::INTERVAL,
            Node::Input(Input::Time) => Uses::TIME,
            Node::Input(Input::State(_) | Input::Noise(_)) => Uses::STATE,
            Node::Input(_) => Uses::DATA,
            Node::Apply(_, operands) => self.uses(operands),
            Node::Interpolate { table, x } => self.uses([x]) | self.tables[table as usize].1,
            Node::Gradient { table, x, lean } => {
                self.uses([x, lean]) | self.tables[table as usize].1
            }
        });
        let id = Id(self.nodes.len() as u32);
        self.nodes.push(node);
        self.quotes.push(self.quote.clone());
        self.places.insert(node, id);
        id
    }

    pub(super) fn table(&mut self, table: Table) -> u32 {
        if let Some(&place) = self.table_places.get(&table) {
            return place;
        }
        let line = self.quote.as_ref().map_or(0, |quote| quote.line);
        let (place, uses) = (self.tables.len() as u32, self.uses(table.entries()));
        self.tables.push((table.clone(), uses, line));
        self.table_places.insert(table, place);
        place
    }

    /// The nodes that `outputs` need, in order, but for those that are `taken`. They then are.
    pub(super) fn needed(&self, outputs: &[Id], taken: &mut [bool]) -> Vec<Id> {
        let (mut found, mut waiting) = (Vec::new(), outputs.to_vec());
        let mut has_table = vec![false; self.tables.len()];
        while let Some(id) = waiting.pop() {
            if std::mem::replace(&mut taken[id.index()], true) {
                continue;
            }
            found.push(id);
            let node = self.node(id);
            waiting.extend(node.operands().into_iter().flatten());
            if let Some(table) = node.table()
                && !std::mem::replace(&mut has_table[table], true)
            {
                waiting.extend(self.tables[table].0.entries());
            }
        }
        found.sort_unstable();
        found
    }

    /// `outputs`, computed from the `replacements` of some nodes in place of those nodes.
    pub fn substitute(&mut self, outputs: &[Id], replacements: &[(Id, Id)]) -> Vec<Id> {
        let mut new: HashMap<Id, Id> = replacements.iter().copied().collect();
        for id in self.needed(outputs, &mut vec![false; self.nodes.len()]) {
            if !new.contains_key(&id) {
                self.quote = self.quotes[id.index()].clone();
                let node = self.node(id).renumbered(|operand| new[&operand], |table| table);
                new.insert(id, self.push(node));
            }
        }
        self.quote = None;
        outputs.iter().map(|id| new[id]).collect()
    }

    /// Makes column `order[i]` column i.
    pub fn reorder_columns(&mut self, order: &[usize]) {
        let node = |index| Node::Input(Input::Column(index));
        let ids: Vec<_> = order.iter().map(|&index| self.places.remove(&node(index))).collect();
        for (index, id) in ids.into_iter().enumerate().filter_map(|(index, id)| Some((index, id?)))
        {
            self.nodes[id.index()] = node(index);
            self.places.insert(node(index), id);
        }
    }

    fn negated(&self, id: Id) -> Option<Id> {
        if let Node::Apply(Op::Negate, [inner, ..]) = self.node(id) { Some(inner) } else { None }
    }

    fn folded(&mut self, op: Op, [a, b, c]: [Id; 3]) -> Option<Id> {
        let known = [a, b, c].map(|id| self.known(id));
        Some(match (op, known) {
            (Op::Multiply, [Some(0.0), ..] | [_, Some(0.0), _]) => Id::ZERO,
            (Op::Multiply, [Some(1.0), ..]) | (Op::Add, [Some(0.0), ..]) => b,
            (Op::Multiply | Op::Divide | Op::Power, [_, Some(1.0), _]) => a,
            (Op::Add | Op::Subtract, [_, Some(0.0), _]) => a,
            (_, [Some(a), Some(b), Some(c)]) => {
                let value = op.apply([a, b, c]);
                let is_exact = op.apply([a, b, c].map(Wide::from)) == value.into();
                // A power may have underflowed to 0.
                let is_whole = value.fract() == 0.0 && (value != 0.0 || op != Op::Power);
                let is_exact = is_exact && (is_whole || self.quotients.is_none());
                return is_exact.then(|| self.number(value + 0.0));
            }
            (Op::Multiply, [Some(-1.0), ..]) | (Op::Subtract, [Some(0.0), ..]) => {
                self.unary(Op::Negate, b)
            }
            (Op::Multiply, [_, Some(-1.0), _]) => self.unary(Op::Negate, a),
            (Op::Power, [_, Some(2.0), _]) => self.multiply(a, a),
            (Op::Power, [_, Some(power @ 3.0..=MOST_MULTIPLIED), _])
                if power.fract() == 0.0 && !self.uses([a]).is_constant() =>
            {
                let half = self.number((power / 2.0).floor());
                let root = self.binary(Op::Power, a, half);
                let square = self.multiply(root, root);
                if power % 2.0 == 0.0 { square } else { self.multiply(square, a) }
            }
            (Op::Select, [Some(0.0), ..]) => c,
            (Op::Select, [Some(test), ..]) if !test.is_nan() => b,
            (Op::Select, _) if b == c => b,
            (Op::Negate, _) => self.negated(a)?,
            (Op::Add, _) => self.subtract(a, self.negated(b)?),
            (Op::Subtract, _) => self.add(a, self.negated(b)?),
            _ => return None,
        })
    }
}

impl Algebra for Tape {
    type Value = Id;

    fn number(&mut self, value: f64) -> Id {
        self.push(Node::Number(value.to_bits()))
    }

    fn apply(&mut self, op: Op, operands: [Id; 3]) -> Id {
        self.folded(op, operands).unwrap_or_else(|| {
            let [a, b, _] = operands;
            let swaps = matches!(op, Op::Add | Op::Multiply) && b < a;
            self.push(Node::Apply(op, if swaps { [b, a, b] } else { operands }))
        })
    }

    fn known(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }
}

impl Node {
    /// Without the entries of its table.
    pub fn operands(self) -> Option<[Id; 3]> {
        match self {
            Self::Apply(_, operands) => Some(operands),
            Self::Interpolate { x, .. } => Some([x; 3]),
            Self::Gradient { x, lean, .. } => Some([x, lean, x]),
            _ => None,
        }
    }

    pub fn table(self) -> Option<usize> {
        match self {
            Self::Interpolate { table, .. } | Self::Gradient { table, .. } => Some(table as usize),
            _ => None,
        }
    }

    pub(super) fn renumbered(self, id: impl Fn(Id) -> Id, place: impl Fn(u32) -> u32) -> Self {
        match self {
            Self::Apply(op, operands) => Self::Apply(op, operands.map(id)),
            Self::Interpolate { table, x } => Self::Interpolate { table: place(table), x: id(x) },
            Self::Gradient { table, x, lean } => {
                Self::Gradient { table: place(table), x: id(x), lean: id(lean) }
            }
            leaf => leaf,
        }
    }
}
