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
    /// The nodes of each part, and the registers of its results. A part follows on those before.
    pub(super) parts: Vec<(Range<usize>, Vec<Id>)>,
    /// Each with the line of its expression.
    pub(super) tables: Vec<(Table, usize)>,
    /// The sums that vary, which may cancel, and where they are written.
    pub(super) sums: Vec<(Id, Quote)>,
    pub uses: Uses,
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
        let (inputs, mut spans) = (first..order.len(), Vec::new());
        for ids in &needed {
            let start = order.len();
            order.extend(ids.iter().filter(|id| !is_constant(id) && !is_input(id)));
            spans.push(start..order.len());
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
        let sum = |&id: &Id| match tape.node(id) {
            Node::Apply(Op::Add | Op::Subtract, _) => {
                Some((register(id), tape.quotes[id.index()].clone()?))
            }
            _ => None,
        };
        let renumbered = |&id: &Id| tape.node(id).renumbered(register, |table| places[&table]);
        Self {
            nodes: order.iter().map(renumbered).collect(),
            sums: order[inputs.end..].iter().filter_map(sum).collect(),
            inputs,
            parts: spans.into_iter().zip(results.iter().map(|ids| all(ids))).collect(),
            tables,
            uses: tape.uses(results.iter().copied().flatten().copied()),
        }
    }

    /// Whether result `i` of the first part depends on no input.
    pub fn is_constant(&self, i: usize) -> bool {
        self.parts[0].1[i].index() < self.inputs.start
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
        let mut is_used = vec![false; self.nodes.len()];
        is_used[self.parts[0].1[i].index()] = true;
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
        let nodes = self.parts.get(part).map_or(&[][..], |(span, _)| &self.nodes[span.clone()]);
        let is_slow = |node: &&Node| matches!(node, Node::Apply(op, _) if op.is_transcendental());
        (nodes.len(), nodes.iter().filter(is_slow).count())
    }
}
