//! Which numbers of an estimate ever change, and where those are stored.

use crate::model::Manifold;
use crate::scalar::{InStage, Number, Precision, Stage};
use crate::tape::trace::{Sign, Traced};
use crate::tape::{Id, Input};

/// What is known of a number at every step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entry {
    Zero,
    One,
    Varies(Sign),
}

impl Entry {
    pub fn of(value: Traced) -> Self {
        match value.known() {
            Some(0.0) => Self::Zero,
            Some(1.0) => Self::One,
            _ => Self::Varies(value.sign().min(Sign::NotNegative)),
        }
    }

    fn or(self, other: Self) -> Self {
        let sign = |entry| if let Self::Varies(sign) = entry { sign } else { Sign::NotNegative };
        if self == other { self } else { Self::Varies(sign(self).min(sign(other))) }
    }
}

/// The numbers of an estimate: the point, the carries of any compensated sums, then P or its factor by
/// columns, then any weights.
pub type Numbers = Vec<(Entry, Id)>;

/// Where those are, and the formats that they are kept in.
#[derive(Clone, Copy)]
pub struct Places {
    /// The length of the point, and the place of P.
    pub point: usize,
    pub uncertainty: usize,
    /// The wider of the two stages that compute P.
    pub kept: Stage,
}

impl Places {
    pub fn new(manifold: &Manifold, precision: Precision) -> Self {
        let carries = if precision.manner().is_compensated { 2 * manifold.dimension } else { 0 };
        let (point, kept) =
            (manifold.length(), precision.wider_stage(Stage::Predict, Stage::Update));
        Self { point, uncertainty: point + carries, kept }
    }

    pub fn stage(&self, place: usize) -> Stage {
        if place < self.point.midpoint(self.uncertainty) { Stage::Mean } else { self.kept }
    }
}

pub struct Pattern {
    n: usize,
    places: Places,
    shown: Vec<usize>,
    pub entries: Vec<Entry>,
    /// Whether the matrix is its own transpose, so that one triangle is stored.
    is_mirrored: bool,
}

impl Pattern {
    pub fn new(manifold: &Manifold, places: Places, start: &Numbers) -> Self {
        let (n, shown) = (manifold.dimension, manifold.shown());
        let mut entries: Vec<_> = start.iter().map(|number| number.0).collect();
        shown.iter().for_each(|&i| entries[i] = Entry::Varies(Sign::Any));
        let mut pattern = Self { n, places, shown, entries, is_mirrored: true };
        pattern.admit(start);
        pattern
    }

    /// The place of each entry below the diagonal, and of its image above.
    fn pairs(&self) -> Vec<((usize, usize), [usize; 2])> {
        let (n, length) = (self.n, self.places.uncertainty);
        let rows = if self.entries.len() < length + n * n { 0 } else { n };
        let pair = |i, j| ((i, j), [length + j * n + i, length + i * n + j]);
        (0..rows).flat_map(|i| (0..i).map(move |j| pair(i, j))).collect()
    }

    /// Makes room for these numbers, and returns whether there was none.
    pub fn admit(&mut self, numbers: &Numbers) -> bool {
        let before = (self.entries.clone(), self.is_mirrored);
        self.is_mirrored &= self.pairs().iter().all(|(_, [a, b])| numbers[*a].1 == numbers[*b].1);
        self.entries
            .iter_mut()
            .zip(numbers)
            .for_each(|(entry, number)| *entry = entry.or(number.0));
        self.entries != before.0 || self.is_mirrored != before.1
    }

    /// Couples all the states that are linked at all, as a pattern that goes on growing would.
    pub fn close(&mut self) {
        let (pairs, mut block) = (self.pairs(), Vec::from_iter(0..self.n));
        let is_used =
            |side: usize| pairs.iter().any(|pair| self.entries[pair.1[side]] != Entry::Zero);
        let sides = [is_used(0), is_used(1)];
        for ((i, j), places) in &pairs {
            let (from, to) = (block[*i], block[*j]);
            if places.iter().any(|&place| self.entries[place] != Entry::Zero) {
                block.iter_mut().filter(|own| **own == from).for_each(|own| *own = to);
            }
        }
        for (_, places) in pairs.iter().filter(|((i, j), _)| block[*i] == block[*j]) {
            (0..2)
                .filter(|&side| sides[side])
                .for_each(|side| self.entries[places[side]] = Entry::Varies(Sign::Any));
        }
    }

    /// Where each number is stored, if it is. The mean comes first, in the order that users see.
    pub fn slots(&self) -> Vec<Option<usize>> {
        let (mut slots, mut count) = (vec![None; self.entries.len()], 0..);
        let images = if self.is_mirrored { self.pairs() } else { Vec::new() };
        let mut is_kept: Vec<_> =
            self.entries.iter().map(|entry| matches!(entry, Entry::Varies(_))).collect();
        images.iter().for_each(|(_, [_, above])| is_kept[*above] = false);
        let Places { point, uncertainty, .. } = self.places;
        let order =
            self.shown.iter().copied().chain(uncertainty..slots.len()).chain(point..uncertainty);
        for place in order.filter(|&place| is_kept[place]) {
            slots[place] = count.next();
        }
        images.iter().for_each(|(_, [below, above])| slots[*above] = slots[*below]);
        slots
    }

    /// The estimate as a step finds it.
    pub fn load(&self) -> Vec<Traced> {
        let value = |(place, slot): (usize, Option<usize>)| match (self.entries[place], slot) {
            (Entry::Varies(sign), Some(slot)) => {
                let _stage = InStage::<Traced>::enter(self.places.stage(place));
                Traced::input(Input::Stored(slot)).assume(sign)
            }
            (Entry::One, _) => Traced::ONE,
            _ => Traced::ZERO,
        };
        self.slots().into_iter().enumerate().map(value).collect()
    }
}
