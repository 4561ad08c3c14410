//! The steps of a filter that has diffuse states or exact observations.

use super::diffuse::Diffuse;
use super::exact::Exact;
use super::exchange::{AnyRecursion, Exchange, finite_part, read_deviations};
use super::finite::{FinitePart, factor_of, weighted};
use super::inputs::WideMatrix;
use super::known::{Known, Source};
use super::subspace::Subspace;
use super::surprise::Surprise;
use super::tracked::Tracked;
use crate::error::{Fault, Result};
use crate::filter::likelihood::Likelihood;
use crate::filter::settings::Settings;
use crate::form::{Changed, Family, Prior, Size, System, Uncertainty};
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// What a filter keeps beside its form. For a regular model that is nothing.
#[derive(Clone)]
pub(crate) struct Singular<T: Real, N: Size, M: Size> {
    diffuse: Option<Box<Diffuse>>,
    surprise: Option<Box<Surprise>>,
    exact: Option<Box<Exact>>,
    /// It is there whenever `diffuse` is, or what is known exactly is being followed.
    exchange: Option<Box<Exchange<T, N, M>>>,
    /// Whether the observations of this update could be redundant.
    pub may_be_redundant: bool,
    /// Whether the augmented filter has led at any time in this step.
    pub has_led: bool,
    /// The number of directions that were diffuse just before the last update.
    pub diffuse_before_update: usize,
}

impl<T: Real, N: Size, M: Size> Singular<T, N, M> {
    pub fn new(
        form: &AnyRecursion<T, N, M>,
        settings: &Settings<T, N, M>,
        prior: &Prior<T, N>,
    ) -> Result<Self> {
        let mut singular = Self::regular();
        let (is_diffuse, has_exact) = (
            prior.diffuse_count() > 0 && form.family() != Family::ConstantGain,
            settings.has_exact && form.family() == Family::Covariance,
        );
        if is_diffuse || has_exact {
            singular.start(form, settings, prior, has_exact);
            singular.settle(form).map_err(|fault| fault.at(form.name(), 0))?;
        }
        Ok(singular)
    }

    pub fn regular() -> Self {
        let (diffuse, surprise, exact, exchange) = Default::default();
        Self {
            diffuse,
            surprise,
            exact,
            exchange,
            may_be_redundant: false,
            has_led: false,
            diffuse_before_update: 0,
        }
    }

    fn start(
        &mut self,
        form: &AnyRecursion<T, N, M>,
        settings: &Settings<T, N, M>,
        prior: &Prior<T, N>,
        has_exact: bool,
    ) {
        let ((n, m), size) = (settings.sizes(), nalgebra::Dyn(settings.sizes().0));
        let exchange = self.exchange.insert(Exchange::new(settings.system.sizes()));
        let entry = |i: usize, j| {
            if prior.is_diffuse[i] { Wide::ZERO } else { prior.root.columns[(i, j)].to_wide() }
        };
        let weights = Vec::from_iter(prior.root.weights.iter().map(|weight| weight.to_wide()));
        let mean = prior.mean().iter().map(|x| x.to_wide()).collect();
        let finite =
            FinitePart::new(mean, weighted(&WideMatrix::from_fn(size, size, entry), &weights));
        let mut subspace = Subspace::empty(n, exchange.resolution);
        (0..n).filter(|&i| prior.is_diffuse[i]).for_each(|i| subspace.add_axis(i));
        subspace.triangularise();
        if has_exact {
            exchange.read_estimate(form, Some(&finite));
            let (rough, factor) = (&exchange.rough, (&finite.factor, Source::Entries));
            let known = Known::new(
                rough,
                factor,
                &rough.deviations,
                Some(&subspace),
                (exchange.resolution, 0),
            );
            self.exact.insert(Box::new(Exact::new(n, m))).known = Some(Box::new(known));
        }
        if subspace.dimension() > 0 {
            self.diffuse.insert(Box::new(Diffuse::beside_form(subspace))).take_lead(finite);
            (self.surprise, self.has_led) = (Some(Box::new(Surprise::new(n))), true);
        }
    }

    /// Whether steps must come here even while the model stays as it is.
    #[inline]
    pub fn is_active(&self) -> bool {
        self.exchange.is_some() || self.has_led
    }

