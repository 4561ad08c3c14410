//! A model on traced numbers: the operations of [`Dynamics`](super::Dynamics), in their order.

use nalgebra::DMatrix;

use super::evaluated::Evaluated;
use super::prior::prior;
use super::transition::Transition;
use super::{Body, Map, Model, Template};
use crate::error::{Error, Result};
use crate::scalar::{InStage, Number, Stage};
use crate::tape::trace::{Traced, Tracing};
use crate::tape::{Algebra, Format, Input, Op};

type Grid = DMatrix<Traced>;

/// The constants are those of a run in `format`, which is that of the model's stage.
#[derive(Clone, Copy)]
pub(crate) struct TracedModel<'a> {
    pub model: &'a Model,
    pub format: Format,
}

pub(crate) struct TracedMotion {
    /// B u + c.
    pub drift: Vec<Traced>,
    /// For a nonlinear model, the next point, not settled.
    pub next: Vec<Traced>,
    /// And what the step adds to each coordinate, where the model states it as such a sum.
    pub increments: Vec<Option<Traced>>,
    pub f: Grid,
    pub g: Option<Grid>,
    pub q: Grid,
}

pub(crate) struct TracedSensor {
    /// d, and for a nonlinear model h(x) too, not wrapped.
    pub offset: Vec<Traced>,
    pub h: Grid,
    pub r: Grid,
}

struct Linearised {
    values: Vec<Traced>,
    by_state: Grid,
    by_noise: Grid,
    increments: Vec<Option<Traced>>,
}

/// target += A x.
fn add_product(target: &mut [Traced], a: &Grid, x: &[Traced]) {
    for (column, &x) in a.column_iter().zip(x) {
        target.iter_mut().zip(column).for_each(|(sum, &entry)| *sum += entry * x);
    }
}

fn product(a: &Grid, b: &Grid) -> Grid {
    let terms = |i, j| (0..a.ncols()).map(move |k| a[(i, k)] * b[(k, j)]);
    Grid::from_fn(a.nrows(), b.ncols(), |i, j| {
        terms(i, j).fold(Traced::ZERO, |sum, term| sum + term)
    })
}

fn constants(matrix: &DMatrix<f64>) -> Grid {
    matrix.map(Traced::constant)
}

