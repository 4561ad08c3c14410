//! Why a form fell short, in the user's terms. A cause is worded alike for every run that it touches,
//! and gives no advice: that comes only from runs.

use super::candidate::Candidate;
use super::outcome::{Causes, Outcome, SIGMA_LIMIT, Status};
use super::reference::{Demands, digits};
use crate::error::{Cause, Error};
use crate::estimate::Estimator;
use crate::form::Family;
use crate::model::{Model, Row};
use crate::scalar::{Precision, Stage};
use crate::spelling;

pub struct Context<'a> {
    pub model: &'a Model,
    pub demands: Demands,
    /// The digits that were asked for.
    pub wanted: f64,
    /// The digits that are left once the inputs are rounded, unless a branch takes them.
    pub input_digits: Option<f64>,
}

/// The coarser of the formats of the covariance.
fn covariance_format(precision: Precision) -> Precision {
    let formats = [Stage::Predict, Stage::Update].map(|stage| precision.stage(stage));
    std::cmp::min_by_key(formats[0], formats[1], |format| format.bits())
}

pub fn find(candidate: &Candidate, context: &Context<'_>) -> Causes {
    let (errors, wanted) = (candidate.errors, context.wanted);
    let breakdown = match &candidate.failure {
        Some(Error::Unsupported { limit, .. }) => return Causes::only(limit.to_string()),
        Some(Error::Breakdown { cause, .. }) => Some(*cause),
        Some(other) => return Causes::only(other.to_string()),
        None if candidate.keeps(wanted) => return Causes::default(),
        None => None,
    };
    if candidate.form.is_refuted(context.model) {
        let cause = "its formulas are not the Kalman filter's, which no precision mends".to_owned();
        let sentences = breakdown.map(|cause| cause.to_string()).into_iter().chain([cause]);
        return Causes { sentences: sentences.collect(), ..Causes::default() };
    }
    if let Some(overflow) = breakdown.and_then(|cause| overflow(candidate, cause, context)) {
        return Causes { is_range: true, ..Causes::only(overflow) };
    }
    let strays =
        breakdown.is_some() || errors.sigmas > SIGMA_LIMIT || digits(errors.state) < wanted;
    let is_covariance_sound = breakdown.is_none()
        && candidate.indefinite_at.is_none()
        && digits(errors.covariance) >= wanted;
    let offset = large_offset(candidate, context).filter(|_| strays);
    let is_explained = is_covariance_sound && offset.is_some();
    let underflow = underflow(candidate, context).filter(|_| !is_explained);
    let (is_range, is_offset) = (underflow.is_some(), offset.is_some());
    let own = underflow.or_else(|| strain(candidate, context)).filter(|_| !is_explained);
    let symptom = match breakdown {
        Some(cause) => Some(cause.to_string()),
        // The covariance of a nonlinear filter follows its state.
        None if own.is_some()
            || is_explained
            || (is_offset && !context.model.is_filtered_exactly()) =>
        {
            None
        }
        None if candidate.form.file().is_some() => {
            Some("round-off spoils it, or its formulas are not the Kalman filter's".into())
        }
        None if candidate.indefinite_at.is_some() => {
            Some("round-off makes the covariance indefinite".into())
        }
        None if !is_covariance_sound => Some("round-off spoils the covariance".into()),
        None => Some("round-off spoils the state".into()),
    };
    let format = candidate.precision.of_whole_filter();
    let inputs =
        context.input_digits.filter(|&left| left < wanted).zip(format).map(|(left, format)| {
            format!(
                "rounding the inputs to {format} alone leaves {} digits",
                spelling::digits(Some(left))
            )
        });
    let sentences = [symptom, own, offset, inputs].into_iter().flatten().collect();
    Causes { sentences, is_range, is_offset }
}

/// The cause of a breakdown that is due to the format's range, and not to its precision.
fn overflow(candidate: &Candidate, cause: Cause, context: &Context<'_>) -> Option<String> {
    let formats = Stage::ALL.map(|stage| candidate.precision.stage(stage));
    let format = formats.into_iter().min_by(|a, b| a.largest().total_cmp(&b.largest()))?;
    let (largest, demands) = (format.largest(), context.demands);
    let end = format!("{format} ends at {largest:.1e}");
    let too_large = |what: &str, value: f64| {
        (value > largest).then(|| format!("{what} of {value:.1e} overflowed, as {end}"))
    };
    let is_inverse = candidate.form.family == Family::Inverse;
    match cause {
        Cause::Overflow => too_large("a variance", demands.largest_variance)
            .or(too_large("a state", demands.largest_state))
            .or(too_large("an inverse variance", demands.largest_information)
                .filter(|_| is_inverse))
            .or_else(|| {
                // In a wide range, an overflow with no large input is what a loss of all digits ends in.
                let is_narrow = largest < Precision::Bf16.largest();
                let is_first =
                    candidate.indefinite_at.is_none() && underflow(candidate, context).is_none();
                (is_narrow && is_first).then(|| format!("{cause}, as {end}"))
            }),
        Cause::Unrepresentable(_) => Some(format!("{cause}; {end}")),
        _ => None,
    }
}

