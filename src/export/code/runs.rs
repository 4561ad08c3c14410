//! An order of the uses in which like operations stand together, and so share an instruction.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::statement::{Kind, Signs};
use super::uses::{Role, Use, reader_counts};
use crate::tape::{Id, Input, Node, Op, Tape};

/// A run is chosen among this many of the uses that could come next.
const WINDOW: usize = 256;

/// Which of the uses that are ready begins the next run. Neither is the better on every routine.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Shallowest,
    /// The one whose run would gain least by waiting.
    Fullest,
}

struct Schedule<'a> {
    all: &'a [Use],
    /// The uses that read each node, and how many of those are still to come.
    readers: HashMap<Id, (Vec<usize>, usize)>,
    /// The value that each node will overwrite, if it is stored.
    replaces: HashMap<Id, Id>,
    /// The operands that each use waits for, until it is taken.
    waits: Vec<Option<usize>>,
    /// The longest chain of uses before each. Taking the shallowest first keeps few values alive.
    depths: Vec<usize>,
    ready: BTreeSet<(usize, usize)>,
    order: Vec<usize>,
}

fn kind(one: &Use) -> Option<Kind> {
    if let Role::Define(_, kind) | Role::Test(kind) = one.role { Some(kind) } else { None }
}

fn shareable(one: &Use) -> &[Id] {
    kind(one).map_or(&[], |kind| &one.operands[kind.shareable()])
}

impl<'a> Schedule<'a> {
    fn new(all: &'a [Use], tape: &Tape) -> Self {
        let mut readers = HashMap::<Id, (Vec<usize>, usize)>::default();
        let (mut stored, mut depth_of, mut waits, mut depths) =
            (HashMap::default(), HashMap::default(), Vec::new(), Vec::new());
        for (place, one) in all.iter().enumerate() {
            for &id in &one.operands {
                let (own, count) = readers.entry(id).or_default();
                own.push(place);
                *count += 1;
                if let Node::Input(Input::Stored(slot)) = tape.node(id) {
                    stored.insert(slot, id);
                }
            }
            let before: Vec<usize> =
                one.operands.iter().filter_map(|id| depth_of.get(id).copied()).collect();
            depths.push(before.iter().max().map_or(0, |depth| depth + 1));
            depth_of.extend(one.node().map(|id| (id, depths[place])));
            waits.push(Some(before.len()));
        }
        let replaced = |one: &Use| match one.role {
            Role::Select(..) => Some((one.operands[0], one.operands[1])),
            Role::Store(slot) => Some((one.operands[0], *stored.get(&slot)?)),
            _ => None,
        };
        let replaces = all.iter().filter_map(replaced).collect();
        Self { all, readers, replaces, waits, depths, ready: BTreeSet::new(), order: Vec::new() }
    }

    fn replaced(&self, one: &Use) -> Option<Id> {
        self.replaces.get(&one.node()?).copied()
    }

    /// Whether it would overwrite a value that others have yet to compute with.
    fn is_premature(&self, place: usize) -> bool {
        let is_to_come = |&reader: &usize| {
            reader != place && self.waits[reader].is_some() && kind(&self.all[reader]).is_some()
        };
        self.replaced(&self.all[place])
            .is_some_and(|old| self.readers[&old].0.iter().any(is_to_come))
    }

    fn is_in_place(&self, one: &Use) -> bool {
        matches!(kind(one), Some(Kind::Accumulate { .. }))
            && (self.readers[&one.operands[2]].1 == 1
                || self.replaced(one) == Some(one.operands[2]))
    }

    /// Makes it ready, or takes it at once if it computes nothing.
    fn release(&mut self, place: usize) {
        match kind(&self.all[place]) {
            Some(_) => _ = self.ready.insert((self.depths[place], place)),
            None => self.take(place),
        }
    }

