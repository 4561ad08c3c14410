//! The `--gate` flag, and the column that it adds.

use clap::Args;

use crate::cli::estimates::Estimate;
use crate::estimate::Reception;
use crate::model::Row;
use crate::report::track::Track;

#[derive(Args)]
pub struct GateArguments {
    /// Leave out a row whose NIS is beyond this quantile of χ², 0.9999 if P is left out
    #[arg(long = "gate", value_name = "P", num_args = 0..=1, default_missing_value = "0.9999", value_parser = quantile)]
    pub share: Option<f64>,
}

fn quantile(text: &str) -> Result<f64, &'static str> {
    text.parse().map_err(|_| "expected a probability; without one, put --gate after the files")
}

impl GateArguments {
    pub fn column(&self) -> Option<String> {
        self.share.map(|_| "rejected".into())
    }
}

/// Adds that column to `estimate`, and the row to the gate's panel.
pub fn record(reception: Reception, row: &Row, estimate: &mut Estimate, track: &mut Option<Track>) {
    estimate.extra.push(u8::from(reception.rejected).into());
    track.iter_mut().for_each(|track| track.record_gate(row, reception));
}
