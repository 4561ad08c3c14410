//! The filter: a form, with everything that is the same for all forms done once.

use super::linear::check_shape;
use super::settings::Settings;
#[cfg(feature = "std")]
use super::{diffuse::Diffuse, redundancy::Redundancy};
use crate::error::{Cause, Error, Fault, Limit, Result};
use crate::form::{Changed, Family, Form, Prior, Uncertainty};
#[cfg(feature = "std")]
use crate::form::{Expansion, Sqrt};
use crate::linalg::List;
use crate::scalar::{Number, Real};

pub(crate) type SettingsOf<F> =
    Settings<<F as Form>::Real, <F as Form>::States, <F as Form>::Observations>;

#[cfg(feature = "std")]
type SqrtOf<F> = Sqrt<<F as Form>::Real, <F as Form>::States, <F as Form>::Observations>;

/// A Kalman filter in the form `F`.
///
/// A step allocates nothing, once no state is diffuse. A call that is refused for its input
/// leaves the filter as it was. After [`Error::Breakdown`] the estimate is unspecified.
///
/// ```
/// use kalmanac::nalgebra::{self, matrix, vector};
/// use kalmanac::{Filter, Linear, form::Ud};
///
/// let model = Linear {
///     f: matrix![1.0f32], q: matrix![0.0],
///     h: matrix![1.0], r: matrix![1.0],
///     x0: vector![0.0], p0: matrix![1.0],
/// };
/// let mut filter = Filter::<Ud<_, _, _>>::new(&model)?;
/// filter.predict()?;
/// assert_eq!(filter.update(&[1.0])?.likelihood().nis, 0.5);
/// assert_eq!(filter.mean(), [0.5]);
/// # Ok::<(), kalmanac::Error>(())
/// ```
#[derive(Clone)]
pub struct Filter<F: Form> {
    pub(crate) form: F,
    pub(crate) settings: SettingsOf<F>,
    /// y − d, with zeros where it is masked.
    pub(super) measurement: List<F::Real, F::Observations>,
    /// The number of updates so far.
    pub(super) updates: usize,
    /// Whether the last update left something that the next must look at.
    needs_care: bool,
    /// That of the last update, where it is not simply the form's score.
    likelihood: Option<Likelihood>,
    #[cfg(feature = "std")]
    pub(crate) diffuse: Option<Box<Diffuse<F>>>,
    #[cfg(feature = "std")]
    redundancy: Option<Box<Redundancy>>,
    /// The number of directions that were diffuse just before the last update.
    #[cfg(feature = "std")]
    pub(super) diffuse_before_update: usize,
}

/// What one row of observations adds to the likelihood.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Likelihood {
    /// The normalised innovation squared, eᵀ S⁻¹ e.
    pub nis: f64,
    /// The number of observations in `nis`: not those that are missing, redundant, or spent on
    /// a diffuse state.
    pub degrees_of_freedom: usize,
    /// The logarithm of the density of the row, given those before it. During a diffuse start it
    /// is Durbin and Koopman's diffuse likelihood.
    pub log_likelihood: f64,
}

pub(super) const LN_2PI: f64 = 1.837_877_066_409_345_5;

impl Likelihood {
    pub(super) fn new<T: Real>(score: crate::form::Score<T>, degrees_of_freedom: usize) -> Self {
        let nis = score.nis.to_f64();
        let log_likelihood =
            -0.5 * (degrees_of_freedom as f64 * LN_2PI + score.log_determinant + nis);
        Self { nis, degrees_of_freedom, log_likelihood }
    }
}

/// An update that has just been made. Its likelihood costs nothing unless it is asked for.
pub struct Updated<'a, F: Form> {
    filter: &'a mut Filter<F>,
}

impl<F: Form> Updated<'_, F> {
    /// The NIS and likelihood of the row.
    pub fn likelihood(self) -> Likelihood {
        self.filter.likelihood.unwrap_or_else(|| {
            let Filter { form, settings, measurement, .. } = self.filter;
            let used = settings.masked.iter().filter(|&&masked| !masked).count();
            Likelihood::new(form.score(&settings.system, measurement), used)
        })
    }
}

fn refuse_infinite<T: Real>(y: &[T]) -> Result<()> {
    match y.iter().position(|value| !value.is_finite() && !value.is_nan()) {
        Some(i) => Err(Error::NotFinite { matrix: "y", row: i + 1, column: 1 }),
        None => Ok(()),
    }
}

impl<F: Form> Filter<F> {
    pub(crate) fn start(
        mut settings: SettingsOf<F>,
        prior: &Prior<F::Real, F::States>,
    ) -> Result<Self> {
        settings.apply_mask();
        let form = F::start(prior, &settings.system).map_err(|fault| fault.at(F::NAME, 0))?;
        Self::around(form, settings, prior)
    }