impl TracedModel<'_> {
    /// What keeps this model's step from being recorded, and the way round.
    pub fn obstacle(&self) -> Option<&'static str> {
        let definition = &*self.model.definition;
        if definition.nonlinear.maps().any(|map| map.body.program().is_none()) {
            Some("f or h is a function in Rust; write it as expressions in a model file")
        } else if definition.interval.is_some()
            && !definition.transition().all(Template::is_constant)
        {
            Some(
                "A and Qc are discretised anew in each row, by a series whose length depends on \
                 the row; make dt a parameter and A and Qc constant, or write F and Q",
            )
        } else {
            None
        }
    }

    /// The same for its start.
    #[cfg(feature = "cli")]
    pub fn obstacle_at_start(&self, reads_p0: bool) -> Result<Option<&'static str>> {
        let p0 = prior::<f64>(self.model, self.format, None)?.1;
        Ok(if reads_p0 && p0.iter().any(|entry| entry.is_infinite()) {
            Some(
                "P0 is diffuse, and that start runs in double-double; give those states large \
                 finite variances, and run `compare` again",
            )
        } else if self.model.starts_from_row() && !self.model.definition.stationary.is_empty() {
            Some("the stationary start depends on row 1; give x0 and P0 as numbers or formulas")
        } else {
            None
        })
    }

    fn matrix(&self, template: &Template) -> Result<Grid> {
        self.matrix_of(template, &Traced::input)
    }

    fn matrix_of(&self, template: &Template, value_of: &dyn Fn(Input) -> Traced) -> Result<Grid> {
        let evaluated = Evaluated::<f64>::new(template, self.model, self.format)?;
        let (mut matrix, results) =
            (constants(&evaluated.values), evaluated.machine.trace(value_of));
        for (formula, &value) in template.formulas.iter().zip(results.iter().flatten()) {
            matrix[(formula.row, formula.column)] = value;
        }
        Ok(matrix)
    }

    fn vector(&self, template: &Template) -> Result<Vec<Traced>> {
        Ok(self.matrix(template)?.as_slice().to_vec())
    }

    /// Its results at `x` without noise, with this many `rows` in its Jacobians.
    fn function(&self, map: &Map, x: &[Traced], rows: usize) -> Result<Linearised> {
        let Body::Tape(recorded) = &map.body else {
            return Err(Error::Input(format!("{} is a function in Rust", map.name)));
        };
        let parts =
            self.model.machine::<f64>(&recorded.program, self.format)?.trace(|input| match input {
                Input::State(i) => x[i],
                Input::Noise(_) => Traced::ZERO,
                _ => Traced::input(input),
            });
        let (n, mut parts) = (self.model.dimension(), parts.into_iter());
        let [values, entries, added] = [(); 3].map(|()| parts.next().unwrap_or_default());
        let (mut slopes, mut increments) = (Grid::zeros(rows, n + map.noises), vec![None; n]);
        recorded.entries.iter().zip(entries).for_each(|(&at, slope)| slopes[at] = slope);
        recorded.incremented.iter().zip(added).for_each(|(&i, by)| increments[i] = Some(by));
        let (by_state, by_noise) =
            (slopes.columns(0, n).into(), slopes.columns(n, map.noises).into());
        Ok(Linearised { values, by_state, by_noise, increments })
    }

    /// x0 as a point, and P0. A diffuse state has the variance 1.
    pub fn prior(&self) -> Result<(Vec<Traced>, Grid)> {
        let _stage = InStage::<Traced>::enter(Stage::Model);
        let definition = &*self.model.definition;
        let (x0, p0) = if self.model.starts_from_row() && definition.stationary.is_empty() {
            // As in a data file, an observation is computed from its columns if they are there.
            let computed = self.computed()?;
            let value_of =
                |input| match computed.iter().find(|one| Input::Observation(one.0) == input) {
                    Some(&(_, value)) => {
                        let is_there = Tracing.unary(Op::IsNumber, value);
                        Tracing.select(is_there, value, Traced::input(input))
                    }
                    None => Traced::input(input),
                };
            let x0 = self.matrix_of(&definition.x0, &value_of)?;
            (x0.as_slice().to_vec(), self.matrix_of(&definition.p0, &value_of)?)
        } else {
            let (x0, p0) = prior::<f64>(self.model, self.format, None)?;
            (x0.iter().map(|&x| Traced::constant(x)).collect(), constants(&p0))
        };
        Ok((
            x0,
            p0.map(|entry| if entry == Traced::Known(f64::INFINITY) { Traced::ONE } else { entry }),
        ))
    }

    pub fn motion(&self, x: &[Traced]) -> Result<TracedMotion> {
        let _stage = InStage::<Traced>::enter(Stage::Model);
        let (definition, n) = (&*self.model.definition, self.model.dimension());
        let inputs: Vec<_> =
            (0..self.model.input_count()).map(|i| Traced::input(Input::Control(i))).collect();
        let mut drift = vec![Traced::ZERO; n];
        add_product(&mut drift, &self.matrix(&definition.b)?, &inputs);
        drift.iter_mut().zip(self.vector(&definition.c)?).for_each(|(sum, c)| *sum += c);
        let transition = Transition::<f64>::new(self.model, self.format)?;
        let (mut f, mut g, q) = if let Some(gamma) = transition.gamma() {
            let forcing = std::mem::replace(&mut drift, vec![Traced::ZERO; n]);
            add_product(&mut drift, &constants(gamma), &forcing);
            (constants(transition.f()), None, constants(transition.q()))
        } else {
            let g = definition.g.as_ref().map(|g| self.matrix(g)).transpose()?;
            (self.matrix(&definition.f)?, g, self.matrix(&definition.q)?)
        };
        let (mut next, mut increments) = ([&drift, &x[n..]].concat(), Vec::new());
        if let Some(map) = &definition.nonlinear.motion {
            let Linearised { values, by_state, by_noise, increments: own } =
                self.function(map, x, n)?;
            next[n..].fill(Traced::ZERO);
            next.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            (f, g) = (by_state, (map.noises > 0).then_some(by_noise).or(g));
            increments.extend(own.into_iter().zip(&drift).map(|(own, &drift)| Some(drift + own?)));
        } else if !self.model.is_linear() {
            add_product(&mut next[..n], &f, x);
            let added =
                |i| (0..n).filter(|&k| k != i).fold(drift[i], |sum, k| sum + f[(i, k)] * x[k]);
            increments.extend((0..n).map(|i| definition.keeps(i).then(|| added(i))));
        }
        Ok(TracedMotion { drift, next, increments, f, g, q })
    }

    /// R, unless h takes the noise: what says whether an observation is ignored.
    pub fn additive_noise(&self) -> Result<Grid> {
        self.matrix(&self.model.definition.r)
    }

    pub fn sensor(&self, x: &[Traced]) -> Result<TracedSensor> {
        let _stage = InStage::<Traced>::enter(Stage::Model);
        let definition = &*self.model.definition;
        let (mut offset, mut h, mut r) =
            (self.vector(&definition.d)?, self.matrix(&definition.h)?, self.additive_noise()?);
        if let Some(map) = &definition.nonlinear.sensor {
            let Linearised { values, by_state, by_noise: u, .. } =
                self.function(map, x, offset.len())?;
            offset.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            h = by_state;
            if let Some(covariance) = &definition.nonlinear.sensor_noise {
                r = product(&product(&u, &self.matrix(covariance)?), &u.transpose());
            }
        } else if !self.model.is_linear() {
            add_product(&mut offset, &h, x);
        }
        Ok(TracedSensor { offset, h, r })
    }

    /// `x` after `[after_update]`, if the model has that.
    pub fn adjusted(&self, x: &[Traced]) -> Result<Option<Vec<Traced>>> {
        let adjustment = self.model.definition.nonlinear.adjustment.as_ref();
        adjustment.map(|map| Ok(self.function(map, x, 0)?.values)).transpose()
    }

    /// The observations that are computed from columns, each with its place in y.
    pub fn computed(&self) -> Result<Vec<(usize, Traced)>> {
        let Some(computed) = &self.model.needs().computed else { return Ok(Vec::new()) };
        let results =
            self.model.machine::<f64>(&computed.program, self.format)?.trace(Traced::input);
        Ok(computed.sources.iter().map(|&(i, _)| (i, results[0][i])).collect())
    }
}
