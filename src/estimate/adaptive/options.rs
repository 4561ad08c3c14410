//! The settings of an adaptive filter.

/// What an [`Adaptive`](super::Adaptive) filter does beyond filtering. By default, nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct AdaptiveOptions {
    /// Whether to re-estimate the variances in Q.
    pub process_noise: bool,
    /// Whether to re-estimate the variances in R.
    pub observation_noise: bool,
    /// About how many rows the estimates rest on. Without it they converge; with it they follow
    /// noise that changes.
    pub memory: Option<f64>,
    /// The share of good rows that the gate lets through, such as 0.9999.
    pub gate: Option<f64>,
}
