//! The result of a comparison.

use serde::Serialize;

use super::Stretch;
use super::explanation::{Branch, Cancelling, Explanation, Onset};
use crate::estimate::DynForm;
use crate::scalar::Precision;

/// A recommended filter stays within this many deviations of the reference.
pub const SIGMA_LIMIT: f64 = 0.1;

/// What [`compare`](super::compare) found. It serialises to the JSON of `kalmanac compare`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// How far the reference itself can be trusted.
    pub reference: ReferenceQuality,
    /// The number of rows.
    pub steps: usize,
    /// The number of them that were measured, which are those at which no state is diffuse.
    pub measured_steps: usize,
    /// The number of those that a diffuse start took, in double-double whatever the form.
    pub diffuse_start_steps: usize,
    /// The digits that were asked for.
    pub digits: f64,
    /// One for each precision and form.
    pub results: Vec<Outcome>,
    /// The narrowest precision, then the form with the fewest operations, that
    /// [suffices](Outcome::suffices). The forms that have a sparse count come first, by that count.
    pub recommendation: Option<Recommendation>,
    /// Losses that make no result fall short, but are worth knowing of.
    pub notes: Vec<String>,
    #[serde(skip)]
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) cancelling: Option<Cancelling>,
}

/// The reference's check on itself.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ReferenceQuality {
    /// The precision of the reference.
    pub precision: Precision,
    /// The digits to which `sqrt` and `ud` agree in it. No result claims more.
    pub digits: f64,
}

/// A form and a precision to use.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Recommendation {
    /// The form.
    pub form: DynForm,
    /// The precision.
    pub precision: Precision,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It ran to the end, with a covariance as definite as the reference's.
    Ok,
    /// It ran to the end, but its covariance lost definiteness that the reference kept.
    Indefinite,
    /// It could not go on.
    Failed,
    /// The form cannot represent this model.
    Unsupported,
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Ok => "ok",
            Self::Indefinite => "indefinite",
            Self::Failed => "failed",
            Self::Unsupported => "unsupported",
        })
    }
}

/// The arithmetic of an average step, without the likelihood or the model's expressions.
/// A fused multiply-add is one multiplication and one addition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Operations {
    /// Additions and subtractions.
    pub additions: u64,
    /// Multiplications.
    pub multiplications: u64,
    /// Divisions.
    pub divisions: u64,
    /// Square roots.
    pub square_roots: u64,
}

impl Operations {
    /// All of them, each counted as one.
    pub fn total(&self) -> u64 {
        self.additions + self.multiplications + self.divisions + self.square_roots
    }
}

/// One form in one precision. Errors are the worst over all steps and entries, with σᵢ = √Pᵢᵢ.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The form.
    pub form: DynForm,
    /// The precision.
    pub precision: Precision,
    /// How the run ended.
    pub status: Status,
    /// The first step with that status, unless it is `Ok` or held from the start.
    pub step: Option<usize>,
    /// Why it fell short, and which other results do not.
    pub reason: Option<String>,
    /// −log₁₀ max |x̂ᵢ − xᵢ| / max(|xᵢ|, σᵢ). It is 0 for a run that failed.
    pub state_digits: Option<f64>,
    /// −log₁₀ max |P̂ᵢⱼ − Pᵢⱼ| / (σᵢ σⱼ). It is 0 for a run that failed.
    pub covariance_digits: Option<f64>,
    /// max |x̂ᵢ − xᵢ| / σᵢ.
    pub state_error_sigmas: Option<f64>,
    /// The digits that the reference keeps on inputs rounded to this precision: what rounding the
    /// problem costs, before any algorithm does.
    pub input_digits: f64,
    /// The total of `operations`.
    pub flops_per_step: Option<u64>,
    /// The operations of the step that `kalmanac export` writes: without the model's zeros, and with
    /// its formulas. `None` if that step cannot be written.
    pub sparse_flops_per_step: Option<u64>,
    /// Those of them that are in the wider formats of a mixture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wide_flops_per_step: Option<u64>,
    /// The arithmetic of a step, which is the same in every format.
    pub operations: Option<Operations>,
    /// The time of a step with dynamic sizes, evaluating the model included.
    pub ns_per_step: Option<f64>,
    /// For `steady`: the step from which it agrees with the optimal filter to the digits asked.
    pub settles_at: Option<usize>,
    /// The digits along the run: every step at first, then the worst of ever longer stretches.
    #[serde(skip)]
    pub history: Vec<Stretch>,
    #[serde(flatten)]
    pub(crate) explanation: Option<Explanation>,
    #[serde(skip)]
    pub(crate) causes: Causes,
    #[serde(skip)]
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) onset: Option<Onset>,
    #[serde(skip)]
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) branch: Option<Branch>,
}

/// The causes of one result.
#[derive(Clone, Debug, Default)]
pub(crate) struct Causes {
    pub sentences: Vec<String>,
    /// Whether they include the range of the format, or a state that is large beside its deviation.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub is_range: bool,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub is_offset: bool,
}

impl Causes {
    pub fn only(sentence: String) -> Self {
        Self { sentences: vec![sentence], ..Self::default() }
    }
}

impl Outcome {
    /// The smaller of the two digit counts.
    pub fn digits(&self) -> Option<f64> {
        Some(self.state_digits?.min(self.covariance_digits?))
    }

    /// Whether the form can represent the model, and yet does not suffice.
    pub(crate) fn falls_short(&self, digits: f64) -> bool {
        self.status != Status::Unsupported && !self.suffices(digits)
    }

    /// Whether it is `Ok`, keeps `digits` in state and covariance, and stays within 0.1 σ.
    pub fn suffices(&self, digits: f64) -> bool {
        self.status == Status::Ok
            && self.digits().is_some_and(|kept| kept >= digits)
            && self.state_error_sigmas.is_some_and(|sigmas| sigmas <= SIGMA_LIMIT)
    }
}

impl Comparison {
    pub(super) fn new(
        reference: ReferenceQuality,
        results: Vec<Outcome>,
        [steps, measured_steps, diffuse_start_steps]: [usize; 3],
        digits: f64,
    ) -> Self {
        let rank = |outcome: &&Outcome| {
            let (precision, flops) = (outcome.precision, outcome.flops_per_step);
            (
                precision.bits(),
                precision.largest().to_bits(),
                precision.total_bits(),
                outcome.wide_flops_per_step,
                outcome.sparse_flops_per_step.unwrap_or(u64::MAX),
                flops.unwrap_or(u64::MAX),
            )
        };
        let best = results
            .iter()
            .filter(|outcome| outcome.form.is_recursive() && outcome.suffices(digits))
            .min_by_key(rank);
        let recommendation =
            best.map(|best| Recommendation { form: best.form, precision: best.precision });
        Self {
            reference,
            steps,
            measured_steps,
            diffuse_start_steps,
            digits,
            results,
            recommendation,
            notes: Vec::new(),
            cancelling: None,
        }
    }

    /// The results of each precision in turn.
    pub fn by_precision(&self) -> impl Iterator<Item = &[Outcome]> {
        self.results.chunk_by(|a, b| a.precision == b.precision)
    }

    /// The precisions that were run.
    pub fn precisions(&self) -> Vec<Precision> {
        self.by_precision().map(|outcomes| outcomes[0].precision).collect()
    }

    /// The result for `form` in `precision`, if that was run.
    pub fn outcome(&self, form: DynForm, precision: Precision) -> Option<&Outcome> {
        self.results.iter().find(|outcome| outcome.form == form && outcome.precision == precision)
    }
}
