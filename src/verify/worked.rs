//! The worked examples of `examples/`, and the experiments on them that checks and reports share.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use crate::error::{Error, Result};
use crate::estimate::{DynForm, Estimator};
use crate::model::{Method, Model, Row, Rows, Simulation};
use crate::scalar::Precision;
use crate::tape::wrapped;

/// Parameters and their values.
pub type Settings<'a> = &'a [(&'a str, f64)];

/// A model file, built in.
#[derive(Clone, Copy)]
pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! example {
    ($name:literal) => {
        Example { name: $name, text: include_str!(concat!("../../examples/", $name, ".toml")) }
    };
}

pub const CONSTANT: Example = example!("constant");
pub const DRIFT: Example = example!("constant-drift");
pub const LINE: Example = example!("line");
pub const PENDULUM: Example = example!("pendulum");
pub const RADAR: Example = example!("range-bearing");
pub const LORENZ: Example = example!("lorenz96");

impl Example {
    pub fn model(self, settings: Settings<'_>) -> Result<Model> {
        let mut model = Model::from_toml(self.text)?;
        settings.iter().try_for_each(|&(name, value)| model.set_parameter(name, value))?;
        Ok(model)
    }
}

pub fn with_method(mut model: Model, method: Method) -> Model {
    model.set_method(method);
    model
}

/// A signal A cos(ω k + φ), of which a filter estimates the first `unknowns` of (A, φ, ω).
#[derive(Clone, Copy)]
pub struct Sinusoid {
    pub example: Example,
    pub unknowns: usize,
}

impl Sinusoid {
    pub const KNOWN_FREQUENCY: Self = Self { example: example!("sinusoid"), unknowns: 2 };
    pub const UNKNOWN_FREQUENCY: Self =
        Self { example: example!("sinusoid-frequency"), unknowns: 3 };

    pub const SAMPLES: usize = 200;
    pub const TRUTH: [f64; 3] = [1.0, 1.0, 0.3];
    /// The variance of the noise at 0 dB: the signal's power, A²/2.
    pub const POWER: f64 = 0.5;
    /// A run has converged if every error is within this many Cramér-Rao deviations.
    pub const REACH: f64 = 4.0;

    const PARAMETERS: [&str; 3] = ["amplitude", "phase", "frequency"];
    /// The prior's deviations in the model files, for a `doubt` of 1.
    const DEVIATIONS: [f64; 3] = [0.5, 1.0, 0.05];

    /// The model whose first guess is `low` of its own deviations below the truth.
    pub fn model(self, doubt: f64, low: f64, r: f64) -> Result<Model> {
        let guess = |i: usize| Self::TRUTH[i] - low * doubt * Self::DEVIATIONS[i];
        let guesses = (0..self.unknowns).map(|i| (Self::PARAMETERS[i], guess(i)));
        self.example.model(&Vec::from_iter(guesses.chain([("doubt", doubt), ("r", r)])))
    }

    /// The model that simulates the true signal.
    pub fn truth(self, r: f64) -> Result<Model> {
        self.model(0.0, 0.0, r)
    }

    /// The inverse of the Fisher information in the first `samples`, with that of the prior for
    /// this `doubt`, which may be infinite. The gradient is by hand.
    pub fn bound(self, samples: usize, r: f64, doubt: f64) -> Result<DMatrix<f64>> {
        let ([a, phi, omega], n) = (Self::TRUTH, self.unknowns);
        let prior = DVector::from_fn(n, |i, _| (doubt * Self::DEVIATIONS[i]).powi(-2));
        let mut information = DMatrix::from_diagonal(&prior);
        for k in (1..=samples).map(|k| k as f64) {
            let (sin, cos) = (omega * k + phi).sin_cos();
            let gradient = DVector::from_row_slice(&[cos, -a * sin, -k * a * sin][..n]);
            information += &gradient * gradient.transpose() / r;
        }
        let singular = || Error::Input(format!("{samples} samples do not determine a sinusoid"));
        information.cholesky().map(|factor| factor.inverse()).ok_or_else(singular)
    }

    /// The last error of each of `runs` runs, in the deviations of `bound`.
    pub fn scores(
        (model, form): (&Model, DynForm),
        truth: &Model,
        bound: &DMatrix<f64>,
        runs: usize,
    ) -> Result<Vec<DVector<f64>>> {
        let mut filter = Estimator::new(model, form, Precision::F64)?;
        let (mut simulation, mut row) = (Simulation::new(truth, Self::SAMPLES, 0)?, Row::default());
        let deviations = bound.diagonal().map(f64::sqrt);
        let score = |run| {
            simulation.restart(run);
            filter.restart();
            while simulation.read(&mut row)? {
                filter.advance(&row)?;
            }
            let mut error = Self::canonical(filter.mean().clone());
            error -= DVector::from_row_slice(simulation.state());
            error[1] = wrapped(error[1]);
            Ok(error.component_div(&deviations))
        };
        (0..runs as u64).map(score).collect()
    }

    pub fn has_converged(scores: &DVector<f64>) -> bool {
        scores.iter().all(|score| score.abs() <= Self::REACH)
    }

    /// The same signal, with neither A nor ω negative.
    fn canonical(mut x: DVector<f64>) -> DVector<f64> {
        if x.len() > 2 && x[2] < 0.0 {
            (x[1], x[2]) = (-x[1], -x[2]);
        }
        if x[0] < 0.0 {
            (x[0], x[1]) = (-x[0], x[1] + PI);
        }
        x
    }
}
