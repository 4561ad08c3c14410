//! The `kalmanac` command line.

mod adaptation;
mod arguments;
mod compare;
mod consistency;
mod estimates;
mod failure;
mod filter;
mod fit;
mod forecast;
mod future;
mod method;
mod output;
mod page;
mod passes;
mod plot;
mod progress;
mod report;
mod simulate;
mod smooth;
mod steady;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use kalmanac::scalar::InstructionSet;

use failure::{Failure, Outcome};

/// Which form of the Kalman filter, in which precision, gives the right answer on your data.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "\
Exit status: 0 done; 1 a verdict failed, or a fit did not converge; 2 bad usage or input, or a form that cannot represent \
the model; 3 numerical breakdown."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Compare(compare::Arguments),
    Consistency(consistency::Arguments),
    Filter(filter::Arguments),
    Fit(fit::Arguments),
    Forecast(forecast::Arguments),
    Report(report::Arguments),
    Simulate(simulate::Arguments),
    Smooth(smooth::Arguments),
    Steady(steady::Arguments),
    Verify(verify::Arguments),
}

fn run(command: Command) -> Outcome {
    if let Some(name) = std::env::var("KALMANAC_SIMD")
        .ok()
        .filter(|name| !name.is_empty() && InstructionSet::from_name(name).is_none())
    {
        return Err(Failure::Usage(format!(
            "KALMANAC_SIMD must be portable, avx2 or avx512, not `{name}`"
        )));
    }
    match command {
        Command::Compare(arguments) => compare::run(arguments),
        Command::Consistency(arguments) => consistency::run(arguments),
        Command::Filter(arguments) => filter::run(arguments),
        Command::Fit(arguments) => fit::run(arguments),
        Command::Forecast(arguments) => forecast::run(arguments),
        Command::Report(arguments) => report::run(arguments),
        Command::Simulate(arguments) => simulate::run(arguments),
        Command::Smooth(arguments) => smooth::run(arguments),
        Command::Steady(arguments) => steady::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
    }
}

fn main() -> ExitCode {
    run(Cli::parse().command).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
