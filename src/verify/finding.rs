//! What the checks found.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Holds,
    /// A counter-example refutes the statement as it is often printed, and the right one holds.
    Corrected,
    Fails,
}

/// What the check of one claim found.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub id: &'static str,
    pub page: String,
    pub statement: &'static str,
    pub method: String,
    /// The number of comparisons that were made.
    pub parts: usize,
    /// The one that came closest to its tolerance, or went furthest beyond it.
    pub closest: String,
    pub error: f64,
    pub tolerance: f64,
    pub verdict: Verdict,
}

/// It serialises to the JSON of `kalmanac verify`.
#[derive(Clone, Debug, Serialize)]
pub struct Verification {
    pub claims: Vec<Finding>,
}

impl Verification {
    pub fn count(&self, verdict: Verdict) -> usize {
        self.claims.iter().filter(|finding| finding.verdict == verdict).count()
    }
}
