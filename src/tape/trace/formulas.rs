//! A model's formulas, run on traced numbers.

use super::number::{Traced, Tracing, recording};
use crate::scalar::{InStage, Number, Stage};
use crate::tape::machine::Machine;
use crate::tape::op::Algebra;
use crate::tape::record::{Id, Input, Node, Table};

impl Machine<f64> {
    /// The results of each part, for these inputs. The constants are rounded as a run rounds them.
    pub fn trace(&self, value_of: impl Fn(Input) -> Traced) -> Vec<Vec<Traced>> {
        let _stage = InStage::<Traced>::enter(Stage::Model);
        self.trace_in_stage(&value_of)
    }

    /// The same in the current stage, which need not be the model's.
    pub fn trace_in_stage(&self, value_of: &dyn Fn(Input) -> Traced) -> Vec<Vec<Traced>> {
        let program = &*self.program;
        let constants = &self.registers[..program.inputs.start];
        let mut values: Vec<_> = constants.iter().map(|&value| Traced::constant(value)).collect();
        values.extend(program.inputs().map(value_of));
        for node in &program.nodes[program.inputs.end..] {
            let read = |id: Id| values[id.index()].rounded();
            values.push(match (*node, node.table()) {
                (Node::Apply(op, operands), _) => Tracing.apply(op, operands.map(read)),
                (_, Some(table)) => look_up(*node, &program.tables[table].0, &read),
                _ => unreachable!("{node:?} is given, not computed"),
            });
        }
        let results = |ids: &[Id]| ids.iter().map(|id| values[id.index()]).collect();
        program.parts.iter().map(|part| results(&part.results)).collect()
    }
}

/// A table of numbers stays a table. One whose values vary becomes a choice at each knot.
fn look_up(node: Node, table: &Table, read: &dyn Fn(Id) -> Traced) -> Traced {
    if table.entries().all(|id| read(id).known().is_some()) {
        let [knots, values, slopes] = [&table.knots, &table.values, &table.slopes]
            .map(|ids| ids.iter().map(|&id| read(id).id()).collect());
        let place =
            recording(|recorder| recorder.folder.tape.table(Table { knots, values, slopes }));
        let node = node.renumbered(|id| read(id).id(), |_| place);
        return recording(|recorder| Traced::of(recorder.folder.push(node), recorder));
    }
    let [x, lean, _] = node.operands().expect("a look-up has an argument").map(read);
    let is_slope = matches!(node, Node::Gradient { .. });
    let chosen = |ids: &[Id]| {
        (1..table.knots.len()).fold(read(ids[0]), |before, i| {
            let (beyond, here) = (x - read(table.knots[i]), read(ids[i]));
            let at_knot = if is_slope { (-lean).if_positive(before, here) } else { here };
            beyond.if_positive(here, (-beyond).if_positive(before, at_knot))
        })
    };
    let slope = chosen(&table.slopes);
    if is_slope { slope } else { chosen(&table.values) + slope * (x - chosen(&table.knots)) }
}
