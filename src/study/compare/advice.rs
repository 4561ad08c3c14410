//! Why a form fell short, in the user's terms, and what would cure it.

use super::candidate::Candidate;
use super::outcome::{Outcome, SIGMA_LIMIT, Status};
use super::reference::{Demands, digits};
use crate::error::{Cause, Error};
use crate::estimate::Estimator;
use crate::form::Family;
use crate::model::{Model, Row};
use crate::scalar::Precision;

pub struct Context<'a> {
    pub model: &'a Model,
    pub demands: Demands,
    /// The digits that were asked for.
    pub wanted: f64,
    /// The digits that are left once the inputs are rounded to the precision in question.
    pub input_digits: f64,
}

/// Whether the form keeps P or P⁻¹ itself, and so needs twice the digits of one with a factor.
fn is_squared(candidate: &Candidate) -> bool {
    matches!(candidate.form.name(), "standard" | "symmetric" | "joseph" | "information")
}

const FACTOR_OR_WIDEN: &str = "use a factored form (sqrt, ud or srif) or a wider precision";
const WIDEN: &str = "use a wider precision";

/// Takes back the advice to factor wherever the factored forms fell short in the same way.
pub fn withdraw_vain_cures(results: &mut [Outcome], wanted: f64) {
    let keeps_covariance = |one: &Outcome| {
        one.status == Status::Ok && one.covariance_digits.is_some_and(|digits| digits >= wanted)
    };
    for all in results.chunk_by_mut(|a, b| a.precision == b.precision) {
        let factored =
            || all.iter().filter(|one| matches!(one.form.name(), "sqrt" | "ud" | "srif"));
        if factored().count() == 3 && !factored().any(|one| one.suffices(wanted)) {
            let cures_covariance = factored().any(keeps_covariance);
            let vain = all.iter_mut().filter(|one| !cures_covariance || keeps_covariance(one));
            let reasons = vain.filter_map(|one| one.reason.as_mut());
            reasons.for_each(|reason| *reason = reason.replace(FACTOR_OR_WIDEN, WIDEN));
        }
    }
}

fn cure(candidate: &Candidate, context: &Context<'_>) -> String {
    match is_squared(candidate) {
        _ if context.input_digits < context.wanted => format!(
            "rounding the inputs to {} already loses too much, so use a wider precision",
            candidate.precision
        ),
        true => FACTOR_OR_WIDEN.into(),
        false => WIDEN.into(),
    }
}

pub fn reason(candidate: &Candidate, context: &Context<'_>) -> Option<String> {
    let errors = candidate.errors;
    let strays = errors.sigmas > SIGMA_LIMIT || digits(errors.state) < context.wanted;
    let offset = large_offset(candidate, context);
    let symptom = match &candidate.failure {
        Some(Error::Unsupported { limit, .. }) => return Some(limit.to_string()),
        Some(Error::Breakdown { cause, .. }) => {
            if let Some(overflow) = out_of_range(candidate, *cause, context) {
                return Some(overflow);
            }
            match candidate.indefinite_at {
                Some(step) => {
                    format!("the covariance went indefinite at step {step}, and then {cause}")
                }
                None => cause.to_string(),
            }
        }
        Some(other) => return Some(other.to_string()),
        None if candidate.indefinite_at.is_some() => {
            "round-off left the covariance without a positive variance in some direction".into()
        }
        None if digits(errors.covariance) < context.wanted => "the covariance loses digits".into(),
        None if !strays => return None,
        None if offset.is_some() => return offset,
        None => "round-off builds up in the state".into(),
    };
    let first = match underflow(candidate, context) {
        Some(cause) => format!("{symptom}; {cause}"),
        None => format!("{symptom}{}; {}", strain(candidate, context), cure(candidate, context)),
    };
    // A better form would cure the covariance, but not this.
    Some(match offset.filter(|_| strays || candidate.failure.is_some()) {
        Some(second) => format!("{first}. Also, {second}"),
        None => first,
    })
}

/// The reason for a breakdown that the format's range caused, not its precision.
fn out_of_range(candidate: &Candidate, cause: Cause, context: &Context<'_>) -> Option<String> {
    let (precision, largest) = (candidate.precision, candidate.precision.largest());
    let Demands { largest_variance: variance, largest_information: information, .. } =
        context.demands;
    let rescale = format!(
        "{precision} ends at {largest:.1e}, so rescale the units or use a format with more range"
    );
    match cause {
        Cause::Overflow if variance > largest => {
            Some(format!("a variance of {variance:.1e} overflowed: {rescale}"))
        }
        Cause::Overflow if candidate.form.family == Family::Inverse && information > largest => {
            Some(format!("an inverse variance of {information:.1e} overflowed: {rescale}"))
        }
        Cause::Overflow if candidate.indefinite_at.is_some() => None,
        Cause::Overflow if underflow(candidate, context).is_some() => None,
        Cause::Overflow | Cause::Unrepresentable(_) => Some(format!("{cause}: {rescale}")),
        _ => None,
    }
}

