//! Integration and property tests, in one binary because each links slowly.

mod data_files;
mod model_files;
mod simulation;
