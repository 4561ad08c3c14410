//! A filter's part in smoothing: it takes the backward information as one more measurement.

use nalgebra::Dyn;

use super::state::State;
use crate::error::{Cause, Fault, Result};
use crate::estimate::ability::Smoothing;
use crate::estimate::any_form::{AnyForm, DynSettings};
use crate::estimate::backward::{
    Backward, BackwardInformation, Equation, Origin, compress, widened,
};
use crate::estimate::rounding::blame_rounding;
use crate::filter::{Checked, Recursion, Tracked, WideMatrix, unit};
use crate::form::{Changed, System};
use crate::scalar::{DoubleDouble as Wide, Real};

impl<T: Real> Smoothing for State<T> {
    fn origin(&self) -> Origin {
        let Checked { form, singular, .. } = &self.filter;
        let mut deviations = vec![0.0; form.mean().len()];
        self.filter.uncertainty().rough_deviations(&mut deviations);
        singular.restore_deviations(&mut deviations);
        for state in (0..deviations.len()).filter(|&state| singular.is_diffuse(state)) {
            deviations[state] = f64::INFINITY;
        }
        let mean = match singular.lead() {
            Some(finite) => finite.mean.clone(),
            None => form.mean().iter().map(|x| x.to_wide()).collect(),
        };
        Origin {
            mean,
            deviations,
            diffuse: singular.subspace().cloned(),
            has_led: singular.has_led,
        }
    }

    fn no_information(&self) -> Backward {
        Backward::new::<T>(&self.origin(), self.filter.settings.sizes().1)
    }

    fn carry_back(&self, backward: &mut Backward, earlier: &Origin) {
        let Checked { settings: DynSettings { system, .. }, measurement, singular, .. } =
            &self.filter;
        if earlier.has_led {
            backward.widen::<T>();
        }
        if backward.is_wide {
            let y = Vec::from_iter(measurement.iter().map(|y| y.to_wide()));
            carry_back(
                backward.information(),
                (&widened(system), &y),
                singular.correction(),
                None,
                earlier,
            );
        } else {
            // An extended filter took the innovation for its measurement.
            let moved = self.linearisation.as_ref().map(|at| &*at.correction);
            carry_back(
                backward.information(),
                (system, measurement),
                singular.correction(),
                moved,
                earlier,
            );
        }
        backward.carry_hidden_back(system, singular.diffuse_before_update, earlier);
        match backward.is_wide {
            true if earlier.has_led => {}
            true => backward.clear_hidden::<Wide>(),
            false => backward.clear_hidden::<T>(),
        }
    }

    fn condition(&mut self, backward: &mut Backward) -> Result<()> {
        self.make_recursive()?;
        let Self { filter, linearisation, constraint, .. } = self;
        let outcome = match backward.is_wide {
            true => filter.condition_start(backward),
            false => filter.condition(backward.information()),
        };
        outcome.map_err(|fault| fault.at(filter.form.name(), filter.updates))?;
        let Some(at) = linearisation else { return Ok(()) };
        let Some((mut model, row)) = constraint.take().map(|both| *both) else {
            at.smoothed(&mut filter.form);
            return Ok(());
        };
        // A constraint, such as a clamp, is an `[after_update]` that leaves its own result alone.
        let (name, step) = (filter.form.name(), filter.updates);
        let mut adjusted = |point: &[T]| {
            let mut target = point.to_vec();
            model
                .adjust(&mut target, &row)
                .map(|()| target)
                .map_err(|error| blame_rounding(error, name, step))
        };
        let is_constraint = adjusted(&at.point)? == at.point;
        at.smoothed(&mut filter.form);
        if is_constraint {
            at.move_to(&mut adjusted(&at.point)?, &mut filter.form);
        }
        Ok(())
    }
}

fn carry_back<T: Real>(
    information: &mut BackwardInformation<T>,
    (system, y): (&System<T, Dyn, Dyn>, &[T]),
    correction: Option<&WideMatrix>,
    moved: Option<&[T]>,
    earlier: &Origin,
) {
    correction.into_iter().for_each(|map| information.correct(map));
    // Only a row without any observation leaves NaN here.
    if !y.iter().any(|y| y.is_nan()) {
        information.observe(system, y, moved);
    }
    information.retreat(system, earlier, moved);
}

/// The equations of `information` that involve the state.
fn compressed<T: Real>(information: &BackwardInformation<T>) -> Vec<Equation<T>> {
    let mut equations = information.equations.clone();
    let kept = compress(&mut equations, &information.deviations);
    equations.truncate(kept);
    equations
}

impl<T: Real> Checked<AnyForm<T>> {
    /// Turns x(k|k) into the estimate given the later rows too, by the form's own update.
    fn condition(&mut self, information: &BackwardInformation<T>) -> Result<(), Fault> {
        let equations = compressed(information);
        if equations.is_empty() {
            return Ok(());
        }
        let mut mean = vec![T::ZERO; information.mean.len()];
        self.form.set_mean(&mean);
        for chunk in equations.chunks(self.measurement.len()) {
            observe(&mut self.settings, &mut self.measurement, chunk);
            self.form.prepare(&self.settings.system, Changed::SENSOR)?;
            self.form.update(&self.settings.system, &self.measurement)?;
        }
        for ((x, &change), &filtered) in
            mean.iter_mut().zip(self.form.mean()).zip(&information.mean)
        {
            *x = filtered + change;
        }
        if !mean.iter().all(|x| x.is_finite()) {
            return Err(Cause::Overflow.into());
        }
        self.singular.set_mean(&mut self.form, &mean)
    }

    /// The same for a step of the diffuse start, by the augmented filter.
    fn condition_start(&mut self, backward: &mut Backward) -> Result<(), Fault> {
        let hidden = backward.hidden.clone();
        let information = backward.information::<Wide>();
        let n = information.mean.len();
        let split = |one: Equation<Wide>| {
            (
                one.entries[..n].iter().map(|&a| Tracked::exact(a)).collect(),
                one.entries[n],
                one.variance,
            )
        };
        let equations = compressed(information).into_iter().map(split).collect();
        let origin = (&*information.mean, &*information.deviations);
        self.singular.smooth((&self.form, &self.settings.system), equations, origin, &hidden)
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
