//! The exact diffuse start, for every recursive form.
//!
//! The state is x∗ + (anything in the diffuse subspace), and a covariance form carries x∗. An
//! observation y = hᵀx + v that meets the subspace is spent on fixing one direction of it:
//!
//! x∗ ← (I − K∞ hᵀ) x∗ + K∞ y − K∞ v.
//!
//! That is a prediction, so each form takes it in its own representation. An inverse form needs
//! none of this to run, as it holds zero information; the subspace only says what it can report.

use nalgebra::{DVector, Dyn};

use super::subspace::{Direction, Subspace};
use crate::error::{Cause, Fault};
use crate::filter::likelihood::{LN_2PI, Likelihood};
use crate::filter::recursion::{Recursion, SystemOf};
use crate::filter::settings::{SettingsOf, unit};
use crate::form::{Changed, Decorrelated, Expansion, Family, Prior, Sqrt, System, Uncertainty};
use crate::linalg::{Matrix, Root};
use crate::scalar::simd::PORTABLE;
use crate::scalar::{DoubleDouble as Wide, Number, Real, input_epsilon};

#[derive(Clone)]
pub(crate) struct Diffuse<F: Recursion> {
    pub subspace: Subspace,
    /// For an inverse form: a copy with enough states pinned to have a mean. Whatever does not
    /// depend on the subspace is the same in both.
    pinned: Option<F>,
    pinned_states: Vec<usize>,
    mean: Vec<F::Real>,
}

/// One of a row's observations, after decorrelation.
pub(crate) struct Independent {
    pub h: DVector<Wide>,
    pub variance: Wide,
    pub value: Wide,
    /// K∞ and log F∞, if it meets the diffuse subspace.
    pub spent_on: Option<Direction>,
}

impl<F: Recursion + Clone> Diffuse<F> {
    pub fn new(form: &F, is_diffuse: &[bool]) -> Result<Self, Fault> {
        let subspace = Subspace::new(is_diffuse, input_epsilon::<F::Real>());
        let mut diffuse =
            Self { subspace, pinned: None, pinned_states: Vec::new(), mean: Vec::new() };
        diffuse.refresh(form)?;
        Ok(diffuse)
    }

    pub fn is_over(&self) -> bool {
        self.subspace.is_empty()
    }

    pub fn contains(&self, state: usize) -> bool {
        self.subspace.contains(state)
    }

    pub fn mean(&self) -> &[F::Real] {
        &self.mean
    }

    pub fn pinned(&self) -> Option<&F> {
        self.pinned.as_ref()
    }

    /// Works out what `form` knows about the states that are not diffuse.
    pub fn refresh(&mut self, form: &F) -> Result<(), Fault> {
        if form.family() == Family::Inverse {
            let pinned = self.pinned.insert(form.clone());
            self.pinned_states = pin(pinned, self.subspace.clone());
            pinned.resolve()?;
        }
        let mean = self.pinned.as_ref().unwrap_or(form).mean().iter().enumerate();
        let unknown = F::Real::from_f64(f64::NAN);
        self.mean =
            mean.map(|(i, &x)| if self.subspace.contains(i) { unknown } else { x }).collect();
        Ok(())
    }

    pub fn predict(&mut self, form: &mut F, system: &SystemOf<F>) -> Result<(), Fault> {
        let forgotten = self.subspace.advance(&system.f.to_wide());
        // Nothing depends on a direction that F forgets, so a state along it may as well be zero.
        let states = pin(form, forgotten);
        if states.is_empty() {
            return form.predict(system);
        }
        let mut reduced = system.clone();
        states.into_iter().for_each(|state| reduced.f.column_mut(state).fill(F::Real::ZERO));
        form.prepare(&reduced, Changed::DYNAMICS)?;
        form.predict(&reduced)?;
        form.prepare(system, Changed::DYNAMICS)
    }

    pub fn update(
        &mut self,
        form: &mut F,
        settings: &mut SettingsOf<F>,
        y: &[F::Real],
    ) -> Result<Likelihood, Fault> {
        let observations = classify(&mut self.subspace, &settings.system, y);
        let present = settings.masked.iter().filter(|&&masked| !masked).count();
        let spent: Vec<_> = observations.iter().filter_map(|one| one.spent_on.as_ref()).collect();
        let ordinary = present - spent.len();
        let mut likelihood = match &self.pinned {
            Some(pinned) => {
                form.update(&settings.system, y)?;
                let belief = (pinned.mean(), pinned.uncertainty());
                score_beside(belief, &self.pinned_states, &observations, ordinary)?
            }
            None if spent.is_empty() => {
                form.update(&settings.system, y)?;
                Likelihood::new(form.score(&settings.system, y), ordinary)
            }
            None => {
                // The form is about to be prepared for other matrices.
                settings.changed = Changed::ALL;
                condition(form, settings.system.clone(), &observations, ordinary)?
            }
        };
        likelihood.log_likelihood -=
            0.5 * spent.iter().map(|gain| LN_2PI + gain.log_weight).sum::<f64>();
        Ok(likelihood)
    }
}

