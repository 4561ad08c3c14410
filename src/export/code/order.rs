//! Bringing together the statements that the same observations guard.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::statement::{Statement, variable_count};
use crate::tape::trace::Guard;

/// For each statement, those that must stay after it.
fn successors(statements: &[Statement]) -> Vec<Vec<usize>> {
    let count = variable_count(statements, 0);
    let (mut writer, mut readers) = (vec![None; count], vec![Vec::new(); count]);
    let mut successors = vec![Vec::new(); statements.len()];
    for (place, statement) in statements.iter().enumerate() {
        let mut before: Vec<usize> =
            statement.variables().filter_map(|variable| writer[variable]).collect();
        statement.reads().for_each(|variable| readers[variable].push(place));
        if let Some(target) = statement.target {
            before.append(&mut readers[target]);
            writer[target] = Some(place);
        }
        before
            .into_iter()
            .filter(|&earlier| earlier != place)
            .for_each(|earlier| successors[earlier].push(place));
    }
    successors
}

/// Stays with one guard for as long as any statement can, and otherwise keeps the order.
pub fn grouped(statements: &[Statement]) -> Vec<Statement> {
    let (successors, mut waits) = (successors(statements), vec![0; statements.len()]);
    successors.iter().flatten().for_each(|&later| waits[later] += 1);
    let mut ready = HashMap::<Guard, BTreeSet<usize>>::default();
    for place in (0..statements.len()).filter(|&place| waits[place] == 0) {
        ready.entry(statements[place].guard).or_default().insert(place);
    }
    let mut order = Vec::new();
    while let Some(first) = ready.values().filter_map(BTreeSet::first).min() {
        let guard = statements[*first].guard;
        while let Some(place) = ready.get_mut(&guard).and_then(BTreeSet::pop_first) {
            order.push(statements[place].clone());
            for &later in &successors[place] {
                waits[later] -= 1;
                if waits[later] == 0 {
                    ready.entry(statements[later].guard).or_default().insert(later);
                }
            }
        }
    }
    order
}
