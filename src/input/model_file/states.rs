//! `states`: scalars, vectors and rotations, and where each lies in a point.

use std::ops::Range;

use crate::error::Result;
use crate::input::document::{Document, Value, number};
use crate::model::{MAX_DIMENSION, Manifold, numbered};
use crate::tape::{self, Grid, Id, Input, Tape};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Scalar,
    Vector(usize),
    Rotation,
}

/// One item of `states`.
pub(super) struct Block {
    pub name: String,
    pub shape: Shape,
}

/// Named blocks, laid out as a point of a manifold.
pub(super) struct States {
    pub blocks: Vec<Block>,
    pub manifold: Manifold,
    /// The place in the point of each entry, in the order that users see them.
    pub shown: Vec<usize>,
}

impl Shape {
    pub fn of(value: &tape::Value) -> Option<Self> {
        match value.grid().map(Grid::shape) {
            None => Some(Self::Rotation),
            Some((1, 1)) => Some(Self::Scalar),
            Some((size, 1)) => Some(Self::Vector(size)),
            Some(_) => None,
        }
    }

    /// The number of its entries, and of its rows in P.
    pub fn sizes(self) -> (usize, usize) {
        match self {
            Self::Scalar => (1, 1),
            Self::Vector(size) => (size, size),
            Self::Rotation => (4, 3),
        }
    }

    pub fn value(self, parts: &[Id]) -> tape::Value {
        match (self, parts.try_into()) {
            (Self::Rotation, Ok(q)) => tape::Value::Rotation(q),
            _ => tape::Value::Grid(Grid::column(parts.iter().copied())),
        }
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.value(&vec![Id::ZERO; self.sizes().0]).fmt(f)
    }
}

impl Block {
    fn read(document: &Document, value: &Value) -> Result<Self> {
        const FORMS: &str = "`states` must hold names in quotes, { name = \"p\", size = 3 } or \
                             { name = \"q\", rotation = true }";
        let (item, fault) = (value.get_ref(), |problem: &str| document.error(value, problem));
        let mut keys = item.as_table().into_iter().flat_map(|table| table.keys());
        if let Some(key) =
            keys.find(|key| !["name", "size", "rotation"].contains(&&**key.get_ref()))
        {
            return Err(fault(&format!("a state has the key `{key}`, but {FORMS}")));
        }
        let name =
            item.get("name").unwrap_or(value).get_ref().as_str().ok_or_else(|| fault(FORMS))?;
        let is_rotation = item.get("rotation").map_or(Some(false), |flag| flag.get_ref().as_bool());
        let shape = match (is_rotation, item.get("size").map(number)) {
            (Some(false), None) => Shape::Scalar,
            (Some(true), None) => Shape::Rotation,
            (Some(false), Some(Ok(size)))
                if size.fract() == 0.0 && (1.0..=MAX_DIMENSION as f64).contains(&size) =>
            {
                Shape::Vector(size as usize)
            }
            (Some(false), _) => {
                let problem = format!("must be a whole number from 1 to {MAX_DIMENSION}");
                return Err(fault(&format!("the size of `{name}` {problem}")));
            }
            _ => return Err(fault(FORMS)),
        };
        if shape != Shape::Scalar && !tape::is_name(name) {
            let rule = "a letter, then letters, digits or _";
            return Err(fault(&format!("`{name}` needs a name that expressions can use: {rule}")));
        }
        Ok(Self { name: name.to_owned(), shape })
    }

    /// The names of its entries.
    pub fn entries(&self) -> Vec<String> {
        match self.shape {
            Shape::Rotation => {
                ['w', 'x', 'y', 'z'].map(|part| format!("{}_{part}", self.name)).into()
            }
            _ => self.errors(),
        }
    }

    /// The names of its rows in P.
    pub fn errors(&self) -> Vec<String> {
        match self.shape {
            Shape::Scalar => vec![self.name.clone()],
            shape => (1..=shape.sizes().1).map(|i| format!("{}_{i}", self.name)).collect(),
        }
    }
}

impl States {
    pub fn read(document: &Document) -> Result<Option<Self>> {
        let Some(blocks) = document.list("states", |value| Block::read(document, value))? else {
            return Ok(None);
        };
        let count: usize = blocks.iter().map(|block| block.shape.sizes().1).sum();
        if count > MAX_DIMENSION {
            let problem = format!("there are {count} states; the limit is {MAX_DIMENSION}");
            return Err(document.key_error("states", problem));
        }
        for (i, Block { name, .. }) in blocks.iter().enumerate() {
            if blocks[..i].iter().any(|other| other.name == *name) {
                return Err(document.key_error("states", format!("two states are named `{name}`")));
            }
        }
        Ok(Some(Self::new(blocks)))
    }

    /// x1, x2, ….
    pub fn numbered(count: usize) -> Self {
        Self::new(numbered('x', count).map(|name| Block { name, shape: Shape::Scalar }).collect())
    }

    pub fn new(blocks: Vec<Block>) -> Self {
        let (mut dimension, mut rotations) = (0, Vec::new());
        for Block { shape, .. } in &blocks {
            rotations.extend((*shape == Shape::Rotation).then_some(dimension));
            dimension += shape.sizes().1;
        }
        let manifold = Manifold { rotations: rotations.into(), ..Manifold::flat(dimension) };
        Self { blocks, shown: manifold.shown(), manifold }
    }

    pub fn entries(&self) -> Vec<String> {
        self.blocks.iter().flat_map(Block::entries).collect()
    }

    pub fn errors(&self) -> Vec<String> {
        self.blocks.iter().flat_map(Block::errors).collect()
    }

    /// Each block, with the places of its entries among those that users see.
    pub fn spans(&self) -> impl Iterator<Item = (&Block, Range<usize>)> {
        self.blocks.iter().scan(0, |end, block| {
            let start = std::mem::replace(end, *end + block.shape.sizes().0);
            Some((block, start..*end))
        })
    }

    /// The entries as inputs of `tape`.
    pub fn inputs(&self, tape: &mut Tape) -> Vec<Id> {
        self.shown.iter().map(|&place| tape.input(Input::State(place))).collect()
    }

    /// The point that has these `entries`, with `blank` at the coordinates of rotations.
    pub fn point<T: Clone>(&self, entries: &[T], blank: T) -> Vec<T> {
        let mut point = vec![blank; self.manifold.length()];
        self.shown.iter().zip(entries).for_each(|(&place, entry)| point[place] = entry.clone());
        point
    }
}
