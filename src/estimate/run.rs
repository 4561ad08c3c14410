//! A filter fed by a model, behind a trait that hides its form and precision.

use std::sync::Arc;

use nalgebra::{DMatrix, Dyn};

use super::extended::Linearisation;
use super::feed::{Feed, blame_rounding};
use super::smooth::{Anchor, AnyHindsight, Hindsight};
use super::{Arithmetic, Cohort, Estimator, Filter, Likelihood};
use crate::error::{Cause, Error, Limit, Result};
use crate::form::{Expansion, Family, Form, Uncertainty};
use crate::model::{Model, Row};
use crate::scalar::{AMBIENT, DoubleDouble as Wide, Layout, Number, Real};

pub(crate) trait Erased: Send + Sync {
    fn predict(&mut self, row: &Row) -> Result<()>;
    /// The likelihood is zero unless it is `wanted`.
    fn update(&mut self, wanted: bool) -> Result<Likelihood>;
    fn restart(&mut self);
    /// A copy. One that is not `driven` only holds its estimate, and is much smaller.
    fn duplicate(&self, driven: bool) -> Box<dyn Erased>;
    /// This and the next three are for smoothing. By default they end in a refusal.
    fn anchor(&self) -> Anchor {
        Anchor::default()
    }
    /// What no later rows at all say about this step.
    fn hindsight(&self) -> Box<dyn AnyHindsight> {
        Box::new(Hindsight::<f64>::new(&self.anchor(), 0))
    }
    /// Takes `hindsight` from this step to the one before.
    fn retreat(&self, _hindsight: &mut dyn AnyHindsight, _earlier: &Anchor) {}
    /// Makes this the estimate given `hindsight` too. The form must be [`recursive`](Self::recursive).
    fn condition(&mut self, _hindsight: &mut dyn AnyHindsight) -> Result<()> {
        Err(Error::Input("the ukf and enkf methods have no smoother; ekf has".into()))
    }
    /// Itself or, for a constant gain, `sqrt` with the same estimate.
    fn recursive(self: Box<Self>) -> Result<Box<dyn Erased>>;
    /// Ends a step without an update.
    fn skip(&mut self) {}
    /// From the next row on, multiplies the deviations of w, then of v, by `scales`.
    fn scale_noise(&mut self, _scales: &[f64]) {}
    /// Runs with these means that can follow this filter, if its next step is one that they can.
    fn cohort(&self, _means: &[Vec<Wide>]) -> Option<Cohort> {
        None
    }
    /// Has a cohort of this filter repeat the step that has just been taken.
    fn lead(&self, _cohort: &mut Cohort) -> Result<()> {
        Err(Error::Input("the ukf and enkf methods share no covariance".into()))
    }
    fn is_diffuse(&self, state: usize) -> bool;
    fn mean(&self, target: &mut [Wide]);
    /// H x + d.
    fn expected(&self, target: &mut [f64]);
    /// hᵀ P h for one row of H. `expansion` is scratch space.
    fn expected_variance(&self, observation: usize, expansion: &mut Expansion<Wide, Dyn>) -> f64;
    #[cfg(feature = "cli")]
    fn observed_state(&self, _observation: usize) -> Option<usize> {
        None
    }
    /// H P Hᵀ + R. `expansion` is scratch space.
    fn innovation_covariance(&self, expansion: &mut Expansion<Wide, Dyn>, s: &mut DMatrix<Wide>);
    /// Expands P, and returns whether its representation cannot be indefinite.
    fn expand(&self, expansion: &mut Expansion<Wide, Dyn>) -> bool;
    fn variances(
        &self,
        narrow: &mut Expansion<f64, Dyn>,
        wide: &mut Expansion<Wide, Dyn>,
        target: &mut [f64],
    );
}

pub(crate) struct Run<F: Form> {
    filter: Filter<F>,
    driver: Option<Box<Driver<F>>>,
    /// For a nonlinear model.
    linearisation: Option<Linearisation<F::Real>>,
    /// The format of an emulated precision.
    layout: Option<Layout>,
}

#[derive(Clone)]
struct Driver<F: Form> {
    at_start: Arc<Filter<F>>,
    feed: Feed<F::Real>,
}

#[cold]
fn undriven() -> Error {
    Error::Input("a smoothed estimate takes no steps".into())
}

/// Other estimators share the thread, so this comes before any arithmetic.
#[inline]
pub(super) fn enter(layout: Option<Layout>) {
    layout.into_iter().for_each(|layout| AMBIENT.set(layout));
}

