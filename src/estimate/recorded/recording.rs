//! Recording a step again and again, until it leaves the pattern of the estimate as it found it.

use std::collections::BTreeMap;

use super::checks::Checks;
use super::pattern::{Entry, Numbers, Pattern, Places};
use super::step::Step;
use crate::error::{Error, Limit, Result};
use crate::estimate::DynForm;
use crate::estimate::traced_form::TracedForm;
use crate::form::Uncertainty;
use crate::model::{Method, Model, TracedModel};
use crate::scalar::{InStage, Number, Precision, Real, Stage};
use crate::tape::trace::{Routine, Traced, record};
use crate::tape::{Format, Input, Node, Tape};

/// The most rows of P, and the most observations. Each of those has a bit of a guard.
const MOST_STATES: usize = 60;
const MOST_OPERATIONS: u64 = 250_000;

/// After this many rounds, a pattern that still grows is filled in.
const EXACT_ROUNDS: usize = 4;

/// How P follows from the numbers that are kept for it.
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) enum Storage {
    Covariance,
    /// A lower triangular C, with P = C Cᵀ.
    Factor,
    /// An upper triangular C and then w, with P = C diag(w) Cᵀ.
    WeightedFactor,
    /// P by columns: before an update, and after one, when the number is negative.
    Steady([Vec<f64>; 2]),
}

#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct Recording {
    pub start: Routine,
    pub predict: Routine,
    pub update: Routine,
    /// What computes observations from columns, and the place in y of each.
    pub observe: (Routine, Vec<usize>),
    pub storage: Storage,
    /// The numbers of P or its factors, each with its slot if it has one.
    pub uncertainty: Vec<(Entry, Option<usize>)>,
    /// The number of slots. The mean has the first.
    pub stored: usize,
}

/// A routine before its results have slots.
struct Draft {
    tape: Tape,
    wide: Vec<bool>,
    checks: Checks,
    numbers: Numbers,
}

impl Draft {
    fn operations(&self) -> u64 {
        self.tape.arithmetic_for(&Vec::from_iter(self.numbers.iter().map(|number| number.1)))
    }

    fn routine(self, slots: &[Option<usize>], wide_slots: Vec<bool>) -> Routine {
        let Self { tape, wide, checks, numbers } = self;
        let stores =
            slots.iter().zip(numbers).filter_map(|(slot, number)| Some(((*slot)?, number.1)));
        let changes =
            stores.filter(|&(slot, id)| tape.node(id) != Node::Input(Input::Stored(slot)));
        let stores = BTreeMap::from_iter(changes).into_iter().collect();
        Routine { tape, wide, wide_slots, readings: checks.readings, checks: checks.all, stores }
    }
}

fn too_large() -> Error {
    Error::Input(format!(
        "the limits are {MOST_STATES} states, {MOST_STATES} observations and {MOST_OPERATIONS} \
         operations in a step; for a larger model, use the library's `Filter`"
    ))
}

fn storage(form: &dyn TracedForm, model: &Model) -> Storage {
    let sizes = (nalgebra::Dyn(model.dimension()), nalgebra::Dyn(model.observation_count()));
    let mut copy = form.fresh(sizes);
    let covariance = |form: &dyn TracedForm| match form.uncertainty() {
        Uncertainty::Covariance(p) => p.iter().map(|entry| entry.to_f64()).collect(),
        _ => Vec::new(),
    };
    match form.uncertainty() {
        Uncertainty::Factor(_) => Storage::Factor,
        Uncertainty::WeightedFactor(..) => Storage::WeightedFactor,
        _ if copy.parts().is_some() => Storage::Covariance,
        _ => {
            let (system, y) =
                (crate::form::System::zeros(sizes.0, sizes.1), vec![Traced::ZERO; sizes.1.0]);
            copy.update(&system, &y).expect("a constant gain may start with an update");
            Storage::Steady([covariance(form), covariance(&*copy)])
        }
    }
}

fn observation(
    traced: TracedModel<'_>,
    precision: Precision,
    fuses: bool,
) -> Result<(Routine, Vec<usize>)> {
    let widest =
        Stage::ALL.into_iter().fold(Stage::Model, |one, other| precision.wider_stage(one, other));
    let (tape, wide, computed) = record(precision, fuses, || {
        let result = |(i, value): (usize, Traced)| (i, value.rounded_for(widest).id());
        traced.computed().map(|all| all.into_iter().map(result).unzip())
    });
    let (places, values): (Vec<_>, Vec<_>) = computed?;
    let wide_slots = vec![precision.stage(widest).bits() > precision.fewest_bits(); places.len()];
    let (stores, readings, checks) =
        (values.into_iter().enumerate().collect(), Vec::new(), Default::default());
    Ok((Routine { tape, wide, wide_slots, readings, checks, stores }, places))
}

