//! Counts failures by kind, so that one run shows all that is wrong.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use kalmanac::{Cause, DynForm, Error, Precision};

use super::files::Files;

/// The failures of each kind that are printed in full.
const EXAMPLES: usize = 2;

pub struct Failure {
    pub kind: String,
    pub detail: String,
}

pub type Checked = Result<(), Failure>;

/// The failures of a form, each with its command; `None` if the problem is beyond the precision.
pub type Outcome = Option<Vec<(String, Failure)>>;

pub fn require(holds: bool, kind: &str, detail: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(Failure { kind: kind.into(), detail: detail() }) }
}

/// A value in row k, from 0. One that is not finite must be matched.
pub fn close(kind: &str, k: usize, found: f64, right: f64, tolerance: f64) -> Checked {
    let is_same = found == right || (found.is_nan() && right.is_nan());
    let is_close = right.is_finite() && (found - right).abs() <= tolerance;
    require(is_same || is_close, kind, || {
        format!("row {} has {found:e} for {right:e} ± {tolerance:.1e}", k + 1)
    })
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Breakdown { cause: Cause::Contradiction, .. } => "false contradiction",
            Error::Breakdown { .. } => "breakdown",
            _ => "refusal",
        };
        Self { kind: kind.into(), detail: error.to_string() }
    }
}

/// The first failure of one command, a panic included.
pub fn attempt(command: &str, check: impl FnOnce() -> Checked) -> Option<(String, Failure)> {
    let panic = |_| require(false, "panic", String::new);
    let failure = catch_unwind(AssertUnwindSafe(check)).unwrap_or_else(panic).err()?;
    Some((command.into(), failure))
}

#[derive(Default)]
pub struct Tally {
    label: String,
    cases: usize,
    occurrences: BTreeMap<&'static str, usize>,
    /// In each precision, the runs that were checked and those that were beyond it.
    runs: BTreeMap<String, [usize; 2]>,
    /// The cases that failed in each way, and in each form.
    by_kind: BTreeMap<String, BTreeSet<usize>>,
    by_form: BTreeMap<String, BTreeSet<usize>>,
}

impl Tally {
    /// Starts a case. Each of `kinds` must be true of some case.
    pub fn begin(&mut self, label: String, kinds: Vec<(&'static str, bool)>) {
        (self.label, self.cases) = (label, self.cases + 1);
        for (kind, occurs) in kinds {
            *self.occurrences.entry(kind).or_default() += usize::from(occurs);
        }
    }

    pub fn record(&mut self, form: DynForm, precision: Precision, files: &Files, outcome: Outcome) {
        self.runs.entry(precision.to_string()).or_default()[usize::from(outcome.is_none())] += 1;
        for (command, Failure { kind, detail }) in outcome.into_iter().flatten() {
            self.by_form.entry(format!("{form} in {precision}")).or_default().insert(self.cases);
            let name = command.trim_end_matches(|c: char| c.is_ascii_digit() || c == ' ');
            let cases = self.by_kind.entry(format!("{name}: {kind}")).or_default();
            if cases.insert(self.cases) && cases.len() <= EXAMPLES {
                let options = format!("--form {form} --precision {precision}");
                println!("{}, {command} {options}: {kind}: {detail}\n{files}", self.label);
            }
        }
    }

    #[track_caller]
    pub fn conclude(self) {
        for (kind, count) in &self.occurrences {
            println!("{count:6} cases: {kind}");
        }
        for (precision, [checked, beyond]) in &self.runs {
            println!("{checked:6} runs in {precision}, and {beyond} too ill-conditioned for it");
        }
        let line = |(kind, cases): (_, &BTreeSet<_>)| format!("\n{:6} {kind}", cases.len());
        let counts: String = self.by_kind.iter().chain(&self.by_form).map(line).collect();
        let failed: BTreeSet<_> = self.by_kind.values().flatten().collect();
        assert!(failed.is_empty(), "{} of {} cases failed:{counts}", failed.len(), self.cases);
        assert!(self.cases > 0);
        for (kind, count) in self.occurrences {
            assert!(count > 0, "no case has this: {kind}");
        }
        for (precision, [checked, beyond]) in self.runs {
            assert!(checked >= 4 * beyond, "too few runs in {precision} were checked");
        }
    }
}
