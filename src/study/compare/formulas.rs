//! Whether it is the model's formulas that lose the digits, and which of them.

use super::candidate::Candidate;
use super::outcome::{Outcome, SIGMA_LIMIT};
use super::reference::Snapshot;
use super::stepper::Setup;
use crate::error::{Cause, Error, Result};
use crate::estimate::DynForm;
use crate::model::{Dynamics, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Number, Precision, Stage};
use crate::tape::{Cancellations, Uses};

/// The rows of a batch that are looked at.
const SAMPLES: usize = 16;

/// The formulas are blamed if evaluating them in a wider format gains this many digits.
const GAIN: f64 = 0.7;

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

    /// What loses the digits, and the cure for it.
    fn culprit(&self) -> Option<String> {
        if let Some((first, last)) =
            self.times.filter(|(first, last)| first.abs() > FAR * (last - first))
        {
            return Some(format!(
                "`t` is near {first:.1e} and moves by only {:.1e}; count the data's times from their start",
                last - first
            ));
        }
        let (quote, lost) = Cancellations::worst(&self.programs).filter(|one| one.1 >= CANCELS)?;
        let text = Vec::from_iter(quote.text[quote.span.clone()].split_whitespace()).join(" ");
        let (part, line) =
            (if quote.is_derivative { "the derivative of " } else { "" }, quote.line);
        Some(format!("{part}`{text}` in line {line} cancels {lost:.1} digits; rewrite that"))
    }
}

/// For each precision that has a wider one for the model, the default form without that and with it.
pub fn controls(setup: &Setup<'_>, precisions: &[Precision]) -> Vec<Candidate> {
    let widened = |&precision: &Precision| {
        let mut wider = [Precision::F64, Precision::DoubleDouble].into_iter();
        let wider = wider.find(|wider| wider.bits() > precision.stage(Stage::Model).bits())?;
        Some([precision, precision.with_stage(Stage::Model, wider)])
    };
    let pairs = precisions.iter().filter(|_| setup.model.computes_in_rows()).filter_map(widened);
    pairs.flatten().map(|precision| Candidate::new(setup, DynForm::SQRT, precision)).collect()
}

/// Makes the formulas the reason, wherever a result falls short and `controls` show that they are.
pub fn blame(results: &mut [Outcome], controls: &[Candidate], probe: &Probe, wanted: f64) {
    for [plain, widened] in controls.as_chunks().0 {
        let sigmas =
            |one: &Candidate| if one.failure.is_some() { f64::INFINITY } else { one.errors.sigmas };
        let gains = widened.digits() >= plain.digits() + GAIN
            || (sigmas(plain) > SIGMA_LIMIT && (sigmas(plain) / sigmas(widened)).log10() >= GAIN);
        if plain.keeps(wanted) || !(gains || widened.keeps(wanted)) {
            continue;
        }
        let (format, wider) = (plain.precision.stage(Stage::Model), widened.precision);
        let cause = probe.culprit().map_or(";".into(), |culprit| format!(": {culprit}, or"));
        let fault = match plain.failure {
            Some(Error::Breakdown { cause: Cause::Unrepresentable(_), .. }) => {
                "overflow or lose all digits"
            }
            _ => "lose the digits",
        };
        let reason = format!(
            "the model's formulas {fault} in {format}{cause} use {wider}, in which sqrt keeps {:.1}",
            widened.digits()
        );
        let is_short = |one: &&mut Outcome| {
            one.precision == plain.precision && one.digits().is_some() && !one.suffices(wanted)
        };
        for outcome in results.iter_mut().filter(is_short) {
            // A form that does worse than `sqrt` has a fault of its own besides.
            let is_worse = outcome.digits().is_some_and(|digits| digits + GAIN < plain.digits())
                || (outcome.step.is_some() && plain.failure.is_none());
            outcome.reason = Some(match outcome.reason.take().filter(|_| is_worse) {
                Some(own) => format!("{own}. Also, {reason}"),
                None => reason.clone(),
            });
        }
    }
}
