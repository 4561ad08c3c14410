//! `kalmanac completions`.

use std::io::Write;

use clap::{Args, Command};
use clap_complete::Shell;

use crate::cli::failure::Outcome;

/// Print a script that completes commands and flags in your shell
#[derive(Args)]
#[command(after_help = "\
Examples:
  source <(kalmanac completions bash)
  kalmanac completions fish > ~/.config/fish/completions/kalmanac.fish")]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn run(arguments: Arguments, mut command: Command) -> Outcome {
    // `generate` panics if it cannot write, as it would on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "kalmanac", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}
