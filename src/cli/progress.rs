//! Progress on standard error, when that is a terminal and the wait is long.

use std::time::{Duration, Instant};

use crate::study::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// Work that ends sooner than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);

/// Counts `unit`s, out of `total` if that is known. The line is cleared when this is dropped.
pub fn show(unit: &str, total: Option<usize>) -> Progress {
    let template = match total {
        Some(_) => format!("{{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{eta}} left"),
        None => format!("{{human_pos}} {unit} in {{elapsed}}"),
    };
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let total = total.map(|total| total as u64);
    let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::stderr())
        .with_style(style)
        .with_finish(ProgressFinish::AndClear);
    let start = Instant::now();
    Progress::new(move |done| {
        if start.elapsed() > PATIENCE {
            bar.set_position(done as u64);
        }
    })
}
