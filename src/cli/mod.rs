//! The `kalmanac` command line. The commands are in `commands/`, and what they share is beside it.

mod adaptation;
mod arguments;
mod commands;
mod draft;
mod estimates;
mod failure;
mod future;
mod gate;
mod help;
mod interrupt;
mod method;
mod output;
mod page;
mod passes;
mod plot;
mod printer;
mod progress;
mod writeback;

use std::ffi::OsString;
use std::io::Write;

use crate::scalar::InstructionSet;
use clap::builder::BoolishValueParser;
use clap::{ArgAction, CommandFactory, FromArgMatches, Parser, Subcommand};

use commands::{
    compare, completions, consistency, export, filter, fit, forecast, init, report, simulate,
    smooth, steady, verify,
};
use failure::{Failure, Outcome};

/// Which form of the Kalman filter, in which precision, gives the right answer on your data.
#[derive(Parser)]
#[command(
    bin_name = "kalmanac",
    version,
    disable_help_flag = true,
    max_term_width = 100,
    after_help = "\
Examples:
  kalmanac init level -o model.toml
  kalmanac compare model.toml data.csv

Exit status: 0 done; 1 a verdict failed, or a fit did not converge; 2 bad usage or input, or a form that cannot represent \
the model; 3 numerical breakdown."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Whether a*b + c is rounded once [default: if the processor can; for export, no]
    #[arg(long, global = true, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = help::ARITHMETIC)]
    fused: Option<bool>,
    /// Print help
    #[arg(short, long, global = true, action = ArgAction::HelpShort, display_order = 100)]
    help: Option<bool>,
    /// Print help on the rare flags too
    #[arg(long, global = true, action = ArgAction::HelpLong, display_order = 101, hide_short_help = true)]
    help_all: Option<bool>,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Arguments),
    Compare(compare::Arguments),
    Export(export::Arguments),
    Filter(filter::Arguments),
    Smooth(smooth::Arguments),
    Forecast(forecast::Arguments),
    Fit(fit::Arguments),
    Consistency(consistency::Arguments),
    Simulate(simulate::Arguments),
    Steady(steady::Arguments),
    Verify(verify::Arguments),
    Report(report::Arguments),
    Completions(completions::Arguments),
}

fn run(Cli { command, fused, .. }: Cli) -> Outcome {
    if let Some(name) = std::env::var("KALMANAC_SIMD")
        .ok()
        .filter(|name| !name.is_empty() && InstructionSet::from_name(name).is_none())
    {
        return Err(Failure::Usage(format!(
            "KALMANAC_SIMD must be portable, avx2 or avx512, not `{name}`"
        )));
    }
    if let Some(fuses) = fused.or(matches!(command, Command::Export(_)).then_some(false)) {
        InstructionSet::set_fusing(fuses);
    }
    match command {
        Command::Compare(arguments) => compare::run(arguments),
        Command::Consistency(arguments) => consistency::run(arguments),
        Command::Export(arguments) => export::run(arguments),
        Command::Filter(arguments) => filter::run(arguments),
        Command::Fit(arguments) => fit::run(arguments),
        Command::Forecast(arguments) => forecast::run(arguments),
        Command::Init(arguments) => init::run(arguments),
        Command::Completions(arguments) => completions::run(arguments, Cli::command()),
        Command::Report(arguments) => report::run(arguments),
        Command::Simulate(arguments) => simulate::run(arguments),
        Command::Smooth(arguments) => smooth::run(arguments),
        Command::Steady(arguments) => steady::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
    }
}

/// Runs a command line, whose first word is the program, and returns its exit status.
pub fn main(words: Vec<OsString>) -> u8 {
    arguments::remember(&words);
    let matches = help::shortened(Cli::command()).try_get_matches_from(words);
    let status = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => run(cli).map_or_else(Failure::report, |()| 0),
        Err(usage) => {
            let usage = help::pointed(usage, &Cli::command());
            let _ = usage.print();
            usage.exit_code() as u8
        }
    };
    let _ = std::io::stdout().flush();
    status
}
