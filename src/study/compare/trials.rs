//! Runs that matter only if they suffice, or do better than some result.

use super::candidate::Candidate;
use super::outcome::Causes;
use super::pass::Pass;
use super::reference::Errors;
use super::stepper::Setup;
use super::{CompareOptions, Outcome, SIGMA_LIMIT, Status, cost};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::{Model, Rows};
use crate::scalar::Precision;

/// The digits that a run must gain on a result, to matter to it.
const GAIN: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Trial<'a> {
    pub form: DynForm,
    pub precision: Precision,
    pub rival: Option<&'a Outcome>,
}

impl Outcome {
    /// The digits of the state, of the covariance, and of the error in σ.
    fn measures(&self) -> [f64; 3] {
        let [state, covariance] =
            [self.state_digits, self.covariance_digits].map(|one| one.unwrap_or(0.0));
        [state, covariance, self.state_error_sigmas.map_or(f64::NAN, |sigmas| -sigmas.log10())]
    }

    /// Those that fall short, and infinity for the others.
    fn shortfalls(&self, wanted: f64) -> [f64; 3] {
        let covariance = if self.status == Status::Ok { wanted } else { f64::INFINITY };
        let (own, least) = (self.measures(), [wanted, covariance, -SIGMA_LIMIT.log10()]);
        [0, 1, 2].map(|i| if own[i] < least[i] { own[i] } else { f64::INFINITY })
    }

    /// The most digits that it gains where `rival` falls short, if that matters or it suffices.
    pub(crate) fn gain_on(&self, rival: &Self, wanted: f64) -> Option<f64> {
        let gains =
            self.measures().into_iter().zip(rival.shortfalls(wanted)).map(|(own, its)| own - its);
        let gain = gains.fold(0.0, f64::max);
        (self.suffices(wanted) || gain >= GAIN).then_some(gain)
    }
}

/// Runs each until it cannot matter. Those that suffice have their operations counted. `limit` is the
/// most digits that the reference can vouch for.
pub fn try_out(
    model: &Model,
    rows: &mut dyn Rows,
    trials: &[Trial<'_>],
    (options, limit): (&CompareOptions, f64),
) -> Result<Vec<Outcome>> {
    let (setup, wanted) = (&Setup::new(model, options.estimates, rows)?, options.digits);
    let start = |trial: &Trial<'_>| {
        let digits = trial.rival.map_or([f64::INFINITY; 3], |rival| rival.shortfalls(wanted));
        let [state, covariance, sigmas] = digits.map(|digits| 10f64.powf(-digits - GAIN));
        Candidate::new(setup, trial.form, trial.precision).giving_up(Errors {
            state,
            sigmas,
            covariance,
        })
    };
    let mut candidates = Vec::from_iter(trials.iter().map(start));
    let pass = Pass::run(setup, rows, (&mut candidates, wanted), &mut |candidates, steps| {
        options.progress.reach(steps);
        Ok(candidates.iter().any(|candidate| candidate.goes_on(wanted)))
    })?;
    let finish =
        |candidate: Candidate| candidate.finish(model, Causes::default(), (limit, limit), None);
    let mut outcomes = Vec::from_iter(candidates.into_iter().map(finish));
    cost::count_all(
        setup,
        &pass.sample,
        outcomes.iter_mut().filter(|one| one.suffices(wanted)).collect(),
    );
    Ok(outcomes)
}
