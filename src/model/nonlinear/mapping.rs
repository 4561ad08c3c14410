//! The values and Jacobians of f or h.

use nalgebra::DMatrix;

use super::call::AnyCall;
use super::{Body, Map};
use crate::error::{Error, Result};
use crate::model::{Definition, Model, Row};
use crate::scalar::{Precision, Real};
use crate::tape::{Format, Input, Machine};

/// A [`Map`] made ready to run, without allocating.
#[derive(Clone)]
pub(in crate::model) struct Mapping<E> {
    map: Map,
    engine: Engine<E>,
    format: Format,
    /// The last point, and the values there.
    point: Vec<E>,
    values: Vec<E>,
    /// The derivatives by the states and by the noise, at the last point of linearisation.
    pub by_state: DMatrix<E>,
    pub by_noise: DMatrix<E>,
    /// Whether they changed since the owner last cleared this.
    pub has_changed: bool,
}

#[derive(Clone)]
enum Engine<E> {
    Tape(Machine<E>),
    Rust(AnyCall),
}

impl<E: Real> Mapping<E> {
    /// For a function with this many `results`, and `rows` in its Jacobian.
    pub fn new(
        map: &Map,
        (model, precision): (&Model, Precision),
        (results, rows): (usize, usize),
    ) -> Result<Self> {
        let (n, format) = (model.dimension(), Format::of(precision));
        Ok(Self {
            engine: match &map.body {
                Body::Tape(recorded) => Engine::Tape(model.machine(&recorded.program, format)?),
                Body::Rust(function) => {
                    Engine::Rust(AnyCall::new(function, precision, [n, map.noises, results]))
                }
            },
            map: map.clone(),
            format,
            point: vec![E::ZERO; model.manifold().length()],
            values: vec![E::ZERO; results],
            by_state: DMatrix::zeros(rows, n),
            by_noise: DMatrix::zeros(rows, map.noises),
            has_changed: true,
        })
    }

    pub fn takes_noise(&self) -> bool {
        self.map.noises > 0
    }

    pub fn machine(&self) -> Option<&Machine<E>> {
        if let Engine::Tape(machine) = &self.engine { Some(machine) } else { None }
    }

    /// The values at `x` and `noise`. An empty `noise` is zero. A result that is not `needed` may be
    /// anything.
    pub fn values(
        &mut self,
        (x, noise): (&[E], &[E]),
        (definition, row, needed): (&Definition, &Row, impl Fn(usize) -> bool),
    ) -> Result<&[E]> {
        self.point.copy_from_slice(x);
        match &mut self.engine {
            Engine::Tape(machine) => {
                row.run(machine, x, noise);
                self.values.iter_mut().zip(machine.results(0)).for_each(|(to, value)| *to = value);
            }
            Engine::Rust(call) => call.values((x, noise), row, &mut self.values),
        }
        match (0..self.values.len()).find(|&i| !self.values[i].is_finite() && needed(i)) {
            Some(i) => {
                Err(self.fault(definition, row, i, format!("is {}", self.values[i].to_f64())))
            }
            None => Ok(&self.values),
        }
    }

    /// Adds the same to `target`.
    pub fn add_values(
        &mut self,
        at: (&[E], &[E]),
        context: (&Definition, &Row, impl Fn(usize) -> bool),
        target: &mut [E],
    ) -> Result<()> {
        let format = self.format;
        self.values(at, context).map(|values| format.add(target, values))
    }

    /// Sets the Jacobians at the last point. A row that is not needed is zero.
    pub fn differentiate(
        &mut self,
        (definition, row, needed): (&Definition, &Row, impl Fn(usize) -> bool),
    ) -> Result<()> {
        let ((rows, n), mut fault) = (self.by_state.shape(), None);
        let (by_state, by_noise) = (self.by_state.as_mut_slice(), self.by_noise.as_mut_slice());
        let mut has_changed = false;
        let mut set = |i: usize, j: usize, slope: E| {
            let slope = if needed(i) { slope } else { E::ZERO };
            if !slope.is_finite() {
                fault.get_or_insert((i, j));
            }
            let entry =
                if j < n { &mut by_state[j * rows + i] } else { &mut by_noise[(j - n) * rows + i] };
            has_changed |= std::mem::replace(entry, slope) != slope;
        };
        match (&mut self.engine, &self.map.body) {
            (Engine::Tape(machine), Body::Tape(recorded)) => {
                machine.run_on(1);
                let entries = recorded.entries.iter().zip(machine.results(1));
                entries.for_each(|(&(i, j), slope)| set(i, j, slope));
            }
            (Engine::Rust(call), _) => call.slopes(&self.point, row, &mut set)?,
            _ => unreachable!("a mapping runs its own map"),
        }
        self.has_changed |= has_changed;
        let Some((i, j)) = fault else { return Ok(()) };
        let noise = || format!("{}{}", if self.map.name == "f" { 'w' } else { 'v' }, j + 1 - n);
        let name = definition.errors.get(j).cloned().unwrap_or_else(noise);
        Err(self.fault(definition, row, i, format!("has no finite derivative by `{name}`")))
    }

    /// After [`differentiate`](Self::differentiate), for [`increment`](Self::increment).
    pub fn run_increments(&mut self) {
        if let Engine::Tape(machine) = &mut self.engine {
            machine.run_on(2);
        }
    }

    /// What f adds to coordinate i, if it is written as such a sum.
    pub fn increment(&self, i: usize) -> Option<E> {
        let Body::Tape(recorded) = &self.map.body else { return None };
        self.machine()?.results(2).nth(recorded.incremented.binary_search(&i).ok()?)
    }

    #[cold]
    fn fault(&self, definition: &Definition, row: &Row, i: usize, problem: String) -> Error {
        let (name, manifold) = (self.map.name, &definition.nonlinear.manifold);
        let (entry, line, inputs) = match &self.map.body {
            Body::Rust(_) => {
                let states = (0..self.point.len()).map(Input::State).collect();
                (format!("{name}[{}]", i + 1), 0, states)
            }
            Body::Tape(recorded) => {
                let formula = &recorded.formulas[i];
                (formula.quoted(name), formula.line, recorded.program.inputs_of(i))
            }
        };
        let states = definition.states.iter().zip(manifold.shown());
        let used = states.filter(|&(_, place)| inputs.contains(&Input::State(place))).take(6);
        let place: Vec<_> = used
            .map(|(name, place)| format!("{name} = {:?}", self.point[place].to_f64()))
            .collect();
        let problem = match definition.missing_column(&inputs, row) {
            Some(need) => need,
            None if place.is_empty() => problem,
            None => format!("{problem} where {}", place.join(", ")),
        };
        definition.error_at(line, Some(row), format!("{entry} {problem}"))
    }
}
