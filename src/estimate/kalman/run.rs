//! A filter that a model drives from row to row.

use std::sync::Arc;

use nalgebra::Dyn;

use super::extended::Linearisation;
use super::rounded_model::RoundedModel;
use super::state::State;
use crate::error::{Cause, Error, Fault, Limit, Result};
use crate::estimate::ability::{
    Adapting, Chain, Estimate, Kalman, Noise, Resuming, SharingGain, Smoothing, Stepping,
};
use crate::estimate::any_form::{AnyForm, Start};
use crate::estimate::arithmetic::{Arithmetic, NumberType};
use crate::estimate::checkpoint::Checkpoint;
use crate::estimate::links::chain;
use crate::estimate::rounding::blame_rounding;
use crate::estimate::{DynForm, Ensemble, SharedGainRuns};
use crate::filter::{Checked, Likelihood, Recursion};
use crate::form::{Changed, Family, Prior, Spread, Ud};
use crate::model::{Model, Row};
use crate::scalar::soft::restart_draws;
use crate::scalar::{DoubleDouble as Wide, Manner, Precision, Real};

#[derive(Clone)]
pub(super) struct Run<T: Real> {
    pub state: State<T>,
    at_start: Arc<State<T>>,
    pub model: RoundedModel<T>,
    start: Start<T>,
    precision: Precision,
    manner: Manner,
    starts_from_row: bool,
    /// Whether the last row began with a prediction.
    pub has_predicted: bool,
    /// For `[after_update]`: the row, and room for a point.
    adjustment: Option<(Row, Vec<T>)>,
}

pub fn start(model: &Model, form: DynForm, arithmetic: Arithmetic) -> Result<Box<dyn Kalman>> {
    form.fits((model.dimension(), model.observation_count()))?;
    let (own, sqrt) = (form.kernels(), DynForm::SQRT.kernels());
    let problem = (model, form, arithmetic);
    match arithmetic.number_type() {
        _ if arithmetic == Arithmetic::SecondOpinion => {
            let ud = Start::of::<Ud<Wide, Dyn, Dyn>>();
            start_in(problem, [ud, sqrt.double_double])
        }
        NumberType::F32 => start_in(problem, [own.f32, sqrt.f32]),
        NumberType::F64 => start_in(problem, [own.f64, sqrt.f64]),
        NumberType::DoubleDouble => start_in(problem, [own.double_double, sqrt.double_double]),
        NumberType::Soft => start_in(problem, [own.soft, sqrt.soft]),
    }
}

fn start_in<T: Real>(
    (model, form, arithmetic): (&Model, DynForm, Arithmetic),
    [start, square_root]: [Start<T>; 2],
) -> Result<Box<dyn Kalman>> {
    let (name, mut rounded) = (form.name(), RoundedModel::new(model, arithmetic)?);
    if !form.is_recursive() && !model.is_time_invariant() {
        let limit = if model.is_linear() { Limit::TimeVarying } else { Limit::Nonlinear };
        return Err(Error::Unsupported { form: name, step: 0, limit });
    }
    let blame = |error| blame_rounding(error, name, 0);
    let (settings, (prior, point)) =
        (rounded.start().map_err(blame)?, rounded.prior(None).map_err(blame)?);
    let (precision, manner) = (arithmetic.precision(), arithmetic.precision().manner());
    let started = summing(start.at(&prior, &settings.system), manner, model.is_linear());
    let filter = Checked::new(started.map_err(|fault| fault.at(name, 0))?, settings, &prior)?;
    let adjustment = model.has_after_update().then(|| (Row::default(), point.clone()));
    let linearisation =
        (!model.is_linear()).then(|| Linearisation::new(model, point, manner.is_compensated));
    let state = State { filter, linearisation, square_root, constraint: None };
    Ok(Box::new(Run {
        at_start: Arc::new(state.clone()),
        state,
        model: rounded,
        start,
        precision,
        manner,
        starts_from_row: model.starts_from_row(),
        has_predicted: false,
        adjustment,
    }))
}

/// `form`, which sums as `manner` says.
fn summing<T: Real>(
    form: Result<AnyForm<T>, Fault>,
    manner: Manner,
    is_linear: bool,
) -> Result<AnyForm<T>, Fault> {
    if manner.is_compensated { form?.compensated(is_linear) } else { form }
}