    /// Whether what is known exactly is still followed after this many updates. A start alone, or
    /// its first two rows, would have been let go by then.
    pub fn follows_exact(&self, updates: usize) -> bool {
        let is_followed = |exact: &Exact| exact.known.is_some() && updates > exact.patience() + 2;
        self.exact.as_deref().is_some_and(is_followed)
    }

    /// The estimate, if the augmented filter holds it.
    pub fn lead(&self) -> Option<&FinitePart> {
        self.diffuse.as_ref()?.finite()
    }

    /// The diffuse directions, if there are any.
    pub fn subspace(&self) -> Option<&Subspace> {
        self.diffuse.as_ref().map(|diffuse| &diffuse.subspace).filter(|all| all.dimension() > 0)
    }

    fn take_lead(&mut self, form: &AnyRecursion<T, N, M>, system: &System<T, N, M>) {
        let exchange = self.exchange.get_or_insert_with(|| Exchange::new(system.sizes()));
        let none = || {
            Box::new(Diffuse::beside_form(Subspace::empty(system.f.nrows(), exchange.resolution)))
        };
        let diffuse = self.diffuse.get_or_insert_with(none);
        if diffuse.finite().is_none() {
            diffuse.take_lead(finite_part(form));
        }
    }

    /// Gives the estimate to the form, if the augmented filter holds it.
    pub fn hand_over(
        &mut self,
        form: &mut AnyRecursion<T, N, M>,
        system: &System<T, N, M>,
    ) -> Result<(), Fault> {
        let (Some(diffuse), Some(exchange)) = (&mut self.diffuse, &mut self.exchange) else {
            return Ok(());
        };
        if let Some(finite) = diffuse.hand_over(form.family() == Family::Inverse) {
            exchange.give(form, system, &finite?)?;
        }
        if diffuse.subspace.dimension() == 0 {
            self.diffuse = None;
        }
        Ok(())
    }

    /// Sets what is reported, and frees what is no longer needed.
    fn settle(&mut self, form: &AnyRecursion<T, N, M>) -> Result<(), Fault> {
        if let (Some(diffuse), Some(exchange)) = (&self.diffuse, &mut self.exchange) {
            return exchange.report(form, diffuse);
        }
        if self.exact.as_ref().is_none_or(|exact| exact.known.is_none()) {
            self.exchange = None;
        }
        Ok(())
    }

    pub fn predict(
        &mut self,
        form: &mut AnyRecursion<T, N, M>,
        system: &System<T, N, M>,
        (changed, step): (Changed, usize),
    ) -> Result<(), Fault> {
        if let Some(diffuse) = self.diffuse.as_mut().filter(|diffuse| diffuse.has_drifted()) {
            diffuse.take_lead(finite_part(form));
            self.hand_over(form, system)?;
        }
        let surprise = self.surprise.as_mut().filter(|_| changed.transition);
        if surprise.is_some_and(|surprise| surprise.is_in_transition(system, step)) {
            self.take_lead(form, system);
        }
        self.has_led = self.lead().is_some();
        self.exact.iter_mut().for_each(|exact| exact.notice_prediction(changed.process_noise));
        let Some(exchange) = &mut self.exchange else { return form.predict(system) };
        exchange.read_dynamics(system);
        if let Some(known) = self.exact.as_mut().and_then(|exact| exact.known.as_mut()) {
            exchange
                .read_estimate(form, self.diffuse.as_ref().and_then(|diffuse| diffuse.finite()));
            known.predict(&exchange.system, &exchange.transition, &exchange.rough);
        }
        if !self.has_led {
            form.predict(system)?;
        }
        if let Some(diffuse) = &mut self.diffuse {
            diffuse.predict(&exchange.system, &exchange.transition, changed.process_noise);
        }
        self.settle(form)
    }

    pub fn begin_update(&mut self) {
        self.diffuse_before_update = self.subspace().map_or(0, Subspace::dimension);
    }

