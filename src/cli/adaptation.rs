//! `filter --adapt` and `--gate`: their flags, and the columns that they add.

use crate::Model;
use crate::estimate::{Adaptive, AdaptiveOptions, Reception};
use crate::job::cautions;
use crate::report::track::Track;
use clap::{Args, ValueEnum};

use crate::cli::estimates::Estimate;
use crate::cli::failure::{tell, warn};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Noise {
    Q,
    R,
    Qr,
}

#[derive(Args)]
#[command(next_help_heading = "Learning the noise")]
pub struct AdaptationArguments {
    /// Re-estimate the variances of Q, R or both from the innovations, and print them
    #[arg(long, ignore_case = true)]
    adapt: Option<Noise>,
    /// Base those estimates on about the last N rows, to follow noise that changes
    #[arg(long, value_name = "N", requires = "adapt")]
    memory: Option<f64>,
    /// Reject a row whose NIS is beyond this quantile of χ² [default: 0.9999]
    #[arg(long, value_name = "P", num_args = 0..=1, default_missing_value = "0.9999", value_parser = quantile)]
    gate: Option<f64>,
}

fn quantile(text: &str) -> Result<f64, &'static str> {
    text.parse().map_err(|_| "expected a probability; without one, put --gate after the files")
}

impl AdaptationArguments {
    pub fn options(&self) -> AdaptiveOptions {
        let mut options = AdaptiveOptions::default();
        options.process_noise = self.adapt.is_some_and(|noise| noise != Noise::R);
        options.observation_noise = self.adapt.is_some_and(|noise| noise != Noise::Q);
        (options.memory, options.gate) = (self.memory, self.gate);
        options
    }

    pub fn columns(&self, model: &Model) -> Vec<String> {
        let entries = |(name, size): (char, usize)| {
            (1..=size).flat_map(move |i| (1..=size).map(move |j| format!("{name}_{i}_{j}")))
        };
        let noise =
            self.adapt.map(|_| [('Q', model.noise_count()), ('R', model.observation_count())]);
        noise
            .into_iter()
            .flatten()
            .flat_map(entries)
            .chain(self.gate.map(|_| "rejected".into()))
            .collect()
    }

    /// Fills in the likelihood and those columns. `track` comes with the row's place in it.
    #[inline]
    pub fn record(
        &self,
        filter: &Adaptive,
        reception: Reception,
        estimate: &mut Estimate,
        mut track: Option<(f64, &mut Track)>,
    ) {
        let Reception { mut likelihood, rejected, .. } = reception;
        estimate.extra.clear();
        if let Some(noise) = filter.noise() {
            estimate.extra.extend(noise.iter().flatten());
            track.iter_mut().for_each(|(x, track)| track.adaptation.record_noise(*x, &noise));
        }
        if self.gate.is_some() {
            estimate.extra.push(u8::from(rejected).into());
            track
                .iter_mut()
                .for_each(|(x, track)| track.adaptation.record_gate(*x, likelihood.nis, rejected));
        }
        if rejected {
            likelihood.log_likelihood = 0.0;
        }
        estimate.likelihood = Some(likelihood);
    }

    pub fn summarise(&self, filter: &Adaptive, rows: usize) {
        let count = |share| cautions::of_the_gate(share, (filter.rejected(), rows), &warn);
        self.gate.and_then(count).into_iter().for_each(|count| tell("note", count));
    }
}