/// A variance, or its inverse, that the format can hold only with few digits or none.
fn underflow(candidate: &Candidate, context: &Context<'_>) -> Option<String> {
    let (format, demands) = (covariance_format(candidate.precision), context.demands);
    let (what, smallest) = match candidate.form.family {
        Family::Inverse => ("an inverse variance", 1.0 / demands.largest_variance),
        _ => ("a variance", 1.0 / demands.largest_information),
    };
    let floor = format.smallest_normal();
    match format.is_fixed() {
        true => (smallest < floor * 10f64.powf(context.wanted + 1.0)).then(|| {
            format!(
                "{what} of {smallest:.1e} has few digits, as {format} moves in steps of {floor:.1e}"
            )
        }),
        false => (smallest < floor / 16.0).then(|| {
            format!(
                "{what} of {smallest:.1e} underflows, as {format} loses digits below {floor:.1e}"
            )
        }),
    }
}

/// What in the problem uses up the format's digits, if anything stands out.
fn strain(candidate: &Candidate, context: &Context<'_>) -> Option<String> {
    let Demands { largest_shrink: shrink, largest_dependence: dependence, .. } = context.demands;
    // A form that keeps P or P⁻¹ itself needs twice the digits of one with a factor.
    let factor = shrink.max(dependence);
    let felt = if candidate.form.is_factored() { factor.sqrt() } else { factor };
    let error = felt * covariance_format(candidate.precision).unit_roundoff();
    (error >= 0.01 * 10f64.powf(-context.wanted) && factor >= 100.0).then(|| match shrink >= dependence {
        true => format!("digits cancel where one update shrinks a variance by a factor of {factor:.0e}"),
        false => format!(
            "digits cancel, as the states are so correlated that knowing the others shrinks the \
             variance of one by a factor of {factor:.0e}"
        ),
    })
}

/// The state that is so much larger than its deviation that storing it explains the error.
fn large_offset(candidate: &Candidate, context: &Context<'_>) -> Option<String> {
    let (offset, format) = (context.demands.largest_offset, candidate.precision.stage(Stage::Mean));
    let ratio = offset.value.abs() / offset.deviation;
    let rounding = ratio * format.unit_roundoff();
    // A run that stopped has no error to explain, so the rounding must matter on its own.
    let least = match candidate.failure {
        Some(_) => SIGMA_LIMIT,
        None => 0.03 * candidate.errors.sigmas.min(SIGMA_LIMIT),
    };
    (rounding >= least && ratio >= 10.0 && !format.is_fixed()).then(|| {
        format!(
            "`{}` has an offset of {} times its own deviation, so just storing it in {format} costs up \
             to {} σ",
            context.model.error_states()[offset.state],
            two_digits(ratio),
            two_digits(rounding),
        )
    })
}

/// With an exponent only if it is extreme.
fn two_digits(value: f64) -> String {
    let short = format!("{value:.1e}");
    let rounded: f64 = short.parse().unwrap_or(value);
    if (1e-3..1e4).contains(&rounded) { rounded.to_string() } else { short }
}

/// A form that refuses a model only once that is rounded has failed: it can represent the model.
pub fn blame_rounding(results: &mut [Outcome], model: &Model, first_rows: &[Row]) {
    let is_suspect = |outcome: &Outcome| {
        outcome.status == Status::Unsupported
            && outcome.precision.fewest_bits() < Precision::F64.bits()
            && outcome.step.unwrap_or(0) <= first_rows.len()
    };
    for outcome in results.iter_mut().filter(|outcome| is_suspect(outcome)) {
        let (rows, wide) = (&first_rows[..outcome.step.unwrap_or(0)], Precision::F64);
        let in_f64 =
            Estimator::new(model, outcome.form, wide.in_manner(outcome.precision.manner()))
                .and_then(|mut estimator| rows.iter().try_for_each(|row| estimator.advance(row)));
        if !matches!(in_f64, Err(Error::Unsupported { .. })) {
            let limit = outcome.causes.sentences.concat();
            let sentence = format!("once rounded to {}, {limit}", outcome.precision.base());
            outcome.causes = Causes { is_range: true, ..Causes::only(sentence) };
            (outcome.status, outcome.step) = (Status::Failed, outcome.step.or(Some(1)));
            (outcome.state_digits, outcome.covariance_digits) = (Some(0.0), Some(0.0));
        }
    }
}

/// Gives each result its causes as one text, with the other results that do suffice.
pub fn give_reasons(results: &mut [Outcome], wanted: f64) {
    let sufficient = results.iter().filter(|one| one.form.is_recursive() && one.suffices(wanted));
    let sufficient = Vec::from_iter(sufficient.map(|one| (one.form, one.precision)));
    for outcome in results.iter_mut().filter(|one| !one.causes.sentences.is_empty()) {
        let forms = sufficient.iter().filter(|one| one.1 == outcome.precision);
        let forms = Vec::from_iter(forms.map(|one| one.0.name())).join(", ");
        let other = sufficient.iter().find(|one| one.0 == outcome.form).or(sufficient.first());
        let remedy = match other {
            _ if outcome.status == Status::Unsupported => None,
            _ if !forms.is_empty() => {
                Some(format!("what suffices in {} is {forms}", outcome.precision))
            }
            Some((form, precision)) => Some(format!("{form} suffices in {precision}")),
            None => Some("nothing in this comparison suffices".into()),
        };
        let sentences = Vec::from_iter(outcome.causes.sentences.iter().cloned().chain(remedy));
        outcome.reason = Some(sentences.join("; "));
    }
}
