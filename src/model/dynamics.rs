//! Any model, linear or not, as two functions of the state and the noise, and their Jacobians.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::evaluated::Evaluated;
use super::evaluator::update;
use super::nonlinear::Mapping;
use super::{Changes, Definition, Evaluator, Model, Row};
use crate::error::Result;
use crate::linalg::CovarianceCheck;
use crate::scalar::Elementary;

/// x′ = f(x, w) + F x + B u + c + G w and y = h(x, v) + H x + d + v, of which each model has some terms.
#[derive(Clone)]
pub(crate) struct Dynamics<E> {
    pub linear: Evaluator<E>,
    definition: Arc<Definition>,
    motion: Option<Mapping<E>>,
    sensor: Option<Mapping<E>>,
    sensor_noise: Option<SensorNoise<E>>,
}

/// A v that h takes as an argument.
#[derive(Clone)]
struct SensorNoise<E> {
    covariance: Evaluated<E>,
    check: CovarianceCheck,
    /// U R Uᵀ, where U = ∂h/∂v.
    projected: DMatrix<E>,
}

/// Makes a model, and refuses it if its constant parts are invalid.
pub(crate) fn checked_model(
    definition: Definition,
    parameters: Vec<(String, f64)>,
) -> Result<Model> {
    let model = Model::unchecked(definition, parameters);
    Dynamics::<f64>::new(&model)?;
    Ok(model)
}

/// target += A x.
fn add_product<E: Elementary>(target: &mut [E], a: &DMatrix<E>, x: &[E]) {
    for (column, &x) in a.as_slice().chunks_exact(target.len()).zip(x) {
        target.iter_mut().zip(column).for_each(|(sum, &entry)| *sum += entry * x);
    }
}

fn add<E: Elementary>(target: &mut [E], terms: &[E]) {
    target.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term);
}

impl<E: Elementary> Dynamics<E> {
    /// Evaluates and checks all that is constant.
    pub fn new(model: &Model) -> Result<Self> {
        let (parts, m) = (&model.definition.nonlinear, model.observation_count());
        let mut dynamics = Self {
            linear: Evaluator::new(model)?,
            definition: Arc::clone(&model.definition),
            motion: parts.motion.as_ref().map(|f| Mapping::new(f, model, model.state_count())),
            sensor: parts.sensor.as_ref().map(|h| Mapping::new(h, model, m)),
            sensor_noise: parts.sensor_noise.as_ref().map(|r| SensorNoise {
                covariance: Evaluated::new(r, model.parameters()),
                check: CovarianceCheck::new(r.numbers.nrows()),
                projected: DMatrix::zeros(m, m),
            }),
        };
        dynamics.check_sensor_noise(None)?;
        if !parts.is_absent() {
            dynamics.require_finite_prior()?;
        }
        Ok(dynamics)
    }

    pub fn require_finite_prior(&self) -> Result<()> {
        let p0 = self.linear.prior().1;
        let diffuse = (0..p0.nrows()).find(|&i| !p0[(i, i)].is_finite());
        diffuse.map_or(Ok(()), |state| Err(self.definition.diffuse_and_nonlinear(state)))
    }

    /// Moves to `row`. The changes are those of the Jacobians, were the model linearised.
    #[inline]
    pub fn advance(&mut self, row: &Row) -> Result<Changes> {
        let mut changes = self.linear.advance(row)?;
        if let Some(f) = self.motion.as_ref().filter(|_| changes.predicts) {
            changes.transition = true;
            changes.process_noise |= f.takes_noise();
        }
        if let Some(h) = &self.sensor {
            changes.observation = true;
            changes.observation_noise |= h.takes_noise();
            self.check_sensor_noise(Some(row))?;
        }
        Ok(changes)
    }

    fn check_sensor_noise(&mut self, row: Option<&Row>) -> Result<()> {
        let template = self.definition.nonlinear.sensor_noise.as_ref();
        let Some((SensorNoise { covariance, check, .. }, template)) =
            self.sensor_noise.as_mut().zip(template)
        else {
            return Ok(());
        };
        if covariance.varies() != row.is_some() {
            return Ok(());
        }
        row.map_or(Ok(()), |row| update(&self.definition, template, covariance, row, |_| false))?;
        if let Some(at) = covariance.first_fault(|_, _| false) {
            return Err(self.definition.not_finite(
                template,
                at,
                covariance.values[at].to_f64(),
                row,
            ));
        }
        let verdict = check.check("R", |i, j| covariance.values[(i, j)].to_f64());
        verdict.map_err(|error| self.definition.place(template, row, error))
    }

