//! Tables, plots and pages for the command line. Not part of the library's interface.
#![allow(missing_docs)]

pub mod adaptation;
pub mod atlas;
pub mod comparison;
pub mod comparison_plot;
pub mod consistency;
pub mod consistency_plot;
pub mod diagnoses;
pub mod explanation;
pub mod export;
pub mod fit;
mod fixed_point;
pub mod html;
pub mod names;
pub mod plot;
pub mod ranking;
pub mod records;
pub mod simulation;
pub mod steady;
pub mod text;
pub mod track;
pub mod verification;
