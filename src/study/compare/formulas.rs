//! Whether it is the model's formulas that lose the digits, and which of them.

use super::candidate::Candidate;
use super::explanation::{Branch, Cancelling};
use super::outcome::{Causes, Outcome, SIGMA_LIMIT};
use super::reference::Snapshot;
use super::stepper::Setup;
use crate::error::{Cause, Error, Result};
use crate::estimate::DynForm;
use crate::model::{Dynamics, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Number, Precision, Stage};
use crate::spelling;
use crate::tape::{Cancellations, Input, Uses};

/// The rows of a batch that are looked at.
const SAMPLES: usize = 16;

/// The formulas are blamed if evaluating them in a wider format gains this many digits.
const GAIN: f64 = 0.7;

/// In `f64` they are worth a note if they cost this many, though enough are left.
const NOTABLE: f64 = 2.0;

/// A sum is quoted if it loses this many.
const CANCELS: f64 = 1.0;

/// Times are blamed if their origin is this many times as far as their span.
const FAR: f64 = 100.0;

/// Evaluates the formulas along the reference's estimates, and notes what their sums lose.
pub struct Probe {
    dynamics: Dynamics<Wide>,
    results: [Vec<Wide>; 2],
    programs: Vec<Cancellations>,
    /// For a model that uses `t`: its first and last values.
    times: Option<(f64, f64)>,
}

impl Probe {
    pub fn new(model: &Model) -> Result<Self> {
        let dynamics = Dynamics::new(model, Precision::DoubleDouble)?;
        let programs = vec![Cancellations::default(); dynamics.machines().count()];
        let uses_time = dynamics.machines().any(|one| one.program().uses.any_of(Uses::TIME));
        let lengths = [model.manifold().length(), model.observation_count()];
        Ok(Self {
            dynamics,
            results: lengths.map(|length| vec![Wide::ZERO; length]),
            programs,
            times: uses_time.then_some((f64::NAN, f64::NAN)),
        })
    }

    /// The reference after each of `rows` is in `snapshots`.
    pub fn sample(&mut self, rows: &[Row], snapshots: &[Snapshot]) {
        let Self { dynamics, results: [next, y], programs, times } = self;
        if let Some(((first, last), row)) = times.as_mut().zip(rows.last()) {
            (*first, *last) = (first.min(rows[0].t), row.t);
        }
        // An odd stride does not fall in with sensors that take turns.
        for i in (0..rows.len()).step_by((rows.len() / SAMPLES) | 1) {
            let (row, before, after) = (&rows[i], &snapshots[i.saturating_sub(1)], &snapshots[i]);
            let Ok(changes) = dynamics.advance(row) else { continue };
            // A function that fails has still run, and a sum that is not finite is passed over.
            if changes.predicts {
                let _ = dynamics.linearise_motion(&before.mean, row, next);
            }
            let _ = dynamics.linearise_sensor(&after.mean, row, y);
            programs.iter_mut().zip(dynamics.machines()).for_each(|(sums, one)| sums.note(one));
        }
    }

    pub fn cancelling(&self) -> Option<Cancelling> {
        let (quote, digits_lost) =
            Cancellations::worst(&self.programs).filter(|one| one.1 >= CANCELS)?;
        Some(Cancelling {
            text: quote.excerpt(),
            line: quote.line,
            in_derivative: quote.is_derivative,
            digits_lost,
        })
    }

    /// What loses the digits, as the end of a sentence.
    fn culprit(&self) -> String {
        match (
            self.times.filter(|(first, last)| first.abs() > FAR * (last - first)),
            self.cancelling(),
        ) {
            (Some((first, last)), _) => {
                format!(": `t` is near {first:.1e}, and moves by only {:.1e}", last - first)
            }
            (_, Some(sum)) => format!(": {sum}"),
            _ => String::new(),
        }
    }

    /// Where `candidate` went another way than the reference, if that is why it fell short.
    pub fn branch(&self, candidate: &Candidate) -> Option<Branch> {
        let (row, jump) = candidate.branch()?;
        let (quote, inputs) = self.dynamics.machines().flat_map(|one| one.jumps()).nth(jump)?;
        let state = |input| if let Input::State(i) = input { Some(i) } else { None };
        let states = inputs().into_iter().filter_map(state).collect();
        Some(Branch { row, text: quote.excerpt(), line: quote.line, states })
    }
}

impl Branch {
    pub(super) fn sentence(&self) -> String {
        let Self { row, text, line, .. } = self;
        let text = match text.char_indices().nth(60) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text.clone(),
        };
        format!(
            "at row {row}, `{text}` in line {line} is so near a knot or a jump that it takes another \
             branch than in the reference"
        )
    }
}

/// For each precision that has a wider one for the model, the default form without that and with it.
pub fn controls(setup: &Setup<'_>, precisions: &[Precision]) -> Vec<Candidate> {
    let widened = |&precision: &Precision| {
        let wider = precision.stage(Stage::Model).wider()?;
        Some([precision, precision.with_stage(Stage::Model, wider)])
    };
    let pairs = precisions.iter().filter(|_| setup.model.computes_in_rows()).filter_map(widened);
    pairs.flatten().map(|precision| Candidate::new(setup, DynForm::SQRT, precision)).collect()
}

/// Makes the formulas the cause, wherever a result falls short and `controls` show that they are.
/// Returns a note for a precision as wide as `f64` in which they cost digits, but leave enough.
pub fn blame(
    results: &mut [Outcome],
    controls: &[Candidate],
    probe: &Probe,
    wanted: f64,
) -> Vec<String> {
    let mut notes = Vec::new();
    for [plain, widened] in controls.as_chunks().0 {
        let sigmas =
            |one: &Candidate| if one.failure.is_some() { f64::INFINITY } else { one.errors.sigmas };
        let (format, gain) =
            (plain.precision.stage(Stage::Model), widened.digits() - plain.digits());
        let gains = gain >= GAIN
            || (sigmas(plain) > SIGMA_LIMIT && (sigmas(plain) / sigmas(widened)).log10() >= GAIN);
        let fault = match plain.failure {
            Some(Error::Breakdown { cause: Cause::Unrepresentable(_), .. }) => {
                "overflow or lose all digits"
            }
            _ => "lose digits",
        };
        let sentence = format!(
            "the model's formulas {fault} in {format}{}; in {}, sqrt keeps {} digits",
            probe.culprit(),
            widened.precision,
            spelling::digits(Some(widened.digits()))
        );
        if plain.keeps(wanted) && format.bits() >= Precision::F64.bits() && gain >= NOTABLE {
            notes.extend((!notes.contains(&sentence)).then(|| sentence.clone()));
        }
        if plain.keeps(wanted) || plain.branch().is_some() || !(gains || widened.keeps(wanted)) {
            continue;
        }
        let is_short =
            |one: &&mut Outcome| one.precision == plain.precision && one.falls_short(wanted);
        for outcome in results.iter_mut().filter(is_short) {
            // A form that does worse than `sqrt` has a fault of its own besides.
            let is_worse = outcome.digits().is_some_and(|digits| digits + GAIN < plain.digits())
                || (outcome.step.is_some() && plain.failure.is_none());
            let Causes { sentences, .. } = &mut outcome.causes;
            sentences.retain(|_| is_worse);
            sentences.push(sentence.clone());
        }
    }
    notes
}