impl<F: Form<States = Dyn, Observations = Dyn>> Run<F> {
    pub fn start(model: &Model, arithmetic: Arithmetic) -> Result<Estimator> {
        let (layout, inputs) = arithmetic.formats();
        enter(layout);
        let mut feed = Feed::new(model, inputs)?;
        if F::FAMILY == Family::ConstantGain && !model.is_time_invariant() {
            let limit = if model.is_linear() { Limit::TimeVarying } else { Limit::Nonlinear };
            return Err(Error::Unsupported { form: F::NAME, step: 0, limit });
        }
        let (settings, prior) = feed.start().map_err(|error| blame_rounding(error, F::NAME, 0))?;
        let filter = Filter::start(settings, &prior)?;
        let driver = Some(Box::new(Driver { at_start: Arc::new(filter.clone()), feed }));
        let linearisation = (!model.is_linear()).then(|| Linearisation::new(model));
        Ok(Estimator::around(Box::new(Self { filter, driver, linearisation, layout }), model))
    }
}

impl<F: Form<States = Dyn, Observations = Dyn>> Erased for Run<F> {
    fn predict(&mut self, row: &Row) -> Result<()> {
        enter(self.layout);
        let feed = &mut self.driver.as_mut().ok_or_else(undriven)?.feed;
        let extended = self.linearisation.as_mut().map(|at| (self.filter.form.mean(), at));
        let predicts = feed.advance(row, &mut self.filter.settings, extended);
        if predicts.map_err(|error| blame_rounding(error, F::NAME, self.filter.step_number()))? {
            self.filter.predict()?;
        }
        self.linearisation.iter_mut().for_each(|at| at.predicted(&mut self.filter.form));
        Ok(())
    }

    fn update(&mut self, wanted: bool) -> Result<Likelihood> {
        enter(self.layout);
        let step = self.filter.step_number();
        let y = self.driver.as_ref().ok_or_else(undriven)?.feed.observations();
        self.linearisation.iter().for_each(|at| at.centre(&mut self.filter.form));
        let likelihood = match self.filter.update(y) {
            Ok(updated) if wanted => Ok(updated.likelihood()),
            Ok(_) => Ok(Likelihood::default()),
            Err(Error::NotFinite { .. }) => Err(Error::Breakdown {
                form: F::NAME,
                step,
                cause: Cause::Unrepresentable("an observation"),
            }),
            Err(error) => Err(error),
        }?;
        self.linearisation.iter_mut().for_each(|at| at.corrected(&mut self.filter.form));
        Ok(likelihood)
    }

    fn restart(&mut self) {
        if let Some(driver) = &mut self.driver {
            self.filter.clone_from(&driver.at_start);
            driver.feed.restart();
        }
    }

    fn duplicate(&self, driven: bool) -> Box<dyn Erased> {
        let driver = self.driver.as_ref().filter(|_| driven).cloned();
        let (filter, linearisation) = (self.filter.clone(), self.linearisation.clone());
        Box::new(Self { filter, driver, linearisation, layout: self.layout })
    }

    fn anchor(&self) -> Anchor {
        self.filter.anchor()
    }

    fn hindsight(&self) -> Box<dyn AnyHindsight> {
        enter(self.layout);
        Box::new(Hindsight::<F::Real>::new(&self.anchor(), self.filter.settings.sizes().1))
    }

    fn retreat(&self, hindsight: &mut dyn AnyHindsight, earlier: &Anchor) {
        enter(self.layout);
        let correction = self.linearisation.as_ref().map(|at| &*at.correction);
        self.filter.retreat(Hindsight::of(hindsight), earlier, correction);
    }

    fn condition(&mut self, hindsight: &mut dyn AnyHindsight) -> Result<()> {
        enter(self.layout);
        let step = self.filter.step_number() - 1;
        self.filter.condition(Hindsight::of(hindsight)).map_err(|fault| fault.at(F::NAME, step))?;
        self.linearisation.iter_mut().for_each(|at| at.wrap(&mut self.filter.form));
        Ok(())
    }

    fn recursive(self: Box<Self>) -> Result<Box<dyn Erased>> {
        if const { !matches!(F::FAMILY, Family::ConstantGain) } {
            Ok(self)
        } else {
            let Self { filter, driver, linearisation, layout } = *self;
            enter(layout);
            let step = filter.step_number() - 1;
            let filter =
                filter.into_square_root().map_err(|error| blame_rounding(error, F::NAME, step))?;
            let driver = driver.map(|driver| {
                Box::new(Driver { at_start: Arc::new(filter.clone()), feed: driver.feed })
            });
            Ok(Box::new(Run { filter, driver, linearisation, layout }))
        }
    }

    fn skip(&mut self) {
        self.filter.skip();
    }

    fn scale_noise(&mut self, scales: &[f64]) {
        self.driver.iter_mut().for_each(|driver| driver.feed.scale_noise(scales));
    }

