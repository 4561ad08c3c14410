//! What each failure suggests.

use crate::model::{Method, Model};

/// Why a filter fails on data from its own model, if it is only an approximation.
pub fn approximation(model: &Model) -> Option<String> {
    if model.start_reads_observations() {
        return Some(
            "x0 or P0 uses an observation of row 1, so the simulated truth starts near 0 and the \
             filter counts that observation twice: test a copy whose x0 and P0 are numbers"
                .into(),
        );
    }
    let cure = match model.method() {
        _ if model.has_after_update() => {
            "a copy without [after_update], which the truth does not obey"
        }
        Method::Extended if !model.manifold().rotations.is_empty() => "a narrower prior",
        Method::Ensemble(_) => "more members, or inflation",
        _ if model.is_linear() => return None,
        Method::Extended => "a narrower prior, or the ukf method",
        Method::Unscented => "a narrower prior, or the enkf method",
    };
    let method = model.method();
    Some(format!(
        "the data come from the filter's own model, so this is the approximation of the {method} \
         method, unless `compare` shows round-off: try {cure}"
    ))
}

pub fn size(too_high: bool) -> String {
    match too_high {
        true => "overconfident: Q or R is too small, or the model leaves something out".into(),
        false => "underconfident: Q or R is too large".into(),
    }
}

/// Steps up to this one still feel the prior.
const EARLY: usize = 3;

pub fn size_at(step: usize, too_high: bool) -> String {
    match (step <= EARLY, too_high) {
        (true, true) => "overconfident at the start: P0 is too small, or x0 is wrong".into(),
        (true, false) => "underconfident at the start: P0 is too large".into(),
        (false, _) => size(too_high),
    }
}

pub fn indefinite(step: usize) -> String {
    format!(
        "at step {step} P is not positive definite, though it should be: `compare` shows which \
         form and precision keep it so"
    )
}

pub fn bias(state: &str, too_high: bool) -> String {
    let side = if too_high { "high" } else { "low" };
    format!("`{state}` runs too {side}: x0, an input or an offset is missing or wrong")
}

pub fn correlation(observation: &str, lag: usize, is_positive: bool) -> String {
    let cause = match (lag, is_positive) {
        (1, true) => "the filter lags, as Q is too small beside R or F is wrong",
        (1, false) => "the filter chases noise, as Q is too large beside R or F is wrong",
        _ => "the model lacks some dynamics, such as a drift, a cycle or coloured noise",
    };
    format!("the innovations of `{observation}` are correlated at lag {lag}: {cause}")
}

pub fn outlier(step: usize) -> String {
    format!("row {step} is far from its prediction: an outlier, a jump, or too small a Q, R or P0")
}

pub fn shape(observation: &str, skewness: f64, kurtosis: f64) -> String {
    let cause = if skewness.powi(2) / 6.0 > (kurtosis - 3.0).powi(2) / 24.0 {
        "are skewed: the noise is not symmetric, or the model is not linear"
    } else if kurtosis > 3.0 {
        "have heavy tails: look for outliers or jumps"
    } else {
        "have light tails: look for a cycle or for coarse quantisation"
    };
    format!("the innovations of `{observation}` {cause}")
}

pub fn trend(grows: bool) -> String {
    let way = if grows { "grow" } else { "shrink" };
    format!(
        "the innovations {way} over time: Q or R is not constant in the way that the model says"
    )
}