/// Sets enough states of an inverse form to zero to fix every direction of `subspace`, and returns
/// them. A finite variance would not do: next to round-off, none is right in all units.
fn pin<F: Recursion>(form: &mut F, subspace: Subspace) -> Vec<usize> {
    let information: Vec<f64> = match form.uncertainty() {
        Uncertainty::Information(y) => (0..y.nrows()).map(|i| y[(i, i)].to_f64()).collect(),
        Uncertainty::InformationFactor(l) => {
            l.row_iter().map(|row| row.iter().map(|entry| entry.to_f64().powi(2)).sum()).collect()
        }
        _ => return Vec::new(),
    };
    let states = subspace.pivots(&information);
    states.iter().for_each(|&state| form.pin(state));
    states
}

/// Decorrelates a row, and removes from `subspace` what each of its observations reveals.
fn classify<T: Real, N: crate::form::Size, M: crate::form::Size>(
    subspace: &mut Subspace,
    system: &System<T, N, M>,
    y: &[T],
) -> Vec<Independent> {
    let (n, m) = (Dyn(system.h.ncols()), Dyn(y.len()));
    let h = Matrix::from_fn(m, n, |i, j| system.h[(i, j)].to_wide());
    let r = Matrix::from_fn(m, m, |i, j| system.r[(i, j)].to_wide());
    let (mut sensor, mut values) =
        (Decorrelated::new(m, n), Vec::from_iter(y.iter().map(|y| y.to_wide())));
    sensor.prepare(&h, &r, Changed::SENSOR);
    sensor.transform(PORTABLE, &mut values);
    let independent = |i: usize| Independent {
        h: DVector::from_fn(n.0, |j, _| sensor.h[(i, j)]),
        variance: sensor.variances()[i],
        value: values[i],
        spent_on: subspace.observe(&|j| sensor.h[(i, j)]),
    };
    (0..m.0).map(independent).collect()
}

/// Conditions a covariance form on `observations`, and scores the `ordinary` ones.
/// `system` is scratch space.
fn condition<F: Recursion>(
    form: &mut F,
    mut system: SystemOf<F>,
    observations: &[Independent],
    ordinary: usize,
) -> Result<Likelihood, Fault> {
    let round = F::Real::from_wide;
    let (mut root, mut spare) = (Root::new(nalgebra::U1), Root::new(system.sizes().0));
    for one in observations {
        let Some(Direction { vector: gain, .. }) = &one.spent_on else { continue };
        system.f.fill_with(|i, j| round(unit::<Wide>(i, j) - gain[i] * one.h[j]));
        system.drift.fill_with(|i, _| round(gain[i] * one.value));
        root.factor(&|_, _| round(one.variance));
        system.set_shaped_noise(&|i, _| round(gain[i]), &root, &mut spare);
        form.prepare(&system, Changed::DYNAMICS)?;
        form.predict(&system)?;
    }
    if ordinary == 0 {
        return Ok(Likelihood::default());
    }
    let left = |i: usize| Some(&observations[i]).filter(|one| one.spent_on.is_none());
    let zero = F::Real::ZERO;
    system.h.fill_with(|i, j| left(i).map_or(zero, |one| round(one.h[j])));
    system
        .r
        .fill_with(|i, j| left(i).filter(|_| i == j).map_or(unit(i, j), |one| round(one.variance)));
    let y: Vec<_> =
        (0..observations.len()).map(|i| left(i).map_or(zero, |one| round(one.value))).collect();
    form.prepare(&system, Changed::SENSOR)?;
    form.update(&system, &y)?;
    Ok(Likelihood::new(form.score(&system, &y), ordinary))
}

/// Scores the `ordinary` observations for an inverse form, which has no innovations yet.
fn score_beside<T: Real>(
    (mean, uncertainty): (&[T], Uncertainty<'_, T>),
    pinned_states: &[usize],
    observations: &[Independent],
    ordinary: usize,
) -> Result<Likelihood, Fault> {
    if ordinary == 0 {
        return Ok(Likelihood::default());
    }
    let (n, mut expansion) = (Dyn(mean.len()), Expansion::<Wide, _>::new(Dyn(mean.len())));
    let p = expansion.expand(uncertainty);
    let finite = |i, j| if pinned_states.contains(&i) { Wide::ZERO } else { p[(i, j)] };
    let prior =
        Prior::new(n, &|i| mean[i].to_wide(), &finite).map_err(|_| Cause::SingularInformation)?;
    let system = System::zeros(n, Dyn(observations.len()));
    condition(
        &mut <Sqrt<_, _, _> as crate::form::Form>::start(&prior, &system)?,
        system,
        observations,
        ordinary,
    )
}