    fn cohort(&self, means: &[Vec<Wide>]) -> Option<Cohort> {
        enter(self.layout);
        let Filter { form, settings, diffuse, .. } = &self.filter;
        let is_plain = diffuse.is_none() && !settings.has_exact && self.linearisation.is_none();
        (is_plain && form.correction().is_some())
            .then(|| Cohort::new::<F::Real>(means, settings.sizes()))
    }

    fn lead(&self, cohort: &mut Cohort) -> Result<()> {
        enter(self.layout);
        let Filter { form, settings, .. } = &self.filter;
        let y = self.driver.as_ref().ok_or_else(undriven)?.feed.observations();
        let observed =
            y.iter().zip(settings.ignored.iter()).any(|(y, ignored)| !y.is_nan() && !ignored);
        match cohort.follow(settings, form.correction().filter(|_| observed)) {
            true => Ok(()),
            false => Err(Error::Breakdown {
                form: F::NAME,
                step: self.filter.step_number() - 1,
                cause: Cause::Overflow,
            }),
        }
    }

    fn is_diffuse(&self, state: usize) -> bool {
        self.filter.is_diffuse(state)
    }

    fn mean(&self, target: &mut [Wide]) {
        target.iter_mut().zip(self.filter.mean()).for_each(|(target, x)| *target = x.to_wide());
    }

    fn expected(&self, target: &mut [f64]) {
        let (settings, x) = (&self.filter.settings, self.filter.mean());
        if let Some(linearisation) = &self.linearisation {
            return linearisation.expect(settings, x, target);
        }
        for (i, target) in target.iter_mut().enumerate() {
            *target = settings.projected(i, x, Real::to_f64) + settings.offset[i].to_f64();
        }
    }

    fn expected_variance(&self, observation: usize, expansion: &mut Expansion<Wide, Dyn>) -> f64 {
        let h = || self.filter.settings.row(observation).map(|(a, h)| (a, h.to_wide()));
        if h().any(|(a, _)| self.is_diffuse(a)) {
            return f64::INFINITY;
        }
        let times_h =
            |entry: &dyn Fn(usize) -> Wide| h().fold(Wide::ZERO, |sum, (a, h)| sum + h * entry(a));
        let (factor, weights) = match self.filter.uncertainty() {
            Uncertainty::Factor(factor) => (factor, None),
            Uncertainty::WeightedFactor(factor, weights) => (factor, Some(weights)),
            other => {
                let p = expansion.expand(other);
                return times_h(&|a| times_h(&|b| p[(a, b)])).to_f64();
            }
        };
        // Σ wⱼ (hᵀ cⱼ)² needs no P, and cannot cancel.
        let term = |j: usize| {
            let projection = times_h(&|a| factor[(a, j)].to_wide()).to_f64();
            weights.map_or(1.0, |weights| weights[j].to_f64()) * projection * projection
        };
        (0..factor.ncols()).map(term).sum()
    }

    #[cfg(feature = "cli")]
    fn observed_state(&self, observation: usize) -> Option<usize> {
        let settings = &self.filter.settings;
        let mut entries = settings.row(observation);
        let (state, h) = entries.next()?;
        let is_plain = self.linearisation.is_none()
            && h == F::Real::ONE
            && settings.offset[observation] == F::Real::ZERO;
        (is_plain && entries.next().is_none()).then_some(state)
    }

    fn innovation_covariance(&self, expansion: &mut Expansion<Wide, Dyn>, s: &mut DMatrix<Wide>) {
        let (p, x) = (expansion.expand(self.filter.uncertainty()), self.filter.mean());
        self.filter
            .settings
            .innovation_covariance(x, &|i, j| p[(i, j)], &mut |at, entry| s[at] = entry);
    }

    fn expand(&self, expansion: &mut Expansion<Wide, Dyn>) -> bool {
        let uncertainty = self.filter.uncertainty();
        expansion.expand(uncertainty);
        match uncertainty {
            Uncertainty::Factor(_) | Uncertainty::InformationFactor(_) => true,
            Uncertainty::WeightedFactor(_, weights) => weights.iter().all(|&w| w >= F::Real::ZERO),
            Uncertainty::Covariance(_) | Uncertainty::Information(_) => false,
        }
    }

    fn variances(
        &self,
        narrow: &mut Expansion<f64, Dyn>,
        wide: &mut Expansion<Wide, Dyn>,
        target: &mut [f64],
    ) {
        let uncertainty = self.filter.uncertainty();
        // A sum of squares is accurate in f64. Inverting is not.
        if uncertainty.is_inverse() || F::Real::epsilon() < f64::EPSILON {
            let variances = wide.expand_diagonal(uncertainty).diagonal();
            target.iter_mut().zip(variances).for_each(|(target, p)| *target = p.to_f64());
        } else {
            let variances = narrow.expand_diagonal(uncertainty).diagonal();
            target.iter_mut().zip(variances).for_each(|(target, p)| *target = p);
        }
    }
}
