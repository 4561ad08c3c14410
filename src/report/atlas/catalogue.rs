//! The hard problems of `examples/`, built in so that the atlas needs no checkout.

use crate::error::Result;
use crate::model::{Model, Simulation};

/// The default of every command.
pub const SEED: u64 = 0;

/// A parameter and its value.
type Setting = Option<(&'static str, f64)>;

/// A model, and how its data are simulated.
#[derive(Clone, Copy)]
pub struct Problem {
    pub name: &'static str,
    pub stresses: &'static str,
    pub steps: usize,
    text: &'static str,
    /// Changes the model, and so the data.
    setting: Setting,
    /// Changes the data alone, to keep them small.
    truth: Setting,
}

macro_rules! example {
    ($name:literal, $steps:literal, $stresses:literal) => {
        Problem {
            name: $name,
            stresses: $stresses,
            steps: $steps,
            text: include_str!(concat!("../../../examples/", $name, ".toml")),
            setting: None,
            truth: None,
        }
    };
}

pub const STRESS: Problem = example!("stress", 10, "Two precise sensors, almost alike");
pub const VAGUE_PRIOR: Problem =
    example!("vague-prior", 100, "A huge prior and a precise sensor").with_truth("prior", 0.01);
pub const DRIFTING_BIAS: Problem = example!("drifting-bias", 10_000, "A slowly drifting bias");
pub const UNSTABLE: Problem = example!("unstable", 1000, "An unstable F").with_truth("growth", 0.5);
pub const INTEGRATORS: Problem =
    example!("integrators", 100, "A Hilbert matrix for Q").with_truth("q", 0.0);
pub const REVERSED: Problem =
    example!("integrators-reversed", 100, "The same, with the states reversed")
        .with_truth("q", 0.0);
pub const SATELLITE: Problem = example!("satellite", 1000, "Q of rank one, and a growing state");
pub const INERTIAL: Problem =
    example!("inertial", 300, "15 states on scales far apart").with_truth("prior", 1e-4);

/// At its own δ, `stress` leaves half the forms with no width to report.
pub const ALL: &[Problem] = &[
    Problem { setting: Some(("delta", 1e-4)), ..STRESS },
    VAGUE_PRIOR,
    DRIFTING_BIAS,
    UNSTABLE,
    INTEGRATORS,
    REVERSED,
    SATELLITE,
    INERTIAL,
];

impl Problem {
    const fn with_truth(self, parameter: &'static str, value: f64) -> Self {
        Self { truth: Some((parameter, value)), ..self }
    }

    pub fn lasting(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// With the share `scale` of its steps, but not under ten.
    pub fn scaled(self, scale: f64) -> Self {
        self.lasting(((self.steps as f64 * scale).round() as usize).max(10))
    }

    pub fn model(&self) -> Result<Model> {
        changed(Model::from_toml(self.text)?, self.setting)
    }

    pub fn simulate(&self, model: &Model) -> Result<Simulation> {
        Simulation::new(&changed(model.clone(), self.truth)?, self.steps, SEED)
    }

    /// The command that compares the forms on these very rows, with `flags`.
    pub fn command(&self, flags: &str) -> String {
        let set = |setting: Setting| {
            setting.map_or(String::new(), |(name, value)| format!(" --set {name}={value:?}"))
        };
        let (model, steps) =
            (format!("examples/{}.toml{}", self.name, set(self.setting)), self.steps);
        match self.truth {
            None => format!("kalmanac compare {model} --steps {steps} {flags}"),
            truth => format!(
                "kalmanac simulate {model} --steps {steps}{} |\n    kalmanac compare {model} - \
                 {flags}",
                set(truth)
            ),
        }
    }
}

fn changed(mut model: Model, setting: Setting) -> Result<Model> {
    setting.map_or(Ok(()), |(name, value)| model.set_parameter(name, value)).map(|()| model)
}
