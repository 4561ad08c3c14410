//! Filters that pass points through the model in place of linearising it.

mod functions;
mod members;
mod unscented;

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Dyn};

use super::feed::blame_rounding;
use super::run::{Erased, enter};
use super::{Analysis, Arithmetic, DynForm, Estimator, Likelihood};
use crate::error::{Cause, Error, Limit, Result};
use crate::form::Expansion;
use crate::model::{Method, Model, Row};
use crate::scalar::counted::Counted;
use crate::scalar::{Ambient, DoubleDouble as Wide, Emulated, Layout, Number, Precision, Real};
use functions::Functions;
use members::Members;
use unscented::Unscented;

/// Why a step stopped.
enum Halt {
    Model(Error),
    Arithmetic(Cause),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Model(error)
    }
}

impl From<Cause> for Halt {
    fn from(cause: Cause) -> Self {
        Self::Arithmetic(cause)
    }
}

/// A mean, with a covariance or any C whose C Cᵀ it is.
struct Spread<T> {
    mean: DVector<T>,
    matrix: DMatrix<T>,
    is_factor: bool,
}

impl<T: Real> Spread<T> {
    fn covariance(&self, i: usize, j: usize) -> Wide {
        let entry = |i, k| self.matrix[(i, k)].to_wide();
        match self.is_factor {
            true => {
                (0..self.matrix.ncols()).fold(Wide::ZERO, |sum, k| sum + entry(i, k) * entry(j, k))
            }
            false => entry(i, j),
        }
    }
}

trait Sampler<T: Real>: Clone + Send + Sync + 'static {
    /// Takes the state on if it `moves`, and predicts the observations.
    fn predict(&mut self, functions: &mut Functions<T>, moves: bool) -> Result<(), Halt>;
    fn update(&mut self, functions: &mut Functions<T>) -> Result<Likelihood, Halt>;
    fn state(&self) -> Spread<T>;
    /// The predicted observations, without additive noise.
    fn observations(&self, functions: &Functions<T>) -> Spread<T>;
}

#[derive(Clone)]
struct Sampled<T: Real, S> {
    sampler: S,
    functions: Functions<T>,
    at_start: Arc<(S, Functions<T>)>,
    name: &'static str,
    step: usize,
    /// Whether the estimate has moved since the sampler predicted the observations.
    is_updated: bool,
    layout: Option<Layout>,
}

/// The model's method, which is not the extended filter, in `form`.
pub(super) fn start(model: &Model, form: DynForm, arithmetic: Arithmetic) -> Result<Estimator> {
    let start = match arithmetic {
        Arithmetic::In(Precision::F32) => start_in::<f32>,
        Arithmetic::In(Precision::F64) => start_in::<f64>,
        Arithmetic::In(Precision::F16 | Precision::Bf16 | Precision::Bits(_)) => {
            start_in::<Emulated<Ambient>>
        }
        Arithmetic::Counting => start_in::<Counted>,
        _ => start_in::<Wide>,
    };
    let run =
        start(model, form, arithmetic).map_err(|error| blame_rounding(error, form.name(), 0))?;
    Ok(Estimator::around(run, model))
}

fn start_in<T: Real>(
    model: &Model,
    form: DynForm,
    arithmetic: Arithmetic,
) -> Result<Box<dyn Erased>> {
    fn boxed<T: Real, S: Sampler<T>>(
        sampler: S,
        functions: Functions<T>,
        name: &'static str,
        layout: Option<Layout>,
    ) -> Box<dyn Erased> {
        let at_start = Arc::new((sampler.clone(), functions.clone()));
        Box::new(Sampled { sampler, functions, at_start, name, step: 0, is_updated: false, layout })
    }
    let (name, m, (layout, inputs)) =
        (form.name(), model.observation_count(), arithmetic.formats());
    let refuse =
        |limit| Err(Error::Unsupported { form: name, step: 0, limit: Limit::Other(limit) });
    enter(layout);
    let (functions, mean, factor) = Functions::<T>::new(model, inputs)?;
    let is_check = arithmetic == Arithmetic::SecondOpinion;
    let Method::Ensemble(options) = model.method() else {
        if !matches!(name, "sqrt" | "symmetric" | "standard") {
            return refuse("the ukf method runs only in the sqrt, symmetric and standard forms");
        }
        return Ok(boxed(
            Unscented::new(mean, &factor, m, name == "sqrt" && !is_check),
            functions,
            name,
            layout,
        ));
    };
    let analysis = match name {
        "sqrt" => Analysis::SquareRoot,
        "standard" => Analysis::Perturbed,
        _ => return refuse("the enkf method runs only in the sqrt and standard forms"),
    };
    let mut members = Members::new((mean, &factor), m, analysis, options)?;
    members.ensemble.is_reversed = is_check;
    Ok(boxed(members, functions, name, layout))
}

