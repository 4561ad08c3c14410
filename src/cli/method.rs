//! `--method`, and the flags of the ensemble filter.

use crate::model::{EnsembleOptions, Method};
use clap::{Args, ValueEnum};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::help::NONLINEAR;

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    Ekf,
    Ukf,
    Enkf,
}

#[derive(Args)]
pub struct MethodArguments {
    /// The extended, unscented or ensemble filter
    #[arg(long, default_value = "ekf", ignore_case = true, help_heading = NONLINEAR)]
    method: Name,
    /// The size of the ensemble [default: 100]
    #[arg(long, value_name = "N", help_heading = NONLINEAR)]
    members: Option<usize>,
    /// Widen the ensemble by this factor at each step [default: 1]
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true, help_heading = NONLINEAR)]
    inflation: Option<f64>,
    /// Keep each observation from moving states this many places away, round a ring
    #[arg(long, alias = "localization", value_name = "RADIUS", allow_negative_numbers = true, help_heading = NONLINEAR)]
    localisation: Option<f64>,
}

impl MethodArguments {
    /// `seed` is for the ensemble.
    pub fn chosen(&self, seed: u64) -> Outcome<Method> {
        let mut options = EnsembleOptions::default();
        options.members = self.members.unwrap_or(options.members);
        options.inflation = self.inflation.unwrap_or(options.inflation);
        (options.seed, options.localisation) = (seed, self.localisation);
        match self.method {
            Name::Enkf => Ok(Method::Ensemble(options)),
            _ if self.members.is_some() || self.inflation.or(self.localisation).is_some() => {
                Err(Failure::Usage(
                    "--members, --inflation and --localisation need --method enkf".into(),
                ))
            }
            Name::Ekf => Ok(Method::Extended),
            Name::Ukf => Ok(Method::Unscented),
        }
    }
}
