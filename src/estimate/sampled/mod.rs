//! Filters that pass points through the model in place of linearising it.

mod functions;
mod half_step;
mod joint;
mod linking;
mod members;
mod round_off;
mod sampler;
mod transform;
mod unscented;
mod winding;

use std::any::Any;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Dyn};

use super::ability::{Chain, Estimate, Noise, Resuming, Sampling, Stepping};
use super::arithmetic::NumberType;
use super::checkpoint::Checkpoint;
use super::links::chain;
use super::rounding::blame_rounding;
use super::{Analysis, Arithmetic, DynForm, Ensemble, Likelihood};
use crate::error::{Cause, Error, Limit, Result};
use crate::form::Expansion;
use crate::model::{Method, Model, Row};
use crate::scalar::{DoubleDouble as Wide, InStage, Number, Real, Soft, Stage};
use functions::Functions;
use half_step::HalfStep;
use members::Members;
use sampler::{Halt, Sampler, Spread};
use unscented::Unscented;

/// Starts a sampler from x0 and a factor of P0.
type Begin<T, S> = Arc<dyn Fn((DVector<T>, DMatrix<T>)) -> Result<S> + Send + Sync>;

#[derive(Clone)]
struct Sampled<T: Real, S> {
    sampler: S,
    functions: Functions<T>,
    at_start: Arc<(S, Functions<T>)>,
    begin: Begin<T, S>,
    name: &'static str,
    step: usize,
    /// Whether the estimate has moved since the sampler predicted the observations.
    is_updated: bool,
    /// Once the unscented filter has been asked for a link.
    halves: Option<Box<[HalfStep<T>; 2]>>,
}

/// The model's method, which is not the extended filter, in `form`.
pub(super) fn start(
    model: &Model,
    form: DynForm,
    arithmetic: Arithmetic,
) -> Result<Box<dyn Sampling>> {
    if let Some(&first) = model.manifold().rotations.first() {
        let (method, state) =
            (model.method(), model.error_states()[first].strip_suffix("_1").unwrap_or_default());
        return Err(Error::Input(format!(
            "the {method} method cannot take the rotation `{state}`; ekf can"
        )));
    }
    let start = match arithmetic.number_type() {
        NumberType::F32 => start_in::<f32>,
        NumberType::F64 => start_in::<f64>,
        NumberType::DoubleDouble => start_in::<Wide>,
        NumberType::Soft => start_in::<Soft>,
    };
    start(model, form, arithmetic).map_err(|error| blame_rounding(error, form.name(), 0))
}

fn start_in<T: Real>(
    model: &Model,
    form: DynForm,
    arithmetic: Arithmetic,
) -> Result<Box<dyn Sampling>> {
    fn boxed<T: Real, S: Sampler<T>>(
        begin: Begin<T, S>,
        mut functions: Functions<T>,
        name: &'static str,
    ) -> Result<Box<dyn Sampling>> {
        let sampler = begin(functions.prior(None)?)?;
        let at_start = Arc::new((sampler.clone(), functions.clone()));
        Ok(Box::new(Sampled {
            sampler,
            functions,
            at_start,
            begin,
            name,
            step: 0,
            is_updated: false,
            halves: None,
        }))
    }
    let (name, m) = (form.name(), model.observation_count());
    let refuse =
        |limit| Err(Error::Unsupported { form: name, step: 0, limit: Limit::Other(limit) });
    if arithmetic.precision().manner().is_compensated {
        return Err(Error::Input(format!(
            "the {} method has no compensated sums; ekf has",
            model.method()
        )));
    }
    let functions = Functions::<T>::new(model, arithmetic)?;
    let is_check = arithmetic == Arithmetic::SecondOpinion;
    let Method::Ensemble(options) = model.method() else {
        if !matches!(name, "sqrt" | "symmetric" | "standard") {
            return refuse("the ukf method runs only in the sqrt, symmetric and standard forms");
        }
        let begin =
            move |(mean, factor)| Ok(Unscented::new(mean, &factor, m, name == "sqrt" && !is_check));
        return boxed(Arc::new(begin), functions, name);
    };
    let analysis = match name {
        "sqrt" => Analysis::SquareRoot,
        "standard" => Analysis::Perturbed,
        _ => return refuse("the enkf method runs only in the sqrt and standard forms"),
    };
    let begin = move |(mean, factor)| {
        let mut members = Members::new((mean, &factor), m, analysis, options)?;
        members.ensemble.is_reversed = is_check;
        Ok(members)
    };
    boxed(Arc::new(begin), functions, name)
}

impl<T: Real, S: Sampler<T>> Sampled<T, S> {
    fn attempt<R>(
        &mut self,
        work: impl FnOnce(&mut S, &mut Functions<T>) -> Result<R, Halt>,
    ) -> Result<R> {
        let (form, step) = (self.name, self.step);
        match work(&mut self.sampler, &mut self.functions) {
            Ok(result) if self.sampler.mean().iter().all(|x| x.is_finite()) => Ok(result),
            Ok(_) => Err(Error::Breakdown { form, step, cause: Cause::Overflow }),
            Err(Halt::Arithmetic(cause)) => Err(Error::Breakdown { form, step, cause }),
            Err(Halt::Model(error)) => Err(blame_rounding(error, form, step)),
        }
    }

