//! The Kalman filter, linear or extended, driven by a model. It is compiled once for each number type.

mod extended;
mod linking;
mod rounded_model;
mod run;
mod showing;
mod smoothing;
mod state;

pub use run::start;