    /// Masks exact observations of what is already known exactly: they would make S singular.
    pub fn mask_redundant(
        &mut self,
        form: &AnyRecursion<T, N, M>,
        settings: &mut Settings<T, N, M>,
        (y, step): (&[T], usize),
    ) -> Result<(), Fault> {
        let (n, m) = settings.sizes();
        if settings.has_exact && form.family() == Family::Covariance {
            self.exact.get_or_insert_with(|| Box::new(Exact::new(n, m)));
        }
        self.may_be_redundant =
            self.exact.as_mut().is_some_and(|exact| exact.may_be_redundant(settings));
        if self.may_be_redundant {
            self.exchange.get_or_insert_with(|| Exchange::new(settings.system.sizes()));
        }
        self.exchange.iter_mut().for_each(|exchange| exchange.read_row(settings, y, step));
        let Some(exact) = &mut self.exact else { return Ok(()) };
        let lead = self.diffuse.as_ref().and_then(|diffuse| diffuse.finite());
        let is_followed = self.may_be_redundant || exact.known.is_some();
        let Some(exchange) = self.exchange.as_mut().filter(|_| is_followed) else {
            read_deviations(form, lead, &mut exact.predicted);
            exact.hold_deviations(&settings.system);
            return Ok(());
        };
        exchange.read_estimate(form, lead);
        let known = exact.known.get_or_insert_with(|| {
            let (factor, source) = match (lead, form.uncertainty()) {
                (Some(finite), _) => (finite.factor.clone(), Source::Factor),
                (None, p @ Uncertainty::Covariance(_)) => (factor_of(p, n), Source::Entries),
                (None, factored) => (factor_of(factored, n), Source::Factor),
            };
            let (rough, f) = (&exchange.rough, &settings.system.f);
            let carried =
                |i| (0..n).map(|j| f[(i, j)].to_f64().abs() * exact.deviations[j]).sum::<f64>();
            let scale = |i: usize| rough.deviations[i].max(exact.deviations[i]).max(carried(i));
            let (scales, diffuse) = (Vec::from_iter((0..n).map(scale)), self.diffuse.as_ref());
            let subspace = diffuse.map(|diffuse| &diffuse.subspace);
            Box::new(Known::new(
                rough,
                (&factor, source),
                &scales,
                subspace,
                (exchange.resolution, step),
            ))
        });
        let present = exchange.observations.present();
        known.update(present, &exchange.rough)?;
        known.redundant.iter().for_each(|&place| settings.set_masked(present[place].index, true));
        exact.predicted.copy_from_slice(&exchange.rough.deviations);
        exact.hold_deviations(&settings.system);
        Ok(())
    }

    /// Returns the likelihood, if it is not simply the form's score.
    pub fn update(
        &mut self,
        form: &mut AnyRecursion<T, N, M>,
        settings: &Settings<T, N, M>,
        (y, step): (&[T], usize),
        has_changed: bool,
    ) -> Result<Option<Likelihood>, Fault> {
        let system = &settings.system;
        let surprise = self.surprise.as_mut().filter(|_| has_changed);
        let is_surprise = surprise.is_some_and(|surprise| surprise.is_in_sensor(settings));
        if is_surprise && self.exchange.is_none() {
            self.exchange.insert(Exchange::new(system.sizes())).read_row(settings, y, step);
        }
        let Some(exchange) = &self.exchange else { return form.update(system, y).map(|()| None) };
        let meets = |diffuse: &Subspace| {
            exchange.observations.present().iter().any(|one| diffuse.meets(&one.h))
        };
        if is_surprise || (self.lead().is_none() && self.subspace().is_some_and(meets)) {
            self.take_lead(form, system);
            self.has_led = true;
        }

        let exchange = self.exchange.as_mut().expect("it was there before");
        let used = exchange.observations.present().iter().filter(|one| !settings.masked[one.index]);
        let led =
            self.diffuse.as_mut().and_then(|diffuse| diffuse.update(used, self.may_be_redundant));
        let (likelihood, is_ready) = match led {
            Some(outcome) => outcome?,
            None => {
                form.update(system, y)?;
                let used = settings.masked.iter().filter(|&&masked| !masked).count();
                (Likelihood::new(form.score(system, y), used), false)
            }
        };
        if let Some(known) = self.exact.as_ref().and_then(|exact| exact.known.as_ref())
            && !known.redundant.is_empty()
        {
            let lead = self.diffuse.as_mut().and_then(|diffuse| diffuse.finite_mut());
            exchange.correct(known, (form, system), lead)?;
        }
        if is_ready {
            self.hand_over(form, system)?;
        }
        self.settle(form).map(|()| Some(likelihood))
    }

