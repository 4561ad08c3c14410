//! Without `std` there is no diffuse start, and exact observations go to the form as they are.

use core::marker::PhantomData;

use super::likelihood::Likelihood;
use super::recursion::Recursion;
use super::settings::Settings;
use crate::error::{Error, Fault, Result};
use crate::form::{Changed, Family, Prior, Size, System, Uncertainty};
use crate::scalar::Real;

#[derive(Clone)]
pub(crate) struct Singular<T, N, M>(PhantomData<(T, N, M)>);

impl<T: Real, N: Size, M: Size> Singular<T, N, M> {
    pub fn new(form: &impl Recursion, _: &Settings<T, N, M>, prior: &Prior<T, N>) -> Result<Self> {
        match prior.is_diffuse.iter().position(|&diffuse| diffuse) {
            Some(i) if form.family() != Family::ConstantGain => {
                Err(Error::NotFinite { matrix: "P0", row: i + 1, column: i + 1 })
            }
            _ => Ok(Self(PhantomData)),
        }
    }

    pub fn predict(
        &mut self,
        form: &mut impl Recursion<Real = T, States = N, Observations = M>,
        system: &System<T, N, M>,
        _: (Changed, usize),
    ) -> Result<(), Fault> {
        form.predict(system)
    }

    pub fn begin_update(&mut self) {}

    pub fn mask_redundant(
        &mut self,
        _: &impl Recursion,
        _: &mut Settings<T, N, M>,
        _: (&[T], usize),
    ) -> Result<(), Fault> {
        Ok(())
    }

    pub fn update(
        &mut self,
        form: &mut impl Recursion<Real = T, States = N, Observations = M>,
        settings: &Settings<T, N, M>,
        (y, _): (&[T], usize),
        _: bool,
    ) -> Result<Option<Likelihood>, Fault> {
        form.update(&settings.system, y).map(|()| None)
    }

    pub fn set_mean(
        &mut self,
        form: &mut impl Recursion<Real = T>,
        mean: &[T],
    ) -> Result<(), Fault> {
        form.set_mean(mean);
        Ok(())
    }

    pub fn is_active(&self) -> bool {
        false
    }

    pub fn is_diffuse(&self, _: usize) -> bool {
        false
    }

    pub fn mean(&self) -> Option<&[T]> {
        None
    }

    pub fn uncertainty(&self) -> Option<Uncertainty<'_, T>> {
        None
    }
}
