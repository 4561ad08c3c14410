//! Any model, linear or not, as two functions of the state and the noise, and their Jacobians.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::evaluated::Evaluated;
use super::flow::Congruence;
use super::nonlinear::Mapping;
use super::prior::{Prior, prior};
use super::{Changes, Definition, Evaluator, Model, Row};
use crate::error::{Error, Result};
use crate::linalg::CovarianceCheck;
use crate::scalar::{Precision, Real};
use crate::tape::{Format, Machine, Op};

/// x′ = f(x, w) + F x + B u + c + G w and y = h(x, v) + H x + d + v, of which each model has some terms.
///
/// Its numbers are stored as `E`. Whatever depends on the row or the state is computed in a
/// precision that may be narrower. States are points of the model's manifold.
#[derive(Clone)]
pub(crate) struct Dynamics<E> {
    pub linear: Evaluator<E>,
    model: Arc<Model>,
    format: Format,
    prior: Arc<Prior<E>>,
    motion: Option<Mapping<E>>,
    sensor: Option<Mapping<E>>,
    adjustment: Option<Mapping<E>>,
    sensor_noise: Option<SensorNoise<E>>,
    /// The computed observations as the reader of a file has them, and in this precision.
    computed: Option<(Machine<f64>, Machine<E>)>,
}

/// A v that h takes as an argument.
#[derive(Clone)]
struct SensorNoise<E> {
    covariance: Evaluated<E>,
    check: CovarianceCheck,
    /// U R Uᵀ, where U = ∂h/∂v.
    projected: DMatrix<E>,
    congruence: Congruence<E>,
}

/// Makes a model, and refuses it if its constant parts are invalid.
pub(crate) fn checked_model(
    definition: Definition,
    parameters: Vec<(String, f64)>,
) -> Result<Model> {
    let model = Model::unchecked(definition, parameters);
    Dynamics::<f64>::new(&model, Precision::F64)?;
    Ok(model)
}

