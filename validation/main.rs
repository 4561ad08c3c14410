//! Integration and property tests, in one binary because each links slowly.

mod model_files;
mod simulation;
