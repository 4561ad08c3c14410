//! The steps of a filter: its input checked, and its missing values masked.

use super::Likelihood;
use super::recursion::Recursion;
use super::settings::{Settings, SettingsOf, check_shape};
use super::singular::Singular;
use crate::error::{Cause, Error, Fault, Limit, Result};
use crate::form::{Changed, Family, Prior, Uncertainty};
use crate::linalg::List;
use crate::scalar::{Number, Real};

/// A [`Filter`](super::Filter) whose form need not be known at compile time.
#[derive(Clone)]
pub(crate) struct Checked<R: Recursion> {
    pub form: R,
    pub settings: SettingsOf<R>,
    /// y − d, with zeros where it is masked.
    pub measurement: List<R::Real, R::Observations>,
    /// The number of updates so far.
    pub updates: usize,
    pub singular: Singular<R::Real, R::States, R::Observations>,
    /// Whether the last update left something that the next must look at.
    needs_care: bool,
    /// That of the last update, where it is not simply the form's score.
    likelihood: Option<Likelihood>,
}

fn refuse_infinite<T: Real>(y: &[T]) -> Result<()> {
    match y.iter().position(|value| !value.is_finite() && !value.is_nan()) {
        Some(i) => Err(Error::NotFinite { matrix: "y", row: i + 1, column: 1 }),
        None => Ok(()),
    }
}

impl<R: Recursion> Checked<R> {
    /// `form` has been started from `prior` and the system of `settings`.
    pub fn new(
        form: R,
        settings: SettingsOf<R>,
        prior: &Prior<R::Real, R::States>,
    ) -> Result<Self> {
        Ok(Self {
            singular: Singular::new(&form, &settings, prior)?,
            form,
            measurement: settings.offset.clone(),
            settings,
            updates: 0,
            needs_care: true,
            likelihood: None,
        })
    }

    #[cold]
    pub fn error(&self, fault: impl Into<Fault>) -> Error {
        fault.into().at(self.form.name(), self.step_number())
    }

    /// The step that is being taken, from 1.
    pub fn step_number(&self) -> usize {
        self.updates + 1
    }

    /// Has the form prepare for the whole system, as it is when these observations are missing.
    #[cfg(feature = "std")]
    pub fn prepare_for(&mut self, is_missing: impl Fn(usize) -> bool) -> Result<()> {
        let settings = &mut self.settings;
        (0..settings.sizes().1)
            .for_each(|i| settings.set_masked(i, is_missing(i) || settings.ignored[i]));
        settings.apply_mask();
        self.needs_care = true;
        let changed = core::mem::take(&mut settings.changed);
        self.form.prepare(&settings.system, changed).map_err(|fault| self.error(fault))
    }

    #[inline]
    pub fn predict(&mut self) -> Result<()> {
        if self.needs_care | self.settings.changed.dynamics() {
            return self.predict_with_care().map_err(|fault| self.error(fault));
        }
        self.form.predict(&self.settings.system).map_err(|fault| self.error(fault))
    }

    #[inline(never)]
    fn predict_with_care(&mut self) -> Result<(), Fault> {
        let Settings { system, changed, .. } = &mut self.settings;
        let dynamics = Changed { observation: false, observation_noise: false, ..*changed };
        if dynamics.dynamics() {
            self.form.prepare(system, dynamics)?;
            (changed.transition, changed.process_noise) = (false, false);
        }
        self.singular.predict(&mut self.form, system, (dynamics, self.updates))?;
        self.needs_care |= self.singular.is_active();
        Ok(())
    }

    #[inline]
    pub fn update(&mut self, y: &[R::Real]) -> Result<()> {
        if self.measure(y)? {
            self.likelihood = None;
            let outcome = self.form.update(&self.settings.system, &self.measurement);
            outcome.map_err(|fault| self.error(fault))?;
        } else {
            refuse_infinite(y)?;
            self.likelihood = self.update_with_care(y).map_err(|fault| self.error(fault))?;
        }
        self.conclude()
    }

    #[inline(never)]
    fn step_in_halves(&mut self, y: &[R::Real]) -> Result<()> {
        refuse_infinite(y)?;
        self.predict()?;
        self.update(y)
    }

