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

/// Each page with its claims, in the order of the index.
pub const ALL: &[(&str, &[Claim])] = &[
    ("constant", constant::CLAIMS),
    ("tuning", tuning::CLAIMS),
    ("line", line::CLAIMS),
    ("wireless", wireless::CLAIMS),
    ("gaussian", gaussian::CLAIMS),
    ("update", update::CLAIMS),
    ("estimate", estimate::CLAIMS),
    ("consistency", consistency::CLAIMS),
    ("prediction", prediction::CLAIMS),
    ("steady", steady::CLAIMS),
    ("covariance-forms", covariance_forms::CLAIMS),
    ("factored-forms", factored_forms::CLAIMS),
    ("inverse-forms", inverse_forms::CLAIMS),
    ("diffuse", diffuse::CLAIMS),
    ("smoothing", smoothing::CLAIMS),
    ("fitting", fitting::CLAIMS),
    ("extended", extended::CLAIMS),
    ("rotation", rotation::CLAIMS),
    ("sinusoid", sinusoid::CLAIMS),
    ("unscented", unscented::CLAIMS),
    ("ensemble", ensemble::CLAIMS),
    ("adaptive", adaptive::CLAIMS),
    ("wiener", wiener::CLAIMS),
    ("equaliser", equaliser::CLAIMS),
    ("blind", blind::CLAIMS),
];
