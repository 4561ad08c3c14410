//! The part of a tape that some results need, laid out for a register machine.

use std::collections::HashMap;
use std::ops::Range;

use super::op::Op;
use super::record::{Id, Input, Node, Quote, Table, Tape, Uses};

/// Node i fills register i. The constants come first, then the inputs, then each part in turn.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Program {
    pub(super) nodes: Vec<Node>,
    pub(super) inputs: Range<usize>,
    /// Each follows on those before.
    pub(super) parts: Vec<Part>,
    /// The first two operands of each node, packed for the inner loops.
    pub(super) pairs: Vec<[Id; 2]>,
    /// Each with the line of its expression.
    pub(super) tables: Vec<(Table, usize)>,
    /// The sums that vary, which may cancel, and where they are written.
    pub(super) sums: Vec<(Id, Quote)>,
    /// The same for the nodes that jump.
    pub(super) jumps: Vec<(Id, Quote)>,
    pub uses: Uses,
}

#[derive(Debug, PartialEq)]
pub(super) struct Part {
    /// Its nodes, in runs that have one operation and do not depend on each other. So the machine
    /// chooses a loop for each run, and not an operation for each node.
    pub runs: Vec<(Option<Op>, Range<usize>)>,
    pub results: Vec<Id>,
}

/// Sorts `ids`, which are in the order of the tape, into runs from register `start` on.
fn schedule(tape: &Tape, ids: &mut [Id], start: usize) -> Vec<(Option<Op>, Range<usize>)> {
    let mut depths: HashMap<Id, usize> = HashMap::new();
    for &id in ids.iter() {
        let node = tape.node(id);
        let table =
            node.table().map(|table| &tape.tables[table]).filter(|one| !one.1.is_constant());
        let operands = node
            .operands()
            .into_iter()
            .flatten()
            .chain(table.into_iter().flat_map(|one| one.0.entries()));
        let depth = operands.filter_map(|operand| Some(depths.get(&operand)? + 1)).max();
        depths.insert(id, depth.unwrap_or(0));
    }
    let op = |id: &Id| if let Node::Apply(op, _) = tape.node(*id) { Some(op) } else { None };
    ids.sort_by_cached_key(|id| (depths[id], op(id)));
    let runs = ids.chunk_by(|a, b| (depths[a], op(a)) == (depths[b], op(b)));
    runs.scan(start, |end, run| Some((op(&run[0]), std::mem::replace(end, *end + run.len())..*end)))
        .collect()
}

impl Program {
    /// Computes each list of results in a part of its own.
    pub fn new(tape: &Tape, results: &[&[Id]]) -> Self {
        let mut taken = vec![false; tape.nodes.len()];
        let needed: Vec<_> = results.iter().map(|ids| tape.needed(ids, &mut taken)).collect();
        let is_constant = |id: &Id| tape.uses([*id]).is_constant();
        let is_input = |id: &Id| matches!(tape.node(*id), Node::Input(_));
        let mut order: Vec<_> = needed.iter().flatten().copied().filter(is_constant).collect();
        let first = order.len();
        order.extend(needed.iter().flatten().copied().filter(is_input));
        let (inputs, mut runs) = (first..order.len(), Vec::new());
        for ids in &needed {
            let start = order.len();
            order.extend(ids.iter().filter(|id| !is_constant(id) && !is_input(id)));
            runs.push(schedule(tape, &mut order[start..], start));
        }

        let mut registers = vec![Id::ZERO; tape.nodes.len()];
        (0..).zip(&order).for_each(|(register, id)| registers[id.index()] = Id(register));
        let register = |id: Id| registers[id.index()];
        let all = |ids: &[Id]| Vec::from_iter(ids.iter().copied().map(register));
        let (mut tables, mut places) = (Vec::new(), HashMap::new());
        for table in order.iter().filter_map(|&id| tape.node(id).table()) {
            places.entry(table as u32).or_insert_with(|| {
                let (Table { knots, values, slopes }, _, line) = &tape.tables[table];
                let [knots, values, slopes] = [knots, values, slopes].map(|ids| all(ids));
                tables.push((Table { knots, values, slopes }, *line));
                tables.len() as u32 - 1
            });
        }
        let quoted = |is_kept: fn(Node) -> bool| {
            let kept = order[inputs.end..].iter().filter(|&&id| is_kept(tape.node(id)));
            kept.filter_map(|&id| Some((register(id), tape.quotes[id.index()].clone()?))).collect()
        };
        let renumbered = |&id: &Id| tape.node(id).renumbered(register, |table| places[&table]);
        let nodes: Vec<_> = order.iter().map(renumbered).collect();
        let pair = |node: &Node| node.operands().map_or([Id::ZERO; 2], |[a, b, _]| [a, b]);
        Self {
            pairs: nodes.iter().map(pair).collect(),
            nodes,
            sums: quoted(|node| matches!(node, Node::Apply(Op::Add | Op::Subtract, _))),
            jumps: quoted(|node| match node {
                Node::Apply(op, _) => op.is_step() || op == Op::Modulo,
                _ => matches!(node, Node::Gradient { .. }),
            }),
            inputs,
            parts: runs
                .into_iter()
                .zip(results)
                .map(|(runs, ids)| Part { runs, results: all(ids) })
                .collect(),
            tables,
            uses: tape.uses(results.iter().copied().flatten().copied()),
        }
    }

    /// Whether result `i` of the first part depends on no input.
    pub fn is_constant(&self, i: usize) -> bool {
        self.parts[0].results[i].index() < self.inputs.start
    }

    /// Whether it computes nothing, and only passes on numbers and parameters.
    pub fn is_given(&self) -> bool {
        self.nodes.iter().all(|node| matches!(node, Node::Number(_) | Node::Parameter(_)))
    }

    pub fn inputs(&self) -> impl Iterator<Item = Input> {
        let input = |node: &Node| if let Node::Input(input) = node { Some(*input) } else { None };
        self.nodes[self.inputs.clone()].iter().filter_map(input)
    }

    pub fn uses_parameter(&self, index: usize) -> bool {
        self.nodes.contains(&Node::Parameter(index))
    }

    /// The inputs that result `i` of the first part depends on.
    pub fn inputs_of(&self, i: usize) -> Vec<Input> {
        self.inputs_behind(self.parts[0].results[i])
    }

    pub(super) fn inputs_behind(&self, id: Id) -> Vec<Input> {
        let mut is_used = vec![false; self.nodes.len()];
        is_used[id.index()] = true;
        for (register, node) in self.nodes.iter().enumerate().rev() {
            if is_used[register] {
                let entries = node.table().into_iter().flat_map(|t| self.tables[t].0.entries());
                let operands = node.operands().into_iter().flatten();
                operands.chain(entries).for_each(|id| is_used[id.index()] = true);
            }
        }
        let inputs = self.inputs().zip(&is_used[self.inputs.clone()]);
        inputs.filter_map(|(input, &is_used)| is_used.then_some(input)).collect()
    }

    /// The operations of a `part`, and how many of them are transcendental.
    pub fn operations(&self, part: usize) -> (usize, usize) {
        let runs = self.parts.get(part).into_iter().flat_map(|part| &part.runs);
        let slow = runs.clone().filter(|(op, _)| op.is_some_and(Op::is_transcendental));
        (runs.map(|(_, run)| run.len()).sum(), slow.map(|(_, run)| run.len()).sum())
    }
}