/// A variance, or its inverse, that the format can hold only with few digits or none.
fn underflow(candidate: &Candidate, context: &Context<'_>) -> Option<String> {
    let (precision, demands) = (candidate.precision, context.demands);
    let (what, smallest) = match candidate.form.family {
        Family::Inverse => ("an inverse variance", 1.0 / demands.largest_variance),
        _ => ("a variance", 1.0 / demands.largest_information),
    };
    let floor = precision.smallest_normal();
    (smallest < floor / 16.0).then(|| {
        format!(
            "{what} of {smallest:.1e} underflows, as {precision} loses digits below {floor:.1e}, \
             so rescale the units or use a format with more range"
        )
    })
}

/// What in the problem uses up the format's digits, if anything stands out.
fn strain(candidate: &Candidate, context: &Context<'_>) -> String {
    let demands = context.demands;
    let amplification = demands.largest_shrink.max(demands.largest_dependence);
    let felt = if is_squared(candidate) { amplification } else { amplification.sqrt() };
    if felt * candidate.precision.unit_roundoff() < 0.01 * 10f64.powf(-context.wanted)
        || amplification < 100.0
    {
        String::new()
    } else if demands.largest_shrink >= demands.largest_dependence {
        format!(" (one update shrinks a variance by a factor of {amplification:.0e})")
    } else {
        format!(
            " (the states are so correlated that knowing the others shrinks the variance of one by \
             a factor of {amplification:.0e})"
        )
    }
}

/// The state that is so much larger than its deviation that storing it explains the error.
fn large_offset(candidate: &Candidate, context: &Context<'_>) -> Option<String> {
    let (offset, precision) = (context.demands.largest_offset, candidate.precision);
    let ratio = offset.value.abs() / offset.deviation;
    let rounding = ratio * precision.unit_roundoff();
    // A run that stopped has no error to explain, so the rounding must matter on its own.
    let least = match candidate.failure {
        Some(_) => SIGMA_LIMIT,
        None => 0.03 * candidate.errors.sigmas.min(SIGMA_LIMIT),
    };
    (rounding >= least && ratio >= 10.0).then(|| {
        // Enough digits to leave the state within about a thousand deviations of the origin.
        let origin = plain(offset.value, (ratio.log10() - 2.0).clamp(3.0, 17.0) as usize);
        let ratio = if ratio < 1e4 { plain(ratio, 2) } else { format!("{ratio:.1e}") };
        format!(
            "`{}` is {ratio} times its own deviation, so just storing it in {precision} costs \
             up to {} σ; subtract an origin near {origin} from it and its data, or use a wider \
             precision",
            context.model.error_states()[offset.state],
            plain(rounding, 2),
        )
    })
}

/// `value` to at most `digits` significant digits, with an exponent only if it is extreme.
fn plain(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    format!("{rounded:?}").trim_end_matches(".0").to_owned()
}

/// A form that refuses a model only once that is rounded has failed: it can represent the model.
pub fn blame_rounding(results: &mut [Outcome], model: &Model, first_rows: &[Row]) {
    let is_suspect = |outcome: &Outcome| {
        outcome.status == Status::Unsupported
            && outcome.precision.bits() < Precision::F64.bits()
            && outcome.step.unwrap_or(0) <= first_rows.len()
    };
    for outcome in results.iter_mut().filter(|outcome| is_suspect(outcome)) {
        let rows = &first_rows[..outcome.step.unwrap_or(0)];
        let in_f64 = Estimator::new(model, outcome.form, Precision::F64)
            .and_then(|mut estimator| rows.iter().try_for_each(|row| estimator.advance(row)));
        if !matches!(in_f64, Err(Error::Unsupported { .. })) {
            let limit = outcome.reason.take().unwrap_or_default();
            outcome.reason = Some(format!(
                "once rounded to {}, {limit}; use a wider precision",
                outcome.precision
            ));
            (outcome.status, outcome.step) = (Status::Failed, outcome.step.or(Some(1)));
            (outcome.state_digits, outcome.covariance_digits) = (Some(0.0), Some(0.0));
        }
    }
}
