//! Without `std` there is no diffuse start, and exact observations go to the form as they are.

use core::marker::PhantomData;

use super::Likelihood;
use super::recursion::{Recursion, SystemOf};
use super::settings::SettingsOf;
use crate::error::{Error, Fault, Result};
use crate::form::{Changed, Family, Prior, Uncertainty};

#[derive(Clone)]
pub(crate) struct Singular<R>(PhantomData<R>);

impl<R: Recursion> Singular<R> {
    pub fn new(form: &R, prior: &Prior<R::Real, R::States>) -> Result<Self> {
        match prior.is_diffuse.iter().position(|&diffuse| diffuse) {
            Some(i) if form.family() != Family::ConstantGain => {
                Err(Error::NotFinite { matrix: "P0", row: i + 1, column: i + 1 })
            }
            _ => Ok(Self(PhantomData)),
        }
    }

    pub fn predict(&mut self, form: &mut R, system: &SystemOf<R>, _: Changed) -> Result<(), Fault> {
        form.predict(system)
    }

    pub fn begin_update(&mut self) {}

    pub fn mask_redundant(
        &mut self,
        _: &R,
        _: &mut SettingsOf<R>,
        _: &[R::Real],
    ) -> Result<(), Fault> {
        Ok(())
    }

    pub fn update(
        &mut self,
        form: &mut R,
        settings: &mut SettingsOf<R>,
        y: &[R::Real],
    ) -> Result<Option<Likelihood>, Fault> {
        form.update(&settings.system, y).map(|()| None)
    }

    pub fn is_active(&self) -> bool {
        false
    }

    pub fn is_diffuse(&self, _: usize) -> bool {
        false
    }

    pub fn mean<'a>(&self, form: &'a R) -> &'a [R::Real] {
        form.mean()
    }

    pub fn uncertainty<'a>(&self, form: &'a R) -> Uncertainty<'a, R::Real> {
        form.uncertainty()
    }
}
