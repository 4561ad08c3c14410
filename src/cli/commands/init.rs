//! `kalmanac init`.

use std::path::PathBuf;

use crate::report::text::Table;
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::{Files, would_replace};

/// Print a commented model file to start from
#[derive(Args)]
#[command(after_help = "\
Examples:
  kalmanac init
  kalmanac init level -o model.toml
  kalmanac init nile -o nile.toml && kalmanac init nile.csv -o nile.csv")]
pub struct Arguments {
    /// The template; without one, they are listed
    #[arg(value_parser = names(), ignore_case = true, hide_possible_values = true)]
    template: Option<String>,
    /// Write to FILE, which must not exist yet, in place of standard output
    #[arg(short, long, value_name = "FILE", requires = "template")]
    output: Option<PathBuf>,
}

struct Template {
    file: &'static str,
    summary: &'static str,
    text: &'static str,
}

macro_rules! template {
    ($file:literal, $summary:literal) => {
        Template {
            file: $file,
            summary: $summary,
            text: include_str!(concat!("../../../examples/", $file)),
        }
    };
}

/// The starters, and then every other file of `examples/`.
const TEMPLATES: &[Template] = &[
    template!("level.toml", "A level that wanders"),
    template!("trend.toml", "A level and a slope"),
    template!("constant-velocity.toml", "Position and velocity, at uneven times"),
    template!("constant-acceleration.toml", "Position, velocity and acceleration"),
    template!("regression.toml", "Least squares on other columns"),
    template!("nile.toml", "The flow of the Nile"),
    template!("nile.csv", "The data for nile"),
    template!("trend-season.toml", "A trend with a yearly season"),
    template!("gps-track.toml", "A GPS log, in degrees"),
    template!("singer.toml", "A manoeuvring target, in continuous time"),
    template!("airline.toml", "The airline ARIMA model, with a stationary start"),
    template!("rocket.toml", "A rocket's altimeter, with outliers"),
    template!("constant.toml", "A constant in noise"),
    template!("constant-drift.toml", "A constant that drifts"),
    template!("line.toml", "A straight line"),
    template!("range-bearing.toml", "Nonlinear: a radar, with angles"),
    template!("pendulum.toml", "Nonlinear: a pendulum"),
    template!("turn.toml", "Nonlinear: a turning car, seen by lidar and radar"),
    template!("attitude.toml", "Nonlinear: attitude from a gyroscope, gravity and a compass"),
    template!("inertial-ekf.toml", "Nonlinear: inertial navigation, with satellite fixes"),
    template!("battery.toml", "Nonlinear: a battery's charge, from a table of voltages"),
    template!("inputs.toml", "Made-up readings, to simulate the three above"),
    template!("sinusoid.toml", "Nonlinear: amplitude and phase"),
    template!("sinusoid-frequency.toml", "Nonlinear: the frequency too"),
    template!("lorenz96.toml", "Nonlinear: 40 chaotic states, for the EnKF"),
    template!("equaliser.toml", "An equaliser for a six-tap channel"),
    template!("equaliser-rational.toml", "An equaliser for a channel with feedback"),
    template!("equaliser-blind.toml", "An equaliser that learns its channel"),
    template!("stress.toml", "Hard: two precise sensors, almost alike"),
    template!("vague-prior.toml", "Hard: a huge prior and a precise sensor"),
    template!("drifting-bias.toml", "Hard: a slowly drifting bias"),
    template!("unstable.toml", "Hard: an unstable F"),
    template!("integrators.toml", "Hard: a Hilbert matrix for Q"),
    template!("integrators-reversed.toml", "Hard: the same, with the states reversed"),
    template!("turn-naive.toml", "Hard: a turn, spelt so that it cancels"),
    template!("satellite.toml", "Hard: Q of rank one"),
    template!("inertial.toml", "Hard: 15 states on scales far apart"),
];

impl Template {
    fn name(&self) -> &'static str {
        self.file.trim_end_matches(".toml")
    }

    fn value(&self) -> PossibleValue {
        PossibleValue::new(self.name()).alias(self.file).help(self.summary)
    }
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(TEMPLATES.iter().map(Template::value))
}

pub fn run(Arguments { template, output }: Arguments) -> Outcome {
    // A model that has been edited cannot be made again, as results can.
    if let Some(path) = output.as_ref().filter(|path| would_replace(path)) {
        return Err(Failure::Usage(format!(
            "{} exists already; remove it, or choose another name",
            path.display()
        )));
    }
    let output = Files::reading([]).output(&output)?;
    match template.and_then(|name| TEMPLATES.iter().find(|one| one.value().matches(&name, true))) {
        Some(template) => output.deliver(template.text),
        None => {
            let mut table = Table::new(2);
            table.row(["template", "holds"]);
            TEMPLATES.iter().for_each(|template| table.row([template.name(), template.summary]));
            output.deliver(&table.render())
        }
    }
}
