//! Why a form fell short, in the user's terms, and what would cure it.

use super::contender::Contender;
use super::outcome::{Outcome, SIGMA_LIMIT, Status, digits};
use super::reference::Reference;
use crate::error::{Cause, Error};
use crate::estimate::Estimator;
use crate::model::{Model, Row};
use crate::scalar::Precision;

pub struct Context<'a> {
    pub model: &'a Model,
    pub reference: &'a Reference,
    /// The digits that were asked for.
    pub wanted: f64,
}

/// Whether the form keeps P or P⁻¹ itself, and so needs twice the digits of one with a factor.
fn is_squared(contender: &Contender) -> bool {
    matches!(contender.form.name(), "standard" | "symmetric" | "joseph" | "information")
}

fn cure(contender: &Contender) -> &'static str {
    match is_squared(contender) {
        true => "use a factored form (sqrt, ud or srif) or a wider precision",
        false => "use a wider precision",
    }
}

pub fn reason(contender: &Contender, context: &Context<'_>) -> Option<String> {
    let errors = contender.errors;
    match &contender.failure {
        Some(Error::Unsupported { limit, .. }) => Some(limit.to_string()),
        Some(Error::Breakdown { cause, .. }) => Some(breakdown(contender, *cause, context)),
        Some(other) => Some(other.to_string()),
        None if contender.indefinite_at.is_some() => Some(format!(
            "round-off left the covariance without a positive variance in some direction{}; {}",
            strain(contender, context),
            cure(contender)
        )),
        None if digits(errors.covariance) < context.wanted => Some(format!(
            "the covariance loses digits{}; {}",
            strain(contender, context),
            cure(contender)
        )),
        None if errors.sigmas > SIGMA_LIMIT || digits(errors.state) < context.wanted => {
            Some(stray_state(contender, context))
        }
        None => None,
    }
}

fn breakdown(contender: &Contender, cause: Cause, context: &Context<'_>) -> String {
    let (precision, largest) = (contender.precision, contender.precision.largest());
    let variance = context.reference.demands.largest_variance;
    let rescale = format!(
        "{precision} ends at {largest:.1e}, so rescale the units or use a format with more range"
    );
    match cause {
        Cause::Overflow if variance > largest => {
            format!("a variance of {variance:.1e} overflowed: {rescale}")
        }
        Cause::Overflow if contender.indefinite_at.is_none() => format!("{cause}: {rescale}"),
        Cause::Unrepresentable(_) => format!("{cause}: {rescale}"),
        _ => {
            let earlier = if contender.indefinite_at.is_some() {
                "the covariance went indefinite, and then "
            } else {
                ""
            };
            format!("{earlier}{cause}{}; {}", strain(contender, context), cure(contender))
        }
    }
}

/// What in the problem uses up the format's digits, if anything stands out.
fn strain(contender: &Contender, context: &Context<'_>) -> String {
    let demands = context.reference.demands;
    let amplification = demands.largest_shrink.max(demands.largest_dependence);
    let felt = if is_squared(contender) { amplification } else { amplification.sqrt() };
    if felt * contender.precision.unit_roundoff() < 0.01 * 10f64.powf(-context.wanted)
        || amplification < 100.0
    {
        String::new()
    } else if demands.largest_shrink >= demands.largest_dependence {
        format!(" (one update shrinks a variance by a factor of {amplification:.0e})")
    } else {
        format!(
            " (the states are so correlated that the others fix one to {:.0e} of its variance)",
            1.0 / amplification
        )
    }
}

fn stray_state(contender: &Contender, context: &Context<'_>) -> String {
    let (offset, precision) = (context.reference.demands.largest_offset, contender.precision);
    let ratio = offset.value.abs() / offset.deviation;
    let rounding = ratio * precision.unit_roundoff();
    if rounding < 0.03 * contender.errors.sigmas.min(SIGMA_LIMIT) || ratio < 10.0 || ratio.is_nan()
    {
        return format!(
            "round-off builds up in the state{}; {}",
            strain(contender, context),
            cure(contender)
        );
    }
    format!(
        "`{}` is {ratio:.1e} times its own deviation, so just storing it in {precision} costs up to \
         {rounding:.1e} σ; subtract an origin near {:.4e} from it and its data, or use a wider precision",
        context.model.states()[offset.state],
        offset.value
    )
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