    pub(super) fn around(
        form: F,
        settings: SettingsOf<F>,
        prior: &Prior<F::Real, F::States>,
    ) -> Result<Self> {
        let is_diffuse = prior.diffuse_count() > 0 && F::FAMILY != Family::ConstantGain;
        #[cfg(not(feature = "std"))]
        if is_diffuse {
            let row = prior.is_diffuse.iter().take_while(|&&diffuse| !diffuse).count() + 1;
            return Err(Error::NotFinite { matrix: "P0", row, column: row });
        }
        Ok(Self {
            #[cfg(feature = "std")]
            diffuse: is_diffuse
                .then(|| Diffuse::new(&form, &prior.is_diffuse).map(Box::new))
                .transpose()
                .map_err(|fault| fault.at(F::NAME, 0))?,
            #[cfg(feature = "std")]
            redundancy: None,
            #[cfg(feature = "std")]
            diffuse_before_update: 0,
            form,
            measurement: settings.offset.clone(),
            settings,
            updates: 0,
            needs_care: true,
            likelihood: None,
        })
    }

    /// `sqrt` with the same estimate and matrices. No state may be diffuse.
    #[cfg(feature = "std")]
    pub(super) fn into_square_root(mut self) -> Result<Filter<SqrtOf<F>>> {
        let (n, mean) = (self.settings.system.sizes().0, self.form.mean());
        let mut expansion = Expansion::<F::Real, _>::new(n);
        let p = expansion.expand(self.form.uncertainty());
        let prior = Prior::new(n, &|i| mean[i], &|i, j| p[(i, j)])?;
        self.settings.changed = Changed::ALL;
        Ok(Filter { updates: self.updates, ..Filter::start(self.settings, &prior)? })
    }

    #[cold]
    pub(crate) fn error(&self, fault: impl Into<Fault>) -> Error {
        fault.into().at(F::NAME, self.step_number())
    }

    /// The step that is being taken, from 1.
    pub(crate) fn step_number(&self) -> usize {
        self.updates + 1
    }

    /// Has the form prepare for the whole system, as it is when these observations are missing.
    #[cfg(feature = "std")]
    pub(super) fn prepare_for(&mut self, is_missing: impl Fn(usize) -> bool) -> Result<()> {
        let settings = &mut self.settings;
        (0..settings.sizes().1)
            .for_each(|i| settings.set_masked(i, is_missing(i) || settings.ignored[i]));
        settings.apply_mask();
        self.needs_care = true;
        let changed = core::mem::take(&mut settings.changed);
        self.form.prepare(&settings.system, changed).map_err(|fault| self.error(fault))
    }

    /// Ends a step without an update.
    #[cfg(feature = "std")]
    pub(super) fn skip(&mut self) {
        self.updates += 1;
    }