impl<T: Real, S: Sampler<T>> Sampled<T, S> {
    fn attempt<R>(
        &mut self,
        work: impl FnOnce(&mut S, &mut Functions<T>) -> Result<R, Halt>,
    ) -> Result<R> {
        enter(self.layout);
        let (form, step) = (self.name, self.step);
        match work(&mut self.sampler, &mut self.functions) {
            Ok(result) if self.sampler.state().mean.iter().all(|x| x.is_finite()) => Ok(result),
            Ok(_) => Err(Error::Breakdown { form, step, cause: Cause::Overflow }),
            Err(Halt::Arithmetic(cause)) => Err(Error::Breakdown { form, step, cause }),
            Err(Halt::Model(error)) => Err(blame_rounding(error, form, step)),
        }
    }

    fn state(&self) -> Spread<T> {
        enter(self.layout);
        self.sampler.state()
    }

    /// Those that the present estimate implies, or NaN if it lies outside the domain of h.
    fn observations(&self) -> Spread<T> {
        enter(self.layout);
        if !self.is_updated {
            return self.sampler.observations(&self.functions);
        }
        // On a copy, so that asking does not change the random numbers that follow.
        let (mut sampler, mut functions) = (self.sampler.clone(), self.functions.clone());
        let outcome = sampler.predict(&mut functions, false);
        let mut spread = sampler.observations(&functions);
        if outcome.is_err() {
            spread.mean.fill(T::from_f64(f64::NAN));
            spread.matrix.fill(T::from_f64(f64::NAN));
        }
        spread
    }
}

impl<T: Real, S: Sampler<T>> Erased for Sampled<T, S> {
    fn predict(&mut self, row: &Row) -> Result<()> {
        (self.step, self.is_updated) = (self.step + 1, false);
        self.attempt(|sampler, functions| {
            let moves = functions.advance(row)?;
            sampler.predict(functions, moves)
        })
    }

    fn update(&mut self, _: bool) -> Result<Likelihood> {
        self.is_updated = true;
        self.attempt(S::update)
    }

    fn restart(&mut self) {
        ((self.sampler, self.functions), self.step) = ((*self.at_start).clone(), 0);
        self.is_updated = false;
    }

    fn duplicate(&self, _: bool) -> Box<dyn Erased> {
        Box::new(self.clone())
    }

    fn recursive(self: Box<Self>) -> Result<Box<dyn Erased>> {
        Ok(self)
    }

    fn is_diffuse(&self, _: usize) -> bool {
        false
    }

    fn mean(&self, target: &mut [Wide]) {
        target.iter_mut().zip(&self.state().mean).for_each(|(target, x)| *target = x.to_wide());
        self.functions.model.state_angles().wrap(target);
    }

    fn expected(&self, target: &mut [f64]) {
        target
            .iter_mut()
            .zip(&self.observations().mean)
            .for_each(|(target, y)| *target = y.to_f64());
        self.functions.model.observation_angles().wrap(target);
    }

    fn expected_variance(&self, observation: usize, _: &mut Expansion<Wide, Dyn>) -> f64 {
        self.observations().covariance(observation, observation).to_f64()
    }

    fn innovation_covariance(&self, _: &mut Expansion<Wide, Dyn>, s: &mut DMatrix<Wide>) {
        let spread = self.observations();
        let noise = self.functions.sensor.added.clone().map(|matrix| Spread {
            mean: DVector::zeros(0),
            matrix,
            is_factor: true,
        });
        let entry = |i, j| {
            spread.covariance(i, j) + noise.as_ref().map_or(Wide::ZERO, |r| r.covariance(i, j))
        };
        *s = DMatrix::from_fn(s.nrows(), s.ncols(), entry);
    }

    fn expand(&self, expansion: &mut Expansion<Wide, Dyn>) -> bool {
        let spread = self.state();
        expansion
            .covariance
            .fill_with(|i, j| if i >= j { spread.covariance(i, j) } else { Wide::ZERO });
        expansion.covariance.mirror();
        spread.is_factor
    }

    fn variances(
        &self,
        _: &mut Expansion<f64, Dyn>,
        _: &mut Expansion<Wide, Dyn>,
        target: &mut [f64],
    ) {
        let spread = self.state();
        target
            .iter_mut()
            .enumerate()
            .for_each(|(i, target)| *target = spread.covariance(i, i).to_f64());
    }
}