    /// Moves the estimate.
    pub fn set_mean(&mut self, form: &mut AnyRecursion<T, N, M>, mean: &[T]) -> Result<(), Fault> {
        form.set_mean(mean);
        self.diffuse.iter_mut().for_each(|diffuse| diffuse.set_mean(&|i| mean[i].to_wide()));
        let known = self.exact.iter_mut().flat_map(|exact| &mut exact.known);
        known.for_each(|known| known.set_point(|i| mean[i].to_wide()));
        self.settle(form)
    }

    /// For an extended filter, whose mean is measured from `about` and whose measurement has lost
    /// `expected`. What it knows exactly may be out by as much as it has ever been uncertain.
    pub fn linearise(
        &mut self,
        form: &AnyRecursion<T, N, M>,
        settings: &Settings<T, N, M>,
        about: &[T],
        expected: &[f64],
    ) {
        if !settings.has_exact {
            return;
        }
        let exchange = self.exchange.get_or_insert_with(|| Exchange::new(settings.system.sizes()));
        exchange.read_estimate(form, None);
        let origin =
            exchange.rough.linearisation.get_or_insert_with(|| vec![[0.0; 2]; about.len()]);
        for (([size, error], x), deviation) in
            origin.iter_mut().zip(about).zip(&exchange.rough.deviations)
        {
            (*size, *error) = (x.to_f64().abs(), error.max(*deviation));
        }
        exchange.subtracted.iter_mut().zip(expected).for_each(|(size, h)| *size = h.abs());
    }

    /// The product of the I − G hᵀ by which redundant observations corrected the last update.
    pub fn correction(&self) -> Option<&WideMatrix> {
        let known = self.exact.as_ref()?.known.as_ref()?;
        self.exchange
            .as_ref()
            .map(|exchange| &exchange.correction)
            .filter(|_| !known.redundant.is_empty())
    }

    /// Has the augmented filter condition the estimate: see [`Diffuse::smooth`].
    pub fn smooth(
        &mut self,
        (form, system): (&AnyRecursion<T, N, M>, &System<T, N, M>),
        equations: Vec<(Vec<Tracked>, Wide, Wide)>,
        origin: (&[Wide], &[f64]),
        hidden: &Subspace,
    ) -> Result<(), Fault> {
        self.take_lead(form, system);
        self.diffuse
            .as_mut()
            .map_or(Ok(()), |diffuse| diffuse.smooth(equations, origin, hidden))?;
        self.settle(form)
    }

    /// Raises the deviations that exact observations have left to the size of their terms.
    pub fn restore_deviations(&self, deviations: &mut [f64]) {
        let held = self.exact.iter().flat_map(|exact| &exact.deviations);
        deviations.iter_mut().zip(held).for_each(|(now, held)| *now = now.max(*held));
    }

    pub fn is_diffuse(&self, state: usize) -> bool {
        self.subspace().is_some_and(|subspace| subspace.contains(state))
    }

    /// Whether hᵀx is diffuse.
    pub fn is_diffuse_along(&self, h: impl Fn(usize) -> T) -> bool {
        self.subspace().is_some_and(|subspace| {
            let entry = |j| {
                Tracked::input(
                    h(j).to_wide(),
                    subspace.resolution.error_of(h(j).to_wide()),
                    [0, 0, j],
                )
            };
            subspace.meets(&Vec::from_iter((0..subspace.states()).map(entry)))
        })
    }

    /// The mean to report, unless it is the form's.
    #[inline]
    pub fn mean(&self) -> Option<&[T]> {
        self.diffuse.as_ref().and(self.exchange.as_ref()).map(|exchange| &*exchange.mean)
    }

    /// The uncertainty to report, unless it is the form's.
    pub fn uncertainty(&self) -> Option<Uncertainty<'_, T>> {
        self.lead()
            .and(self.exchange.as_ref())
            .map(|exchange| Uncertainty::Factor(exchange.factor.view()))
    }
}
