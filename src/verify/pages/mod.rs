//! One file of claims for each page of `derivations/`, named after it with `_` for `-`.

mod adaptive;
mod blind;
mod consistency;
mod constant;
mod covariance_forms;
mod diffuse;
mod ensemble;
mod equaliser;
mod estimate;
mod extended;
mod factored_forms;
mod fitting;
mod gaussian;
mod inverse_forms;
mod line;
mod prediction;
mod rotation;
mod sinusoid;
mod smoothing;
mod steady;
mod tuning;
mod unscented;
mod update;
mod wiener;
mod wireless;

use super::Claim;

pub struct Page {
    pub name: &'static str,
    pub text: &'static str,
    pub claims: &'static [Claim],
}

macro_rules! page {
    ($name:literal, $claims:expr) => {
        Page {
            name: $name,
            text: include_str!(concat!("../../../derivations/", $name, ".md")),
            claims: $claims,
        }
    };
}

/// In the order of the index.
pub const ALL: &[Page] = &[
    page!("constant", constant::CLAIMS),
    page!("tuning", tuning::CLAIMS),
    page!("line", line::CLAIMS),
    page!("wireless", wireless::CLAIMS),
    page!("gaussian", gaussian::CLAIMS),
    page!("update", update::CLAIMS),
    page!("estimate", estimate::CLAIMS),
    page!("consistency", consistency::CLAIMS),
    page!("prediction", prediction::CLAIMS),
    page!("steady", steady::CLAIMS),
    page!("covariance-forms", covariance_forms::CLAIMS),
    page!("factored-forms", factored_forms::CLAIMS),
    page!("inverse-forms", inverse_forms::CLAIMS),
    page!("diffuse", diffuse::CLAIMS),
    page!("smoothing", smoothing::CLAIMS),
    page!("fitting", fitting::CLAIMS),
    page!("extended", extended::CLAIMS),
    page!("rotation", rotation::CLAIMS),
    page!("sinusoid", sinusoid::CLAIMS),
    page!("unscented", unscented::CLAIMS),
    page!("ensemble", ensemble::CLAIMS),
    page!("adaptive", adaptive::CLAIMS),
    page!("wiener", wiener::CLAIMS),
    page!("equaliser", equaliser::CLAIMS),
    page!("blind", blind::CLAIMS),
];
