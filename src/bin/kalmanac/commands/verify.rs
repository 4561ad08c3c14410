//! `kalmanac verify`.

use clap::Args;
use kalmanac::verify::{Verdict, verify};
use kalmanac::{DynForm, report};

use crate::failure::{Failure, Outcome};
use crate::output::{Files, OutputArguments};

/// Check each claim of the derivations, and hold every form to it
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac verify
  kalmanac verify factored-forms
  kalmanac verify gain.limits --json")]
pub struct Arguments {
    /// A page of the derivations, the id of a claim, or the part of an id before the dot
    topic: Option<String>,
    #[command(flatten)]
    output: OutputArguments,
}

pub fn run(Arguments { topic, output: wanted }: Arguments) -> Outcome {
    let output = Files::reading([]).output(&wanted.output)?;
    let verification = verify(topic.as_deref(), DynForm::ALL)?;
    match wanted.json {
        true => output.deliver_json(&verification)?,
        false => output.deliver(&report::verification::render(&verification, topic.is_some()))?,
    }
    if verification.count(Verdict::Fails) == 0 { Ok(()) } else { Err(Failure::Verdict) }
}
