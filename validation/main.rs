//! Integration and property tests, in one binary because each links slowly.

mod agreement;
mod allocation;
mod closed_forms;
mod command;
mod commands;
mod compare;
mod consistency;
mod data_files;
mod double_double;
mod emulated;
mod fixtures;
mod html_reports;
mod model_files;
mod offline;
mod pitfalls;
mod planted_faults;
mod plots;
mod riccati;
mod simulation;
mod sizes;
mod state_space;
mod support;
mod verify;
