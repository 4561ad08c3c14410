//! `filter --adapt`: its flags, and the columns that it adds.

use crate::Model;
use crate::estimate::{Adaptive, AdaptiveOptions};
use crate::model::Row;
use crate::report::track::Track;
use clap::{Args, ValueEnum};

use crate::cli::estimates::Estimate;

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
}

impl AdaptationArguments {
    pub fn options(&self, gate: Option<f64>) -> AdaptiveOptions {
        AdaptiveOptions {
            process_noise: self.adapt.is_some_and(|noise| noise != Noise::R),
            observation_noise: self.adapt.is_some_and(|noise| noise != Noise::Q),
            memory: self.memory,
            gate,
        }
    }

    pub fn columns(&self, model: &Model) -> Vec<String> {
        let entries = |(name, size): (char, usize)| {
            (1..=size).flat_map(move |i| (1..=size).map(move |j| format!("{name}_{i}_{j}")))
        };
        let noise =
            self.adapt.map(|_| [('Q', model.noise_count()), ('R', model.observation_count())]);
        noise.into_iter().flatten().flat_map(entries).collect()
    }
}

/// Adds the columns of Q and R to `estimate`, and the row to their panels, if they adapt.
#[inline]
pub fn record(filter: &Adaptive, row: &Row, estimate: &mut Estimate, track: &mut Option<Track>) {
    if let Some(noise) = filter.noise() {
        estimate.extra.extend(noise.iter().flatten());
        track.iter_mut().for_each(|track| track.record_noise(row, &noise));
    }
}
