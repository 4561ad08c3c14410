//! Integration and property tests, in one binary because each links slowly.

mod allocation;
mod command;
mod commands;
mod compare;
mod data_files;
mod double_double;
mod model_files;
mod offline;
mod riccati;
mod simulation;
mod support;