    /// Reads the observations that the present estimate implies. They are NaN if it lies outside
    /// the domain of h.
    fn with_observations<R>(&self, read: impl FnOnce(&Spread<'_, T>) -> R) -> R {
        if !self.is_updated {
            return read(&self.sampler.observations());
        }
        // On a copy, so that asking does not change the random numbers that follow.
        let (mut sampler, mut functions) = (self.sampler.clone(), self.functions.clone());
        let outcome = sampler.predict(&mut functions, false);
        let mut spread = sampler.observations();
        if outcome.is_err() {
            spread.mean.to_mut().fill(T::from_f64(f64::NAN));
            spread.matrix.to_mut().each_entry(|entry| *entry = T::from_f64(f64::NAN));
        }
        read(&spread)
    }
}

impl<T: Real, S: Sampler<T>> Stepping for Sampled<T, S> {
    fn estimate(&self) -> &dyn Estimate {
        self
    }

    fn predict(&mut self, row: &Row) -> Result<()> {
        (self.step, self.is_updated) = (self.step + 1, false);
        self.functions.draw_for(self.step, false);
        let begin =
            (self.step == 1 && self.functions.model.starts_from_row()).then(|| self.begin.clone());
        self.attempt(|sampler, functions| {
            if let Some(begin) = begin {
                *sampler = begin(functions.prior(Some(row))?)?;
            }
            let moves = functions.advance(row)?;
            let _stage = InStage::<T>::enter(Stage::Predict);
            sampler.predict(functions, moves)
        })
    }

    fn update(&mut self, _: bool) -> Result<Likelihood> {
        self.is_updated = true;
        self.functions.draw_for(self.step, true);
        let likelihood = self.attempt(|sampler, functions| {
            let _stage = InStage::<T>::enter(Stage::Update);
            sampler.update(functions)
        })?;
        self.skip().map(|()| likelihood)
    }

    fn restart(&mut self) {
        ((self.sampler, self.functions), self.step) = ((*self.at_start).clone(), 0);
        self.is_updated = false;
    }

    fn chain(&self) -> Option<Box<dyn Chain>> {
        let unscented: &Sampled<T, Unscented<T>> = (self as &dyn Any).downcast_ref()?;
        Some(chain(Box::new(unscented.clone()), unscented.sampler.mean.len()))
    }

    /// All that is left of the step is `[after_update]`.
    fn skip(&mut self) -> Result<()> {
        if !self.functions.model.has_after_update() {
            return Ok(());
        }
        self.attempt(|sampler, functions| {
            let adjusted = functions.adjusted(&sampler.mean())?;
            sampler.move_to(adjusted);
            Ok(())
        })
    }
}

impl<T: Real, S: Sampler<T>> Resuming for Sampled<T, S> {
    fn steps(&self) -> usize {
        self.step
    }

    fn ensemble(&self) -> Option<Ensemble<Wide>> {
        self.sampler.ensemble()
    }

    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        (self.step, self.is_updated) = (checkpoint.steps, true);
        self.sampler.resume(checkpoint)
    }
}

impl<T: Real, S: Sampler<T>> Noise for Sampled<T, S> {
    fn drives(&self, state: usize) -> bool {
        let added = self.functions.process.added.as_ref();
        added.is_some_and(|added| added.row(state).iter().any(|&entry| entry != T::ZERO))
    }

    fn carried(&self, state: usize, deviations: &[f64]) -> f64 {
        self.functions.carried(state, deviations)
    }

    fn has_exact(&self) -> bool {
        self.functions.may_be_exact()
    }
}

impl<T: Real, S: Sampler<T>> Sampling for Sampled<T, S> {
    fn duplicate(&self) -> Box<dyn Sampling> {
        Box::new(self.clone())
    }
}

impl<T: Real, S: Sampler<T>> Estimate for Sampled<T, S> {
    fn is_from_diffuse_start(&self) -> bool {
        false
    }

    fn is_diffuse(&self, _: usize) -> bool {
        false
    }

    fn mean(&self, target: &mut [Wide]) {
        target.iter_mut().zip(&*self.sampler.mean()).for_each(|(target, x)| *target = x.to_wide());
        self.functions.model.state_angles().wrap(target);
    }

    fn expected(&self, target: &mut [f64]) {
        self.with_observations(|spread| {
            target.iter_mut().zip(&*spread.mean).for_each(|(target, y)| *target = y.to_f64())
        });
        self.functions.model.observation_angles().wrap(target);
    }

    fn expected_variance(&self, observation: usize, _: &mut Expansion<Wide, Dyn>) -> f64 {
        self.with_observations(|spread| spread.covariance(observation, observation).to_f64())
    }

    fn innovation_covariance(&self, _: &mut Expansion<Wide, Dyn>, s: &mut DMatrix<Wide>) {
        let noise = |i: usize, j: usize| {
            let columns = self.functions.sensor.added.iter().flat_map(DMatrix::column_iter);
            columns.fold(Wide::ZERO, |sum, column| sum + column[i].to_wide() * column[j].to_wide())
        };
        *s = self.with_observations(|spread| {
            DMatrix::from_fn(s.nrows(), s.ncols(), |i, j| spread.covariance(i, j) + noise(i, j))
        });
    }

    fn expand(&self, expansion: &mut Expansion<Wide, Dyn>) -> bool {
        let spread = self.sampler.state();
        expansion
            .covariance
            .fill_with(|i, j| if i >= j { spread.covariance(i, j) } else { Wide::ZERO });
        expansion.covariance.mirror();
        spread.columns.is_some()
    }

    fn variances(
        &self,
        _: &mut Expansion<f64, Dyn>,
        _: &mut Expansion<Wide, Dyn>,
        target: &mut [f64],
    ) {
        let spread = self.sampler.state();
        target
            .iter_mut()
            .enumerate()
            .for_each(|(i, target)| *target = spread.covariance(i, i).to_f64());
    }
}
