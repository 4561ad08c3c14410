//! What a routine does with the nodes of its tape, and under which observations it needs each.

use foldhash::HashMap;

use super::statement::{Kind, Signs};
use crate::tape::trace::{ANY, Guard, Routine};
use crate::tape::{Id, Node, Op, Tape};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Define(Id, Kind),
    /// The node is its first operand if this observation is there, and otherwise its second.
    Select(Id, usize),
    Test(Kind),
    Store(usize),
}

#[derive(Clone)]
pub struct Use {
    pub role: Role,
    pub guard: Guard,
    pub operands: Vec<Id>,
    pub is_late: bool,
    pub is_wide: bool,
}

/// With one observation there, some observation is.
pub fn with(guard: Guard, observation: usize) -> Guard {
    guard | 1 << observation | 1 << ANY
}

impl Use {
    /// Each operand, with the guard that it is read under.
    pub fn reads(&self) -> impl Iterator<Item = (Id, Guard)> {
        self.operands.iter().enumerate().map(|(place, &id)| match self.role {
            Role::Select(_, i) if place == 0 => (id, with(self.guard, i)),
            _ => (id, self.guard),
        })
    }

    pub fn node(&self) -> Option<Id> {
        if let Role::Define(id, _) | Role::Select(id, _) = self.role { Some(id) } else { None }
    }
}

fn definition(tape: &Tape, id: Id) -> Option<(Role, Vec<Id>)> {
    let negated = |id| {
        if let Node::Apply(Op::Negate, [inner, ..]) = tape.node(id) { Some(inner) } else { None }
    };
    let (kind, operands) = match (tape.selection(id), tape.node(id)) {
        (Some((i, then, or)), _) => return Some((Role::Select(id, i), vec![then, or])),
        (_, Node::Apply(Op::MulAdd, [a, b, c])) => {
            let (signs, c) = match (negated(a).is_some() != negated(b).is_some(), negated(c)) {
                (true, _) => (Signs::LessProduct, c),
                (false, Some(c)) => (Signs::LessSum, c),
                (false, None) => (Signs::Plus, c),
            };
            let [a, b] = [a, b].map(|id| negated(id).unwrap_or(id));
            (Kind::Accumulate { signs, is_fused: true }, vec![a, b, c])
        }
        (_, Node::Apply(op, operands)) => (Kind::Apply(op), operands[..op.arity()].to_vec()),
        (_, Node::Interpolate { table, x }) => (Kind::Interpolate(table as usize), vec![x]),
        (_, Node::Gradient { table, x, lean }) => (Kind::Gradient(table as usize), vec![x, lean]),
        _ => return None,
    };
    Some((Role::Define(id, kind), operands))
}

/// All the uses in order. Each test or store comes as soon as it may.
pub fn uses(routine: &Routine) -> Vec<Use> {
    let (tape, mut all) = (&routine.tape, Vec::new());
    let tests = |section: usize| {
        routine.checks[section].iter().map(|&(check, mut id)| {
            // What an observation leaves as it was needs no check.
            let mut guard = 0;
            while let Some((i, then, _)) =
                tape.selection(id).filter(|one| tape.node(one.2).operands().is_none())
            {
                (guard, id) = (with(guard, i), then);
            }
            (id, Role::Test(Kind::Check(check)), guard)
        })
    };
    let roots: [Vec<_>; 3] = [
        routine.readings.iter().map(|&(i, id)| (id, Role::Test(Kind::Observe(i)), 0)).collect(),
        tests(0).collect(),
        tests(1)
            .chain(routine.stores.iter().map(|&(slot, id)| (id, Role::Store(slot), 0)))
            .collect(),
    ];
    for (section, (nodes, roots)) in routine.sections().into_iter().zip(roots).enumerate() {
        let is_late = section == 2;
        let definitions = nodes.into_iter().filter_map(|id| {
            let (role, operands) = definition(tape, id)?;
            Some((id, Use { role, guard: 0, operands, is_late, is_wide: routine.wide[id.index()] }))
        });
        let roots = roots.into_iter().map(|(id, role, guard)| {
            let is_wide = match role {
                Role::Store(slot) => routine.wide_slots[slot],
                _ => routine.wide[id.index()],
            };
            (id, Use { role, guard, operands: vec![id], is_late, is_wide })
        });
        let mut own: Vec<_> = definitions.chain(roots).collect();
        own.sort_by_key(|(id, _)| *id);
        all.extend(own.into_iter().map(|(_, one)| one));
    }
    let mut all = guarded(all);
    join_products(&mut all);
    all
}

/// Gives each node the guard that all its readers share. Drops those that have no reader, and
/// selections by an observation that their guard already has.
fn guarded(all: Vec<Use>) -> Vec<Use> {
    let (mut shared, mut same, mut kept) =
        (HashMap::<Id, Guard>::default(), HashMap::default(), Vec::new());
    for mut one in all.into_iter().rev() {
        if let Some(id) = one.node() {
            let Some(&guard) = shared.get(&id) else { continue };
            one.guard = guard;
        }
        let is_decided = matches!(one.role, Role::Select(_, i) if one.guard & 1 << i != 0);
        for (id, guard) in one.reads().take(if is_decided { 1 } else { 3 }) {
            *shared.entry(id).or_insert(guard) &= guard;
        }
        match one.node().filter(|_| is_decided) {
            Some(id) => drop(same.insert(id, one.operands[0])),
            None => kept.push(one),
        }
    }
    for operand in kept.iter_mut().flat_map(|one| &mut one.operands) {
        while let Some(&id) = same.get(operand) {
            *operand = id;
        }
    }
    kept.reverse();
    kept
}

pub fn reader_counts(all: &[Use]) -> HashMap<Id, usize> {
    let mut readers = HashMap::default();
    all.iter().flat_map(|one| &one.operands).for_each(|&id| *readers.entry(id).or_default() += 1);
    readers
}

/// Writes c ± a b as one statement, which still rounds twice, where nothing else reads a b.
fn join_products(all: &mut Vec<Use>) {
    let mut readers = reader_counts(all);
    let mut products = HashMap::default();
    for one in all.iter_mut() {
        match one.role {
            Role::Define(id, Kind::Apply(Op::Multiply)) if readers[&id] == 1 => {
                products.insert(id, [one.operands[0], one.operands[1]]);
            }
            Role::Define(id, Kind::Apply(op @ (Op::Add | Op::Subtract))) => {
                let Some(term) =
                    [1, 0].into_iter().find(|&i| products.contains_key(&one.operands[i]))
                else {
                    continue;
                };
                let signs = if op == Op::Add {
                    Signs::Plus
                } else {
                    [Signs::LessSum, Signs::LessProduct][term]
                };
                let [a, b] = products[&one.operands[term]];
                readers.remove(&one.operands[term]);
                one.role = Role::Define(id, Kind::Accumulate { signs, is_fused: false });
                one.operands = vec![a, b, one.operands[1 - term]];
            }
            _ => {}
        }
    }
    all.retain(|one| one.node().is_none_or(|id| readers.contains_key(&id)));
}
