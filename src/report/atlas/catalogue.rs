//! The hard problems and the field models of `examples/`, built in so that the atlas needs no checkout.

use crate::error::Result;
use crate::input::{DataFile, DataOptions};
use crate::model::{Model, Row, Rows, Simulation};
use crate::report::records::Records;
use crate::report::simulation;

/// The default of every command.
pub const SEED: u64 = 0;

/// The steps of the long run of `drifting-bias`.
pub const LONG: usize = 1_000_000;

/// A parameter and its value.
type Setting = Option<(&'static str, f64)>;

/// A model, and how its data are simulated.
#[derive(Clone, Copy)]
pub struct Problem {
    pub name: &'static str,
    pub stresses: &'static str,
    pub steps: usize,
    /// Ten, or enough to end a long diffuse start.
    least_steps: usize,
    text: &'static str,
    /// Changes the model, and so the data.
    setting: Setting,
    /// Changes the data alone, to keep them small.
    truth: Setting,
    /// The rate at which `inputs.toml` drives it, if it does.
    hertz: Option<f64>,
}

macro_rules! example {
    ($name:literal, $steps:literal, $stresses:literal) => {
        Problem {
            name: $name,
            stresses: $stresses,
            steps: $steps,
            least_steps: 10,
            text: include_str!(concat!("../../../examples/", $name, ".toml")),
            setting: None,
            truth: None,
            hertz: None,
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
    example!("turn", 300, "A turning car, spelt soundly"),
    example!("turn-naive", 300, "The same, spelt so that it cancels"),
    example!("attitude", 500, "A rotation, seen through two vectors").driven_at(100.0),
    example!("inertial-ekf", 300, "15 error states, with a rotation").driven_at(100.0),
    example!("battery", 1000, "A table with 201 knots, and a clamp").driven_at(1.0),
    example!("singer", 100, "Continuous time, from a diffuse start"),
    Problem { least_steps: 16, ..example!("airline", 144, "Exact observations, and 27 states") },
];

impl Problem {
    const fn with_truth(self, parameter: &'static str, value: f64) -> Self {
        Self { truth: Some((parameter, value)), ..self }
    }

    const fn driven_at(self, hertz: f64) -> Self {
        Self { hertz: Some(hertz), ..self }
    }

    pub fn lasting(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// With the share `scale` of its steps, but not under the least.
    pub fn scaled(self, scale: f64) -> Self {
        self.lasting(((self.steps as f64 * scale).round() as usize).max(self.least_steps))
    }

    pub fn model(&self) -> Result<Model> {
        changed(Model::from_toml(self.text)?, self.setting)
    }

    pub fn simulate(&self, model: &Model) -> Result<Box<dyn Rows>> {
        let simulation = Simulation::new(&changed(model.clone(), self.truth)?, self.steps, SEED)?;
        Ok(match self.hertz {
            Some(hertz) => Box::new(simulation.driven_by(self.inputs(model, hertz)?)),
            None => Box::new(simulation),
        })
    }

    /// What `simulate` prints for `inputs.toml`, as `model` reads it.
    fn inputs(&self, model: &Model, hertz: f64) -> Result<DataFile> {
        let source = Model::from_toml(include_str!("../../../examples/inputs.toml"))?;
        let source = changed(source, Some(("hertz", hertz)))?;
        let (names, sources): (Vec<_>, Vec<_>) = simulation::columns(&source).into_iter().unzip();
        let (mut rows, mut row) = (Simulation::new(&source, self.steps, SEED)?, Row::default());
        let mut text = Vec::new();
        let mut records = Records::new(&mut text, &names, false);
        while rows.read(&mut row)? {
            simulation::write(&mut records, &sources, &row, rows.state())
                .expect("a Vec takes any text");
        }
        records.finish().expect("a Vec takes any text");
        let options = DataOptions { without_observations: true, ..DataOptions::default() };
        DataFile::from_reader("the inputs", std::io::Cursor::new(text), model, &options)
    }

    /// The command that compares the forms on these very rows, with `flags`.
    pub fn command(&self, flags: &str) -> String {
        let set = |setting: Setting| {
            setting.map_or(String::new(), |(name, value)| format!(" --set {name}={value:?}"))
        };
        let (model, steps) =
            (format!("examples/{}.toml{}", self.name, set(self.setting)), self.steps);
        match (self.truth, self.hertz) {
            (_, Some(hertz)) => format!(
                "kalmanac simulate examples/inputs.toml --steps {steps} --set hertz={hertz} |\n    \
                 kalmanac simulate {model} --inputs - |\n    kalmanac compare {model} - {flags}"
            ),
            (None, _) => format!("kalmanac compare {model} --steps {steps} {flags}"),
            (truth, _) => format!(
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
