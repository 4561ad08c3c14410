//! Running a program, without allocating.

use std::ops::Range;
use std::sync::Arc;

use super::format::{Format, Task, convert};
use super::op::Op;
use super::program::Program;
use super::record::{Id, Input, Node, Quote, Table};
use crate::scalar::{DoubleDouble as Wide, Elementary, Real};

/// A program with its registers, which are stored as `E`.
#[derive(Clone)]
pub(crate) struct Machine<E> {
    pub(super) program: Arc<Program>,
    pub(super) registers: Vec<E>,
    in_f64: Option<Arc<[f64]>>,
    format: Format,
}

impl<E: Real> Machine<E> {
    /// Evaluates the constants. Fails with the line of a table whose knots do not increase.
    pub fn new(
        program: &Arc<Program>,
        parameters: &[(String, f64)],
        format: Format,
    ) -> Result<Self, (usize, String)> {
        let (wide, narrow) = constants(program, parameters)?;
        let mut registers: Vec<_> = wide.into_iter().map(E::from_wide).collect();
        registers.resize(program.nodes.len(), E::ZERO);
        Ok(Self { program: Arc::clone(program), registers, in_f64: Some(narrow.into()), format })
    }

    /// Takes the values that the constants have in `f64`. Returns `false` if it has them already.
    pub fn take_constants_in_f64(&mut self) -> bool {
        let Some(constants) = self.in_f64.take() else { return false };
        self.registers
            .iter_mut()
            .zip(&*constants)
            .for_each(|(to, &value)| *to = E::from_f64(value));
        true
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Runs the first part on these inputs.
    #[inline]
    pub fn run(&mut self, value_of: impl Fn(Input) -> E) {
        let registers = &mut self.registers[self.program.inputs.clone()];
        registers.iter_mut().zip(self.program.inputs()).for_each(|(to, one)| *to = value_of(one));
        self.run_on(0);
    }

    /// Runs a `part`, once those before it have run.
    pub fn run_on(&mut self, part: usize) {
        self.format.run(Execution { program: &self.program, part, registers: &mut self.registers });
    }

    /// The way that each of its jumps went in the last run. Two runs went the same way if these are
    /// the same number, to within the rounding of a constant.
    pub fn decisions(&self) -> impl Iterator<Item = f64> {
        let read = |id: Id| self.registers[id.index()].to_f64();
        self.program.jumps.iter().map(move |&(id, _)| match self.program.nodes[id.index()] {
            Node::Apply(Op::Modulo, [a, b, _]) => ((read(a) - read(id)) / read(b)).round(),
            _ => read(id),
        })
    }

    /// Where each is written, and the inputs that decide it.
    pub fn jumps(&self) -> impl Iterator<Item = (&Quote, impl FnOnce() -> Vec<Input>)> {
        self.program.jumps.iter().map(|(id, quote)| (quote, || self.program.inputs_behind(*id)))
    }

    /// Result `i` of the first part.
    #[inline]
    pub fn result(&self, i: usize) -> E {
        self.registers[self.program.parts[0].results[i].index()]
    }

    #[inline]
    pub fn results(&self, part: usize) -> impl Iterator<Item = E> {
        self.program.parts[part].results.iter().map(|id| self.registers[id.index()])
    }
}

struct Execution<'a, E> {
    program: &'a Program,
    part: usize,
    registers: &'a mut [E],
}

impl<E: Real> Task<E> for Execution<'_, E> {
    #[inline(never)]
    fn run<N: Real>(self) {
        let Self { program, part, registers } = self;
        for (op, run) in &program.parts[part].runs {
            let run = run.clone();
            match op {
                Some(Op::Add) => each::<E, N>(program, registers, run, Op::Add),
                Some(Op::Subtract) => each::<E, N>(program, registers, run, Op::Subtract),
                Some(Op::Multiply) => each::<E, N>(program, registers, run, Op::Multiply),
                Some(Op::Negate) => each::<E, N>(program, registers, run, Op::Negate),
                _ => run.for_each(|target| {
                    let read = |id: Id| convert::<E, N>(registers[id.index()]);
                    registers[target] = convert(evaluate(program, &program.nodes[target], read));
                }),
            }
        }
    }
}

