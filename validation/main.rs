//! Integration and property tests, in one binary because each links slowly.

mod adaptation;
mod agreement;
mod allocation;
mod atlas;
mod batch;
mod checking;
mod closed_forms;
mod command;
mod commands;
mod compare;
mod consistency;
mod data_files;
mod double_double;
mod emulated;
mod equalisers;
#[cfg(unix)]
mod export;
mod fit;
mod fixtures;
mod forecast;
mod html_reports;
mod language;
mod layout;
mod manual;
mod mixtures;
mod model_files;
mod nist;
mod nonlinear;
mod offline;
mod pitfalls;
mod planted_faults;
mod plots;
mod release;
#[path = "released/program.rs"]
mod released;
mod riccati;
mod shared_gain;
mod simulation;
mod singular;
mod sizes;
mod smoothing;
mod soundness;
mod state_space;
mod support;
mod verify;