    /// Moves the estimate one step on: x ← F x + drift and P ← F P Fᵀ + Q.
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
        #[cfg(feature = "std")]
        {
            if let Some(redundancy) = &mut self.redundancy {
                redundancy.notice_prediction(dynamics.process_noise);
            }
            if let Some(diffuse) = &mut self.diffuse {
                diffuse.predict(&mut self.form, system)?;
                return self.settle();
            }
        }
        self.form.predict(system)
    }

    /// Conditions the estimate on the observations `y`. NaN marks one that is missing.
    #[inline]
    pub fn update(&mut self, y: &[F::Real]) -> Result<Updated<'_, F>> {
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

    /// [`predict`](Self::predict), then [`update`](Self::update). It gives the same bits, and is
    /// faster for the smallest models.
    #[inline]
    pub fn step(&mut self, y: &[F::Real]) -> Result<Updated<'_, F>> {
        if !self.measure(y)? | self.settings.changed.dynamics() {
            return self.step_in_halves(y);
        }
        self.likelihood = None;
        let outcome = self.form.step(&self.settings.system, &self.measurement);
        outcome.map_err(|fault| self.error(fault))?;
        self.conclude()
    }

    #[inline(never)]
    fn step_in_halves(&mut self, y: &[F::Real]) -> Result<Updated<'_, F>> {
        refuse_infinite(y)?;
        self.predict()?;
        self.update(y)
    }

    /// Takes the offset from `y`, and returns whether the form can use it without further care.
    #[inline(always)]
    fn measure(&mut self, y: &[F::Real]) -> Result<bool> {
        check_shape("y", (y.len(), 1), (self.settings.sizes().1, 1))?;
        let mut is_plain = !(self.needs_care | self.settings.changed.sensor());
        for i in 0..y.len() {
            self.measurement[i] = y[i] - self.settings.offset[i];
            is_plain &= self.measurement[i].is_finite();
        }
        Ok(is_plain)
    }

    #[inline(always)]
    fn conclude(&mut self) -> Result<Updated<'_, F>> {
        if !self.form.mean().iter().fold(true, |all, value| all & value.is_finite()) {
            return Err(self.error(Cause::Overflow));
        }
        self.updates += 1;
        Ok(Updated { filter: self })
    }

    /// Returns the likelihood, if it is not simply the form's score.
    #[inline(never)]
    fn update_with_care(&mut self, y: &[F::Real]) -> Result<Option<Likelihood>, Fault> {
        #[cfg(feature = "std")]
        {
            self.diffuse_before_update = self.diffuse_dimension();
        }
        let settings = &mut self.settings;
        let is_missing = |i: usize| y[i].is_nan() && !settings.ignored[i];
        if F::FAMILY == Family::ConstantGain && (0..y.len()).any(is_missing) {
            return Err(Limit::MissingObservation.into());
        }
        let is_absent = |settings: &SettingsOf<F>, i: usize| y[i].is_nan() || settings.ignored[i];
        if F::FAMILY != Family::ConstantGain && (0..y.len()).all(|i| is_absent(settings, i)) {
            return Ok(Some(Likelihood::default()));
        }
        (0..y.len()).for_each(|i| settings.set_masked(i, is_absent(settings, i)));
        #[cfg(feature = "std")]
        self.mask_redundant()?;
        let settings = &mut self.settings;
        for i in (0..y.len()).filter(|&i| settings.masked[i]) {
            self.measurement[i] = F::Real::ZERO;
        }
        settings.apply_mask();
        let sensor = Changed { transition: false, process_noise: false, ..settings.changed };
        if sensor.sensor() {
            self.form.prepare(&settings.system, sensor)?;
            (settings.changed.observation, settings.changed.observation_noise) = (false, false);
        }
        self.needs_care = settings.masked.contains(&true) || settings.has_exact;
        #[cfg(feature = "std")]
        if let Some(diffuse) = &mut self.diffuse {
            self.needs_care = true;
            let likelihood = diffuse.update(&mut self.form, settings, &self.measurement)?;
            return self.settle().map(|()| Some(likelihood));
        }
        self.form.update(&settings.system, &self.measurement).map(|()| None)
    }

    /// Masks exact observations of what is already known exactly: they would make S singular.
    #[cfg(feature = "std")]
    fn mask_redundant(&mut self) -> Result<(), Fault> {
        if !self.settings.has_exact || F::FAMILY != Family::Covariance {
            self.redundancy = None;
            return Ok(());
        }
        let (n, m) = self.settings.sizes();
        let redundancy = self.redundancy.get_or_insert_with(|| Box::new(Redundancy::new(n, m)));
        redundancy.mask(
            &mut self.settings,
            (self.form.mean(), self.form.uncertainty()),
            self.diffuse.as_ref().map(|diffuse| &diffuse.subspace),
            &self.measurement,
        )
    }

    /// Ends the diffuse start if it is over, and else works out what is known so far.
    #[cfg(feature = "std")]
    pub(super) fn settle(&mut self) -> Result<(), Fault> {
        match &mut self.diffuse {
            Some(diffuse) if !diffuse.is_over() => diffuse.refresh(&self.form),
            _ => {
                self.diffuse = None;
                self.form.resolve()
            }
        }
    }

    /// The number of directions that are diffuse.
    #[cfg(feature = "std")]
    pub(super) fn diffuse_dimension(&self) -> usize {
        self.diffuse.as_ref().map_or(0, |diffuse| diffuse.subspace.dimension())
    }

    /// The estimate of the state. A state that is still diffuse is NaN.
    #[inline]
    pub fn mean(&self) -> &[F::Real] {
        #[cfg(feature = "std")]
        if let Some(diffuse) = &self.diffuse {
            return diffuse.mean();
        }
        self.form.mean()
    }

    /// Whether the data so far say nothing about this state on its own.
    pub fn is_diffuse(&self, state: usize) -> bool {
        #[cfg(feature = "std")]
        if let Some(diffuse) = &self.diffuse {
            return diffuse.contains(state);
        }
        let _ = state;
        false
    }

    /// The uncertainty as the form keeps it. It says nothing about states that are diffuse.
    pub fn uncertainty(&self) -> Uncertainty<'_, F::Real> {
        #[cfg(feature = "std")]
        if let Some(pinned) = self.diffuse.as_ref().and_then(|diffuse| diffuse.pinned()) {
            return pinned.uncertainty();
        }
        self.form.uncertainty()
    }
}
