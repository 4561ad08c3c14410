//! Vectors that hold a whole state: x0, f and `[after_update]`.

use super::matrix::{Size, Written};
use super::scope::Scope;
use super::states::{Shape, States};
use crate::error::Result;
use crate::model::{Formula, entry_name};
use crate::tape::{Id, quaternion};

/// Moves `entries`, which are in the order that users see, to their places in a point. The
/// coordinates of a rotation are 0, and messages about them quote its formula.
pub(super) fn point_of(states: &States, entries: &[(Id, Formula)]) -> Vec<(Id, Formula)> {
    let mut point = states.point(entries, entries[0].clone());
    for (first, place) in states.manifold.quaternions() {
        let turn = (Id::ZERO, point[place].1.clone());
        point[first..first + 3].fill(turn);
    }
    point.iter_mut().enumerate().for_each(|(row, (_, formula))| formula.row = row);
    point
}

impl Written {
    /// x0 or f, laid out as a point. The size `n` is that of P.
    pub fn into_point(mut self, scope: &mut Scope, states: &States, n: Size) -> Result<Self> {
        self.check_items(scope, states)?;
        let is_single = self.shape.is_none();
        self = self.sized(scope, Size { count: states.shown.len(), ..n }, None)?;
        let given: Vec<_> = self.item_starts().collect();
        for (block, span) in states.spans().filter(|(block, _)| block.shape == Shape::Rotation) {
            if given.contains(&(span.start, Shape::Rotation)) {
                continue;
            }
            let entries = &mut self.entries[span];
            let q = match [0, 1, 2, 3].map(|i| entries[i].0) {
                [Id::ZERO, ..] if is_single => [Id::ONE, Id::ZERO, Id::ZERO, Id::ZERO],
                q if self.key == "x0" && !is_single => quaternion::normalised(&mut scope.tape, q),
                _ => {
                    let problem = format!("{} must give a rotation for `{}`", self.key, block.name);
                    return Err(scope.document.error_on(entries[0].1.line, problem));
                }
            };
            entries.iter_mut().zip(q).for_each(|(entry, id)| entry.0 = id);
        }
        let is_state = |start| {
            states
                .spans()
                .any(|(block, span)| span.start == start && block.shape == Shape::Rotation)
        };
        if let Some(&(start, _)) =
            given.iter().find(|&&(start, shape)| shape == Shape::Rotation && !is_state(start))
        {
            let formula = &self.entries[start].1;
            let problem = "is a rotation, but the state there is not";
            return Err(scope
                .document
                .error_on(formula.line, format!("{} {problem}", formula.quoted(self.key))));
        }
        self.entries = point_of(states, &self.entries);
        self.shape = Some((self.entries.len(), 1));
        Ok(self)
    }

    fn item_starts(&self) -> impl Iterator<Item = (usize, Shape)> {
        let start = |end: &mut usize, &shape: &Shape| {
            Some((std::mem::replace(end, *end + shape.sizes().0), shape))
        };
        self.items.iter().scan(0, start)
    }

    /// A list with an item for each state must match them one by one.
    fn check_items(&self, scope: &Scope, states: &States) -> Result<()> {
        let pairs = self.item_starts().zip(&states.blocks);
        let mut pairs = pairs.filter(|_| self.items.len() == states.blocks.len());
        let Some(((start, found), block)) =
            pairs.find(|((_, shape), block)| shape.sizes().0 != block.shape.sizes().0)
        else {
            return Ok(());
        };
        let (formula, name, expected) = (&self.entries[start].1, &block.name, block.shape);
        let label = entry_name(self.key, formula.item, 0);
        let problem = format!("{label} is {found}, but the state `{name}` is {expected}");
        Err(scope.document.error_on(formula.line, problem))
    }
}
