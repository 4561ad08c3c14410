//! The kinds of estimator, each with what it can do, and the number format that it runs in.

use super::ability::{Chain, Estimate, Kalman, Sampling, Stepping};
use super::{Arithmetic, DynForm, kalman, sampled};
use crate::error::{Error, Result};
use crate::model::{Method, Model};
use crate::scalar::{Formats, FormatsGuard};

pub struct Engine {
    kind: Kind,
    /// Those of a filter on soft numbers.
    formats: Option<Formats>,
}

enum Kind {
    Kalman(Box<dyn Kalman>),
    Sampling(Box<dyn Sampling>),
    Smoothed(Box<dyn Estimate>),
    Linked(Box<dyn Chain>),
}

impl Engine {
    pub fn start(model: &Model, form: DynForm, arithmetic: Arithmetic) -> Result<Self> {
        let formats = arithmetic.formats(model.rounding_seed());
        let _format = formats.as_ref().map(FormatsGuard::enter);
        let kind = match model.method() {
            Method::Extended => Kind::Kalman(kalman::start(model, form, arithmetic)?),
            _ => Kind::Sampling(sampled::start(model, form, arithmetic)?),
        };
        Ok(Self { kind, formats })
    }

    /// For arithmetic on copies of its filter. The other methods see to this themselves.
    #[inline]
    pub fn enter_format(&self) -> Option<FormatsGuard> {
        self.formats.as_ref().map(FormatsGuard::enter)
    }

    #[inline]
    pub fn read<R>(&self, work: impl FnOnce(&dyn Estimate) -> R) -> R {
        let _format = self.enter_format();
        work(match &self.kind {
            Kind::Kalman(filter) => filter.estimate(),
            Kind::Sampling(filter) => filter.estimate(),
            Kind::Smoothed(estimate) => &**estimate,
            Kind::Linked(chain) => chain.estimate(),
        })
    }

    #[inline]
    pub fn step<R>(&mut self, work: impl FnOnce(&mut dyn Stepping) -> Result<R>) -> Result<R> {
        let _format = self.enter_format();
        work(match &mut self.kind {
            Kind::Kalman(filter) => &mut **filter,
            Kind::Sampling(filter) => &mut **filter,
            Kind::Smoothed(_) | Kind::Linked(_) => return Err(takes_no_steps()),
        })
    }

    /// # Panics
    /// If it is a smoothed estimate.
    pub fn filter(&self) -> &dyn Stepping {
        match &self.kind {
            Kind::Kalman(filter) => &**filter,
            Kind::Sampling(filter) => &**filter,
            Kind::Smoothed(_) | Kind::Linked(_) => unreachable!("{}", takes_no_steps()),
        }
    }

    /// `filter`, which is in the same format.
    pub fn running(&self, filter: Box<dyn Kalman>) -> Self {
        Self { kind: Kind::Kalman(filter), formats: self.formats }
    }

    /// `None` unless it is the Kalman filter, linear or extended.
    pub fn with_kalman<R>(&mut self, work: impl FnOnce(&mut dyn Kalman) -> R) -> Option<R> {
        let _format = self.enter_format();
        if let Kind::Kalman(filter) = &mut self.kind { Some(work(&mut **filter)) } else { None }
    }

    /// A copy of a filter.
    pub fn duplicate(&self) -> Result<Self> {
        let kind = match &self.kind {
            Kind::Kalman(filter) => Kind::Kalman(filter.duplicate()),
            Kind::Sampling(filter) => Kind::Sampling(filter.duplicate()),
            Kind::Smoothed(_) | Kind::Linked(_) => return Err(takes_no_steps()),
        };
        Ok(Self { kind, formats: self.formats })
    }

    /// Stands for `estimate` from now on, which is in the same format. Gives back any chain.
    pub fn show(&mut self, estimate: Box<dyn Estimate>) -> Option<Box<dyn Chain>> {
        match std::mem::replace(&mut self.kind, Kind::Smoothed(estimate)) {
            Kind::Linked(chain) => Some(chain),
            _ => None,
        }
    }

    /// Stands for whatever `chain` shows from now on.
    pub fn show_chain(&mut self, chain: Box<dyn Chain>) {
        self.kind = Kind::Linked(chain);
    }

    pub fn chain(&self) -> Option<&(dyn Chain + 'static)> {
        if let Kind::Linked(chain) = &self.kind { Some(&**chain) } else { None }
    }

    pub fn chain_mut(&mut self) -> Option<&mut (dyn Chain + 'static)> {
        if let Kind::Linked(chain) = &mut self.kind { Some(&mut **chain) } else { None }
    }
}

#[cold]
fn takes_no_steps() -> Error {
    Error::Input("a smoothed estimate takes no steps".into())
}
