//! Computing a value where it is wanted, in place of copying it there.

use super::statement::{Kind, Operand, Statement, variable_count};

/// Turns `t = a + b; v = t` into `v = a + b` wherever nothing can tell.
pub fn without_copies(mut statements: Vec<Statement>, stored: usize) -> Vec<Statement> {
    let count = variable_count(&statements, stored);
    let (mut reads, mut writes) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for (place, statement) in statements.iter().enumerate() {
        statement.reads().for_each(|variable| reads[variable].push(place));
        statement.target.into_iter().for_each(|variable| writes[variable].push(place));
    }
    for copy in 0..statements.len() {
        let Statement {
            guard, kind: Kind::Copy, target: Some(target), ref operands, is_late, ..
        } = statements[copy]
        else {
            continue;
        };
        let Some(source) = operands[0].variable().filter(|&source| source >= stored) else {
            continue;
        };
        let (&[made], Some(&last)) = (&writes[source][..], reads[source].iter().max()) else {
            continue;
        };
        let is_used_before =
            reads[target].iter().chain(&writes[target]).any(|&at| made < at && at < copy);
        let is_set_after = writes[target].iter().any(|&at| copy < at && at < last);
        if (statements[made].guard, statements[made].is_late) != (guard, is_late)
            || is_used_before
            || is_set_after
        {
            continue;
        }
        let readers = std::mem::take(&mut reads[source]);
        for &place in readers.iter().chain([&made]) {
            statements[place].rename(|variable| if variable == source { target } else { variable });
        }
        reads[target].extend(readers.into_iter().filter(|&place| place != copy));
        writes[target].iter_mut().filter(|place| **place == copy).for_each(|place| *place = made);
    }
    statements.retain(|one| {
        one.kind != Kind::Copy || one.target.map(Operand::Variable) != Some(one.operands[0])
    });
    statements
}