    /// Takes the offset from `y`, and returns whether the form can use it without further care.
    #[inline(always)]
    fn measure(&mut self, y: &[R::Real]) -> Result<bool> {
        check_shape("y", (y.len(), 1), (self.settings.sizes().1, 1))?;
        let mut is_plain = !(self.needs_care | self.settings.changed.sensor());
        for i in 0..y.len() {
            self.measurement[i] = y[i] - self.settings.offset[i];
            is_plain &= self.measurement[i].is_finite();
        }
        Ok(is_plain)
    }

    #[inline(always)]
    fn conclude(&mut self) -> Result<()> {
        if !self.form.mean().iter().fold(true, |all, value| all & value.is_finite()) {
            return Err(self.error(Cause::Overflow));
        }
        self.updates += 1;
        Ok(())
    }

    /// Returns the likelihood, if it is not simply the form's score.
    #[inline(never)]
    fn update_with_care(&mut self, y: &[R::Real]) -> Result<Option<Likelihood>, Fault> {
        self.singular.begin_update();
        let (settings, has_constant_gain) =
            (&mut self.settings, self.form.family() == Family::ConstantGain);
        let is_missing = |i: usize| y[i].is_nan() && !settings.ignored[i];
        if has_constant_gain && (0..y.len()).any(is_missing) {
            return Err(Limit::MissingObservation.into());
        }
        let is_absent = |settings: &SettingsOf<R>, i: usize| y[i].is_nan() || settings.ignored[i];
        if !has_constant_gain && (0..y.len()).all(|i| is_absent(settings, i)) {
            return Ok(Some(Likelihood::default()));
        }
        (0..y.len()).for_each(|i| settings.set_masked(i, is_absent(settings, i)));
        self.singular.mask_redundant(&self.form, settings, (&self.measurement, self.updates))?;
        for i in (0..y.len()).filter(|&i| settings.masked[i]) {
            self.measurement[i] = R::Real::ZERO;
        }
        settings.apply_mask();
        let sensor = Changed { transition: false, process_noise: false, ..settings.changed };
        if sensor.sensor() {
            self.form.prepare(&settings.system, sensor)?;
            (settings.changed.observation, settings.changed.observation_noise) = (false, false);
        }
        let row = (&*self.measurement, self.updates);
        let likelihood = self.singular.update(&mut self.form, settings, row, sensor.sensor());
        self.needs_care =
            settings.masked.contains(&true) || settings.has_exact || self.singular.is_active();
        likelihood
    }

    /// That of the update that has just been made.
    pub fn likelihood(&mut self) -> Likelihood {
        self.likelihood.unwrap_or_else(|| {
            let used = self.settings.masked.iter().filter(|&&masked| !masked).count();
            Likelihood::new(self.form.score(&self.settings.system, &self.measurement), used)
        })
    }

    #[inline]
    pub fn mean(&self) -> &[R::Real] {
        self.singular.mean().unwrap_or_else(|| self.form.mean())
    }

    /// Moves the estimate, and leaves its uncertainty as it is.
    pub fn set_mean(&mut self, mean: &[R::Real]) -> Result<()> {
        self.singular.set_mean(&mut self.form, mean).map_err(|fault| self.error(fault))
    }

    /// Ends the diffuse start now. Returns whether it could, which is if no state is diffuse.
    #[cfg(feature = "std")]
    pub fn end_diffuse_start(&mut self) -> Result<bool> {
        if self.singular.subspace().is_some() {
            return Ok(false);
        }
        let outcome = self.singular.hand_over(&mut self.form, &self.settings.system);
        outcome.map(|()| true).map_err(|fault| self.error(fault))
    }

    pub fn is_diffuse(&self, state: usize) -> bool {
        self.singular.is_diffuse(state)
    }

    pub fn uncertainty(&self) -> Uncertainty<'_, R::Real> {
        self.singular.uncertainty().unwrap_or_else(|| self.form.uncertainty())
    }
}

impl<F: crate::form::Form> Checked<F> {
    #[inline]
    pub fn step(&mut self, y: &[F::Real]) -> Result<()> {
        if !self.measure(y)? | self.settings.changed.dynamics() {
            return self.step_in_halves(y);
        }
        self.likelihood = None;
        let outcome = self.form.step(&self.settings.system, &self.measurement);
        outcome.map_err(|fault| self.error(fault))?;
        self.conclude()
    }
}
