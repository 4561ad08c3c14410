//! A form that has been started, as the filter sees it.

use crate::error::Fault;
use crate::form::{Changed, Correction, Family, Form, Score, Size, System, Uncertainty};
use crate::scalar::Real;

/// [`Form`] without its constants and constructor, so that it can be an object. The filter is then
/// compiled once for all the forms that are chosen at run time.
#[cfg_attr(not(feature = "std"), expect(dead_code))]
pub trait Recursion: Send + Sync + 'static {
    type Real: Real;
    type States: Size;
    type Observations: Size;

    fn name(&self) -> &'static str;
    fn family(&self) -> Family;
    fn prepare(&mut self, system: &SystemOf<Self>, changed: Changed) -> Result<(), Fault>;
    fn predict(&mut self, system: &SystemOf<Self>) -> Result<(), Fault>;
    /// The same as the filter's own work, and no step of the model: it must be F P Fᵀ + Q.
    fn transform(&mut self, system: &SystemOf<Self>) -> Result<(), Fault> {
        self.predict(system)
    }
    fn update(&mut self, system: &SystemOf<Self>, y: &[Self::Real]) -> Result<(), Fault>;
    fn score(&mut self, system: &SystemOf<Self>, y: &[Self::Real]) -> Score<Self::Real>;
    fn mean(&self) -> &[Self::Real];
    fn set_mean(&mut self, mean: &[Self::Real]);
    fn uncertainty(&self) -> Uncertainty<'_, Self::Real>;
    fn correction(&self) -> Option<Correction<'_, Self::Real, Self::States, Self::Observations>>;
}

pub type SystemOf<R> =
    System<<R as Recursion>::Real, <R as Recursion>::States, <R as Recursion>::Observations>;

impl<F: Form> Recursion for F {
    type Real = F::Real;
    type States = F::States;
    type Observations = F::Observations;

    #[inline(always)]
    fn name(&self) -> &'static str {
        F::NAME
    }

    #[inline(always)]
    fn family(&self) -> Family {
        F::FAMILY
    }

    fn prepare(&mut self, system: &SystemOf<F>, changed: Changed) -> Result<(), Fault> {
        F::prepare(self, system, changed)
    }

    #[inline(always)]
    fn predict(&mut self, system: &SystemOf<F>) -> Result<(), Fault> {
        F::predict(self, system)
    }

    #[inline(always)]
    fn update(&mut self, system: &SystemOf<F>, y: &[F::Real]) -> Result<(), Fault> {
        F::update(self, system, y)
    }

    fn score(&mut self, system: &SystemOf<F>, y: &[F::Real]) -> Score<F::Real> {
        F::score(self, system, y)
    }

    #[inline(always)]
    fn mean(&self) -> &[F::Real] {
        F::mean(self)
    }

    fn set_mean(&mut self, mean: &[F::Real]) {
        F::set_mean(self, mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, F::Real> {
        F::uncertainty(self)
    }

    fn correction(&self) -> Option<Correction<'_, F::Real, F::States, F::Observations>> {
        F::correction(self)
    }
}