#[inline(always)]
fn each<E: Real, N: Real>(program: &Program, registers: &mut [E], run: Range<usize>, op: Op) {
    let (before, targets) = registers.split_at_mut(run.start);
    for (target, [a, b]) in targets.iter_mut().zip(&program.pairs[run]) {
        let (a, b): (N, N) = (convert(before[a.index()]), convert(before[b.index()]));
        *target = convert(op.apply([a, b, a]));
    }
}

/// The value of a node that has operands.
#[inline(always)]
fn evaluate<N: Real>(program: &Program, node: &Node, read: impl Fn(Id) -> N) -> N {
    match *node {
        Node::Apply(op, [a, b, c]) => op.apply([read(a), read(b), read(c)]),
        _ => look_up(program, node, read),
    }
}

#[inline(never)]
fn look_up<N: Real>(program: &Program, node: &Node, read: impl Fn(Id) -> N) -> N {
    let (Some(table), Some([x, lean, _])) = (node.table(), node.operands()) else {
        unreachable!("{node:?} is given, not computed");
    };
    let (Table { knots, values, slopes }, x) = (&program.tables[table].0, read(x));
    let is_slope = matches!(node, Node::Gradient { .. });
    let leans_left = is_slope && read(lean) < N::ZERO;
    let passed = knots.partition_point(|&id| if leans_left { read(id) < x } else { read(id) <= x });
    let i = passed.saturating_sub(1);
    if is_slope {
        read(slopes[i])
    } else {
        read(values[i]) + read(slopes[i]) * (x - read(knots[i]))
    }
}

/// The constants in double-double and in `f64`. The second decides each jump, so that
/// ceil(0.1 * 10) is 1 in every precision.
fn constants(
    program: &Program,
    parameters: &[(String, f64)],
) -> Result<(Vec<Wide>, Vec<f64>), (usize, String)> {
    let (mut wide, mut narrow) = (Vec::<Wide>::new(), Vec::<f64>::new());
    for node in &program.nodes[..program.inputs.start] {
        let rough = match *node {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Parameter(index) => parameters[index].1,
            Node::Pi => f64::pi(),
            _ => evaluate(program, node, |id| narrow[id.index()]),
        };
        let value = match *node {
            Node::Pi => Wide::pi(),
            Node::Number(_) | Node::Parameter(_) => rough.into(),
            Node::Apply(op, _) if op.is_step() => rough.into(),
            Node::Apply(Op::Select, [test, then, or]) => Op::Select.apply([
                narrow[test.index()].into(),
                wide[then.index()],
                wide[or.index()],
            ]),
            Node::Apply(Op::Modulo, _) if rough == 0.0 => rough.into(),
            Node::Apply(Op::Modulo, [a, b, _]) => {
                let count = ((narrow[a.index()] - rough) / narrow[b.index()]).round();
                let is_counted = count.abs() < 0.25 / f64::EPSILON;
                let rest = wide[a.index()] - wide[b.index()] * count.into();
                if is_counted { rest } else { rough.into() }
            }
            _ => evaluate(program, node, |id| wide[id.index()]),
        };
        // atan2 jumps at ±π, and the end of a domain is a jump too.
        let is_across =
            matches!(node, Node::Apply(Op::Atan2, _)) && (value.to_f64() - rough).abs() > f64::pi();
        wide.push(if value.is_nan() || is_across { rough.into() } else { value });
        narrow.push(rough);
    }
    for (Table { knots, .. }, line) in &program.tables {
        let knot = |i: usize| wide[knots[i].index()].to_f64();
        let rises = |i: &usize| knot(i - 1) < knot(*i) && (knot(*i) - knot(i - 1)).is_finite();
        if let Some(i) = (1..knots.len()).find(|i| !rises(i)) {
            let (before, found) = (knot(i - 1), knot(i));
            let problem = format!("knot {} is {found} and the one before is {before}", i + 1);
            return Err((*line, format!("the knots of `interp` must increase, but {problem}")));
        }
    }
    Ok((wide, narrow))
}