impl<T: Real> Run<T> {
    #[inline]
    fn draw_for(&self, is_update: bool) {
        if self.manner.is_stochastic {
            restart_draws(self.state.filter.step_number(), is_update);
        }
    }

    /// Whether the last row had any observation.
    pub fn is_observed(&self) -> bool {
        let mut observations =
            self.model.observations().iter().zip(self.state.filter.settings.ignored.iter());
        observations.any(|(y, ignored)| !y.is_nan() && !ignored)
    }

    /// Starts the form again from `prior`, whose mean is `point`.
    fn begin(&mut self, prior: &Prior<T, Dyn>, point: Vec<T>) -> Result<()> {
        let State { filter, linearisation, .. } = &mut self.state;
        if filter.form.family() == Family::ConstantGain {
            filter.form.set_mean(prior.mean());
        } else {
            let form = self.start.at(prior, &filter.settings.system);
            let form = summing(form, self.manner, linearisation.is_none());
            let form = form.map_err(|fault| filter.error(fault))?;
            *filter = Checked::new(form, filter.settings.clone(), prior)?;
            filter.settings.changed = Changed::ALL;
        }
        if let Some(at) = linearisation {
            at.point = point;
            at.carries.fill(T::ZERO);
        }
        Ok(())
    }

    #[cold]
    fn begin_at(&mut self, row: &Row) -> Result<()> {
        let name = self.state.filter.form.name();
        let (prior, point) =
            self.model.prior(Some(row)).map_err(|error| blame_rounding(error, name, 1))?;
        self.begin(&prior, point)
    }

    /// Applies `[after_update]` to the step that has just ended.
    #[inline]
    fn adjust(&mut self) -> Result<()> {
        let State { filter, linearisation, .. } = &mut self.state;
        let (Some((row, target)), Some(at)) = (&mut self.adjustment, linearisation) else {
            return Ok(());
        };
        target.copy_from_slice(&at.point);
        let outcome = self.model.adjust(target, row);
        outcome.map_err(|error| blame_rounding(error, filter.form.name(), filter.updates))?;
        at.move_to(target, &mut filter.form);
        Ok(())
    }
}

impl<T: Real> Stepping for Run<T> {
    fn estimate(&self) -> &dyn Estimate {
        &self.state
    }

    fn predict(&mut self, row: &Row) -> Result<()> {
        self.draw_for(false);
        if self.starts_from_row && self.state.filter.updates == 0 && !row.is_reached {
            self.begin_at(row)?;
        }
        self.adjustment.iter_mut().for_each(|(kept, _)| kept.copy_numbers(row));
        let State { filter, linearisation, .. } = &mut self.state;
        let predicts = self.model.advance(row, &mut filter.settings, linearisation.as_mut());
        self.has_predicted = predicts
            .map_err(|error| blame_rounding(error, filter.form.name(), filter.step_number()))?;
        if self.has_predicted {
            filter.predict()?;
        }
        linearisation.iter_mut().for_each(|at| at.predicted(&mut filter.form));
        Ok(())
    }

    fn update(&mut self, wanted: bool) -> Result<Likelihood> {
        self.draw_for(true);
        let State { filter, linearisation, .. } = &mut self.state;
        if let Some(at) = linearisation {
            at.centre(&mut filter.form);
            let about = &at.about[..at.correction.len()];
            filter.singular.linearise(&filter.form, &filter.settings, about, &at.expected);
        }
        filter.update(self.model.observations()).map_err(|error| match error {
            Error::NotFinite { .. } => filter.error(Cause::Unrepresentable("an observation")),
            other => other,
        })?;
        let likelihood = if wanted { filter.likelihood() } else { Likelihood::default() };
        linearisation.iter_mut().for_each(|at| at.corrected(&mut filter.form));
        self.adjust().map(|()| likelihood)
    }

    fn skip(&mut self) -> Result<()> {
        self.state.filter.updates += 1;
        self.adjust()
    }

    fn restart(&mut self) {
        self.state.clone_from(&self.at_start);
        self.model.restart();
    }

    fn chain(&self) -> Option<Box<dyn Chain>> {
        // `[after_update]` is no orthogonal transformation.
        if !self.precision.is_one_float() || self.adjustment.is_some() {
            return None;
        }
        let (mut copy, n) = (Box::new(self.clone()), self.state.filter.form.mean().len());
        let is_sqrt = matches!(copy.state.filter.form.sums()?.spread, Spread::Factor { .. });
        is_sqrt.then(|| chain(copy, n))
    }
}

