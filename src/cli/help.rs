//! `--help` only names the rare flags, so that it stays short. `--help-all` explains them too.

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, Command, Error};

use crate::spelling::listed;

pub const ARITHMETIC: &str = "Arithmetic";
pub const NONLINEAR: &str = "Nonlinear filters";
pub const READING: &str = "Reading the data";

const RARE: [&str; 3] = [READING, NONLINEAR, ARITHMETIC];

pub fn shortened(program: Command) -> Command {
    let global: Vec<_> = program.get_arguments().cloned().collect();
    fold(program.mut_subcommands(|command| fold(command, &global)), &[])
}

fn fold(command: Command, global: &[Arg]) -> Command {
    let mut names = "Rare flags, which --help-all explains:\n".to_owned();
    for heading in RARE {
        let flags = command.get_arguments().chain(global);
        let flags = flags.filter(|flag| flag.get_help_heading() == Some(heading));
        let flags: Vec<_> = flags.filter_map(Arg::get_long).collect();
        for (line, flags) in flags.chunks(4).enumerate() {
            let heading = if line == 0 { heading } else { "" };
            names += &format!("  {heading:<19}--{}\n", flags.join(" --"));
        }
    }
    let examples = command.get_after_help().cloned().unwrap_or_default();
    let hide = |flag: Arg| {
        let is_rare = flag.get_help_heading().is_some_and(|heading| RARE.contains(&heading));
        flag.hide_short_help(is_rare)
    };
    command.mut_args(hide).after_help(format!("{names}\n{examples}")).after_long_help(examples)
}

/// The error for a flag that only other commands take says which.
pub fn pointed(mut error: Error, program: &Command) -> Error {
    let flag = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    let name = flag.strip_prefix("--").filter(|_| error.kind() == ErrorKind::UnknownArgument);
    let takes = |command: &&Command| {
        name.is_some() && command.get_arguments().any(|known| known.get_long() == name)
    };
    let commands = program.get_subcommands().filter(takes).map(|one| one.get_name().to_owned());
    let commands = listed(&Vec::from_iter(commands));
    if !commands.is_empty() {
        let tip = format!("{flag} is a flag of {commands} only");
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}