    /// The covariance of v: R, whether or not v is additive.
    pub fn sensor_noise(&self) -> &DMatrix<E> {
        self.sensor_noise.as_ref().map_or(self.linear.r(), |noise| noise.covariance.current())
    }

    /// Sets `next` to the state after `x`, not wrapped. An empty `w` is zero.
    pub fn motion(&mut self, (x, w): (&[E], &[E]), row: &Row, next: &mut [E]) -> Result<()> {
        next.copy_from_slice(self.linear.drift().as_slice());
        match &mut self.motion {
            Some(f) => f.add_values((x, w), (&self.definition, row, &|_| true), next)?,
            None => add_product(next, self.linear.f(), x),
        }
        match self.linear.g() {
            Some(g) => add_product(next, g, w),
            None => add(next, w),
        }
        Ok(())
    }

    /// Sets `y` to the observations of `x`, not wrapped. An empty `v` is zero. One that is missing
    /// from `row`, or ignored, may come out as anything.
    pub fn sensor(&mut self, (x, v): (&[E], &[E]), row: &Row, y: &mut [E]) -> Result<()> {
        y.copy_from_slice(self.linear.d().as_slice());
        if self.sensor_noise.is_none() {
            add(y, v);
        }
        match &mut self.sensor {
            Some(h) => {
                h.add_values((x, v), (&self.definition, row, &is_used(&self.linear, row)), y)?
            }
            None => add_product(y, self.linear.h(), x),
        }
        Ok(())
    }

    /// As [`motion`](Self::motion) without noise, and makes `f` and `g` its Jacobians at `x`.
    pub fn linearise_motion(&mut self, x: &[E], row: &Row, next: &mut [E]) -> Result<()> {
        self.motion((x, &[]), row, next)?;
        self.motion.as_mut().map_or(Ok(()), |f| f.differentiate((&self.definition, row, &|_| true)))
    }

    /// As [`sensor`](Self::sensor) without noise, and makes `h` and `r` fit it at `x`.
    pub fn linearise_sensor(&mut self, x: &[E], row: &Row, y: &mut [E]) -> Result<()> {
        self.sensor((x, &[]), row, y)?;
        let Some(h) = &mut self.sensor else { return Ok(()) };
        h.differentiate((&self.definition, row, &is_used(&self.linear, row)))?;
        let Some(SensorNoise { covariance, projected, .. }) = &mut self.sensor_noise else {
            return Ok(());
        };
        let (u, r) = (&h.by_noise, &covariance.values);
        projected.fill(E::ZERO);
        for (i, b) in (0..u.nrows()).flat_map(|i| (0..u.ncols()).map(move |b| (i, b))) {
            let weighted = (0..u.ncols()).fold(E::ZERO, |sum, a| sum + u[(i, a)] * r[(a, b)]);
            (0..=i).for_each(|j| projected[(i, j)] += weighted * u[(j, b)]);
        }
        projected.fill_upper_triangle_with_lower_triangle();
        // A row that is left out must not look like an exact observation.
        let unused = (0..u.nrows()).filter(|&i| row.observations[i].is_nan());
        unused.for_each(|i| projected[(i, i)] = E::ONE);
        Ok(())
    }

    /// F, or ∂f/∂x.
    pub fn f(&self) -> &DMatrix<E> {
        self.motion.as_ref().map_or(self.linear.f(), |f| &f.by_state)
    }

    /// G, or ∂f/∂w.
    pub fn g(&self) -> Option<&DMatrix<E>> {
        self.motion.as_ref().filter(|f| f.takes_noise()).map(|f| &f.by_noise).or(self.linear.g())
    }

    /// H, or ∂h/∂x.
    pub fn h(&self) -> &DMatrix<E> {
        self.sensor.as_ref().map_or(self.linear.h(), |h| &h.by_state)
    }

    /// R, or U R Uᵀ.
    pub fn r(&self) -> &DMatrix<E> {
        self.sensor_noise.as_ref().map_or(self.linear.r(), |noise| &noise.projected)
    }
}

fn is_used<'a, E: Elementary>(
    linear: &'a Evaluator<E>,
    row: &'a Row,
) -> impl Fn(usize) -> bool + 'a {
    |i| !row.observations[i].is_nan() && linear.r()[(i, i)].is_finite()
}
