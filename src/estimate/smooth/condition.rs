//! A filter's part in smoothing: it takes the equations of hindsight as one more measurement.

use nalgebra::Dyn;

use super::evidence::{Equation, compress, lead_with};
use super::hindsight::{Anchor, Hindsight};
use crate::error::{Cause, Fault};
use crate::estimate::Filter;
use crate::estimate::feed::DynSettings;
use crate::estimate::settings::unit;
use crate::form::{Changed, Form};
use crate::scalar::{Number, Real};

impl<F: Form<States = Dyn, Observations = Dyn>> Filter<F> {
    /// The form that has a mean, even while some states are diffuse.
    fn form_with_mean(&self) -> &F {
        self.diffuse.as_ref().and_then(|diffuse| diffuse.pinned()).unwrap_or(&self.form)
    }

    pub(in crate::estimate) fn anchor(&self) -> Anchor {
        let form = self.form_with_mean();
        let mut deviations = form.uncertainty().rough_deviations();
        let diffuse = self.diffuse_dimension();
        for state in (0..deviations.len()).filter(|&state| self.is_diffuse(state)) {
            deviations[state] = f64::INFINITY;
        }
        Anchor { mean: form.mean().iter().map(|x| x.to_wide()).collect(), deviations, diffuse }
    }

    /// Takes `hindsight` from this step, which has just been updated, to the one before.
    /// An extended filter, which took the innovation for its measurement, gives its `correction`.
    pub(in crate::estimate) fn retreat(
        &self,
        hindsight: &mut Hindsight<F::Real>,
        earlier: &Anchor,
        correction: Option<&[F::Real]>,
    ) {
        // Only a row without any observation leaves NaN here.
        if !self.measurement.iter().any(|y| y.is_nan()) {
            hindsight.observe(&self.settings.system, &self.measurement, correction);
        }
        hindsight.retreat(&self.settings.system, earlier, correction);
        hindsight.is_incomplete |= earlier.diffuse > self.diffuse_before_update;
    }

    /// Turns x(k|k) into the estimate given the later rows too.
    pub(in crate::estimate) fn condition(
        &mut self,
        hindsight: &Hindsight<F::Real>,
    ) -> Result<(), Fault> {
        let mut equations = hindsight.equations.clone();
        let kept = compress(&mut equations, &hindsight.deviations);
        let equations = &mut equations[..kept];
        if equations.is_empty() {
            return Ok(());
        }
        if let Some(diffuse) = &mut self.diffuse {
            // A direction that no row determines meets the equations through round-off alone.
            let epsilon = F::Real::epsilon();
            if hindsight.is_incomplete {
                diffuse.subspace.widen_tolerance(epsilon.sqrt());
            }
            let tolerance = if hindsight.is_incomplete { epsilon.sqrt() } else { epsilon };
            lead_with(equations, &diffuse.subspace.directions(), tolerance);
        }

        let mut mean = vec![F::Real::ZERO; hindsight.mean.len()];
        self.move_to(&mean)?;
        for chunk in equations.chunks(self.measurement.len()) {
            observe(&mut self.settings, &mut self.measurement, chunk);
            self.form.prepare(&self.settings.system, Changed::SENSOR)?;
            match &mut self.diffuse {
                None => self.form.update(&self.settings.system, &self.measurement)?,
                Some(diffuse) => {
                    diffuse.update(&mut self.form, &mut self.settings, &self.measurement)?;
                    self.settle()?;
                }
            }
        }
        for ((x, &change), &filtered) in
            mean.iter_mut().zip(self.form_with_mean().mean()).zip(&hindsight.mean)
        {
            *x = filtered + change;
        }
        if !mean.iter().all(|x| x.is_finite()) {
            return Err(Cause::Overflow.into());
        }
        self.move_to(&mean)
    }

    fn move_to(&mut self, mean: &[F::Real]) -> Result<(), Fault> {
        self.form.set_mean(mean);
        self.diffuse.as_mut().map_or(Ok(()), |diffuse| diffuse.refresh(&self.form))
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
