//! A filter's part in smoothing: it takes the backward information as one more measurement.

use super::state::State;
use crate::error::{Cause, Fault, Result};
use crate::estimate::ability::Smoothing;
use crate::estimate::any_form::{AnyForm, DynSettings};
use crate::estimate::backward::{
    AnyBackward, BackwardInformation, Equation, Origin, compress, lead_with,
};
use crate::filter::{Checked, Recursion, unit};
use crate::form::Changed;
use crate::scalar::Real;

impl<T: Real> Smoothing for State<T> {
    fn origin(&self) -> Origin {
        let Checked { form, singular, .. } = &self.filter;
        let (form, diffuse) = (singular.form_with_mean(form), singular.diffuse_dimension());
        let mut deviations = form.uncertainty().rough_deviations();
        for state in (0..deviations.len()).filter(|&state| singular.is_diffuse(state)) {
            deviations[state] = f64::INFINITY;
        }
        Origin { mean: form.mean().iter().map(|x| x.to_wide()).collect(), deviations, diffuse }
    }

    fn no_information(&self) -> Box<dyn AnyBackward> {
        Box::new(BackwardInformation::<T>::new(&self.origin(), self.filter.settings.sizes().1))
    }

    fn carry_back(&self, information: &mut dyn AnyBackward, earlier: &Origin) {
        let (Checked { settings, measurement, singular, .. }, information) =
            (&self.filter, BackwardInformation::of(information));
        // An extended filter took the innovation for its measurement.
        let correction = self.linearisation.as_ref().map(|at| &*at.correction);
        // Only a row without any observation leaves NaN here.
        if !measurement.iter().any(|y| y.is_nan()) {
            information.observe(&settings.system, measurement, correction);
        }
        information.retreat(&settings.system, earlier, correction);
        information.is_incomplete |= earlier.diffuse > singular.diffuse_before_update;
    }

    fn condition(&mut self, information: &mut dyn AnyBackward) -> Result<()> {
        self.make_recursive()?;
        let Self { filter, linearisation, .. } = self;
        let outcome = filter.condition(BackwardInformation::of(information));
        outcome.map_err(|fault| fault.at(filter.form.name(), filter.updates))?;
        linearisation.iter_mut().for_each(|at| at.wrap(&mut filter.form));
        Ok(())
    }
}

impl<T: Real> Checked<AnyForm<T>> {
    /// Turns x(k|k) into the estimate given the later rows too.
    fn condition(&mut self, information: &BackwardInformation<T>) -> Result<(), Fault> {
        let mut equations = information.equations.clone();
        let kept = compress(&mut equations, &information.deviations);
        let equations = &mut equations[..kept];
        if equations.is_empty() {
            return Ok(());
        }
        if let Some(diffuse) = &mut self.singular.diffuse {
            // A direction that no row determines meets the equations through round-off alone.
            let epsilon = T::epsilon();
            if information.is_incomplete {
                diffuse.subspace.widen_tolerance(epsilon.sqrt());
            }
            let tolerance = if information.is_incomplete { epsilon.sqrt() } else { epsilon };
            lead_with(equations, &diffuse.subspace.directions(), tolerance);
        }

        let mut mean = vec![T::ZERO; information.mean.len()];
        self.move_to(&mean)?;
        for chunk in equations.chunks(self.measurement.len()) {
            observe(&mut self.settings, &mut self.measurement, chunk);
            self.form.prepare(&self.settings.system, Changed::SENSOR)?;
            self.singular.update(&mut self.form, &mut self.settings, &self.measurement)?;
        }
        for ((x, &change), &filtered) in mean
            .iter_mut()
            .zip(self.singular.form_with_mean(&self.form).mean())
            .zip(&information.mean)
        {
            *x = filtered + change;
        }
        if !mean.iter().all(|x| x.is_finite()) {
            return Err(Cause::Overflow.into());
        }
        self.move_to(&mean)
    }

    fn move_to(&mut self, mean: &[T]) -> Result<(), Fault> {
        self.form.set_mean(mean);
        self.singular.diffuse.as_mut().map_or(Ok(()), |diffuse| diffuse.refresh(&self.form))
    }
}

/// Makes `equations` the measurement that the form sees. Rows beyond them observe nothing.
fn observe<T: Real>(settings: &mut DynSettings<T>, y: &mut [T], equations: &[Equation<T>]) {
    let (n, system) = (settings.sizes().0, &mut settings.system);
    let entry = |i: usize, j: usize| equations.get(i).map_or(T::ZERO, |one| one.entries[j]);
    system.h.fill_with(entry);
    system.r.fill_with(|i, j| {
        equations.get(i).filter(|_| i == j).map_or(unit(i, j), |one| one.variance)
    });
    for (i, y) in y.iter_mut().enumerate() {
        (*y, settings.masked[i]) = (entry(i, n), i >= equations.len());
    }
}
