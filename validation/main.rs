//! Integration and property tests, in one binary because each links slowly.

mod data_files;
mod double_double;
mod model_files;
mod riccati;
mod simulation;
mod support;