impl Recording {
    /// `precision` is one format, or a mixture of `f32` and `f64`. A diffuse state starts with the variance 1.
    pub fn new(model: &Model, form: DynForm, precision: Precision, fuses: bool) -> Result<Self> {
        let traced = TracedModel { model, format: Format::of(precision.stage(Stage::Model)) };
        let places = Places::new(model.manifold(), precision);
        let refuse = |problem: String| Err(Error::Input(problem));
        let Some(start) = form.kernels().traced else {
            return refuse(format!(
                "the {form} form chooses its steps by the values that it meets; use standard, \
                 symmetric, joseph, sqrt, ud or steady"
            ));
        };
        if model.method() != Method::Extended {
            return refuse(format!(
                "{} is not a linear or an extended filter; use --method ekf",
                model.method()
            ));
        } else if let Some(obstacle) = traced.obstacle() {
            return refuse(obstacle.into());
        } else if model.dimension().max(model.observation_count()) > MOST_STATES {
            return Err(too_large());
        } else if form.formulas().is_some() && precision.manner().is_compensated {
            return refuse("a form from formulas has no compensated sums".into());
        } else if !form.is_recursive() && !model.is_time_invariant() {
            let limit = if model.is_linear() { Limit::TimeVarying } else { Limit::Nonlinear };
            return Err(Error::Unsupported { form: form.name(), step: 0, limit });
        }
        form.fits((model.dimension(), model.observation_count()))?;
        let draft = |work: &mut dyn FnMut(&mut Step<'_>) -> Result<Vec<Traced>>| {
            let mut step =
                Step { model: traced, form, precision, places, checks: Checks::default() };
            let number = |(place, one): (usize, Traced)| {
                let one = one.rounded_for(places.stage(place));
                (Entry::of(one), one.id())
            };
            let (mut tape, wide, numbers) = record(precision, fuses, || {
                work(&mut step).map(|all| all.into_iter().enumerate().map(number).collect())
            });
            tape.spend(0).map_err(|_| too_large())?;
            Ok::<_, Error>(Draft { tape, wide, checks: step.checks, numbers: numbers? })
        };
        let mut started = None;
        let start = draft(&mut |step| {
            let (form, numbers) = step.start(start)?;
            let _stage = InStage::<Traced>::enter(Stage::Update);
            started = Some((storage(&*form, model), form));
            Ok(numbers)
        })?;
        let (storage, started) = started.expect("it has started");
        let (mut pattern, mut rounds) = (Pattern::new(model.manifold(), places, &start.numbers), 0);
        let (predict, update) = loop {
            let predict = draft(&mut |step| step.predict(&*started, &pattern.load()))?;
            // The pattern only grows, and the work with it.
            let room = MOST_OPERATIONS.checked_sub(predict.operations()).ok_or_else(too_large)?;
            let has_grown = pattern.admit(&predict.numbers);
            let update = draft(&mut |step| step.update(&*started, &pattern.load()))?;
            if update.operations() > room {
                return Err(too_large());
            } else if !(pattern.admit(&update.numbers) | has_grown) {
                break (predict, update);
            }
            rounds += 1;
            if rounds >= EXACT_ROUNDS {
                pattern.close();
            }
        };
        let slots = pattern.slots();
        let stored = slots.iter().flatten().max().map_or(0, |last| last + 1);
        let mut wide_slots = vec![false; stored];
        for (place, slot) in
            slots.iter().enumerate().filter_map(|(place, slot)| Some((place, (*slot)?)))
        {
            wide_slots[slot] =
                precision.stage(places.stage(place)).bits() > precision.fewest_bits();
        }
        let [start, predict, update] =
            [start, predict, update].map(|draft| draft.routine(&slots, wide_slots.clone()));
        let uncertainty = pattern.entries.into_iter().zip(slots.iter().copied());
        let recording = Self {
            start,
            predict,
            update,
            observe: observation(traced, precision, fuses)?,
            storage,
            uncertainty: uncertainty.skip(places.uncertainty).collect(),
            stored,
        };
        if recording.operations() > MOST_OPERATIONS { Err(too_large()) } else { Ok(recording) }
    }

    /// Those of a prediction and an update, the model's own among them.
    pub fn operations(&self) -> u64 {
        [&self.predict, &self.update, &self.observe.0].map(Routine::operations).iter().sum()
    }

    /// Those of them that are in the wider of two formats.
    pub fn wide_operations(&self) -> u64 {
        [&self.predict, &self.update, &self.observe.0].map(Routine::wide_operations).iter().sum()
    }
}