    fn take(&mut self, place: usize) {
        let one = &self.all[place];
        self.ready.remove(&(self.depths[place], place));
        self.order.push(place);
        self.waits[place] = None;
        one.operands.iter().for_each(|id| self.readers.entry(*id).or_default().1 -= 1);
        for reader in
            one.node().and_then(|id| self.readers.get(&id)).map_or(Vec::new(), |own| own.0.clone())
        {
            self.waits[reader] = self.waits[reader].map(|count| count - 1);
            if self.waits[reader] == Some(0) {
                self.release(reader);
            }
        }
    }

    /// The uses that could share an operand with this one, but are not ready: of either operand, the most.
    fn stragglers(&self, place: usize) -> usize {
        let one = &self.all[place];
        let count = |id: &Id| {
            let is_late = |&&reader: &&usize| {
                let other = &self.all[reader];
                self.waits[reader] > Some(0)
                    && (other.guard, kind(other)) == (one.guard, kind(one))
                    && shareable(other).contains(id)
            };
            self.readers[id].0.iter().filter(is_late).count()
        };
        shareable(one)
            .iter()
            .map(|id| if *id == Id::ONE { 0 } else { count(id) })
            .max()
            .unwrap_or(0)
    }

    fn next_run(&self, rule: Rule) -> Option<Vec<usize>> {
        let near = self.ready.iter().take(WINDOW).map(|ready| ready.1);
        let mut alike: Vec<_> = near.filter(|&place| !self.is_premature(place)).collect();
        let first = alike
            .iter()
            .min_by_key(|&&place| if rule == Rule::Fullest { self.stragglers(place) } else { 0 });
        let Some(first) = first.map(|&place| &self.all[place]) else {
            return Some(vec![self.ready.first()?.1]);
        };
        let key = |one: &Use| (one.guard, kind(one), one.is_wide, self.is_in_place(one));
        alike.retain(|&place| key(&self.all[place]) == key(first));
        let sharing = |id: &Id| {
            Vec::from_iter(
                alike.iter().copied().filter(|&place| shareable(&self.all[place]).contains(id)),
            )
        };
        let shares_none = |&place: &usize| {
            shareable(&self.all[place]).iter().all(|id| sharing(id).len() == 1)
                && (rule == Rule::Shallowest
                    || std::ptr::eq(&self.all[place], first)
                    || self.stragglers(place) == 0)
        };
        let best =
            shareable(first).iter().map(sharing).max_by_key(Vec::len).filter(|run| run.len() > 1);
        Some(best.unwrap_or_else(|| alike.iter().copied().filter(shares_none).collect()))
    }
}

/// Writes a ± b as a ± b·1, which is exact. It then needs no opcode of its own, and can be in place.
fn sums_as_products(all: &mut [Use]) {
    let readers = reader_counts(all);
    let is_fused =
        all.iter().any(|one| matches!(kind(one), Some(Kind::Accumulate { is_fused: true, .. })));
    for one in all {
        let Role::Define(id, Kind::Apply(op @ (Op::Add | Op::Subtract))) = one.role else {
            continue;
        };
        let (a, b) = (one.operands[0], one.operands[1]);
        let signs = if op == Op::Add { Signs::Plus } else { Signs::LessProduct };
        one.role = Role::Define(id, Kind::Accumulate { signs, is_fused });
        one.operands = if op == Op::Add && readers[&b] < readers[&a] {
            vec![a, Id::ONE, b]
        } else {
            vec![b, Id::ONE, a]
        };
    }
}

/// Keeps the checks of the input before all else.
pub fn in_runs(mut all: Vec<Use>, tape: &Tape, rule: Rule) -> Vec<Use> {
    sums_as_products(&mut all);
    let late = all.split_off(all.partition_point(|one| !one.is_late));
    let mut schedule = Schedule::new(&late, tape);
    let first: Vec<_> = (0..late.len()).filter(|&place| schedule.waits[place] == Some(0)).collect();
    first.into_iter().for_each(|place| schedule.release(place));
    while let Some(run) = schedule.next_run(rule) {
        run.into_iter().for_each(|place| schedule.take(place));
    }
    all.extend(schedule.order.iter().map(|&place| late[place].clone()));
    all
}
