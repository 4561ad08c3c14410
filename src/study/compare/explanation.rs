//! What `compare --explain` adds to a result that falls short.
#![allow(missing_docs)]

use serde::Serialize;

use crate::estimate::DynForm;
use crate::scalar::{Precision, Stage};

#[derive(Clone, Debug, Serialize)]
pub struct Explanation {
    /// The stages whose widening alone would matter, worst first.
    pub blame: Vec<Stage>,
    pub onset: Option<Onset>,
    /// If the model is to blame.
    pub subexpression: Option<Cancelling>,
    pub branch: Option<Branch>,
    /// The largest share first.
    pub vanished_increments: Vec<Vanished>,
    /// Those that were run and suffice, the cheapest first.
    pub cures: Vec<Remedy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Quantity {
    Mean,
    Variance,
}

/// Where a run first fell short. A breakdown has no state.
#[derive(Clone, Debug, Serialize)]
pub struct Onset {
    pub row: usize,
    pub state: Option<String>,
    pub quantity: Option<Quantity>,
}

/// The sum in the model that cancels most.
#[derive(Clone, Debug, Serialize)]
pub struct Cancelling {
    pub text: String,
    pub line: usize,
    pub in_derivative: bool,
    pub digits_lost: f64,
}

impl std::fmt::Display for Cancelling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { text, line, in_derivative, digits_lost } = self;
        let part = if *in_derivative { "the derivative of " } else { "" };
        write!(f, "{part}`{text}` in line {line} cancels {digits_lost:.1} digits")
    }
}

/// A part of the model at which a run went another way than the reference, and its error jumped.
#[derive(Clone, Debug, Serialize)]
pub struct Branch {
    pub row: usize,
    pub text: String,
    pub line: usize,
    /// The coordinates that decide it.
    #[serde(skip)]
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub states: Vec<usize>,
}

/// Of the half steps in which the reference moves a number, those that leave it as it was.
#[derive(Clone, Debug, Serialize)]
pub struct Vanished {
    pub state: String,
    pub quantity: Quantity,
    pub count: usize,
    pub of: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct Remedy {
    pub description: String,
    pub form: DynForm,
    pub precision: Precision,
    /// Always `ok`.
    pub status: &'static str,
    pub state_digits: f64,
    pub covariance_digits: f64,
    pub state_error_sigmas: f64,
    pub flops_per_step: Option<u64>,
    pub sparse_flops_per_step: Option<u64>,
    /// The operations that it takes to a wider format.
    pub wide_flops_per_step: Option<u64>,
    /// The text of the changed model file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// A name for that change, and the same in words.
    #[serde(skip)]
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub change: Option<(&'static str, String)>,
}