fn in_f64<E: Real>(values: &[E]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

impl<E: Real> Dynamics<E> {
    /// Evaluates and checks all that is constant. `E` is `f64` unless `precision` is wider.
    pub fn new(model: &Model, precision: Precision) -> Result<Self> {
        let (parts, m) = (&model.definition.nonlinear, model.observation_count());
        let (format, length) = (Format::of(precision), model.manifold().length());
        let mapping = |map: &Option<_>, sizes| {
            map.as_ref().map(|map| Mapping::new(map, (model, precision), sizes)).transpose()
        };
        let sensor_noise = parts.sensor_noise.as_ref().map(|r| {
            Ok::<_, Error>(SensorNoise {
                covariance: Evaluated::new(r, model, format)?,
                check: r.check(format),
                projected: DMatrix::zeros(m, m),
                congruence: Congruence::new(m, r.numbers.nrows()),
            })
        });
        let computed = model.definition.needs.computed.as_ref();
        let computed = computed.filter(|_| precision != Precision::F64).map(|one| {
            Ok::<_, Error>((
                model.machine(&one.program, Format::default())?,
                model.machine(&one.program, format)?,
            ))
        });
        let mut dynamics = Self {
            linear: Evaluator::new(model, format)?,
            model: Arc::new(model.clone()),
            format,
            prior: Arc::new(prior(model, format, None)?),
            motion: mapping(&parts.motion, (length, model.dimension()))?,
            sensor: mapping(&parts.sensor, (m, m))?,
            adjustment: mapping(&parts.adjustment, (length, 0))?,
            sensor_noise: sensor_noise.transpose()?,
            computed: computed.transpose()?,
        };
        dynamics.check_sensor_noise(None)?;
        if !parts.is_absent() {
            dynamics.require_finite_prior()?;
        }
        Ok(dynamics)
    }

    /// x0 and P0, with infinity on the diagonal for a diffuse state.
    pub fn prior(&self) -> (&DVector<E>, &DMatrix<E>) {
        (&self.prior.0, &self.prior.1)
    }

    /// Makes the prior that of a model that starts from `row`.
    pub fn start_from(&mut self, row: &Row) -> Result<()> {
        self.model.definition.check_row(row)?;
        self.compute_observations(row);
        let observations = (0..row.observations.len()).map(|i| self.observation(row, i).to_f64());
        let own_row = Row { observations: observations.collect(), ..row.clone() };
        let start = prior(&self.model, self.format, Some(&own_row));
        self.prior = Arc::new(
            start.map_err(|error| self.blame(error, "x0 or P0", |wide| wide.start_from(row)))?,
        );
        if self.model.is_linear() { Ok(()) } else { self.require_finite_prior() }
    }

    pub fn require_finite_prior(&self) -> Result<()> {
        let p0 = &self.prior.1;
        let diffuse = (0..p0.nrows()).find(|&i| !p0[(i, i)].is_finite());
        diffuse.map_or(Ok(()), |state| Err(self.model.definition.diffuse_and_nonlinear(state)))
    }

    /// A fault in a narrow format is the model's only if `attempt` meets one in `f64` too. If not,
    /// it is that `part` does not fit the format.
    #[cold]
    fn blame(
        &self,
        error: Error,
        part: &'static str,
        attempt: impl FnOnce(&mut Dynamics<f64>) -> Result<()>,
    ) -> Error {
        if !self.format.is_narrow() {
            return error;
        }
        let outcome =
            Dynamics::new(&self.model, Precision::F64).and_then(|mut wide| attempt(&mut wide));
        outcome.err().unwrap_or(Error::NotFinite { matrix: part, row: 0, column: 0 })
    }

    /// The same for a function, which `attempt` evaluates at `x` into room for `results`.
    #[cold]
    fn blame_function(
        &self,
        (error, part): (Error, &'static str),
        (x, row, results): (&[E], &Row, usize),
        attempt: impl FnOnce(&mut Dynamics<f64>, &[f64], &mut [f64]) -> Result<()>,
    ) -> Error {
        self.blame(error, part, |wide| {
            wide.advance(row)?;
            attempt(wide, &in_f64(x), &mut vec![0.0; results])
        })
    }

    /// Moves to `row`. The changes are those of the Jacobians, were the model linearised.
    #[inline]
    pub fn advance(&mut self, row: &Row) -> Result<Changes> {
        #[cfg(feature = "bindings")]
        if self.model.interrupted.load(std::sync::atomic::Ordering::Relaxed) {
            return Err(Error::Input("interrupted".into()));
        }
        let outcome = self.linear.advance(row);
        let outcome =
            outcome.and_then(|changes| self.check_sensor_noise(Some(row)).map(|()| changes));
        let mut changes = outcome.map_err(|error| {
            self.blame(error, "a matrix that varies", |wide| wide.advance(row).map(drop))
        })?;
        if let Some(f) = self.motion.as_ref().filter(|_| changes.predicts) {
            changes.transition = true;
            changes.process_noise |= f.takes_noise();
        }
        if let Some(h) = &self.sensor {
            changes.observation = true;
            changes.observation_noise |= h.takes_noise();
        }
        self.compute_observations(row);
        Ok(changes)
    }

    #[inline]
    fn compute_observations(&mut self, row: &Row) {
        if let Some((as_read, own)) = &mut self.computed {
            row.run(as_read, &[], &[]);
            row.run(own, &[], &[]);
        }
    }

    /// An observation of `row`. One that was computed from its columns is so again, in this precision.
    #[inline]
    pub fn observation(&self, row: &Row, i: usize) -> E {
        match &self.computed {
            Some((as_read, own)) if as_read.result(i) == row.observations[i] => {
                // NaN would pass for a missing value.
                if own.result(i).is_nan() { E::from_f64(f64::INFINITY) } else { own.result(i) }
            }
            _ => E::from_f64(row.observations[i]),
        }
    }

    #[inline]
    fn check_sensor_noise(&mut self, row: Option<&Row>) -> Result<()> {
        let definition = &*self.model.definition;
        let Some((SensorNoise { covariance, check, .. }, template)) =
            self.sensor_noise.as_mut().zip(definition.nonlinear.sensor_noise.as_ref())
        else {
            return Ok(());
        };
        if covariance.varies() != row.is_some() {
            return Ok(());
        }
        row.into_iter().for_each(|row| covariance.update(row, |_| false));
        covariance.require_finite(definition, template, row, |_, _| false)?;
        let verdict = check.check("R", |i, j| covariance.values[(i, j)].to_f64());
        verdict.map_err(|error| definition.place(template, row, error))
    }

    /// The covariance of v: R, whether or not v is additive.
    pub fn sensor_noise(&self) -> &DMatrix<E> {
        self.sensor_noise.as_ref().map_or(self.linear.r(), |noise| noise.covariance.current())
    }

    /// Sets `next` to the state after `x`, not settled. An empty `w` is zero.
    pub fn motion(&mut self, (x, w): (&[E], &[E]), row: &Row, next: &mut [E]) -> Result<()> {
        let (drift, definition) = (self.linear.drift().as_slice(), &*self.model.definition);
        let (coordinates, quaternions) = next.split_at_mut(drift.len());
        coordinates.copy_from_slice(drift);
        if let Some(f) = &mut self.motion {
            quaternions.fill(E::ZERO);
            f.add_values((x, w), (definition, row, |_| true), next).map_err(|error| {
                self.blame_function((error, "f"), (x, row, x.len()), |wide, x, next| {
                    wide.motion((x, &in_f64(w)), row, next)
                })
            })?;
        } else {
            quaternions.copy_from_slice(&x[drift.len()..]);
            self.format.add_product(coordinates, self.linear.f().as_slice(), x);
        }
        match self.linear.g() {
            Some(g) => self.format.add_product(&mut next[..g.nrows()], g.as_slice(), w),
            None => self.format.add(next, w),
        }
        Ok(())
    }

    /// Sets `y` to the observations of `x`, not wrapped. An empty `v` is zero. One that is missing
    /// from `row`, or ignored, may come out as anything.
    pub fn sensor(&mut self, (x, v): (&[E], &[E]), row: &Row, y: &mut [E]) -> Result<()> {
        y.copy_from_slice(self.linear.d().as_slice());
        if self.sensor_noise.is_none() {
            self.format.add(y, v);
        }
        let Some(h) = &mut self.sensor else {
            self.format.add_product(y, self.linear.h().as_slice(), x);
            return Ok(());
        };
        let outcome =
            h.add_values((x, v), (&self.model.definition, row, is_used(&self.linear, row)), y);
        outcome.map_err(|error| {
            self.blame_function((error, "h"), (x, row, y.len()), |wide, x, y| {
                wide.sensor((x, &in_f64(v)), row, y)
            })
        })
    }

    /// Moves `x` as `[after_update]` says.
    pub fn adjust(&mut self, x: &mut [E], row: &Row) -> Result<()> {
        let Some(adjustment) = &mut self.adjustment else { return Ok(()) };
        match adjustment.values((x, &[]), (&self.model.definition, row, |_| true)) {
            Ok(values) => x.copy_from_slice(values),
            Err(error) => {
                let attempt = |wide: &mut Dynamics<f64>| wide.adjust(&mut in_f64(x), row);
                return Err(self.blame(error, "[after_update]", attempt));
            }
        }
        Ok(())
    }

    /// As [`motion`](Self::motion) without noise, and makes `f` and `g` its Jacobians at `x`.
    pub fn linearise_motion(&mut self, x: &[E], row: &Row, next: &mut [E]) -> Result<()> {
        self.motion((x, &[]), row, next)?;
        let Some(f) = &mut self.motion else { return Ok(()) };
        f.differentiate((&self.model.definition, row, |_| true)).map_err(|error| {
            self.blame_function((error, "the Jacobian of f"), (x, row, x.len()), |wide, x, next| {
                wide.linearise_motion(x, row, next)
            })
        })
    }

    /// After [`linearise_motion`](Self::linearise_motion), for [`increment`](Self::increment).
    pub fn run_increments(&mut self) {
        self.motion.iter_mut().for_each(Mapping::run_increments);
    }

    /// What the step from `x` adds to coordinate i, if the model states it as such a sum.
    pub fn increment(&self, i: usize, x: &[E]) -> Option<E> {
        let add = |sum, term| self.format.apply(Op::Add, sum, term);
        let (drift, f) = (self.linear.drift()[i], self.linear.f());
        if let Some(motion) = &self.motion {
            return Some(add(drift, motion.increment(i)?));
        }
        let terms = (0..f.ncols()).filter(|&k| k != i);
        let terms = terms.map(|k| self.format.apply(Op::Multiply, f[(i, k)], x[k]));
        self.model.definition.keeps(i).then(|| terms.fold(drift, add))
    }

    /// As [`sensor`](Self::sensor) without noise, and makes `h` and `r` fit it at `x`.
    pub fn linearise_sensor(&mut self, x: &[E], row: &Row, y: &mut [E]) -> Result<()> {
        self.sensor((x, &[]), row, y)?;
        let Some(h) = &mut self.sensor else { return Ok(()) };
        let outcome = h.differentiate((&self.model.definition, row, is_used(&self.linear, row)));
        if let Some(SensorNoise { covariance, projected, congruence, .. }) = &mut self.sensor_noise
        {
            congruence.set(self.format, projected, &h.by_noise, &covariance.values);
            // A row that is left out must not look like an exact observation.
            let unused = (0..y.len()).filter(|&i| row.observations[i].is_nan());
            unused.for_each(|i| projected[(i, i)] = E::ONE);
        }
        outcome.map_err(|error| {
            self.blame_function((error, "the Jacobian of h"), (x, row, y.len()), |wide, x, y| {
                wide.linearise_sensor(x, row, y)
            })
        })
    }

    /// Whether ∂h/∂x differs from what it was at the last call. Without h it is taken to.
    pub fn take_change_of_h(&mut self) -> bool {
        self.sensor.as_mut().is_none_or(|h| std::mem::take(&mut h.has_changed))
    }

    /// Makes every matrix count as changed again, for a new run.
    pub fn restart(&mut self) {
        self.linear.restart();
        self.sensor.iter_mut().for_each(|h| h.has_changed = true);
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

    /// Those of all its formulas that run in each row, as they last ran.
    pub fn machines(&self) -> impl Iterator<Item = &Machine<E>> {
        let functions = self.motion.iter().chain(&self.sensor).filter_map(Mapping::machine);
        let noise = self.sensor_noise.iter().map(|noise| &noise.covariance.machine);
        let computed = self.computed.iter().map(|(_, own)| own);
        functions.chain(self.linear.machines()).chain(noise).chain(computed)
    }
}

fn is_used<'a, E: Real>(linear: &'a Evaluator<E>, row: &'a Row) -> impl Fn(usize) -> bool + 'a {
    |i| !row.observations[i].is_nan() && linear.r()[(i, i)].is_finite()
}
