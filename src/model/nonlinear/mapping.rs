//! The values and Jacobians of f or h.

use nalgebra::DMatrix;

use super::function::Call;
use super::{Body, Dual, Map};
use crate::error::{Error, Result};
use crate::model::{Definition, Expression, Model, Row, Term};
use crate::scalar::Elementary;

/// A [`Map`] made ready to run in `E`, without allocating.
#[derive(Clone)]
pub(in crate::model) struct Mapping<E> {
    map: Map,
    parameters: Vec<E>,
    call: Call<E>,
    stack: Vec<Dual<E>>,
    /// The derivatives by the states and by the noise, at the last point of linearisation.
    pub by_state: DMatrix<E>,
    pub by_noise: DMatrix<E>,
}

/// Says whether a result is needed. One that is not may be anything.
pub(in crate::model) type Needed<'a> = &'a dyn Fn(usize) -> bool;

impl<E: Elementary> Mapping<E> {
    pub fn new(map: &Map, model: &Model, results: usize) -> Self {
        let (states, zero) = (model.state_count(), Dual::fixed(E::ZERO));
        let longest = map.body.expressions().iter().map(|(one, _)| one.terms.len()).max();
        Self {
            map: map.clone(),
            parameters: model.parameters().iter().map(|&(_, value)| E::from_f64(value)).collect(),
            call: Call {
                arguments: vec![zero; states + map.noises],
                states,
                result: vec![zero; results],
            },
            stack: vec![zero; longest.unwrap_or(0)],
            by_state: DMatrix::zeros(results, states),
            by_noise: DMatrix::zeros(results, map.noises),
        }
    }

    pub fn takes_noise(&self) -> bool {
        self.map.noises > 0
    }

    /// Adds the values at `x` and `noise` to `target`. An empty `noise` is zero.
    pub fn add_values(
        &mut self,
        (x, noise): (&[E], &[E]),
        (definition, row, needed): (&Definition, &Row, Needed<'_>),
        target: &mut [E],
    ) -> Result<()> {
        let values = x.iter().chain(noise).copied().chain(std::iter::repeat(E::ZERO));
        self.call.arguments.iter_mut().zip(values).for_each(|(to, value)| *to = Dual::fixed(value));
        self.run(row, None);
        for (i, (target, result)) in target.iter_mut().zip(&self.call.result).enumerate() {
            if needed(i) && !result.value.is_finite() {
                return Err(self.entry_error(
                    definition,
                    row,
                    i,
                    format!("is {}", result.value.to_f64()),
                ));
            }
            *target += result.value;
        }
        Ok(())
    }

    /// Sets the Jacobians at the point last given to `add_values`. A row that is not needed is zero.
    pub fn differentiate(
        &mut self,
        (definition, row, needed): (&Definition, &Row, Needed<'_>),
    ) -> Result<()> {
        let (n, results) = (self.call.states, self.call.result.len());
        let by_hand = self.by_hand(row)?;
        for j in 0..self.call.arguments.len() {
            if by_hand.is_none() {
                self.call.arguments[j].slope = E::ONE;
                self.run(row, Some(j));
                self.call.arguments[j].slope = E::ZERO;
            }
            for i in 0..results {
                let slope = by_hand
                    .as_ref()
                    .map_or(self.call.result[i].slope, |all| E::from_f64(all[(i, j)]));
                if needed(i) && !slope.is_finite() {
                    let noise =
                        || format!("{}{}", if self.map.name == "f" { 'w' } else { 'v' }, j + 1 - n);
                    let name = definition.states.get(j).cloned().unwrap_or_else(noise);
                    return Err(self.entry_error(
                        definition,
                        row,
                        i,
                        format!("has no finite derivative by `{name}`"),
                    ));
                }
                let entry =
                    if j < n { &mut self.by_state[(i, j)] } else { &mut self.by_noise[(i, j - n)] };
                *entry = if needed(i) { slope } else { E::ZERO };
            }
        }
        Ok(())
    }

    fn by_hand(&self, row: &Row) -> Result<Option<DMatrix<f64>>> {
        let Body::Rust(function) = &self.map.body else { return Ok(None) };
        if E::epsilon() < f64::EPSILON {
            return Ok(None);
        }
        let x: Vec<_> =
            self.call.arguments[..self.call.states].iter().map(|x| x.value.to_f64()).collect();
        let expected = (self.call.result.len(), self.call.arguments.len());
        match function.by_hand(&x, row) {
            Some(all) if all.shape() != expected => Err(Error::Shape {
                matrix: "the hand-written Jacobian",
                expected,
                found: all.shape(),
            }),
            by_hand => Ok(by_hand),
        }
    }

    /// With `moving`, only slopes are wanted, so an expression without that argument is skipped.
    fn run(&mut self, row: &Row, moving: Option<usize>) {
        match &self.map.body {
            Body::Rust(function) => {
                self.call.result.fill(f64::NAN.into());
                function.call(&mut self.call, row);
            }
            Body::Expressions(expressions) => {
                for (result, (expression, _)) in self.call.result.iter_mut().zip(expressions.iter())
                {
                    *result = match moving
                        .is_none_or(|j| expression.terms.contains(&Term::Argument(j)))
                    {
                        true => evaluate(
                            expression,
                            (&self.call.arguments, &self.parameters, row),
                            &mut self.stack,
                        ),
                        false => Dual::fixed(E::ZERO),
                    };
                }
            }
        }
    }

    #[cold]
    fn entry_error(&self, definition: &Definition, row: &Row, i: usize, problem: String) -> Error {
        let (name, written) = (self.map.name, self.map.body.expressions().get(i));
        let text = written.map_or_else(String::new, |(one, _)| format!(" = \"{}\"", one.text));
        let is_used =
            |j: &usize| written.is_none_or(|(one, _)| one.terms.contains(&Term::Argument(*j)));
        let state = |j: usize| {
            format!("{} = {:?}", definition.states[j], self.call.arguments[j].value.to_f64())
        };
        let place: Vec<_> = (0..self.call.states).filter(is_used).take(6).map(state).collect();
        let place =
            if place.is_empty() { String::new() } else { format!(" where {}", place.join(", ")) };
        let line = written.map_or(0, |(_, line)| *line);
        definition.error_at(line, Some(row), format!("{name}[{}]{text} {problem}{place}", i + 1))
    }
}

fn evaluate<E: Elementary>(
    expression: &Expression,
    (arguments, parameters, row): (&[Dual<E>], &[E], &Row),
    stack: &mut [Dual<E>],
) -> Dual<E> {
    let mut depth = 0;
    for term in &expression.terms {
        let (consumed, result) = match *term {
            Term::Number(value) => (0, value.into()),
            Term::Pi => (0, Dual::fixed(E::pi())),
            Term::Parameter(index) => (0, Dual::fixed(parameters[index])),
            Term::Variable(variable) => (0, Dual::fixed(variable.value(row))),
            Term::Argument(index) => (0, arguments[index]),
            Term::Unary(function) => (1, stack[depth - 1].unary(function)),
            Term::Binary(function) => (2, stack[depth - 2].binary(function, stack[depth - 1])),
        };
        // `max` or a power of zero must not hide a function that has left its domain.
        if result.value.is_nan() {
            return result;
        }
        depth = depth + 1 - consumed;
        stack[depth - 1] = result;
    }
    stack[0]
}
