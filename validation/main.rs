//! Integration and property tests, in one binary because each links slowly.

mod allocation;
mod command;
mod commands;
mod compare;
mod agreement;
mod closed_forms;
mod data_files;
mod double_double;
mod fixtures;
mod model_files;
mod offline;
mod pitfalls;
mod riccati;
mod simulation;
mod sizes;
mod state_space;
mod support;
