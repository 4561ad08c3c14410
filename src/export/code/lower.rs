//! From nodes to variables. What an observation changes is changed in place, so that a missing one
//! costs no copy.

use foldhash::HashMap;

use super::statement::{Kind, Operand, Statement};
use super::uses::{Role, Use, with};
use crate::tape::trace::{Guard, Routine};
use crate::tape::{Id, Input, Node};

struct Lowering<'a> {
    routine: &'a Routine,
    statements: Vec<Statement>,
    /// Where each node is, and what each variable holds.
    homes: HashMap<Id, usize>,
    contents: Vec<Option<Id>>,
    /// The place and the guard of each use of a node.
    readers: HashMap<Id, Vec<(usize, Guard)>>,
    place: usize,
    is_late: bool,
    is_wide: bool,
}

/// The statements of `all` the uses of a routine, for a filter that has this many `stored` numbers.
pub fn lower(all: &[Use], routine: &Routine, stored: usize) -> Vec<Statement> {
    let mut lowering = Lowering {
        routine,
        statements: Vec::new(),
        homes: HashMap::default(),
        contents: vec![None; stored],
        readers: HashMap::default(),
        place: 0,
        is_late: false,
        is_wide: false,
    };
    // The stored number that each selection ends up in.
    let mut destinations = HashMap::default();
    for (place, one) in all.iter().enumerate().rev() {
        for (id, guard) in one.reads() {
            lowering.readers.entry(id).or_default().push((place, guard));
            if let Node::Input(Input::Stored(slot)) = routine.tape.node(id) {
                lowering.settle(id, slot);
            }
        }
        let heir = match one.role {
            Role::Store(slot) => Some((one.operands[0], slot)),
            Role::Select(id, _) => destinations.get(&id).map(|&slot| (one.operands[1], slot)),
            _ => None,
        };
        heir.into_iter().for_each(|(id, slot)| _ = destinations.entry(id).or_insert(slot));
    }
    for (place, one) in all.iter().enumerate() {
        (lowering.place, lowering.is_late, lowering.is_wide) = (place, one.is_late, one.is_wide);
        lowering.add(one, &destinations, stored);
    }
    lowering.statements
}

impl Lowering<'_> {
    fn operand(&self, id: Id) -> Operand {
        match (self.homes.get(&id), self.routine.tape.node(id)) {
            (Some(&variable), _) => Operand::Variable(variable),
            (_, Node::Number(bits)) => Operand::Number(bits),
            (_, Node::Input(input)) => Operand::Given(input),
            (_, node) => unreachable!("{node:?} is read before it is computed"),
        }
    }

    fn push(&mut self, guard: Guard, kind: Kind, target: Option<usize>, operands: Vec<Operand>) {
        let Self { is_late, is_wide, .. } = *self;
        self.statements.push(Statement { guard, kind, target, operands, is_late, is_wide });
    }

    fn new_variable(&mut self) -> usize {
        self.contents.push(None);
        self.contents.len() - 1
    }

    fn settle(&mut self, id: Id, variable: usize) {
        self.homes.insert(id, variable);
        self.contents[variable] = Some(id);
    }

    /// The guard that the later readers of a node share, if it has any.
    fn later(&self, id: Id) -> Option<Guard> {
        let readers = self.readers.get(&id)?.iter().filter(|reader| reader.0 > self.place);
        readers.map(|reader| reader.1).reduce(|a, b| a & b)
    }

    /// Moves what `variable` holds, if that will be read again.
    fn vacate(&mut self, variable: usize) {
        if let Some((id, guard)) =
            self.contents[variable].take().and_then(|id| Some((id, self.later(id)?)))
        {
            let spare = self.new_variable();
            let outer = std::mem::replace(&mut self.is_wide, self.routine.wide[id.index()]);
            self.push(guard, Kind::Copy, Some(spare), vec![Operand::Variable(variable)]);
            self.is_wide = outer;
            self.settle(id, spare);
        }
    }

    fn copy(&mut self, guard: Guard, target: usize, source: Operand) {
        if source != Operand::Variable(target) {
            self.push(guard, Kind::Copy, Some(target), vec![source]);
        }
    }

    fn add(&mut self, one: &Use, destinations: &HashMap<Id, usize>, stored: usize) {
        let operands: Vec<_> = one.operands.iter().map(|&id| self.operand(id)).collect();
        match one.role {
            Role::Test(kind) => self.push(one.guard, kind, None, operands),
            Role::Define(id, kind) => {
                let variable = self.new_variable();
                self.push(one.guard, kind, Some(variable), operands);
                self.settle(id, variable);
            }
            Role::Store(slot) if operands[0] == Operand::Variable(slot) => {}
            Role::Store(slot) => {
                self.vacate(slot);
                self.copy(0, slot, operands[0]);
            }
            Role::Select(id, i) => {
                let destination = destinations.get(&id).copied().filter(|_| one.is_late);
                let is_spent =
                    |&variable: &usize| variable >= stored && self.later(one.operands[1]).is_none();
                let variable = destination.or(operands[1].variable().filter(is_spent));
                let variable = variable.filter(|&own| operands[0] != Operand::Variable(own));
                let variable = variable.unwrap_or_else(|| self.new_variable());
                self.vacate(variable);
                self.copy(one.guard, variable, operands[1]);
                self.copy(with(one.guard, i), variable, operands[0]);
                self.settle(id, variable);
            }
        }
    }
}
