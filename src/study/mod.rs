//! Studies of a filter: how accurate each form is, and what it costs.

mod compare;

pub use compare::{
    CompareOptions, Comparison, Outcome, Recommendation, ReferenceQuality, Status, compare,
};
