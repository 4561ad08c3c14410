//! Variances that are infinite or zero: the diffuse start, and exact observations.

mod diffuse;
mod redundancy;
mod subspace;

use super::Likelihood;
use super::recursion::{Recursion, SystemOf};
use super::settings::SettingsOf;
use crate::error::{Fault, Result};
use crate::form::{Changed, Family, Prior, Uncertainty};
use diffuse::Diffuse;
use redundancy::Redundancy;

#[derive(Clone)]
pub(crate) struct Singular<R: Recursion> {
    pub diffuse: Option<Box<Diffuse<R>>>,
    redundancy: Option<Box<Redundancy>>,
    /// The number of directions that were diffuse just before the last update.
    pub diffuse_before_update: usize,
}

impl<R: Recursion + Clone> Singular<R> {
    pub fn new(form: &R, prior: &Prior<R::Real, R::States>) -> Result<Self> {
        let diffuse = (prior.diffuse_count() > 0 && form.family() != Family::ConstantGain)
            .then(|| Diffuse::new(form, &prior.is_diffuse).map(Box::new))
            .transpose()
            .map_err(|fault| fault.at(form.name(), 0))?;
        Ok(Self { diffuse, redundancy: None, diffuse_before_update: 0 })
    }

    pub fn predict(
        &mut self,
        form: &mut R,
        system: &SystemOf<R>,
        changed: Changed,
    ) -> Result<(), Fault> {
        if let Some(redundancy) = &mut self.redundancy {
            redundancy.notice_prediction(changed.process_noise);
        }
        let Some(diffuse) = &mut self.diffuse else { return form.predict(system) };
        diffuse.predict(form, system)?;
        self.settle(form)
    }

    pub fn begin_update(&mut self) {
        self.diffuse_before_update = self.diffuse_dimension();
    }

    /// Masks exact observations of what is already known exactly: they would make S singular.
    pub fn mask_redundant(
        &mut self,
        form: &R,
        settings: &mut SettingsOf<R>,
        y: &[R::Real],
    ) -> Result<(), Fault> {
        if !settings.has_exact || form.family() != Family::Covariance {
            self.redundancy = None;
            return Ok(());
        }
        let (n, m) = settings.sizes();
        let redundancy = self.redundancy.get_or_insert_with(|| Box::new(Redundancy::new(n, m)));
        let subspace = self.diffuse.as_ref().map(|diffuse| &diffuse.subspace);
        redundancy.mask(settings, (form.mean(), form.uncertainty()), subspace, y)
    }

    /// Returns the likelihood, if it is not simply the form's score.
    pub fn update(
        &mut self,
        form: &mut R,
        settings: &mut SettingsOf<R>,
        y: &[R::Real],
    ) -> Result<Option<Likelihood>, Fault> {
        let Some(diffuse) = &mut self.diffuse else {
            return form.update(&settings.system, y).map(|()| None);
        };
        let likelihood = diffuse.update(form, settings, y)?;
        self.settle(form).map(|()| Some(likelihood))
    }

    /// Ends the diffuse start if it is over, and else works out what is known so far.
    fn settle(&mut self, form: &mut R) -> Result<(), Fault> {
        match &mut self.diffuse {
            Some(diffuse) if !diffuse.is_over() => diffuse.refresh(form),
            _ => {
                self.diffuse = None;
                form.resolve()
            }
        }
    }

    /// Whether a diffuse start is under way.
    pub fn is_active(&self) -> bool {
        self.diffuse.is_some()
    }

    /// The number of directions that are diffuse.
    pub fn diffuse_dimension(&self) -> usize {
        self.diffuse.as_ref().map_or(0, |diffuse| diffuse.subspace.dimension())
    }

    pub fn is_diffuse(&self, state: usize) -> bool {
        self.diffuse.as_ref().is_some_and(|diffuse| diffuse.contains(state))
    }

    #[inline]
    pub fn mean<'a>(&'a self, form: &'a R) -> &'a [R::Real] {
        self.diffuse.as_ref().map_or(form.mean(), |diffuse| diffuse.mean())
    }

    pub fn uncertainty<'a>(&'a self, form: &'a R) -> Uncertainty<'a, R::Real> {
        self.form_with_mean(form).uncertainty()
    }

    /// `form`, or a copy of it that has a mean even while some states are diffuse.
    pub fn form_with_mean<'a>(&'a self, form: &'a R) -> &'a R {
        self.diffuse.as_ref().and_then(|diffuse| diffuse.pinned()).unwrap_or(form)
    }
}
