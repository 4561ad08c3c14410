//! Giving variables slots in the filter's array, as few as will do.

use std::collections::BTreeSet;

use super::statement::{Kind, Statement, variable_count};

/// Renames the variables that `needs_slot`, and returns the number of slots. The others get numbers
/// from there on.
///
/// With `borrows`, a stored number lends its slot between its last use and its new value.
pub fn allocate(
    statements: &mut [Statement],
    stored: usize,
    borrows: bool,
    needs_slot: impl Fn(usize) -> bool,
) -> usize {
    let count = variable_count(statements, stored);
    let (mut last, mut deadlines) = (vec![0; count], vec![None; stored]);
    // For each stored number: its last use, and then when it is replaced whatever was observed.
    let (mut released, mut is_set) = (vec![0; stored], vec![false; stored]);
    for (place, statement) in statements.iter().enumerate() {
        statement.variables().for_each(|variable| last[variable] = place);
        statement
            .reads()
            .filter(|&slot| slot < stored && !is_set[slot])
            .for_each(|slot| released[slot] = place);
        if let Some(slot) = statement.target.filter(|&slot| slot < stored && !is_set[slot]) {
            (is_set[slot], deadlines[slot]) =
                (true, (borrows && statement.guard == 0).then_some(place));
        }
    }
    let first_late = statements.iter().position(|statement| statement.is_late).unwrap_or(0);
    let lent = (0..stored).filter(|&slot| deadlines[slot].is_some());
    let mut lent: Vec<_> = lent.map(|slot| (released[slot].max(first_late), slot)).collect();
    lent.sort_unstable_by(|a, b| b.cmp(a));

    let deadline = |slot: usize| deadlines.get(slot).copied().flatten().unwrap_or(usize::MAX);
    let (mut slots, mut free, mut length) = (
        Vec::from_iter((0..count).map(|own| (own < stored).then_some(own))),
        BTreeSet::new(),
        stored,
    );
    for (place, statement) in statements.iter().enumerate() {
        let ending =
            statement.reads().filter(|&variable| variable >= stored && last[variable] == place);
        free.extend(
            ending.filter_map(|variable| slots[variable]).map(|slot| (deadline(slot), slot)),
        );
        while let Some((_, slot)) = lent.pop_if(|(from, _)| *from <= place) {
            free.insert((deadline(slot), slot));
        }
        let Some(target) =
            statement.target.filter(|&target| slots[target].is_none() && needs_slot(target))
        else {
            continue;
        };
        // A sum stays where it is, if it can.
        let sum =
            statement.operands.last().filter(|_| matches!(statement.kind, Kind::Accumulate { .. }));
        let sum = sum.and_then(|sum| slots[sum.variable()?]).map(|slot| (deadline(slot), slot));
        let fits = |key: &(usize, usize)| key.0 >= last[target] && free.contains(key);
        let chosen = sum.filter(fits).or_else(|| free.range((last[target], 0)..).next().copied());
        slots[target] =
            Some(chosen.and_then(|key| free.take(&key)).map_or(length, |(_, slot)| slot));
        length += usize::from(chosen.is_none());
    }
    let mut locals = length..;
    for target in statements.iter().filter_map(|statement| statement.target) {
        slots[target] = slots[target].or_else(|| locals.next());
    }
    statements
        .iter_mut()
        .for_each(|statement| statement.rename(|variable| slots[variable].expect("it is set")));
    length
}