impl<T: Real> Resuming for Run<T> {
    fn steps(&self) -> usize {
        self.state.filter.updates
    }

    fn ensemble(&self) -> Option<Ensemble<Wide>> {
        None
    }

    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        self.begin(
            &checkpoint.prior()?,
            checkpoint.mean.iter().map(|&x| T::from_wide(x)).collect(),
        )?;
        self.state.filter.updates = checkpoint.steps;
        Ok(())
    }
}

impl<T: Real> Noise for Run<T> {
    fn drives(&self, state: usize) -> bool {
        self.state.filter.settings.system.q[(state, state)] > T::ZERO
    }

    fn carried(&self, state: usize, deviations: &[f64]) -> f64 {
        let f = &self.state.filter.settings.system.f;
        deviations.iter().enumerate().map(|(j, sigma)| f[(state, j)].to_f64().abs() * sigma).sum()
    }

    fn has_exact(&self) -> bool {
        self.state.filter.settings.has_exact
    }
}

impl<T: Real> Adapting for Run<T> {
    fn scale_noise(&mut self, scales: &[f64]) {
        self.model.scale_noise(scales);
    }
}

impl<T: Real> SharingGain for Run<T> {
    fn share_gain(&self, means: &[Vec<Wide>]) -> Option<SharedGainRuns> {
        let State { filter: Checked { form, settings, singular, .. }, linearisation, .. } =
            &self.state;
        let is_plain = !singular.is_active() && !settings.has_exact && linearisation.is_none();
        (is_plain && self.precision.of_whole_filter().is_some() && form.correction().is_some())
            .then(|| SharedGainRuns::new::<T>(means, settings.sizes()))
    }

    fn repeat_step(&self, runs: &mut SharedGainRuns) -> Result<()> {
        let Checked { form, settings, updates, .. } = &self.state.filter;
        match runs.follow(settings, form.correction().filter(|_| self.is_observed())) {
            true => Ok(()),
            false => {
                Err(Error::Breakdown { form: form.name(), step: *updates, cause: Cause::Overflow })
            }
        }
    }
}

impl<T: Real> Kalman for Run<T> {
    fn duplicate(&self) -> Box<dyn Kalman> {
        Box::new(self.clone())
    }

    fn snapshot(&self) -> Box<dyn Smoothing> {
        let constraint =
            self.adjustment.as_ref().map(|(row, _)| Box::new((self.model.clone(), row.clone())));
        Box::new(State { constraint, ..self.state.clone() })
    }

    fn make_recursive(&mut self) -> Result<()> {
        if self.state.make_recursive()? {
            self.start = self.state.square_root;
            self.restart_here();
        }
        Ok(())
    }

    fn restart_here(&mut self) {
        self.at_start = Arc::new(self.state.clone());
    }

    #[cfg(feature = "bindings")]
    fn set_mean(&mut self, point: &[Wide]) -> Result<()> {
        let State { filter, linearisation, .. } = &mut self.state;
        let mut point: Vec<_> = point.iter().map(|&x| T::from_wide(x)).collect();
        if !point.iter().all(|x| x.is_finite()) {
            return Err(filter.error(Cause::Unrepresentable("the mean")));
        }
        let Some(at) = linearisation else { return filter.set_mean(&point) };
        at.carries.fill(T::ZERO);
        at.move_to(&mut point, &mut filter.form);
        Ok(())
    }

    #[cfg(feature = "bindings")]
    fn set_constant(&mut self, key: &str, numbers: &nalgebra::DMatrix<f64>) -> bool {
        let (settings, entries) =
            (&mut self.state.filter.settings, |i, j| T::from_f64(numbers[(i, j)]));
        match key {
            "F" => settings.set_transition(&entries).is_ok(),
            "Q" => settings.set_process_noise(&entries).is_ok(),
            "H" => settings.set_observation(&entries).is_ok(),
            "R" => settings.set_observation_noise(&entries).is_ok(),
            _ => false,
        }
    }

    #[cfg(feature = "bindings")]
    fn set_model(&mut self, model: &Model) -> Result<()> {
        let mut rounded = RoundedModel::new(model, Arithmetic::In(self.precision))?;
        let filter = &self.state.filter;
        let blame = |error| blame_rounding(error, filter.form.name(), filter.step_number());
        rounded.start().map_err(blame)?;
        self.model = rounded;
        Ok(())
    }
}
